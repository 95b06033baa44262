"""A grid with three years of data, whose tides wait for the next month. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

import tideatlas
from support.sites import GRID, vessel, write_site
from support.small_site import chunks_of
from tideatlas.analysis import long_grid
from tideatlas.analysis.grid_reports import reaches
from tideatlas.atlas.notes import notes_of
from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.simulate import inlet
from tideatlas.tasks.analyse import grid

ROUTE, NEW_ROUTE = -122.696, -122.69


def slow_flow(seconds):
    return 0.3 * np.sin(2 * np.pi * seconds / (23 * 86400))


def add_days(folder, first, stop, lon=ROUTE, depths=(21, 23)):
    edges = to_seconds(np.array([first, stop], "datetime64[ns]"))
    seconds = np.arange(*edges, 3 * 3600.0)
    random = np.random.default_rng(int(seconds[0]))
    seconds += random.integers(0, 3 * 3600, len(seconds))
    flow = inlet.FLOOD * inlet.KNOT * inlet.synthesise(inlet.PUG1624, seconds) + slow_flow(seconds)
    flow = (
        flow[:, None] + random.normal(0, 0.02, (len(seconds), len(depths), 2)) @ [1, 1j]
    ).ravel()
    table = {
        "time (UTC)": from_seconds(seconds).repeat(len(depths)),
        "depth (m)": np.tile(depths, len(seconds)),
        "u (m/s)": flow.real.round(3),
        "v (m/s)": flow.imag.round(3),
    }
    pd.DataFrame(table).assign(lat=48.101, lon=lon).to_csv(
        folder / f"{first}{lon}.csv", index=False
    )


def at_route(folder):
    found = tideatlas.open_atlas(folder / "store")["grids/inlet"].load()
    return found.sel(x=300, z=-21, method="nearest").max("y", keep_attrs=True), found.attrs


def residual_error(place, first, last):
    found = place["residual/residual_u"].sel(time=slice(first, last))
    return np.sqrt(np.mean((found.values - slow_flow(to_seconds(found["time"].values))) ** 2))


@pytest.fixture
def fitted(monkeypatch):
    """The number of samples of each column that is fitted."""
    counts, fit = [], grid.fit_grid_column
    monkeypatch.setattr(grid, "fit_grid_column", lambda *a: counts.append(len(a[0].u)) or fit(*a))
    return counts


def test_a_night_fits_no_old_column_and_still_carries_the_residual_forward(
    run, tmp_path, fitted, monkeypatch
):
    small = GRID.replace("[0, 2000, 200]", "[200, 800, 200]").replace("[-60, 0,", "[-24, -18,")
    site = write_site(tmp_path, small, vessel("ferry", "*.csv"))
    add_days(tmp_path, "2018-01-01", "2021-04-01")
    add_days(tmp_path, "2021-04-01", "2021-04-06")
    run(site)
    assert fitted == [settled := 8 * 1186]

    # It reaches a level that the fit has, and one that it lacks.
    add_days(tmp_path, "2021-04-06", "2021-04-25", depths=(19, 21))
    run(site)
    night, about = at_route(tmp_path)
    assert fitted == [settled]
    assert night["tides/samples"] == settled
    assert about["fitted_until"] == "2021-03-31T23:59:59Z"
    source = tideatlas.open_atlas(tmp_path / "store")["grids/inlet"]
    assert "up to 2021-03-31" in notes_of(source)[-1].finding
    assert about["time_coverage_end"].startswith("2021-04-24")
    assert abs(night["residual/time"][-1] - np.datetime64("2021-04-25")) < np.timedelta64(1, "D")
    assert residual_error(night, "2021-03-25", "2021-04-05") < 0.01
    assert residual_error(night, "2021-04-06", None) < 0.01
    assert residual_error(night, "2021-04", None) < 1.5 * residual_error(night, "2018", "2020")

    add_days(tmp_path, "2021-04-02", "2021-04-30", NEW_ROUTE)
    run(site)
    assert fitted == [settled, 8 * 28]
    tides = tideatlas.open_atlas(tmp_path / "store")["grids/inlet/tides"]
    assert tides["semi_major"].sel(constituent="M2").count() == 4
    nightly, waiting = chunks_of(tmp_path / "store"), at_route(tmp_path)[0]
    run(site, full=True)
    assert chunks_of(tmp_path / "store") == nightly

    with monkeypatch.context() as patch:
        patch.setattr(long_grid, "_SHORTEST", np.timedelta64(9999, "D"))
        run(site)
    whole, about = at_route(tmp_path)
    assert "fitted_until" not in about
    for name in ("tides/semi_major", "resource/power_density"):
        assert (abs(waiting[name] - whole[name]) / whole[f"{name}_ci"]).max() < 0.5
    # Beside it are now a level and a column with a few weeks of data, and poor tides.
    april = whole["residual"].sel(time=slice("2021-04-01", "2021-04-24"))
    errors = april["residual_u"] - slow_flow(to_seconds(april["time"].values))
    assert np.sqrt((errors**2).mean()) < 0.01
    assert (abs(errors) < april["residual_u_ci"]).mean() > 0.85

    add_days(tmp_path, "2021-05-01", "2021-05-03")
    run(site)
    assert at_route(tmp_path)[0]["tides/samples"] == settled  # April's last files may yet come
    add_days(tmp_path, "2021-05-03", "2021-05-05")
    run(site)
    assert at_route(tmp_path)[0]["tides/samples"] == settled + 8 * 24


def report(first, last, rows):
    days = [(f"{first}T10:00", f"{last}T10:00", sum(rows.values()))]
    return {"days": days, "columns": list(rows), "rows": list(rows.values())}


@pytest.mark.parametrize(
    ("start", "recent", "pressing"),
    [
        ("2018-03-01", {1: 5, 2: 1, 3: 1}, {2, 3}),
        ("2018-05-01", {1: 5}, None),  # under three years are settled
        ("2018-03-01", {1: 100}, None),  # too much would wait
    ],
)
def test_what_may_wait(start, recent, pressing):
    reports = [
        report(start, "2021-03-31", {1: 1000, 2: 10}),
        report("2021-04-01", "2021-04-30", recent),
    ]
    span = np.datetime64(start, "ns"), np.datetime64("2021-04-30T10:00", "ns")
    month = long_grid.last_month(reports, long_grid.Record(48.1, span))
    assert (month and month.pressing) == pressing


def test_files_that_begin_on_the_eve_of_their_month_are_not_settled():
    reports = [
        report("2018-03-01", "2021-03-30", {1: 1000}),
        report("2021-03-31", "2021-04-09", {1: 9}),
    ]
    span = np.datetime64("2018-03-01", "ns"), np.datetime64("2021-04-09T10:00", "ns")
    month = long_grid.last_month(reports, long_grid.Record(48.1, span))
    assert [reaches(each, month.settled) for each in reports] == [True, False]
    assert month.settled.start_and_end[1] > np.datetime64("2021-03-31T09:59")
