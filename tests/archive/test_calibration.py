"""A vessel's heading and scale, calibrated by its own GPS. Only Clallam Bay's data are real."""

from dataclasses import replace

import numpy as np
import pytest

import tideatlas
from support.boat import START, error_of, write_survey
from tideatlas.science.calibration import Gain, bottom_track_pairs
from tideatlas.simulate import ferry, inlet
from tideatlas.simulate.pd0 import encode

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Mean of empty slice")]


def notes(records):
    return " ".join(records.attrs.get("warnings", []))


def errors(records):
    """The false mean flow in m/s, and the error of power."""
    error, truth = error_of(records)
    cubes = (np.nanmean(abs(flow) ** 3) for flow in (truth + np.nanmean(error, 1)[:, None], truth))
    return abs(np.nanmean(error)), next(cubes) / next(cubes) - 1


def write_ferry(folder, days, gain, bottom_track=True, first_day=0):
    """It is good in one direction only."""
    random = np.random.default_rng(first_day)
    tide = inlet.Tide(START + 86400 * first_day, START + 86400 * (first_day + days + 1))
    for day in range(first_day, first_day + days):
        ensembles = ferry.ferry_day(tide, START + 86400 * day, random)
        for velocity in (ensembles.velocity, ensembles.bottom_track.velocity):
            turned = gain * (velocity[..., 0] + 1j * velocity[..., 1])
            velocity[..., 0], velocity[..., 1] = turned.real, turned.imag
        ensembles = ensembles if bottom_track else replace(ensembles, bottom_track=None)
        (folder / f"{day:03}.STA").write_bytes(encode(ferry.SETUP, ensembles))


@pytest.mark.parametrize("bottom_track", [True, False])
def test_two_degrees_on_a_one_way_ferry_leave_no_false_mean_flow(tmp_path, bottom_track):
    write_ferry(tmp_path, 3 if bottom_track else 18, np.exp(1j * np.radians(2)), bottom_track)
    assert errors(tideatlas.load(tmp_path, ship_motion="gps", calibrate=False))[0] > 0.17
    records = tideatlas.load(tmp_path, ship_motion="gps")
    assert errors(records)[0] < 0.02, notes(records)
    assert "It was calibrated: heading +" in notes(records)


def test_three_per_cent_of_scale_leave_the_power_right(tmp_path):
    write_ferry(tmp_path, 3, 1.0)
    right = errors(tideatlas.load(tmp_path))[1]
    write_ferry(tmp_path, 3, 1.03)
    assert errors(tideatlas.load(tmp_path, calibrate=False))[1] - right > 0.08
    assert abs(errors(tideatlas.load(tmp_path))[1] - right) < 0.005


@pytest.mark.parametrize("tracks_the_bed", [True, False])
@pytest.mark.parametrize(("angle", "scale"), [(-3, 1.04), (45, 1), (179, 0.97)])
def test_a_boat_s_line_shows_any_angle(tmp_path, tracks_the_bed, angle, scale):
    boat = {"misalignment": angle, "scale": scale, "tracks_the_bed": tracks_the_bed}
    records = tideatlas.load(write_survey(tmp_path / "a.ENX", hours=4, **boat))
    error = np.nanmean(error_of(records)[0], axis=1)
    assert np.sqrt(np.nanmean(abs(error) ** 2)) < 0.06, notes(records)
    assert np.isfinite(error).mean() > 0.9


def test_a_sound_vessel_is_left_as_it_is(tmp_path):
    for tracks_the_bed in (True, False):
        file = write_survey(tmp_path / "a.ENX", hours=3, tracks_the_bed=tracks_the_bed)
        records = tideatlas.load(file)
        np.testing.assert_array_equal(records.u, tideatlas.load(file, calibrate=False).u)
        assert not notes(records)


def test_values_that_are_given_win_even_if_they_are_the_defaults(tmp_path):
    file = write_survey(tmp_path / "a.ENX", hours=2, misalignment=5, scale=1.05)
    raw = tideatlas.load(file, calibrate=False)
    given = tideatlas.load(file, heading_offset=0, velocity_scale=1)
    np.testing.assert_array_equal(given.u, raw.u)
    assert "set heading_offset = 5 and velocity_scale = 0.95" in notes(given)
    scaled = tideatlas.load(file, heading_offset=0, velocity_scale=0.9)
    np.testing.assert_allclose(scaled.u, 0.9 * raw.u, atol=1e-5)


@pytest.mark.parametrize("later", [3, 40])
def test_a_refit_is_noticed_within_a_month_or_between_two(tmp_path, later):
    write_survey(tmp_path / "a.ENX", hours=2, misalignment=2)
    write_survey(tmp_path / "b.ENX", hours=2, misalignment=-1, start=START + later * 86400)
    records = tideatlas.load(tmp_path, ship_motion="gps")
    assert "calibration changed between 2021-06-12 and" in notes(records)
    assert np.nanmean(abs(np.nanmean(error_of(records)[0], axis=1))) < 0.05


def test_a_month_with_one_straight_run_takes_the_calibration_of_the_last(tmp_path):
    boat = {"misalignment": 4, "tracks_the_bed": False}
    write_survey(tmp_path / "a.ENX", hours=6, **boat)
    write_survey(tmp_path / "b.ENX", hours=0.2, start=START + 30 * 86400, **boat)
    assert errors(tideatlas.load(tmp_path / "b.ENX"))[0] > 0.1
    assert errors(tideatlas.load(tmp_path).sel(time="2021-07"))[0] < 0.025


def test_the_intervals_hold_the_truth_as_often_as_they_say():
    random, held = np.random.default_rng(0), []
    for _ in range(200):
        ship = 2 * np.exp(2j * np.pi * np.arange(400) / 170)
        wander = np.convolve(random.normal(size=(419, 2)) @ [1, 1j], np.ones(20), "valid") / 20
        measured = ship * np.exp(0.05j) / 1.02
        gain = Gain.of(bottom_track_pairs(np.arange(400.0), measured, ship + wander / 3, 0 * ship))
        held += [abs(gain.angle - np.degrees(0.05)) < gain.angle_ci]
        held += [abs(gain.scale - 1.02) < gain.scale_ci]
    assert 0.88 < np.mean(held) < 0.99


def test_a_moving_bed_is_not_taken_for_a_wrong_heading():
    random = np.random.default_rng(1)
    ship, water = np.full(600, 3 + 0j), 2j * np.sin(np.arange(600) / 50) + 1j
    by_gps = ship + random.normal(0, 0.02, (600, 2)) @ [1, 1j]
    gain = Gain.of(bottom_track_pairs(np.arange(600.0), ship - 0.1 * water, by_gps, water))
    assert abs(gain.angle) < 0.1


def test_clallam_bay_s_alignment_lies_by_the_two_published_estimates(data):
    """They turn the file's own heading by -105° and -117.5°. Either gives under 0.5 m/s."""
    records = tideatlas.load(data / "clallam/*.ENS")
    angle, doubt = map(float, notes(records).split("heading ")[1].split("°,")[0].split("° ± "))
    assert -117.5 <= angle <= -105
    assert 2 < doubt < 12
    flow = (records.u + 1j * records.v).where(records.qc_flag == 1).isel(bin=slice(1, 6))
    assert abs(flow.mean()) < 0.5
