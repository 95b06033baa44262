"""A day's boat survey, from its files to a ranked grid. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import tideatlas
from support.boat import GRID, START, true_flow, write_mooring, write_survey
from support.manual import blocks
from support.sites import ROOT, mooring, vessel, write_site
from tideatlas.atlas.figures import available
from tideatlas.cli import app
from tideatlas.errors import CoverageError, SiteError
from tideatlas.science.arrays import from_seconds
from tideatlas.science.tides.periods import NODAL_CYCLE
from tideatlas.science.tides.result import FitStatus, Resolution
from tideatlas.science.tides.tie import TieStatus
from tideatlas.simulate import boat, inlet
from tideatlas.simulate.pd0 import encode
from tideatlas.site.load import load_site

pytestmark = pytest.mark.slow

FLOOD = f"flood_bearing = {inlet.FLOOD_BEARING}\n"
TURBINE = "[turbines.t]\ndiameter = 12\nhub_depth = 16\nrated_speed = 2.0\nefficiency = 0.4\n"
BOAT = GRID + vessel("boat", "*.ENX")
FIXED = mooring("fixed", "fixed.csv", 48.13, -122.72)
CELL = {"x": 1500, "y": 0, "z": -14}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("boat")
    write_survey(folder / "day.ENX", misalignment=2, scale=1.03)
    write_mooring(folder / "fixed.csv")
    return folder


@pytest.fixture(scope="module")
def alone(folder, run):
    run(write_site(folder, BOAT, TURBINE, top=FLOOD + 'store = "alone"'))
    return tideatlas.open_atlas(folder / "alone").load()


@pytest.fixture(scope="module")
def tied(folder, run):
    run(write_site(folder, BOAT, FIXED, TURBINE, top=FLOOD + 'resource.reference = "fixed"'))
    return tideatlas.open_atlas(folder / "store").load()


def test_a_day_gives_a_wave_for_each_species_whose_interval_holds_the_constituent(alone):
    tides = alone["grids/inlet/tides"].to_dataset()
    assert (tides.fit_status.sel(z=slice(-26, -6)) == FitStatus.SPECIES).all()
    cell, strength = tides.sel(CELL), inlet.strength(np.array(1500.0), np.array(-14.0))
    assert set(cell.constituent.values[cell.resolution == Resolution.SPECIES]) == {
        *("M2", "K1", "M4", "M6", "MK3")
    }
    for name in ("M2", "K1"):
        wave, truth = cell.sel(constituent=name), inlet.KNOT * inlet.PUG1624[name][0] * strength
        assert abs(wave.semi_major - truth) < wave.semi_major_ci < 2 * truth
    assert cell.variance_explained > 0.98


def test_with_no_reference_it_has_what_was_seen_and_says_what_would_give_a_year(alone):
    grid = alone["grids/inlet"]
    cell = grid["resource"].to_dataset().sel(CELL)
    along = (true_flow(from_seconds(START + np.arange(0, 9e4, 600)), 1500, -14) / inlet.FLOOD).real
    assert cell.observed_flood_speed_max == pytest.approx(along.max(), rel=0.07)
    assert cell.observed_ebb_speed_max == pytest.approx(-along.min(), rel=0.07)
    assert cell.observed_power_density == pytest.approx(512.5 * np.mean(abs(along) ** 3), rel=0.1)
    assert grid["resource/power_density"].isnull().all()
    assert grid["turbines/annual_energy_p50"].isnull().all()
    assert any("resource.reference" in text for text in grid.attrs["warnings"])
    with pytest.raises(CoverageError, match=r"resource\.reference"):
        tideatlas.predict(alone, "2030-01-01", lat=float(cell.lat), lon=float(cell.lon))
    with pytest.raises(CoverageError, match=r"resource\.reference"):
        tideatlas.rank(alone)


def test_a_boat_keeps_the_top_of_its_profile(alone):
    assert (alone["grids/inlet/tides/samples"].sel(z=-6) > 100).all()


def test_the_calibration_is_published_with_its_doubt(alone):
    spell = alone["grids/inlet/calibration"].to_dataset().squeeze()
    assert abs(spell.heading_offset - 2) < spell.heading_offset_ci < 0.2
    assert abs(spell.velocity_scale - 1 / 1.03) < spell.velocity_scale_ci < 0.003
    assert spell.applied_heading_offset == pytest.approx(2, abs=0.1)


def test_each_crossing_s_discharge_is_the_integral_of_the_flow(alone):
    crossings = alone["grids/inlet/crossings"].to_dataset()
    assert crossings.sizes["crossing"] == 100
    assert crossings.attrs["positive_bearing"] == 132
    x, share = np.linspace(0, 1, 101)[:, None], (np.arange(200) + 0.5) / 200
    truths = []
    for each in (crossings.isel(crossing=n) for n in range(0, 100, 9)):
        start, end = float(each.section_start), float(each.section_end)
        along = start + (end - start) * x
        time = each.time.values + ((x - 0.5) * float(each.duration)).astype("timedelta64[s]")
        flow = true_flow(time, along, -share * inlet.bed_depth(along)) / inlet.FLOOD
        truths.append(np.mean(flow.real * inlet.bed_depth(along)) * abs(end - start))
    found = crossings.isel(crossing=slice(0, 100, 9))
    np.testing.assert_allclose(found.discharge, truths, atol=0.015 * np.abs(truths).max())
    assert 0.75 < found.measured_share.median() < 0.9


def test_a_tie_gives_the_long_term_power_and_a_rank(tied):
    grid = tied["grids/inlet"]
    assert (grid["tie/tie_status"] == TieStatus.TIED).all()
    assert grid["tie"].attrs["reference"] == "fixed"
    cell = grid["resource"].to_dataset().sel(CELL)
    tide = inlet.KNOT * inlet.synthesise(inlet.PUG1624, NODAL_CYCLE.seconds)
    at = np.array(1500.0), np.array(-14.0)
    truth = 512.5 * np.mean(abs(tide * inlet.strength(*at) + inlet.mean_flow(*at)) ** 3)
    assert cell.power_density == pytest.approx(truth, rel=0.06)
    assert abs(cell.power_density - truth) < cell.power_density_ci < 0.3 * truth
    assert abs(cell.observed_power_density / truth - 1) > 0.1
    assert tideatlas.rank(tied, source="inlet")["annual_energy_p50"].notna().sum() >= 5


def test_a_tie_predicts_days_that_were_not_surveyed(tied):
    cell = tied["grids/inlet/tides"].to_dataset().sel(CELL)
    times = pd.date_range("2021-06-17", "2021-06-27", freq="h").values
    place = {"lat": float(cell.lat), "lon": float(cell.lon), "z": -14}
    found = tideatlas.predict(tied, times, **place)
    assert abs((found.u + 1j * found.v).values - true_flow(times, 1500, -14)).mean() < 0.06
    with pytest.raises(CoverageError, match="too short for harmonic constants"):
        tideatlas.predict(tied, times, harmonic=True, **place)


def test_a_reference_fits_no_tide_of_the_survey_again(folder, alone, run):
    fits = set((folder / "alone" / "fits").iterdir())
    named = GRID + 'long_term_reference = "fixed"\n' + vessel("boat", "*.ENX")
    summary = run(write_site(folder, named, FIXED, TURBINE, top=FLOOD + 'store = "alone"'))
    assert summary.products[0].tied["fixed"] > 50
    assert len(set((folder / "alone" / "fits").iterdir()) - fits) == 2  # both of the mooring


def test_a_reference_of_another_time_is_refused(tmp_path, run):
    write_survey(tmp_path / "day.ENX", hours=13, step=30)
    write_mooring(tmp_path / "fixed.csv", START + np.arange(5 * 86400, 25 * 86400, 900.0))
    named = GRID + vessel("boat", "*.ENX", 'long_term_reference = "fixed"')
    grid = run(write_site(tmp_path, named, FIXED, top=FLOOD)).products[0]
    assert "does not overlap the record: it has 2021-06-17 to 2021-07-07" in grid.warnings[0]
    found = tideatlas.open_atlas(tmp_path / "store")["grids/inlet"]
    assert found["resource/power_density"].isnull().all()
    waves = found["tides/semi_major"].sel(CELL).dropna("constituent")
    assert set(waves.constituent.values) == {"M2", "M4", "M6"}


@pytest.mark.parametrize(
    ("tables", "top", "message"),
    [
        (BOAT + FIXED, 'resource.reference = "fxed"', 'no gauge or mooring is called "fxed"'),
        (BOAT + FIXED, 'resource.reference = "boat"', 'no gauge or mooring is called "boat"'),
        (FIXED + 'long_term_reference = "fixed"', "", "is itself"),
        (GRID + 'long_term_reference = "fixed"' + FIXED, "", "no vessel uses this grid"),
    ],
)
def test_a_reference_that_cannot_be_one_is_an_error(tmp_path, tables, top, message):
    with pytest.raises(SiteError, match=message):
        load_site(str(write_site(tmp_path, tables, top=top)))


def test_vectors_follow_the_hour_and_agree_with_what_was_measured(alone):
    assert {"vectors", "flood-ebb", "discharge", "ellipses"} <= available(alone).keys()
    for hour, sign in ((0, 1), (6, -1)):
        arrows = tideatlas.plot(alone, "vectors", hour=hour).axes[0].collections[1:]
        fitted, measured = (
            np.mean(each.U * np.cos(np.radians(48.1)) + 1j * each.V) for each in arrows
        )
        assert abs(np.angle(fitted / (sign * inlet.FLOOD), deg=True)) < 5
        assert abs(measured / fitted - 1) < 0.15


def test_sections_show_the_flood_and_the_ebb_and_discharge_each_crossing(alone):
    flood, ebb = (
        panel.collections[1].get_array() for panel in tideatlas.plot(alone, "flood-ebb").axes[:2]
    )
    assert flood.min() > 0.5
    assert ebb.max() < -0.5
    drawn = tideatlas.plot(alone, "discharge").axes[0].lines[0].get_ydata()
    np.testing.assert_array_equal(drawn, alone["grids/inlet/crossings/discharge"])


@pytest.mark.parametrize(
    ("group", "name"),
    [
        ("crossings", "discharge"),
        ("track", "u"),
        ("calibration", "velocity_scale"),
        ("tie", "tide_size"),
    ],
)
def test_its_groups_export(tied, tmp_path, group, name):
    values = tied[f"grids/inlet/{group}/{name}"].values.ravel()
    tideatlas.export(tied, tmp_path / "a.csv", group=group)
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "a.csv", comment="#").filter(regex=f"^{name}( |$)").iloc[:, 0],
        values,
        rtol=1e-5,
        atol=1e-6,
    )
    tideatlas.export(tied, tmp_path / "a.nc", group=group)
    with xr.open_datatree(tmp_path / "a.nc") as tree:
        written = next(node[name] for node in tree.subtree if name in node.data_vars)
        np.testing.assert_array_equal(written.values.ravel(), values)


def test_plan_prefers_the_tides_that_carry_the_power(tied, folder):
    days = tideatlas.survey_days(tied, "2021-06-15", reference="fixed")
    assert days["tide_size"].min() < 0.85 < 1.05 < days["tide_size"].max()
    assert days.loc[days["power_error"].idxmin(), "tide_size"] == pytest.approx(1.1, abs=0.03)
    assert days["power_error"].idxmax() == days["tide_size"].idxmin()
    arguments = ["plan", str(folder / "store"), "--reference", "fixed", "--start", "2021-06-15"]
    assert "best" in CliRunner().invoke(app, [*arguments, "--hours", "13"]).output.splitlines()[0]


def test_the_track_has_the_mean_of_the_good_bins(alone):
    track = alone["grids/inlet/track"].to_dataset()
    x = inlet.FRAME.to_xy(track.lat.values, track.lon.values)[0]
    np.testing.assert_allclose(track.water_depth, inlet.bed_depth(x), atol=0.5)
    truth = true_flow(track.time.values, x, -0.55 * inlet.bed_depth(x) - boat.DRAFT)
    assert abs((track.u + 1j * track.v).values - truth).mean() < 0.05


def test_each_target_of_a_station_survey_is_tied_as_a_station(tmp_path, run):
    """The boat holds two places on its line in turn, for thirteen hours."""

    class Holding(boat.Boat):
        def position(self, seconds):
            return 1500 + 300 * np.tanh(8 * np.sin((seconds - self.start) / 300)) + 0j

    ensembles = Holding(START, hours=13).ensembles(np.random.default_rng(0))
    (tmp_path / "day.ENX").write_bytes(encode(boat.SETUP, ensembles))
    write_mooring(tmp_path / "fixed.csv")
    lat, lon = inlet.FRAME.to_lat_lon(np.array([1200.0, 1800.0]), np.zeros(2))
    survey = (
        '[deployments.boat]\nkind = "stations"\nfiles = "day.ENX"\nlong_term_reference = "fixed"\n'
    )
    survey += "".join(
        f"targets.{n} = {{lat = {lat[k]}, lon = {lon[k]}}}\n" for k, n in enumerate("AB")
    )
    run(write_site(tmp_path, survey, FIXED, TURBINE, top=FLOOD))
    atlas = tideatlas.open_atlas(tmp_path / "store")
    tide = inlet.KNOT * inlet.synthesise(inlet.PUG1624, NODAL_CYCLE.seconds)
    for name, x in {"A": np.array(1200.0), "B": np.array(1800.0)}.items():
        found = atlas[f"stations/boat.{name}/resource"].to_dataset().sel(height=22)
        at = x, 22 - inlet.bed_depth(x)
        truth = 512.5 * np.mean(abs(tide * inlet.strength(*at) + inlet.mean_flow(*at)) ** 3)
        assert found.power_density == pytest.approx(truth, rel=0.1)
    assert tideatlas.rank(atlas)["source"].tolist()[:2] == ["stations/boat.B", "stations/boat.A"]
    assert tideatlas.predict(atlas, "2030-01-01", source="boat.A", height=22).speed.notnull().all()


def test_the_manual_s_example_ranks_the_fastest_column_first(tmp_path, monkeypatch, run, cli):
    monkeypatch.chdir(tmp_path)
    page = blocks(ROOT / "docs" / "boat-survey.md")
    making, site = (each for each in page if each.language in ("python", "toml"))
    exec(making.text, {})
    cli("init", "day/raw", "--output", "day/site.toml")
    assert '# resource.reference = "pier"' in (tmp_path / "day/site.toml").read_text()
    (tmp_path / "day/site.toml").write_text(site.text)
    run(tmp_path / "day/site.toml")
    assert "grids/line x=17" in cli("rank", "day/store").splitlines()[2]
