"""Faults that real vessels' files have."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tideatlas
from support.boat import START, error_of, write_survey
from tideatlas.scaffold.grid import fit_grid
from tideatlas.scaffold.grouping import group_files
from tideatlas.scaffold.survey import survey_folder
from tideatlas.science.qc.flags import Rule
from tideatlas.science.qc.profiles import poorly_averaged
from tideatlas.simulate import boat, inlet
from tideatlas.simulate.pd0 import Ensembles, Navigation, Setup, encode


def notes(records):
    return " ".join(records.attrs.get("warnings", []))


def an_hour(**changes):
    return boat.Boat(START, **{"hours": 1} | changes).ensembles(np.random.default_rng(0))


def loaded(folder, ensembles, setup=boat.SETUP, **keys):
    (folder / "a.ENX").write_bytes(encode(setup, ensembles))
    return tideatlas.load(folder / "a.ENX", **keys)


def test_a_file_that_says_its_motion_is_removed_gives_its_own_values(data):
    records = tideatlas.load(data / "clallam/*.nc", qc={"min_correlation": 0})
    good = records.where(records.qc_flag == 1).isel(bin=slice(1, 6))
    np.testing.assert_allclose([good.u.median(), good.v.median()], [-0.35, 0.14], atol=0.03)
    assert not records.declination.any()


def test_ship_motion_none_takes_velocities_as_they_are_and_a_leak_draws_a_warning(tmp_path):
    ensembles = an_hour(hours=2, tracks_the_bed=False)
    assert "follows the vessel's own velocity" in notes(
        loaded(tmp_path, ensembles, ship_motion="none")
    )
    ship = ensembles.navigation.velocity[:, None]
    ensembles.velocity[..., :2] += np.stack([ship.real, ship.imag], axis=-1)
    records = loaded(tmp_path, ensembles, ship_motion="none")
    assert abs(np.nanmean(error_of(records)[0], axis=1)).max() < 0.15
    assert "follows" not in notes(records)
    assert 'ship_motion = "none"' in notes(loaded(tmp_path, ensembles))


@pytest.mark.parametrize("count", [1, 5])
@pytest.mark.parametrize(("ahead", "midnight"), [(0, "2021-03-02"), (8, "2021-03-01T16")])
def test_an_average_that_spans_the_pc_s_midnight_is_on_its_own_day(
    tmp_path, ahead, midnight, count
):
    starts = (
        np.datetime64(midnight, "ns")
        + np.timedelta64(300, "s") * (np.arange(count) - count // 2)
        - np.timedelta64(100, "s")
    )
    fixes, place = starts[:, None] + np.array([0, 298], "timedelta64[s]"), np.full((count, 2), 30.0)
    navigation = Navigation(fixes, place, 4 * place, np.ones(count) + 0j, None, ahead)
    clock = starts + np.timedelta64(ahead, "h")
    raw = encode(Setup(), Ensembles(clock, np.zeros((count, 4, 4)), navigation=navigation))
    rows = np.frombuffer(raw, np.uint8).reshape(count, -1).copy()
    rows[:, -96 + 56] = pd.DatetimeIndex(fixes[:, 1] + np.timedelta64(ahead, "h")).day  # the PC's
    rows[:, -2:] = rows[:, :-2].sum(axis=1, dtype="<u2", keepdims=True).view(np.uint8)
    (tmp_path / "a.STA").write_bytes(rows.tobytes())
    found = tideatlas.read(tmp_path / "a.STA")["currents"]["gps_time"].values
    np.testing.assert_array_equal(found, starts + np.timedelta64(149, "s"))


def test_a_wild_average_of_few_pings_is_rejected_and_a_plausible_one_kept():
    u = np.random.default_rng(0).uniform(0, 0.9, (50, 20))
    used = np.full(u.shape, 100)
    used[7], used[9, 3], u[7, 12:], u[20, 0] = 62, 10, 3.5, 3.5
    rejected = np.argwhere(poorly_averaged(used, u, 0 * u, 25)).tolist()
    assert rejected == [*([7, n] for n in range(12, 20)), [9, 3]]


def test_a_heading_that_never_changes_is_said_to_and_taken_from_the_tracks(data):
    records = tideatlas.load(data / "failing/vessel_no_heading.ENX", declination=0)
    assert notes(records).startswith("Its heading never changes")
    good = records.where(records.qc_flag == 1)
    assert abs(good.u + 1j * good.v - 1).max() < 0.05


def test_without_bottom_track_it_is_only_said(tmp_path):
    ensembles = an_hour(tracks_the_bed=False)
    velocity, turn = ensembles.velocity, np.exp(1j * np.radians(ensembles.heading))[:, None]
    on_board = (velocity[..., 0] + 1j * velocity[..., 1]) * turn
    velocity[..., 0], velocity[..., 1] = on_board.real, on_board.imag
    stuck = replace(ensembles, heading=0.0, navigation=replace(ensembles.navigation, heading=None))
    assert "heading never changes, though the vessel turns" in notes(loaded(tmp_path, stuck))


@pytest.mark.parametrize(
    ("draft", "cell_size", "bins"), [(0.6, 2.0, 1), (0.6, 4.0, 1), (3.0, 2.0, 5), (5.0, 8.0, 2)]
)
def test_the_bins_by_the_hull_suit_the_vessel(tmp_path, draft, cell_size, bins):
    setup = replace(boat.SETUP, cell_size=cell_size)
    records = loaded(tmp_path, an_hour(hours=0.1), setup, transducer_depth=draft)
    assert (records.qc_reasons[0] & Rule.NEAR_HULL > 0).sum() == bins


def grouped(folder):
    groups, unused = group_files(survey_folder(str(folder), lambda *_: None)[0])
    return [[file.name for file in group.files] for group in groups], unused


def test_init_takes_each_ping_of_a_run_once(tmp_path):
    write_survey(tmp_path / "X_000000.ENX", hours=1)
    write_survey(tmp_path / "X_000001.ENX", hours=1, start=START + 3600)
    write_survey(tmp_path / "X_000000.STA", hours=2, step=60)
    assert grouped(tmp_path)[0] == [["X_000000.STA"]]
    write_survey(tmp_path / "X_000000.STA", hours=0.5, step=60)  # cut short
    assert grouped(tmp_path)[0] == [["X_000000.ENX", "X_000001.ENX"]]


def test_init_gives_a_bent_track_square_cells_and_none_shorter_than_a_stride():
    leg = np.linspace(0, 1, 400)
    corner = np.r_[1500 * leg, 1500 + 800j * leg]
    grid = fit_grid(np.column_stack(inlet.FRAME.to_lat_lon(corner.real, corner.imag)), 40, 1)
    assert 40 <= grid.x[2] == grid.y[2] <= 125
    line = np.column_stack(inlet.FRAME.to_lat_lon(1500 * leg, 20 * np.sin(50 * leg)))
    assert [fit_grid(line, 40, 1, stride).x[2] for stride in (0, 120)] == [40, 200]
