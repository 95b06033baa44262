"""What runs reuse of a grid's fits: the first months, and the sums. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from support.cases import DAY, START
from support.references import utide_solve
from support.sites import GRID, vessel, write_site
from tideatlas.analysis.grid_samples import ColumnProfiles, column_samples
from tideatlas.analysis.ratios import default_ratios
from tideatlas.analysis.record import Record
from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.science.tides import settled
from tideatlas.simulate import inlet
from tideatlas.site.load import load_site
from tideatlas.tasks.analyse import grid
from tideatlas.tasks.check.preflight import check_site
from tideatlas.tasks.ingest.archiving import ingest
from tideatlas.tasks.reduce.vessel import grid_vessel
from tideatlas.tasks.run import Run
from tideatlas.tasks.running.runners import InlineWorkers

NAMES = ["M2", "K1", "S2", "O1"]
MONTH = 30.4375 * DAY


def add_days(folder, first, last):
    seconds = START + 3600.0 * np.arange(24 * first, 24 * last)
    flow = inlet.FLOOD * inlet.KNOT * inlet.synthesise(inlet.PUG1624, seconds)
    table = pd.DataFrame({"time (UTC)": from_seconds(seconds), "depth (m)": 21})
    columns = {"u (m/s)": flow.real, "v (m/s)": flow.imag, "lat": 48.101, "lon": -122.696}
    table.assign(**columns).to_csv(folder / f"{first}.csv", index=False)
    return seconds, flow


def analysed(site, full=False):
    run = Run(check_site(str(site), None), InlineWorkers(), full)
    cells = {"ferry": grid_vessel(run, ingest(run, "ferry"), "inlet", None)}
    product = grid.analyse_grid(run, "inlet", cells, default_ratios(run.site.tides))
    return product.segment.tree(run.store).load(), run.used


def convergence(site, full=False):
    return analysed(site, full)[0]["convergence"].to_dataset()


@pytest.mark.slow
def test_only_a_file_of_the_first_months_has_them_fitted_again(tmp_path, monkeypatch):
    refits, earlier_fits = [], grid.earlier_fits
    monkeypatch.setattr(grid, "earlier_fits", lambda *a: refits.append(1) or earlier_fits(*a))
    site = write_site(tmp_path, GRID, vessel("ferry", "*.csv"), f"[tides]\nconstituents = {NAMES}")
    parts = [add_days(tmp_path, *days) for days in [(0, 20), (25, 31), (31, 60), (60, 80)]]
    convergence(site)

    add_days(tmp_path, 100, 101)
    add_days(tmp_path, 91, 93)
    grown = convergence(site)
    assert len(refits) == 2
    np.testing.assert_allclose(grown["months"], [1, 2, 3, 3.32])
    add_days(tmp_path, 125, 126)
    reused = convergence(site)
    assert len(refits) == 2
    xr.testing.assert_identical(reused, convergence(site, full=True))

    parts.append(add_days(tmp_path, 20, 25))
    m2 = convergence(site)["semi_major"].sel(constituent="M2", months=1).max()
    seconds, flow = (
        np.concatenate(each) for each in zip(*sorted(parts, key=lambda p: p[0][0]), strict=True)
    )
    first = seconds < START + MONTH
    theirs = utide_solve(
        from_seconds(seconds[first]), flow[first].real, flow[first].imag, 48.1, NAMES
    )
    np.testing.assert_allclose(m2, theirs.Lsmaj[list(theirs.name).index("M2")], atol=1e-4)


@pytest.mark.slow
def test_only_a_file_of_an_earlier_quarter_has_the_years_summed_again(tmp_path, monkeypatch):
    summed, sums = [], settled._sums
    monkeypatch.setattr(settled, "_sums", lambda *a: summed.append(1) or sums(*a))
    site = write_site(tmp_path, GRID, vessel("ferry", "*.csv"), f"[tides]\nconstituents = {NAMES}")
    month = from_seconds(np.array(START + 850 * DAY)).astype("datetime64[M]")
    quarter = int((to_seconds(month - month.astype(int) % 3) - START) / DAY)
    add_days(tmp_path, 0, 300)
    add_days(tmp_path, 301, quarter + 5)
    before = analysed(site)[0]["tides/samples"].max()

    add_days(tmp_path, quarter + 5, quarter + 6)
    night, used = analysed(site)
    # One set of sums is for the named constituents, and one for the fit that gives their errors.
    assert (len(summed), night["tides/samples"].max()) == (2, before + 24)
    stored = {f"sums/{each.name}" for each in (tmp_path / "store" / "sums").iterdir()}
    assert len(stored) == 2
    assert stored <= used == analysed(site)[1]
    assert night.identical(analysed(site, full=True)[0])
    assert len(summed) == 4

    add_days(tmp_path, 300, 301)
    assert not stored & analysed(site)[1]
    assert len(summed) == 6


def test_a_new_day_does_not_move_the_bed_of_old_profiles_that_found_none(tmp_path):
    site = load_site(str(write_site(tmp_path, GRID, vessel("ferry", "*.csv")))).site
    time = from_seconds(START + 3600.0 * np.arange(200))
    bed = np.random.default_rng(0).normal(-40, 0.1, 200)
    bed[::3] = np.nan
    record = Record(48.1, (time[0], time[-1]))

    def samples(rows):
        flow, surface = np.ones((rows, 5), np.complex64), np.zeros(rows)
        block = ColumnProfiles(0, 20, flow, time[:rows], bed[:rows], surface)
        return column_samples([block], site.grids["inlet"], record)

    before, after = samples(180), samples(200)
    assert before.water.bed != after.water.bed
    np.testing.assert_array_equal(before.bed[:, 0], np.nan_to_num(bed[:180], nan=-40))
    np.testing.assert_array_equal(before.bed, after.bed[:180])
