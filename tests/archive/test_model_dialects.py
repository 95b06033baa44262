"""Each model's own format: real samples, and a known tide written by the simulator."""

import random
import sys

import numpy as np
import pytest
import xarray as xr

import tideatlas
from support.cases import START
from tideatlas.analysis.model import ModelTile
from tideatlas.analysis.reduce.model import by_cell
from tideatlas.instruments.files import find_file
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.inspection import inspect
from tideatlas.instruments.models.selafin import Selafin
from tideatlas.science.mesh import Mesh
from tideatlas.simulate import inlet
from tideatlas.simulate import model_dialects as dialects

SECONDS = START + 3600.0 * np.arange(72)
M2 = 2 * np.pi / (12.4206012 * 3600)


def tide(seconds, x, z):
    """It runs north-east and back, and is faster near the surface and along x."""
    return (1 + z / 200 + x / 1e4) * np.cos(M2 * (seconds - START)) * np.exp(0.25j * np.pi)


BASIN = dialects.Basin.of(tide, SECONDS, np.linspace(1000, 1600, 4), np.linspace(0, 400, 3))
LAT, LON = (np.linspace(each.min(), each.max(), 3) for each in BASIN.lat_lon)
WRITERS = {
    "dflow": lambda path: dialects.dflow_output(BASIN, 3).to_netcdf(path),
    "adcirc": lambda path: dialects.adcirc_output(BASIN).to_netcdf(path),
    "schism": lambda path: dialects.schism_output(BASIN, 4).to_netcdf(path),
    "grid": lambda path: dialects.grid_output(
        tide, SECONDS, LON, LAT, np.array([1.0, 10, 30, 300])
    ).to_netcdf(path),
    "telemac-2d": lambda path: path.write_bytes(dialects.selafin_output(BASIN, 1, "<f8", True)),
    "telemac-3d": lambda path: path.write_bytes(dialects.selafin_output(BASIN, 3)),
    "mike": lambda path: dialects.write_dfsu(BASIN, path),
}


def written(folder, name):
    WRITERS[name](path := folder / ("output.dfsu" if name == "mike" else "output"))
    return path


@pytest.mark.parametrize("name", WRITERS)
def test_a_known_tide_is_recovered_in_its_place(tmp_path, name):
    path, keys = written(tmp_path, name), {}
    if name.startswith(("schism", "telemac")):
        assert list(inspect(path, ReadOptions()).missing) == ["crs"]
        keys = {"crs": dialects.CRS}
    records = tideatlas.load(path, **keys)
    assert np.array_equal(records.time, SECONDS.astype("datetime64[s]"))
    values = by_cell({name: records[name].values for name in ("u", "v", "water_level", "dry")})
    water = ModelTile.of(records, 0, records.time.values, [values], np.arange(72)).water()
    x = inlet.FRAME.to_xy(records.lat.values, records.lon.values)[0]
    if name != "grid":
        np.testing.assert_allclose(water.bed, -inlet.bed_depth(x), atol=0.5)

    tides = tideatlas.harmonic_analysis(
        records[["u", "v"]], lat=48.1, constituents=["M2"], min_days=2
    )
    m2 = tides.sel(constituent="M2").transpose("cell", "layer", ...)
    fitted = m2.semi_major.notnull().values
    assert fitted.sum() == fitted.size - 9 * (name == "grid")
    true = np.abs(tide(START, x[:, None], water.centres - water.surface[:, None]))[fitted]
    amplitude = np.abs(records.u + 1j * records.v).values[0].T[fitted]
    np.testing.assert_allclose(amplitude, true, rtol=0.005)
    np.testing.assert_allclose(m2.semi_major.values[fitted], true, rtol=0.04)  # the nodal factor
    np.testing.assert_allclose(m2.inclination.values[fitted], 45, atol=0.1)


@pytest.mark.parametrize("name", ["adcirc", "dflow"])
def test_the_cells_tile_the_mesh(tmp_path, name):
    records = tideatlas.load(written(tmp_path, name))
    x, y = inlet.FRAME.to_xy(records.corner_lat.values, records.corner_lon.values)
    areas = np.abs((x * np.roll(y, 1, axis=1) - y * np.roll(x, 1, axis=1)).sum(axis=1)) / 2
    assert areas.sum() == pytest.approx(600 * 400, rel=1e-4)
    mesh = Mesh(records.corner_lat.values, records.corner_lon.values)
    points = np.random.default_rng(0).uniform([900, -100], [1700, 500], (300, 2))
    inside = ((points > [1000, 0]) & (points < [1600, 400])).all(axis=1)
    assert np.array_equal(mesh.holding(*inlet.FRAME.to_lat_lon(*points.T)) >= 0, inside)


@pytest.mark.parametrize(
    ("name", "time", "place", "flow", "needs"),
    [
        ("adcirc_ugrid.nc", 0, {"node": 25}, (-1.3272, -0.0519), []),
        ("dflowfm_map.nc", 9, {"element": 540}, (1.8205, 0.6817), []),
        ("telemac_res_fr.slf", 1, {"node": 8659}, (7.5554, -0.4254), ["time_origin", "crs"]),
        ("gnome_regular.nc", 16, {"eta": 3, "xi": 18}, (-0.0120, 0.7620), []),
        ("mike_HD2D.dfsu", 3, {"element": 782}, (-0.7961, 1.5190), []),
        ("norkyst_met.nc", 0, {"eta": 5, "xi": 4, "layer_depth": 10}, (-0.4642, -0.0290), []),
        ("schism3d.nc", 9, {"node": 524}, (-0.5011, 0.4088), ["crs"]),
        ("tris_and_bounds.nc", 0, {"node": 1671}, (-0.0168, -0.0614), []),
    ],
)
def test_a_real_file_s_greatest_speed(data, name, time, place, flow, needs):
    path, mean = data / "more-models" / name, {"u": "dahv", "v": "dahv"}
    (stream,) = tideatlas.read(path, variables=mean if "schism" in name else None).values()
    assert stream.u.dims == ("time", "layer", "cell")
    fastest = np.hypot(stream.u, stream.v).argmax(...)
    found = stream.isel(fastest)
    assert (int(fastest["time"]), {key: int(found[key]) for key in place}) == (time, place)
    np.testing.assert_allclose([found.u, found.v], flow, atol=1e-4)
    assert list(inspect(path, ReadOptions()).missing) == needs
    given = {"crs": "EPSG:2193", "time_origin": "2020-01-01T00:00:00"}
    if needs:
        with pytest.raises(tideatlas.TideatlasError, match=f"Set {needs[0]}"):
            tideatlas.load(path)
    assert (tideatlas.load(path, **{key: given[key] for key in needs}).qc_flag == 1).all()


def test_real_velocities_along_a_turned_grid_are_its_true_ones(data):
    path = data / "more-models/norkyst_met.nc"
    true, turned = (tideatlas.load(path, variables=v) for v in ({}, {"u": "u", "v": "v"}))
    # Its u and v lie half a cell from the centres, so they can agree only on the whole.
    true, turned = (each.u.values + 1j * each.v.values for each in (true, turned))
    assert abs(np.angle(np.nansum(turned * true.conj()), deg=True)) < 4  # the grid is turned 62°


def test_real_layers_average_to_their_model_s_own_mean(data):
    path = data / "more-models/schism3d.nc"
    (layered,), (mean,) = (
        tideatlas.read(path, variables=v).values() for v in ({}, {"u": "dahv", "v": "dahv"})
    )
    ours = np.trapezoid(layered.u.fillna(0), layered.sigma.values[None], axis=1)
    assert np.sqrt(np.mean((ours - mean.u.values[:, 0]) ** 2)) < 0.005


def test_dry_cells_have_no_flow_and_no_level(tmp_path):
    output = dialects.adcirc_output(BASIN)
    output.zeta[3, 2] = output["u-vel"][3, 2] = output["v-vel"][3, 2] = -99999
    output.zeta[4, 5] = -output.depth[5]
    output.to_netcdf(tmp_path / "output")
    (stream,) = tideatlas.read(tmp_path / "output").values()
    assert np.argwhere(stream.dry.values).tolist() == [[3, 2], [4, 5]]
    assert not stream.u.values[:, 0][stream.dry.values].any()
    assert np.isnan(stream.water_level.values[stream.dry.values]).all()


def test_a_few_stations_are_not_the_levels_of_one(tmp_path):
    output = dialects.adcirc_output(BASIN).drop_vars(["adcirc_mesh", "element"])
    output.rename({"u-vel": "u", "v-vel": "v"}).to_netcdf(tmp_path / "output")
    with pytest.raises(tideatlas.TideatlasError, match="12 places, and no mesh"):
        tideatlas.read(tmp_path / "output")


def test_selafin_in_spans_and_cut_off_loses_only_its_last_step(tmp_path):
    path = written(tmp_path, "telemac-3d")
    (whole,) = tideatlas.read(path).values()
    path.write_bytes(path.read_bytes()[:-50])
    file, format = find_file(path), Selafin(span_bytes=5000)
    halves = range(20_000), range(20_000, file.size)
    spans = [span for part in halves for span in format.spans(file, part)]
    parts = [s for span in spans for s in format.load(file, span, ReadOptions()).streams]
    assert len(parts) > 4
    np.testing.assert_array_equal(np.concatenate([each.u for each in parts]), whole.u[:-1])
    assert inspect(path, ReadOptions()).bytes_skipped > 0


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_damage_to_a_selafin_header_crashes_its_reader(tmp_path, request):
    whole, dice = dialects.selafin_output(BASIN._replace(seconds=SECONDS[:2]), 3), random.Random(0)
    refused = 0
    for _ in range(count := 10 * request.config.getoption("--fuzz")):
        at = dice.randrange(90, 900)
        (tmp_path / "a").write_bytes(whole[:at] + dice.randbytes(2) + whole[at + 2 :])
        try:
            tideatlas.read(tmp_path / "a")
        except tideatlas.TideatlasError:
            refused += 1
    assert 0 < refused < count


def test_without_mikeio_the_message_gives_the_line_to_install(data, monkeypatch):
    monkeypatch.setitem(sys.modules, "mikeio", None)
    with pytest.raises(tideatlas.TideatlasError, match=r'pip install "tideatlas\[mike\]"'):
        tideatlas.read(data / "more-models/mike_HD2D.dfsu")


def test_files_whose_layers_moved_with_the_tide_are_of_one_mesh(tmp_path):
    output = dialects.schism_output(BASIN, 4)
    output["zcor"][40:, :, 1] += 0.3
    for name, rows in {"a": slice(40), "b": slice(40, None)}.items():
        output.isel(time=rows).to_netcdf(tmp_path / f"{name}.nc")
    records = tideatlas.load(f"{tmp_path}/*.nc", crs=dialects.CRS)
    xr.testing.assert_equal(
        records.sigma, tideatlas.load(tmp_path / "a.nc", crs=dialects.CRS).sigma
    )
    assert records.sizes["time"] == 72
