"""The demo as a newcomer runs it: no server, no cluster and nothing set. Its data are simulated."""

import sys
from io import StringIO
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tideatlas
from support.references import angle_between
from support.sites import command
from tideatlas.science.arrays import to_seconds
from tideatlas.science.resource.rotor import RotorStatus
from tideatlas.science.turbulence.statistics import Method
from tideatlas.simulate import inlet, mooring, tripod
from tideatlas.simulate.score import score_m2


@pytest.fixture(scope="module")
def atlas(demo):
    return tideatlas.open_atlas(demo[0] / "store").load()


def test_it_shows_progress_and_a_summary_and_draws_the_section(demo, atlas):
    folder, output, _ = demo
    worst = score_m2(atlas["grids/inlet/tides"].to_dataset()).worst_amplitude
    for text in ("Fit inlet: ", "90 files read", "QC kept", "cells fitted", f"worst {worst:.2%}"):
        assert text in output
    assert str(folder / "store" / "atlas" / atlas.attrs["version"]) in output
    assert "Warning" not in output
    assert (folder / "m2-section.png").read_bytes().startswith(b"\x89PNG")


def test_every_server_that_it_starts_listens_on_loopback(demo):
    assert len(demo[2]) >= 3
    assert {ip for ip, _ in demo[2]} == {"127.0.0.1"}


def test_the_ferries_recover_m2_in_well_sampled_cells(atlas):
    tides = atlas["grids/inlet/tides"].to_dataset()
    score = score_m2(tides)
    assert score.cells > 900
    assert score.worst_amplitude < 0.02
    assert score.worst_phase < 2
    # Mid-channel, straight from NOAA's constants: 2.982 knots, and 296.1° along the flood.
    cell = tides.sel(constituent="M2", x=4300, y=0, z=-21)
    shear = (1 - 21 / inlet.bed_depth(np.array(4300))) ** (1 / 7)
    assert float(cell.semi_major) == pytest.approx(2.982 * 0.514444 * 1.05 * shear, rel=0.02)
    assert angle_between(cell.phase, 296.1 - 180) < 2
    assert angle_between(cell.inclination, 138.3) < 2


def test_nothing_is_published_below_the_bed(atlas):
    tides = atlas["grids/inlet/tides"].to_dataset().isel(y=0)
    deepest = np.maximum(*(inlet.bed_depth(tides.x.values + edge) for edge in (-100, 100)))
    assert not tides.samples.values[-tides.z.values[:, None] > deepest].any()


@pytest.fixture(scope="module")
def true_year():
    """The true flow in each hour of 2016, at some x and z."""
    hours = to_seconds(np.arange("2016", "2017", dtype="datetime64[h]"))
    tide = inlet.Tide(hours[0], hours[-1])
    return lambda x, z: tide.velocity(hours[:, None], np.array(x), np.array(z))


def test_power_and_mean_flow_are_the_year_s_and_not_the_daytime_s(atlas, true_year):
    for x, z in [(900, -19), (4300, -21), (5100, -71), (6900, -31)]:
        flow = true_year(x, z)
        cell = atlas["grids/inlet"].sel(x=x, y=0, z=z)
        speed, resource = np.abs(flow), cell["resource"]
        assert resource["speed_mean"] == pytest.approx(speed.mean(), rel=0.03)
        assert resource["speed_p95"] == pytest.approx(np.percentile(speed, 95), rel=0.03)
        assert resource["flood_direction"] == pytest.approx(inlet.FLOOD_BEARING, abs=2)
        assert resource["shear_exponent"] == pytest.approx(1 / 7, abs=0.02)
        assert abs(cell["tides/mean_u"] + 1j * cell["tides/mean_v"] - flow.mean()) < 0.03


def test_power_density_is_within_5_percent_in_every_well_sampled_cell(atlas, true_year):
    grid = atlas["grids/inlet"].isel(y=0)
    resource, samples = grid["resource"].to_dataset(), grid["tides/samples"]
    truth = [512.5 * (abs(true_year(x, resource.z.values)) ** 3).mean(0) for x in resource.x.values]
    kept = (samples > 0.8 * samples.max("z")).values
    truth = np.transpose(truth)[kept]
    error = resource.power_density.values[kept] - truth
    assert abs(error / truth).max() < 0.05
    assert (abs(error) < resource.power_density_ci.values[kept]).mean() > 0.92
    assert np.median(resource.observed_power_density.values[kept] / truth) > 1.2


def test_the_turbine_yields_what_it_would_in_the_true_flow(atlas, true_year):
    def true_energy(x):
        offsets = np.linspace(-8, 8, 81)
        flow = true_year(x, 20 + offsets - inlet.bed_depth(np.array(x)))
        speed = np.average(abs(flow) ** 3, axis=1, weights=np.sqrt(64 - offsets**2)) ** (1 / 3)
        return np.mean(1.19 * (speed.clip(max=2.68) / 2.68) ** 3 * (speed >= 1)) * 8766

    grid = atlas["grids/inlet/turbines"].to_dataset().squeeze()
    assert float(grid.rated_power) == pytest.approx(1.19e6, abs=5e3)
    placed = grid.where(grid.turbine_status == RotorStatus.COMPUTED, drop=True)
    truth = np.array([true_energy(x) for x in placed.x.values])
    assert len(truth) > 25
    np.testing.assert_allclose(placed.annual_energy_p50, truth, rtol=0.06)
    assert (placed.annual_energy_p90 < truth).mean() > 0.85
    # By the shore the blades would reach the bins that the hull spoils.
    assert grid.turbine_status[0] == RotorStatus.NOT_MEASURED
    assert grid.annual_energy_p50[0].isnull()
    station = atlas["stations/pug1624/turbines/annual_energy_p50"].item()
    assert station == pytest.approx(true_energy(mooring.X), rel=0.03)


def test_rank_lists_the_best_cells(cli, demo, atlas):
    assert "The best places for twin-16m" in demo[1]
    printed = cli("rank", demo[0] / "site.toml", "--csv", "--top", "4", "--source", "inlet")
    table, energy = pd.read_csv(StringIO(printed)), atlas["grids/inlet/turbines/annual_energy_p50"]
    best = energy.squeeze().to_series().nlargest(4)
    assert table.cell.tolist() == [f"x={x:g} y=0" for x in best.index]
    np.testing.assert_allclose(table.annual_energy_p50, best, rtol=1e-6)
    np.testing.assert_allclose(table.water_depth - table.depth, 20, atol=1e-4)


def test_predict_gives_the_true_flow_years_later(demo):
    lat, lon = inlet.FRAME.to_lat_lon(4310.0, 200.0)
    place = ("--lat", lat, "--lon", lon, "--depth", 24)
    result = command("predict", demo[0] / "store", *place, "--start", "2024-02-01T00:00-08:00")
    table = pd.read_csv(StringIO(result.stdout))
    assert "grids/inlet x=4300 y=0" in result.stderr
    assert table.time[0] == "2024-02-01T08:00:00Z"
    seconds = to_seconds(table.time.str[:-1].to_numpy("datetime64[ns]"))
    truth = inlet.Tide(seconds[0], seconds[-1]).velocity(seconds, np.array(4300), np.array(-24))
    assert abs(table["u (m/s)"] + 1j * table["v (m/s)"] - truth).max() < 0.2
    along = pd.Series((truth / inlet.FLOOD).real).groupby(table.event)
    assert along.min()["flood"] > 0 > along.max()["ebb"]
    assert along.get_group("slack").abs().max() < 0.2


def test_a_place_outside_the_coverage_names_the_nearest_cell(atlas):
    beyond = inlet.FRAME.to_lat_lon(4300.0, 4000.0)
    with pytest.raises(tideatlas.CoverageError, match=r"is grids/inlet x=4300 y=0, at .*4\.0 km"):
        tideatlas.predict(atlas, "2027-01-01", *beyond, depth=20, source="inlet")
    inside = inlet.FRAME.to_lat_lon(4300.0, 0.0)
    with pytest.raises(tideatlas.CoverageError, match=r"nearest covered cell is at 17\.0 m"):
        tideatlas.predict(atlas, "2027-01-01", *inside, depth=2)
    for when in (1.7e9, "01/02/2027", [], "1066-10-14"):
        with pytest.raises(tideatlas.TideatlasError, match=r"Give dates|Times must"):
            tideatlas.predict(atlas, when, *inside)


def test_a_station_nearby_is_preferred_and_knows_its_depth_from_its_pressure(atlas):
    here = atlas, "2027-01-01T03:00", *inlet.FRAME.to_lat_lon(mooring.X, mooring.Y + 50)
    by_height, by_depth = tideatlas.predict(*here, height=20), tideatlas.predict(*here, depth=46.5)
    assert by_height.attrs["source"] == "stations/pug1624"
    assert by_height.speed == pytest.approx(by_depth.speed, rel=0.002)
    assert tideatlas.predict(*here).attrs["z"] == "depth average"


def test_the_gauge_has_the_constants_that_were_put_in(atlas):
    tides = atlas["gauges/port-townsend/tides"].sel(constituent=["M2", "O1"])
    np.testing.assert_allclose(tides["amplitude"], [0.681, 0.445], atol=0.002)
    np.testing.assert_allclose(tides["phase"], [349.9, 249.8], atol=0.3)


def test_the_mooring_recovers_its_tide_turbulence_and_residual(atlas):
    station = atlas["stations/pug1624"].isel(height=slice(14))
    x = np.array(mooring.X)
    z = station["tides/height"].values - inlet.bed_depth(x)
    m2 = station["tides/semi_major"].sel(constituent="M2")
    np.testing.assert_allclose(m2, 2.982 * inlet.KNOT * inlet.strength(x, z), rtol=0.02)

    bursts = station["turbulence"].to_dataset()
    assert bursts.sizes["time"] == 30 * 24
    running_water = bursts.where(~bursts.slack)
    assert float(running_water.turbulence_intensity.median()) == pytest.approx(0.10, rel=0.05)
    horizontal_noise = mooring.BEAM_NOISE / (np.sqrt(2) * np.sin(np.radians(20)))
    assert float(running_water.doppler_noise.median()) == pytest.approx(horizontal_noise, rel=0.1)

    residual = station["residual/residual_along"]
    assert residual.count() > 14 * 24 * 24
    assert np.abs(residual - inlet.mean_flow(x, z)).max() < 0.01


def test_the_five_beam_tripod_has_the_turbulence_that_was_put_in(demo, atlas):
    assert "Turbulence in 48 bursts" in demo[1]
    bursts = atlas["stations/tripod/turbulence"].to_dataset().isel(height=slice(6, 14))
    assert (bursts.method == Method.FIVE_BEAMS).all()
    bursts = bursts.isel(time=~bursts.slack.any("height"))
    speeds = bursts.mean_speed.mean("height").values
    stresses = np.array([tripod.eddies_at(u).stresses(u, 1200, 0.25) for u in speeds])[:, None]
    rates = np.array([tripod.eddies_at(u).dissipation for u in speeds])[:, None]
    assert np.mean(bursts.stress_uu / stresses[..., 0, 0]) == pytest.approx(1, abs=0.1)
    assert np.nanmedian(bursts.dissipation_spectral / rates) == pytest.approx(1, abs=0.1)

    budget = atlas["stations/tripod/turbulence_by_stream"].to_dataset().isel(height=9)
    assert budget.bursts.sel(stream=["flood", "ebb"]).min() > 5
    assert (budget.production > 0).all()
    classes = atlas["stations/tripod/turbulence_by_speed"].to_dataset()
    share = classes.dissipation_structure_fraction
    assert ((share > 0) & (share < 0.5)).any()
    assert (classes.dissipation_structure.notnull() == (share >= 0.5)).all()
    grid = atlas[f"grids/{budget.attrs['grid']}/turbulence"]
    assert grid["station_x"].sel(station="tripod") == budget.attrs["x"] == tripod.X
    assert grid.attrs["status"].startswith("too slow: its vessels' records are 15 s apart")


def test_the_station_survey_is_ranked(demo, atlas):
    assert "surveys/micro-siting: 120 occupations in 4 surveys" in demo[1]
    ranks = atlas["surveys/micro-siting/ranking/rank"].sel(height=22).to_series()
    assert list(ranks.sort_values().index) == ["C", "D", "E", "A", "B"]


def true_peaks(start, days):
    """The true flow's peaks, 20 m above the mooring, with the minutes to their nearer slack."""
    time = np.datetime64(start, "m") + np.arange(-1440, (days + 1) * 1440)
    seconds, x = to_seconds(time), np.array(mooring.X)
    flow = inlet.Tide(seconds[0], seconds[-1]).velocity(seconds, x, 20 - inlet.bed_depth(x))
    along = (flow / inlet.FLOOD).real
    slacks = np.flatnonzero(np.diff(along > 0))
    at = np.array([a + abs(along[a:b]).argmax() for a, b in pairwise(slacks)])
    clear = np.minimum(at - slacks[:-1], slacks[1:] - at)
    peaks = pd.DataFrame({"time": time[at], "speed": abs(along[at]), "clear": clear})
    return peaks[(at >= 1440) & (at <= (days + 1) * 1440)]


def test_plan_lists_the_peaks_of_the_true_tide(demo, atlas):
    # Neaps within the record. Its 30 days cannot resolve NU2, L2 or MU2, which by August put
    # peaks out by 0.2 m/s.
    tides = tideatlas.survey_tides(atlas, "2016-06-11", 5, source="pug1624", height=20)
    peaks = true_peaks("2016-06-11", 5)
    suitable = peaks[(peaks.speed >= 1) & (peaks.clear >= 135)]
    assert len(tides) == len(suitable) > 10
    assert abs(tides.peak.to_numpy() - suitable.time.to_numpy()).max() < np.timedelta64(15, "m")
    # Some are left out for their weakness alone.
    assert ((peaks.speed < 1) & (peaks.clear >= 150)).sum() >= 3

    seconds = to_seconds(tides.peak.to_numpy())[:, None] + 60 * np.arange(-135, 136)
    z = 20 - inlet.bed_depth(np.array(mooring.X))
    flow = inlet.Tide(seconds.min(), seconds.max()).velocity(seconds, np.array(mooring.X), z)
    along = (flow / inlet.FLOOD).real * np.where(tides.tide == "flood", 1, -1)[:, None]
    np.testing.assert_allclose(along.max(axis=1), tides.speed, atol=0.08)
    np.testing.assert_allclose(along.argmax(axis=1), 135, atol=15)
    assert along.min() > -0.1
    assert tides.speed[tides.greater].mean() > tides.speed[~tides.greater].mean() >= 1
    assert (tides.peak - tides.earliest_start == pd.Timedelta(minutes=110)).all()

    place = ["--source", "pug1624", "--height", "20", "--start", "2016-06-11"]
    result = command("plan", demo[0] / "site.toml", *place, "--mooring", "pug1624")
    assert "143 samples" in result.stdout
    assert f"{tides.earliest_start[0]:%Y-%m-%d %H:%M} and" in result.stdout
    assert "are 60 minutes apart" in result.stderr


def test_plain_xarray_reads_it_and_tideatlas_reads_it_without_prefect(demo, atlas):
    store = demo[0] / "store"
    plain = xr.open_datatree(store / "atlas" / atlas.attrs["version"] / "atlas.zarr", engine="zarr")
    xr.testing.assert_equal(plain["grids/inlet/tides/phase"], atlas["grids/inlet/tides/phase"])
    script = (
        f"import sys, tideatlas; tideatlas.open_atlas({str(store)!r}).load(); "
        f"tideatlas.open_archive({str(store)!r}, 'salish'); print('prefect' in sys.modules)"
    )
    result = command("-W", "error::UserWarning", "-c", script, program=[sys.executable])
    assert (result.stdout, result.stderr) == ("False\n", "")


def test_the_ferries_residual_and_exchange_are_the_steady_two_layer_flow(atlas):
    grid = atlas["grids/inlet"].isel(y=0)
    residual, tides = grid["residual"].to_dataset(), grid["tides"].to_dataset()
    truth = inlet.mean_flow(residual.x, residual.z) * inlet.FLOOD
    well_sampled = tides.samples > 0.8 * tides.samples.max("z")
    error = (residual.residual_u - truth.real).where(well_sampled)
    inside = (abs(error) < residual.residual_u_ci).where(error.notnull())
    assert np.sqrt((error**2).mean()) < 0.02
    assert inside.mean() > 0.9

    # The flow is 0.1 m/s times a half cosine over the depth, so each layer carries 0.1 A / π.
    exchange, area = grid["exchange"].to_dataset(), inlet.bed_depth(residual.x.values).sum() * 200
    assert exchange.attrs["inward_bearing"] == 132
    assert exchange.section_area == pytest.approx(area, rel=0.03)
    for layer in (exchange.inflow, exchange.outflow):
        assert layer.mean() == pytest.approx(0.1 * area / np.pi, rel=0.25)
    assert (abs(exchange.net_transport) < exchange.net_transport_ci).mean() > 0.9
    assert 0.6 < exchange.measured_fraction.mean() < 0.8


def test_the_thesis_s_checks(atlas):
    grid, x = atlas["grids/inlet"].sel(x=4300, y=0), np.array(4300)
    average = grid["depth_average"].sel(constituent="M2")
    shear = 7 / 8 * (0.7 ** (8 / 7) - 0.15 ** (8 / 7)) / 0.55
    assert average["semi_major"] == pytest.approx(2.982 * inlet.KNOT * 1.05 * shear, rel=0.015)
    assert average["bed"] == pytest.approx(-inlet.bed_depth(x), abs=1)

    growing = grid["convergence"].sel(constituent="M2", z=-21)
    np.testing.assert_allclose(growing["months"], [1, 2, 90 / 30.44], atol=0.03)
    other_years = 1.96 * 0.02 * growing["semi_major"]  # which only whole years can narrow
    of_this_year = np.sqrt(growing["semi_major_ci"] ** 2 - other_years**2)
    assert of_this_year[0] > 1.5 * of_this_year[-1]
    assert growing["semi_major"][-1] == grid["tides/semi_major"].sel(constituent="M2", z=-21)

    cell = grid.sel(z=-21)
    plain_mean_s_error = float(cell["resource/observed_mean_u"] - cell["tides/mean_u"])
    assert abs(plain_mean_s_error) > 0.05
    assert cell["sampling/sampling_bias_u"] == pytest.approx(plain_mean_s_error, abs=0.02)

    navigation = grid["navigation"].sel(vessel="salish")
    assert navigation["speed_samples"] > 50_000
    assert navigation["speed_rms_difference"] < 0.1
    assert navigation["depth_samples"] == 0


def test_the_mooring_agrees_with_its_cell(atlas):
    pair = atlas["stations/pug1624/comparison"].to_dataset().sel(constituent="M2")
    pair = pair.dropna("height", subset=["semi_major_difference"])
    assert pair.sizes["height"] > 8
    bed = inlet.bed_depth(np.array(mooring.X))
    np.testing.assert_allclose(pair.cell_z, pair.height - bed, atol=2.5)
    assert abs(pair.semi_major_difference / pair.cell_semi_major).median() < 0.02
    assert abs(pair.phase_difference).max() < 2


def test_the_mooring_s_residual_is_mostly_baroclinic(atlas):
    residual = atlas["stations/pug1624/residual"].to_dataset()
    xr.testing.assert_allclose(
        (residual.barotropic_u + residual.baroclinic_u), residual.residual_u, atol=1e-6
    )
    assert residual.baroclinic_u.std() > 3 * abs(residual.barotropic_u).mean()
