"""One map from every source, round a simulated headland whose flow is not the fit's own basis."""

import numpy as np
import pytest
import xarray as xr

import tideatlas
from support import boat
from support.sites import copy_folder, mooring, vessel, write_site
from tideatlas.atlas.figures import available
from tideatlas.schema.maps import MapStatus
from tideatlas.science.arrays import from_seconds
from tideatlas.simulate import headland
from tideatlas.simulate.headland import FRAME, MOORINGS, START, Headland, bed_depth
from tideatlas.simulate.score import score_map, true_power
from tideatlas.site.load import load_site

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FLOW = Headland(120)


def mapped(folder):
    return tideatlas.open_atlas(folder / "store")["maps/headland"].load()


def places(group):
    return group.x.values + 1j * group.y.values[:, None]


def extended(folder, tmp_path, text):
    site = copy_folder(folder, tmp_path / "site") / "site.toml"
    site.write_text(site.read_text() + text)
    return site


@pytest.fixture(scope="module")
def alone(headland_site):
    return mapped(headland_site)


def test_from_bent_tracks_alone_power_is_right_near_them_and_intervals_hold(alone):
    resource, (start, end) = alone["resource"].ds, headland.ROUTE
    off = np.abs(((places(resource) - start) / (end - start)).imag) * abs(end - start)
    error = resource.power_density.values / true_power(resource) - 1
    along = (places(resource).imag > 1000) & np.isfinite(error)
    for low, high, most in ((0, 100, 0.05), (100, 300, 0.10)):
        near = along & (off >= low) & (off < high)
        assert near.sum() > 40
        assert np.sqrt(np.mean(error[near] ** 2)) < most
    assert score_map(alone, [np.inf])[0].held > 0.85
    width = (resource.power_density_ci / resource.power_density).sel(y=2500, z=-19)
    assert (np.diff(width.sel(x=slice(500, None)).dropna("x")) > 0).all()
    assert width.isel(x=[0, -1]).isnull().all()
    assert alone["hold_out"].attrs["held"] >= alone["hold_out"].attrs["tests"] - 1 == 4


def test_nothing_is_invented_on_land_or_behind_it(alone):
    status, depth = alone["evidence"].map_status.values, bed_depth(places(alone["resource"]))
    assert (status[:, depth < -2] == MapStatus.LAND).all()
    assert np.isfinite(true_power(alone["resource"].ds)[status == MapStatus.ESTIMATED]).all()
    assert alone["evidence"].map_status.sel(x=-900, y=100, z=-13) == MapStatus.OUT_OF_SIGHT
    assert (
        alone["resource"].power_density.notnull().values[status != MapStatus.ESTIMATED].sum() == 0
    )
    np.testing.assert_allclose(alone["resource"].bed.values[depth > 55], -depth[depth > 55], atol=1)


def test_it_is_the_default_source_and_predicts_the_flow(headland_site, cli, tmp_path):
    store, place = headland_site / "store", 300 + 2100j
    assert set(tideatlas.rank(store).source) == {"maps/headland"}
    seconds = START + 1800.0 * np.arange(400)
    lat, lon = map(float, FRAME.to_lat_lon(np.array(place.real), np.array(place.imag)))
    true = Headland(10, weather=0).velocity(seconds, np.array(place), np.array(19.0))
    for harmonic in (False, True):
        found = tideatlas.predict(
            store, from_seconds(seconds), lat, lon, depth=19, harmonic=harmonic
        )
        assert found.attrs["source"] == "maps/headland x=300 y=2100"
        assert (
            np.sqrt(np.mean(np.abs(found.u + 1j * found.v - true) ** 2)) < 0.1 * np.abs(true).max()
        )
    assert tideatlas.export(store, tmp_path / "map.tif", source="headland", depth=19)
    assert tideatlas.export(
        store, tmp_path / "map.nc", source="headland", group="evidence,hold_out"
    )
    assert "A month's mooring at 58.6" in cli("plan", store)
    atlas = tideatlas.open_atlas(store)
    assert {"map", "section", "ellipses", "power", "rose", "yield"} <= set(available(atlas))
    for kind in ("section", "ellipses", "power", "exceedance", "yield"):
        assert "headland" in " ".join(text.get_text() for text in tideatlas.plot(atlas, kind).texts)
    tideatlas.plot(atlas, "map", variable="measurement_distance")


def test_a_grid_takes_its_bed_from_the_chart(headland_site):
    resource = tideatlas.open_atlas(headland_site / "store")["grids/route/resource"]
    np.testing.assert_allclose(resource.bed[2:], -bed_depth(places(resource))[2:], atol=1)


def test_a_late_and_fast_model_is_put_right(headland_site, run, tmp_path):
    text = '\n[deployments.sim]\nkind = "model"\nfiles = "raw/model.nc"\n'
    site = extended(
        headland_site,
        tmp_path,
        text + "".join(map(headland.mooring_text, MOORINGS, MOORINGS.values())),
    )
    FLOW.model(29, spacing=200).to_netcdf(site.parent / "raw/model.nc")
    for name, place in MOORINGS.items():
        FLOW.mooring(place, 30).to_csv(site.parent / f"raw/{name}.csv", index=False)
    run(site)
    found = mapped(site.parent)
    assert found.attrs["model_lag_seconds"] == pytest.approx(1200, abs=60)
    (whole,) = score_map(found, [np.inf])
    assert whole.cells > 1050
    assert whole.error < 0.08
    assert whole.held > 0.85
    share = found["evidence"].measured_share
    assert share.sel(x=100, y=2500) > share.sel(x=-1900, y=100)
    model = tideatlas.open_atlas(site.parent / "store")["models/sim"]
    assert not [path for path in model.attrs["validated_by"] if path.startswith("maps")]


def test_the_next_mooring_narrows_the_doubt_as_promised(headland_site, alone, run, tmp_path):
    choice = alone["next_measurements"].ds.sel(choice=1)
    place = complex(*FRAME.to_xy(choice.lat.values, choice.lon.values))
    site = extended(headland_site, tmp_path, headland.mooring_text("next", place))
    FLOW.mooring(place, 30).to_csv(site.parent / "raw/next.csv", index=False)
    run(site)
    before, after = (
        each["evidence"].speed_error.sel(z=-13) for each in (alone, mapped(site.parent))
    )
    hope = alone["resource"].power_density.sel(z=-13) ** (1 / 3) * np.exp(before)
    best = hope >= hope.quantile(0.95)
    gained = np.sqrt((after**2).where(best).mean() / (before**2).where(best).mean())
    promised = np.log1p(choice.doubt_after) / np.log1p(choice.doubt_before)
    assert promised < 0.85
    assert float(gained) == pytest.approx(float(promised), abs=0.15)


def test_a_source_that_disagrees_is_named(headland_site, run, tmp_path):
    site = extended(headland_site, tmp_path, headland.mooring_text("odd", 200 + 2500j))
    FLOW.mooring(200 + 2500j, 30, gain=1.3).to_csv(site.parent / "raw/odd.csv", index=False)
    (note,) = (text for text in run(site).notes if "disagrees" in text)
    assert "odd" in note
    assert "ferry" in note


def test_between_real_moorings_that_differ_forty_fold_it_admits_its_doubt(data, run, tmp_path):
    positions = {2: (44.4016, -66.2102), 3: (44.3843, -66.2087), 4: (44.3716, -66.2105)}
    positions |= {1: (44.4067, -66.2114), 5: (44.3646, -66.2104)}
    tables = (
        mooring(f"m{n}", data / f"currents/petit_passage_{n}.csv.gz", *at, 'velocity_units = "m/s"')
        for n, at in positions.items()
    )
    box = "lat = 44.36\nlon = -66.21\nx_bearing = 0\nx = [0, 5600, 100]\ny = [-250, 250, 100]"
    run(write_site(tmp_path, *tables, f"[maps.headland]\n{box}\nz = [-15, -5, 10]\n"))
    found = mapped(tmp_path)
    empty, metres = (
        found["resource"].power_density[0].isnull(),
        found["evidence"].measurement_distance,
    )
    assert empty.where(metres > 300, True).all()
    assert found["hold_out"].attrs["tests"] == 5
    assert found["hold_out"].attrs["held"] >= 4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("lat = 10\nx = [0, 100, 10]", "covers no data. Move"),
        ("lat = 48\nx = [0, 1e7, 1]", "The limits are 200,000 cells"),
        ('lat = 48\nx = [-50, 50, 10]\nsources = ["bouy"]', 'Did you mean "buoy"'),
    ],
)
def test_a_map_that_cannot_be_made_is_refused_at_once(tmp_path, keys, message):
    table = f"[maps.a]\nlon = -122\nx_bearing = 0\ny = [-50, 50, 10]\nz = [-9, 0, 3]\n{keys}\n"
    with pytest.raises(tideatlas.TideatlasError, match=message):
        load_site(write_site(tmp_path, mooring("buoy", "a.csv"), table))


def test_nothing_new_leaves_the_map_alone(headland_site, alone, run, tmp_path):
    site = extended(headland_site, tmp_path, "")
    assert not run(site).published
    xr.testing.assert_identical(mapped(site.parent), alone)


def test_a_day_s_survey_counts_once_it_is_tied(run, tmp_path):
    boat.write_survey(tmp_path / "day.ENX", step=30)
    boat.write_mooring(tmp_path / "fixed.csv")
    box = boat.GRID.replace("grids.inlet", "maps.headland") + 'sources = ["boat"]\n'
    tables = boat.GRID, box, vessel("boat", "day.ENX"), mooring("fixed", "fixed.csv")
    with pytest.raises(tideatlas.TideatlasError, match=r"needs resource\.reference"):
        run(write_site(tmp_path, *tables))
    run(write_site(tmp_path, *tables, top='resource.reference = "fixed"'))
    atlas = tideatlas.open_atlas(tmp_path / "store")
    ours, cells = (
        atlas[f"{each}/resource/power_density"] for each in ("maps/headland", "grids/inlet")
    )
    assert float((ours / cells).compute().median()) == pytest.approx(1, abs=0.1)
