"""`load` and `analyse` against a run's atlas. Data are simulated unless they come from `data`."""

import json
import sys
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tideatlas
from support.pins import unpack_released_site
from support.records import crossing, tide_table
from support.sites import command, mooring, write_site
from tideatlas import InputError, UnreadableFileError, analyse, load
from tideatlas.archive import pieces
from tideatlas.atlas.figures import available
from tideatlas.instruments.files import FORMATS
from tideatlas.instruments.format import Sequential
from tideatlas.science.tides.result import FitStatus
from tideatlas.simulate.pd0 import Setup, encode

HERE = {"lat": 48.0, "lon": -122.0}
TURBINE = {"diameter": 2, "hub_height": 6, "rated_speed": 1, "efficiency": 0.3}


def by_library(site, name):
    """What `analyse` makes of one deployment of a site file, given its keys and its tables."""
    tables = tomllib.loads(site.read_text())
    keys = tables.pop("deployments")[name]
    records = load(site.parent / keys.pop("files"), name=name, **keys)
    wanted = tables.keys() - {"name", "grids"} if "u" in records else {"tides", "resource"}
    return records, analyse(records, **{key: tables[key] for key in tables.keys() & wanted})


def assert_is_the_atlas_s(tree, source):
    assert tree.attrs == source.attrs
    assert set(tree.children) == set(source.children)
    for name, group in source.children.items():
        xr.testing.assert_identical(tree[name].to_dataset(), group.to_dataset().load())


@pytest.fixture(scope="module")
def simulated(run, tmp_path_factory):
    """The fixed instruments of the site of every kind, with no grid to compare them with."""
    site = unpack_released_site(tmp_path_factory.mktemp("fixed"), with_store=False)
    tables = site.read_text().split("\n\n")
    others = ("[grids", *(f"[deployments.{name}" for name in ("ferry", "fvcom", "boat", "wake")))
    site.write_text("\n\n".join(table for table in tables if not table.startswith(others)))
    run(site)
    return site


@pytest.fixture(scope="module")
def buoy(simulated):
    return by_library(simulated, "buoy")[1]


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "buoy.csv").write_text(tide_table())
    return path


@pytest.mark.parametrize(
    ("source", "groups"),
    [
        ("stations/buoy", {"turbines", "depth_average", "residual"}),
        ("stations/tripod", {"turbines", "turbulence", "turbulence_by_speed"}),
        ("gauges/pier", {"tides"}),
    ],
)
def test_one_file_gives_the_archive_and_the_atlas_of_a_run(simulated, source, groups):
    name, store = source.split("/")[1], simulated.parent / "store"
    records, tree = by_library(simulated, name)
    archive = tideatlas.open_archive(store, name).load()
    assert archive.attrs.items() <= records.attrs.items()
    xr.testing.assert_identical(records.drop_attrs(deep=False), archive.drop_attrs(deep=False))
    assert groups <= set(tree.children)
    assert_is_the_atlas_s(tree, tideatlas.open_atlas(store)[source])


@pytest.mark.parametrize(
    ("file", "keys"),
    [
        ("tables/s08010_currents.csv", "instrument_height = 6\nwater_depth = 12"),
        ("nortek/vector_data01.VEC", "instrument_height = 6"),
        ("nortek/Sig1000_IMU.ad2cp", "instrument_height = 0.5"),
        ("nortek/AWAC_test01.wpr", "doppler_noise = 0.1"),
        ("trdi/SOFS-4-DPL1_001.000", ""),
    ],
)
def test_so_does_a_real_file(data, run, tmp_path, file, keys):
    turbine = "".join(f"{key} = {value}\n" for key, value in TURBINE.items())
    top = f"flood_bearing = 10\nturbulence.burst_seconds = 20\n[turbines.t]\n{turbine}"
    run(site := write_site(tmp_path, mooring("m", data / file, extra=keys), top=top))
    published = tideatlas.open_atlas(tmp_path / "store")["stations/m"]
    assert_is_the_atlas_s(by_library(site, "m")[1], published)


@pytest.mark.exhaustive
def test_a_file_that_a_run_takes_in_several_segments_differs_only_by_rounding(
    data, run, tmp_path, monkeypatch
):
    monkeypatch.setattr(pieces, "SEGMENT_BYTES", 200_000)
    for name, format in FORMATS.items():
        if name.startswith("Nortek") and isinstance(format, Sequential):
            monkeypatch.setitem(FORMATS, name, replace(format, window_bytes=200_000))
    file, top = data / "nortek/AWAC_test01.wpr", "turbulence.burst_seconds = 120"
    run(site := write_site(tmp_path, mooring("m", file), top=top))
    assert len(list((tmp_path / "store" / "archive").iterdir())) > 2
    published, tree = (
        tideatlas.open_atlas(tmp_path / "store")["stations/m"],
        by_library(site, "m")[1],
    )
    assert tree["turbulence/turbulence_intensity"].count() > 100
    for name, group in published.children.items():
        xr.testing.assert_allclose(
            tree[name].to_dataset(), group.to_dataset(), rtol=1e-4, atol=1e-6
        )


def test_an_archive_can_be_analysed_again_with_other_settings(simulated, buoy):
    archive = tideatlas.open_archive(simulated.parent / "store", "buoy")
    depth = float(buoy["resource/surface"])
    fresh = analyse(archive, water_depth=depth, water_density=1000)
    power = fresh["resource/power_density"] / buoy["resource/power_density"]
    np.testing.assert_allclose(power, 1000 / 1025, rtol=1e-5)


def test_one_wave_s_speeds_follow_the_arcsine_law_in_two_directions(tmp_path):
    (tmp_path / "a.csv").write_text(tide_table(days=60, amplitude=1.2))
    group = analyse(load(tmp_path / "a.csv", **HERE))["distribution"].to_dataset()
    edges = 2 * float(group["speed_class"][0]) * np.arange(group.sizes["speed_class"] + 1)
    each_way = np.diff(np.arcsin(np.minimum(edges / 1.2, 1))) / np.pi

    for name, within in (("observed_speed_direction", 0.002), ("speed_direction", 0.02)):
        shares = group[name].squeeze().sel(direction=[40, 220]).transpose("direction", ...)
        np.testing.assert_allclose(shares, [each_way, each_way], atol=within)


def own_profile(**vertical):
    """One wave of 1, 2 and 3 m/s in three bins, as a user would build it."""
    time = pd.date_range("2021-01-01", periods=40 * 48, freq="30min")
    u = np.outer(np.cos(2 * np.pi * np.arange(len(time)) / 2 / 12.4206012), [1, 2, 3])
    dims = ("time", *vertical)
    return xr.Dataset({"u": (dims, u), "v": (dims, 0 * u)}, {"time": time, **vertical, **HERE})


@pytest.mark.parametrize(
    "vertical", [{"height": [5, 10, 15]}, {"depth": [15, 10, 5]}, {"z": [-15, -10, -5]}]
)
def test_a_user_s_own_profile_has_the_power_of_a_sine_at_each_height(vertical):
    tree = analyse(own_profile(**vertical).transpose(), water_depth=20)
    power = tree["resource/observed_power_density"]
    assert power.height.values.tolist() == [5, 10, 15]
    # The mean of |cos|³ is 4/3π.
    np.testing.assert_allclose(power, 512.5 * np.array([1, 8, 27]) * 4 / (3 * np.pi), rtol=0.005)


def test_records_that_were_masked_or_cut_down_are_still_analysed(simulated, buoy):
    records = by_library(simulated, "buoy")[0]
    expected = buoy["tides/semi_major"].sel(constituent="M2")
    masked = analyse(records.where(records.qc_flag == 1))["tides/semi_major"]
    xr.testing.assert_allclose(masked.sel(constituent="M2"), expected)
    one = analyse(records.isel(bin=0))["tides/semi_major"].sel(constituent="M2").dropna("height")
    xr.testing.assert_allclose(one, expected.sel(height=one.height))
    with pytest.warns(UserWarning, match="lost its qc_flag"):
        analyse(records[["u", "v"]])


def test_a_record_with_no_good_value_has_a_status(table):
    tree = analyse(load(table, end="2000-01-01", **HERE))
    assert tree["tides/fit_status"].item() == FitStatus.NO_DATA


def test_predict_rank_and_reconstruct_take_the_tree(simulated, buoy):
    store, time = simulated.parent / "store", ["2030-01-01T03:00", "2030-01-02"]
    ours = tideatlas.predict(buoy, time, depth=15)
    xr.testing.assert_equal(ours, tideatlas.predict(store, time, source="buoy", depth=15))
    pd.testing.assert_frame_equal(buoy.tideatlas.rank(), tideatlas.rank(store, source="buoy"))
    level = tideatlas.reconstruct(buoy, time).sel(height=ours.attrs["z"], method="nearest")
    np.testing.assert_allclose(level.u, ours.u, atol=1e-5)

    pier = by_library(simulated, "pier")[1]
    theirs = tideatlas.predict_level(store, time)
    xr.testing.assert_equal(tideatlas.predict_level(pier, time), theirs)
    lazy = tideatlas.reconstruct(tideatlas.open_atlas(store)["gauges/pier/tides"], time)
    np.testing.assert_allclose(lazy.water_level, theirs.water_level)


def test_it_gives_every_figure_that_its_station_in_an_atlas_does(simulated, buoy):
    for name, tree in (("buoy", buoy), ("tripod", by_library(simulated, "tripod")[1])):
        kinds = available(simulated.parent / "store", name)
        del kinds["moorings"]  # which compares it with the other
        assert available(tree) == kinds
        assert all(tideatlas.plot(tree, kind).axes for kind in kinds)
    assert "spectra" in kinds


def test_it_is_exported_as_its_station_in_an_atlas_is(simulated, buoy, table, tmp_path):
    for name, source in (("ours", buoy), ("theirs", simulated.parent / "store")):
        for suffix in ("csv", "nc", "geojson"):
            tideatlas.export(source, tmp_path / f"{name}.{suffix}", source="buoy")
    ours, theirs = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("ours", "theirs"))
    ours, theirs = ours.drop(columns="version"), theirs.drop(columns="version")
    pd.testing.assert_frame_equal(ours, theirs, check_like=True)
    ours, theirs = (xr.load_datatree(tmp_path / f"{name}.nc") for name in ("ours", "theirs"))
    xr.testing.assert_equal(ours, theirs)

    licensed = analyse(load(table, **HERE), metadata={"license": "CC0-1.0"})
    tideatlas.export(licensed, tmp_path / "licensed.geojson")
    assert "CC0-1.0" in (tmp_path / "licensed.geojson").read_text()


def test_a_tree_that_was_saved_can_be_used_again(buoy, tmp_path):
    buoy.to_netcdf(tmp_path / "buoy.nc")
    pd.testing.assert_frame_equal(
        tideatlas.rank(xr.load_datatree(tmp_path / "buoy.nc")), tideatlas.rank(buoy)
    )


def test_a_power_curve_is_read_from_its_file(table, monkeypatch):
    monkeypatch.chdir(table.parent)
    table.with_name("curve.txt").write_text("speed (m/s),power (kW)\n0.5,0\n1.5,2\n")
    turbine = {"diameter": 2, "hub_height": 6, "power_curve": "curve.txt"}
    tree = analyse(load("buoy.csv", **HERE), turbines={"t": turbine})
    assert tree["turbines/rated_power"].item() == 2000


SNOOPING = """
import json, os, sys
written = []
def note(event, arguments):
    if event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        written.append(str(arguments[0]))
sys.addaudithook(note)
before = dict(os.environ)

import tideatlas
for path in sys.argv[1:]:
    records = tideatlas.load(path, lat=48, lon=-122)
    tideatlas.analyse(records, turbulence={"burst_seconds": 60})
    tideatlas.reconstruct(tideatlas.harmonic_analysis(records), "2030-01-01")
loaded = [name for name in ("prefect", "distributed", "tideatlas.tasks") if name in sys.modules]
changed = sorted(name for name, _ in set(before.items()) ^ set(os.environ.items()))
# A number is a file that is already open, and was noted by its name.
named = [path for path in written if not path.isdigit() and path != os.devnull]
files = [path for path in named if "__pycache__" not in path]
print(json.dumps([loaded, changed, files]))
"""


def test_it_loads_no_scheduler_writes_no_file_and_leaves_the_environment(simulated, data, tmp_path):
    files = [simulated.parent / "raw" / name for name in ("buoy.csv", "tripod.ad2cp")]
    files.append(data / "netcdf/SOFS-4_IMOS.nc")
    bare = {"PATH": "/usr/bin:/bin", "HOME": str(tmp_path), "PYTHONPATH": ":".join(sys.path)}
    bare["OPENBLAS_NUM_THREADS"] = "1"  # more would only spin beside the other tests
    result = command("-c", SNOOPING, *files, program=[sys.executable], env=bare, cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert json.loads(result.stdout) == [[], [], []]
    assert not list(tmp_path.iterdir())


def test_load_takes_a_list_a_glob_or_a_folder_and_warns_of_what_it_leaves_out(table):
    later = table.with_name("later.csv")
    later.write_text(tide_table(start="2021-03-01"))
    for path in ([table, str(later)], table.with_name("*.csv"), table.parent):
        assert load(path, **HERE).sizes["time"] == 2 * 40 * 48
    table.with_name("empty.csv").touch()
    with pytest.warns(UserWarning, match="empty.csv was left out. The file is empty"):
        assert load(table.parent, **HERE).sizes["time"] == 2 * 40 * 48


def test_load_tells_the_kind_and_the_position_from_the_file(data, simulated, tmp_path):
    assert load(data / "netcdf/SOFS-4_IMOS.nc").attrs["lat"] == pytest.approx(-46.78, abs=0.01)
    model = load(simulated.parent / "raw/fvcom.nc")
    tides = tideatlas.harmonic_analysis(model)
    assert tides.semi_major.dims == ("constituent", "layer", "cell")
    assert (tides.fit_status == FitStatus.FITTED).all()
    with pytest.raises(InputError, match="harmonic_analysis"):
        analyse(model)

    (ferry := tmp_path / "ferry.STA").write_bytes(encode(Setup(), crossing()))
    records = load(ferry)
    np.testing.assert_allclose(records.u.where(records.qc_flag == 1).mean(), 1, atol=0.01)
    with pytest.raises(InputError, match="need a grid"):
        analyse(records)
    with pytest.raises(InputError, match="changes with time"):
        tideatlas.harmonic_analysis(records)


def test_a_drifter_takes_its_track(simulated):
    raw, keys = simulated.parent / "raw", {"timezone": "UTC", "declination": 0}
    records = load(raw / "drifts-*.ad2cp", kind="drifter", track=raw / "drifts-*.csv", **keys)
    assert 1.5 < np.hypot(records.u, records.v).where(records.qc_flag == 1).median() < 2.5


def test_a_table_for_each_depth_is_not_fitted_as_one_series(tmp_path):
    header, *rows = tide_table().splitlines()
    for depth in (5, 12):
        lines = [f"{header},depth (m)", *(f"{row},{depth}" for row in rows)]
        (tmp_path / f"{depth}.csv").write_text("\n".join(lines))
    records = load(tmp_path, **HERE)
    assert analyse(records)["tides/samples"].values.tolist() == [40 * 48] * 2
    with pytest.raises(InputError, match="different heights at different times"):
        tideatlas.harmonic_analysis(records)


@pytest.mark.parametrize(
    ("keywords", "remedy"),
    [
        ({}, "buoy.csv does not say where it was measured. Give lat= and lon="),
        ({"lat": 48}, "both lat and lon"),
        ({"lat": 148, "lon": 0}, "^lat: 148 does not fit"),
        (HERE | {"timzone": "UTC"}, '^timzone: unknown key. Did you mean "timezone"'),
        (HERE | {"qc": {"max_tilt": -1}}, r"^qc\.max_tilt: -1 does not fit"),
        (HERE | {"kind": "moring"}, 'Did you mean "mooring"'),
        (HERE | {"flood_bearing": 10}, "Give it to `tideatlas.analyse`"),
        (HERE | {"quiet_after_days": 3}, "no effect on what is loaded"),
    ],
)
def test_a_wrong_keyword_of_load_says_how_to_mend_it(table, keywords, remedy):
    with pytest.raises(InputError, match=remedy):
        load(table, **keywords)


def test_a_file_that_cannot_be_loaded_is_named_with_the_remedy(table):
    with pytest.raises(UnreadableFileError, match=r"No file matches .*nowhere\.csv"):
        load(table.with_name("nowhere.csv"), **HERE)
    bare = table.with_name("bare.csv")
    bare.write_text(table.read_text().replace(" (m/s)", ""))
    with pytest.raises(UnreadableFileError, match=r"bare\.csv: .*Set velocity_units"):
        load(bare, **HERE)
    xr.testing.assert_equal(load(bare, velocity_units="m/s", **HERE), load(table, **HERE))


@pytest.mark.parametrize(
    ("change", "keywords", "remedy"),
    [
        (lambda data: data.drop_vars("lat"), {}, "Give lat= in degrees"),
        (lambda data: data.drop_vars("time"), {}, "no coordinate `time`"),
        (lambda data: data.assign_coords(time=np.arange(1920)), {}, "bare numbers"),
        (lambda data: data.assign(u=data.u.assign_attrs(units="m")), {}, "not known units"),
        (lambda data: data.assign(u=(30 * data.u).assign_attrs(units="m/s")), {}, "no tide does"),
        (lambda data: data.rename(height="cell"), {}, "use `tideatlas.harmonic_analysis`"),
        (lambda data: data.rename(height="z"), {}, "in the air"),
        (lambda data: data, {"turbine": {}}, 'Did you mean "turbines"'),
        (lambda data: data, {"grids": {}}, "analyse has no keyword grids"),
        (lambda data: data, {"turbines": {"t": {"diameter": 2}}}, r"turbines\.t: give one of"),
        (lambda data: data, {"datum_offset": 1}, "only a gauge has this key"),
    ],
)
def test_bad_input_to_analyse_says_how_to_mend_it(change, keywords, remedy):
    with pytest.raises(InputError, match=remedy):
        analyse(change(own_profile(height=[5, 10, 15])), **keywords)


def test_a_setting_that_a_gauge_has_no_use_for_is_not_ignored_in_silence():
    level = own_profile(height=[5, 10, 15]).u.isel(height=0, drop=True).rename("level")
    with pytest.warns(UserWarning, match="no use for turbines"):
        tree = analyse(level, turbines={"t": TURBINE})
    assert tree["tides/mean_range"].item() == pytest.approx(2, rel=0.01)
