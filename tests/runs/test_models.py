"""A simulated month of FVCOM and ROMS through the flow, beside simulated measurements."""

import numpy as np
import pytest
import utide
import xarray as xr

import tideatlas
from support.cases import DAY, START
from support.model_site import DELAY, GAIN, LAYERS, SECONDS, STATION, TIDE, TURBINE, X, Y
from support.references import angle_between, utide_solve
from support.sites import copy_folder
from tideatlas.errors import TideatlasError
from tideatlas.science.arrays import from_seconds
from tideatlas.science.resource.rotor import RotorStatus
from tideatlas.science.tides.result import FitStatus
from tideatlas.simulate import gauge, inlet
from tideatlas.simulate.models import roms_output


@pytest.fixture(scope="module")
def site(run, model_site):
    return model_site / "site.toml", run(model_site / "site.toml")


@pytest.fixture(scope="module")
def atlas(site):
    return tideatlas.open_atlas(site[0].parent / "store")


def test_every_cell_of_every_tile_has_its_own_tide_and_power(site, atlas):
    assert [len(each.tiles.segments) for each in site[1].products if each.tiles] == [2, 2]
    assert list(site[1].deployments[0].set_aside) == ["fvcom2.nc"]
    tides, resource = (atlas[f"models/fvcom/{g}"].to_dataset() for g in ("tides", "resource"))
    x = inlet.FRAME.to_xy(tides.lat.values, tides.lon.values)[0]
    assert tides.cell.values.tolist() == list(range(16))
    assert (tides.samples == 32 * 24).all()
    z = ((np.arange(LAYERS)[:, None] + 0.5) / LAYERS - 1) * inlet.bed_depth(x)
    np.testing.assert_allclose(tides.z, z, atol=0.2)
    m2 = tides.semi_major.sel(constituent="M2")
    np.testing.assert_allclose(m2, 2.982 * inlet.KNOT * inlet.strength(x, z), rtol=0.01)

    hours = START + 3600.0 * np.arange(8784)
    year = inlet.Tide(hours[0], hours[-1]).velocity(hours[:, None, None], x, z)
    power = 512.5 * (abs(year) ** 3).mean(axis=0)
    np.testing.assert_allclose(resource.power_density, power, rtol=0.05)
    assert (abs(resource.power_density - power) < resource.power_density_ci).all()
    np.testing.assert_allclose(resource.shear_exponent, 1 / 7, atol=0.01)
    assert (atlas["models/fvcom/turbines/turbine_status"] == RotorStatus.COMPUTED).all()


def test_a_cell_that_dries_has_observed_figures_alone_and_no_water_under_its_bed(atlas):
    model = atlas["models/roms"]
    assert (model["tides/fit_status"][:, 0] == FitStatus.DRIES).all()
    assert model["resource/power_density"][:, 0].isnull().all()
    assert model["resource/observed_power_density"][:, 0].notnull().all()
    assert (model["turbines/turbine_status"][0, 1:] == RotorStatus.COMPUTED).all()
    truth = gauge.water_level(SECONDS) - gauge.MEAN_LEVEL
    assert model["water_level/wet_fraction"][0].values == pytest.approx(np.mean(truth > -0.3))
    place = inlet.FRAME.to_lat_lon(X[0], Y[0])
    level = tideatlas.predict_level(atlas, from_seconds(SECONDS), *place, source="roms").water_level
    assert level[truth < -0.4].isnull().all()
    np.testing.assert_allclose(level[truth > -0.2], truth[truth > -0.2], atol=0.03)


def test_a_group_of_tiles_opens_alone_in_plain_xarray(site, atlas):
    alone = xr.open_zarr(f"{site[1].atlas}/models/roms/resource", consolidated=True)
    assert alone.sizes["cell"] == 15
    xr.testing.assert_equal(alone.speed_mean, atlas["models/roms/resource/speed_mean"])


@pytest.mark.parametrize("measured", ["stations/station", "grids/inlet"])
def test_skill_shows_the_errors_that_were_put_in(atlas, measured):
    skill = atlas[f"models/roms/skill/{measured}"].to_dataset().sel(constituent="M2").load()
    if "x" in skill.dims:
        assert skill.model_cell.values.tolist() == [[7, 8, 9, -1, -1, -1]]
        assert skill.power_density_error.isel(x=slice(1, None)).isnull().all()
        skill = skill.isel(x=0)
    lag, theirs = (
        360 * DELAY / (12.4206 * 3600),
        skill.model_semi_major - skill.semi_major_difference,
    )
    np.testing.assert_allclose(skill.model_semi_major / theirs, GAIN, atol=0.005)
    np.testing.assert_allclose(skill.phase_difference, lag, atol=0.2)
    np.testing.assert_allclose(skill.inclination_difference, 0, atol=0.1)
    apart = theirs * abs(GAIN * np.exp(1j * np.radians(lag)) - 1) / np.sqrt(2)
    np.testing.assert_allclose(skill.vector_difference, apart, rtol=0.04)
    np.testing.assert_allclose(skill.speed_mean_error, GAIN - 1, atol=0.005)
    np.testing.assert_allclose(skill.power_density_error, GAIN**3 - 1, atol=0.02)
    own = atlas[f"{measured}/resource/power_density"].values
    np.testing.assert_allclose(
        skill.measured_power_density.squeeze(), own[np.isfinite(own)], rtol=1e-4
    )
    assert abs(atlas[f"models/fvcom/skill/{measured}/power_density_error"]).max() < 0.03


def test_skill_at_a_gauge_just_off_the_mesh(atlas):
    skill = atlas["models/fvcom/skill/gauges/pier"].sel(constituent="M2")
    assert float(skill["model_amplitude"]) == pytest.approx(0.681, abs=0.003)
    assert abs(skill["amplitude_difference"]) < 0.002
    assert abs(skill["phase_difference"]) < 0.2
    assert skill["level_difference"] < 0.002


def test_a_model_s_cell_is_predicted_as_utide_reconstructs_its_constants(atlas):
    cell = atlas["models/roms/tides"].to_dataset().isel(cell=11, layer=5).load()
    cell = cell.dropna("constituent", subset=["phase"])
    names, time = cell.constituent.values.tolist(), from_seconds(SECONDS)
    constants = utide_solve(time, np.cos(SECONDS), np.sin(SECONDS), float(cell.lat), names)
    ours = {"Lsmaj": "semi_major", "Lsmin": "semi_minor", "theta": "inclination", "g": "phase"}
    ours |= {"umean": "mean_u", "vmean": "mean_v"}
    constants.update({theirs: cell[name].values for theirs, name in ours.items()})
    later = from_seconds(SECONDS[::7] + 4000 * DAY)
    expected = utide.reconstruct(later, constants, constit=names, verbose=False)
    place = float(cell.lat) + 0.0003, float(cell.lon)
    found = tideatlas.predict(atlas, later, *place, z=float(cell.z), source="roms")
    assert found.attrs["source"] == "models/roms cell=11"
    assert np.hypot(found.u - expected.u, found.v - expected.v).max() < 1e-4
    floods = found.sel(event="flood")
    assert angle_between(floods.event_direction, inlet.FLOOD_BEARING).max() < 1

    level = tideatlas.predict_level(atlas, time[:48], *place)
    truth = gauge.water_level(SECONDS[:48]) - gauge.MEAN_LEVEL
    np.testing.assert_allclose(level.water_level, truth, atol=0.01)


def test_a_model_stands_in_below_a_station_s_bins_and_slows_to_the_bed(atlas):
    here = atlas, from_seconds(SECONDS[30:40]), *inlet.FRAME.to_lat_lon(*STATION)
    found = tideatlas.predict(*here, height=2)
    assert found.attrs["source"].startswith("models/fvcom")
    x = np.array(STATION[0])
    truth = TIDE.velocity(SECONDS[30:40], x, 2 - inlet.bed_depth(x))
    np.testing.assert_allclose(found.u + 1j * found.v, truth, atol=0.06)


def test_water_that_was_not_measured_or_cannot_be_there_has_no_figures(atlas):
    assert atlas["stations/station/turbines/turbine_status"] == RotorStatus.NOT_MEASURED
    assert atlas["stations/wrong/turbines/turbine_status"] == RotorStatus.NOT_PLACED
    assert "Check water_depth" in atlas["stations/wrong"].attrs["warnings"][0]
    here = atlas, "2027-01-01", *inlet.FRAME.to_lat_lon(*STATION)
    for vertical in ({"height": -1}, {"depth": -1}, {"height": 72, "source": "station"}):
        with pytest.raises(tideatlas.CoverageError, match="nearest covered cell"):
            tideatlas.predict(*here, **vertical)
    with pytest.raises(TideatlasError, match="height must be one number"):
        tideatlas.predict(*here, height=[5, 10])


def test_a_new_turbine_reads_no_file_and_another_mesh_is_refused(site, run, tmp_path):
    path = copy_folder(site[0].parent, tmp_path / "copy") / "site.toml"
    alone = '[deployments.roms]\nkind = "model"\nfiles = "roms*.nc"\n'
    top = 'name = "test"\nstore = "store"\n'
    path.write_text(top + alone + TURBINE.replace("40", "100"))
    summary = run(path)
    assert summary.deployments[0].files_read == 0
    with pytest.raises(TideatlasError, match="15 does not fit"):
        tideatlas.rank(path.parent / "store")

    roms_output(TIDE.velocity, SECONDS[:3], X + 50, Y, LAYERS).to_netcdf(path.parent / "roms2.nc")
    with pytest.raises(TideatlasError, match=r"roms\.nc and roms2\.nc differ in their cells"):
        run(path)


def test_a_model_s_measured_error_is_in_its_intervals_and_its_budget(atlas):
    right, strong = atlas["models/fvcom"], atlas["models/roms"]
    assert strong.attrs["validated_by"] == ["grids/inlet", "stations/station"]
    assert right.attrs["model_speed_error"] <= 0.02
    assert (error := strong.attrs["model_speed_error"]) == pytest.approx(1 - 1 / GAIN, abs=0.015)
    power = strong["resource"].ds.isel(cell=7)
    assert (power.power_density_ci > power.power_density * (1 - GAIN**-3)).all()
    turbine, budget = (strong[n].ds.isel(cell=7, turbine=0) for n in ("turbines", "uncertainty"))
    causes = budget.annual_energy_error
    assert float(causes.sel(cause="model")) == pytest.approx(
        error * float(turbine.speed_elasticity)
    )
    spread = float(np.sqrt((causes**2).sum()))
    assert float(turbine.annual_energy_p90 / turbine.annual_energy_p50) == pytest.approx(
        1 - 1.28155 * spread, abs=1e-4
    )
    assert set(tideatlas.rank(atlas, source="roms").evidence) == {"validated model"}


def test_results_go_back_as_a_mesh(atlas, tmp_path):
    path = tmp_path / "mesh.nc"
    tideatlas.export(atlas, path, format="ugrid", source="fvcom", group=["resource", "turbines"])
    with xr.open_dataset(path) as file:
        own, nodes = atlas["models/fvcom"], file.mesh_face_nodes.values.astype(int)
        assert (file.sizes["mesh_node"], nodes.shape) == (len(X) * len(Y), (16, 3))
        np.testing.assert_allclose(file.mesh_node_y.values[nodes].mean(1), own["resource"].lat)
        power, energy = own["resource"].power_density[3], own["turbines"].annual_energy_p90[0]
        np.testing.assert_array_equal(file.resource_power_density_layer_3, power)
        np.testing.assert_array_equal(file.turbines_annual_energy_p90_t, energy)
        assert file.turbines_annual_energy_p90_t.attrs["location"] == "face"
    with pytest.raises(tideatlas.TideatlasError, match="holds one mesh"):
        tideatlas.export(atlas, tmp_path / "both.nc", format="ugrid")
