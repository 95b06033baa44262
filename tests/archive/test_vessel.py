from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import tideatlas
from support.archiving import as_vessel, failing, water
from support.records import CURRENT, SHIP, START, crossing, stream_of, times, vectors
from tideatlas.archive.registry import ShipReference
from tideatlas.errors import UnreadableFileError
from tideatlas.science.gridding import RotatedFrame
from tideatlas.science.qc.flags import Quality, Rule, Tally
from tideatlas.simulate import nortek
from tideatlas.simulate.beams import along_beams, instrument_axes
from tideatlas.simulate.pd0 import BottomTrack

# Bins are 4.05 + 2n metres away and the bed 50: 0-4 are at the hull, 21-22 side lobe, 23 on below.
CLEAR = np.s_[:, 5:21]


def standardise(ensembles, setup=None, **settings):
    return as_vessel(stream_of(ensembles, **setup or {}), **settings)


def test_ship_motion_is_removed_by_bottom_track_and_each_zone_is_flagged():
    result = standardise(crossing())
    records = result.records
    np.testing.assert_allclose(water(records), CURRENT, atol=1e-3)
    assert (records.ship_reference == ShipReference.BOTTOM_TRACK).all()
    expected = [Rule.NEAR_HULL] * 5 + [0] * 16 + [Rule.SIDE_LOBE] * 2 + [Rule.BELOW_BED] * 7
    assert (records.qc_reasons.values == expected).all()
    assert ((records.qc_flag.values == Quality.GOOD) == (np.array(expected) == 0)).all()
    counts = Tally.of(records.qc_reasons.values).rejections()
    assert counts == {"near_hull": 200, "side_lobe": 80, "below_bed": 280}
    assert result.warnings == []


@pytest.mark.parametrize(
    ("rule", "setting", "looser", "field", "passes", "fails"),
    [
        (Rule.LOW_CORRELATION, "min_correlation", 30, "correlation", [35] * 4, [99, 99, 34, 99]),
        (
            Rule.ERROR_VELOCITY,
            "max_error_velocity",
            2,
            "velocity",
            [-2, -2, 0, 1],
            [-2, -2, 0, -1.01],
        ),
        (Rule.WATER_SPEED, "max_water_speed", 5, "velocity", [0.99, -2, 0, 0], [1.01, -2, 0, 0]),
        (
            Rule.MEASURED_SPEED,
            "max_measured_speed",
            8,
            "velocity",
            [-5.6, -4.19, 0, 0],
            [-5.6, -4.21, 0, 0],
        ),
    ],
)
def test_each_threshold_is_the_thesis_s_and_can_be_changed(
    rule, setting, looser, field, passes, fails
):
    ensembles = crossing(correlation=np.full((40, 30, 4), 120))
    getattr(ensembles, field)[3, 10:12] = [passes, fails]
    records = standardise(ensembles).records
    assert np.argwhere(records.qc_reasons.values[CLEAR]).tolist() == [[3, 6]]
    assert records.qc_reasons[3, 11] == rule
    assert np.isfinite(records.u[3, 11])
    assert not standardise(ensembles, qc={setting: looser}).records.qc_reasons.values[CLEAR].any()


def test_the_hull_and_side_lobe_zones_can_be_changed():
    records = standardise(crossing(), qc={"hull_bins": 1, "side_lobe_fraction": 0.3}).records
    assert np.flatnonzero(records.qc_flag[0] == Quality.GOOD).tolist() == list(range(1, 15))


def test_a_three_beam_solution_is_judged_by_its_three_beams():
    ensembles = crossing(correlation=np.tile([120, 10, 120, 120], (40, 30, 1)))
    ensembles.velocity[0, :, 3] = np.nan
    low = failing(standardise(ensembles).records, Rule.LOW_CORRELATION)
    assert not low[0].any()
    assert low[1:].all()


@pytest.mark.parametrize(
    ("settings", "references"),
    [
        ({}, ["BOTTOM_TRACK", "NONE", "NONE"]),
        ({"qc": {"min_bottom_beams": 3}}, ["NONE", "NONE", "NONE"]),
        ({"ship_motion": "bottom_track_or_gps"}, ["BOTTOM_TRACK", "GPS", "GPS"]),
        ({"ship_motion": "gps"}, ["GPS", "GPS", "GPS"]),
    ],
)
def test_a_profile_without_bottom_track_is_rejected_unless_gps_is_allowed(settings, references):
    ensembles = crossing()
    ensembles.bottom_track.ranges[0, 2:] = ensembles.bottom_track.ranges[1, 1:] = np.nan
    ensembles.bottom_track.velocity[2] = np.nan
    records = standardise(ensembles, **settings).records.isel(time=slice(3))
    assert [ShipReference(each).name for each in records.ship_reference.values] == references
    lost = np.array(references) == "NONE"
    assert (failing(records, Rule.NO_SHIP_VELOCITY) == lost[:, None]).all()
    np.testing.assert_allclose(water(records)[~lost], CURRENT, atol=2e-3)


def test_a_file_without_bottom_track_uses_gps_and_finds_the_bed_by_its_echo():
    ranges = 4.05 + 2 * np.arange(30)
    echo = 180 - 2 * ranges + 90 * np.exp(-(((ranges - 40) / 3) ** 2))
    ensembles = crossing(bottom_track=None, amplitude=echo[:, None])
    records = standardise(ensembles).records
    assert (records.ship_reference == ShipReference.GPS).all()
    np.testing.assert_allclose(water(records), CURRENT, atol=2e-3)
    assert np.flatnonzero(records.qc_flag[0] == Quality.GOOD).tolist() == list(range(5, 17))
    assert (standardise(ensembles, ship_motion="bottom_track").records.qc_flag != 1).all()


def test_time_is_gps_utc_at_the_centre_of_the_average_whatever_the_clock_says():
    ensembles = crossing()
    wrong = ensembles.time + np.where(np.arange(40) < 25, -8 * 3600, 77).astype("timedelta64[s]")
    records = standardise(replace(ensembles, time=wrong), timezone="+03:00").records
    np.testing.assert_array_equal(records.time, times(40, 15) + np.timedelta64(7500, "ms"))


def test_positions_are_bridged_between_fixes_but_not_through_an_outage():
    ensembles = crossing(count=100, step=1)
    true_lat = ensembles.navigation.lat.mean(axis=1)
    ensembles.navigation.lat[5:8] = ensembles.navigation.lat[40:60] = np.nan
    records = standardise(ensembles).records
    assert np.flatnonzero(failing(records, Rule.NO_POSITION)[:, 0]).tolist() == list(range(40, 60))
    np.testing.assert_allclose(records.lat[:40], true_lat[:40], atol=2e-7, rtol=0)


def test_beams_are_turned_by_the_gyro_and_the_alignment_and_no_declination():
    ensembles = crossing(heading=123.0)
    gyro, level = np.linspace(0, 350, 40), np.zeros(40)
    axes = instrument_axes(gyro + 45, level, level, upward=False)
    bed = along_beams(vectors(-SHIP, 40, 1)[..., :3], axes, 20)[:, 0]
    ensembles = replace(
        ensembles,
        velocity=along_beams(ensembles.velocity[..., :3], axes, 20),
        bottom_track=replace(ensembles.bottom_track, velocity=bed),
        navigation=replace(ensembles.navigation, heading=gyro),
    )
    records = standardise(ensembles, {"frame": "beam", "heading_alignment": 45}).records
    np.testing.assert_allclose(water(records), CURRENT, atol=0.005)


def seen_with_heading_error(ensembles, degrees, gyro=True):
    turn, count = np.exp(1j * np.radians(degrees)), len(ensembles.time)
    ship = ensembles.navigation.velocity
    return replace(
        ensembles,
        velocity=vectors((CURRENT - ship) * turn, count, 30),
        bottom_track=BottomTrack(vectors(-ship * turn, count), ensembles.bottom_track.ranges),
        navigation=ensembles.navigation if gyro else replace(ensembles.navigation, heading=None),
    )


@pytest.mark.parametrize("error", [15.5, 0])
def test_a_compass_gets_the_declination_unless_it_already_has_it(error):
    """Declination at Admiralty Inlet was about 15.5° east in 2021."""
    result = standardise(seen_with_heading_error(crossing(), error, gyro=False))
    np.testing.assert_allclose(water(result.records), CURRENT, atol=0.01)
    assert result.warnings == []


def test_a_misalignment_is_reported_with_the_offset_that_mends_it():
    ensembles = seen_with_heading_error(crossing(), 8)
    (warning,) = standardise(ensembles, calibrate=False).warnings
    assert "set heading_offset = 8" in warning
    mended = standardise(ensembles, heading_offset=8)
    np.testing.assert_allclose(water(mended.records), CURRENT, atol=0.002)
    assert mended.warnings == []


@pytest.mark.parametrize(("error", "warnings"), [(0, 0), (17, 1)])
def test_ship_motion_that_leaks_through_gps_is_reported_or_mended(error, warnings):
    circling = crossing(count=100, step=5, ship=2 * np.exp(0.1j * np.arange(100)))
    ensembles = replace(seen_with_heading_error(circling, error), bottom_track=None)
    said = standardise(ensembles, calibrate=False).warnings
    assert ["set heading_offset = 17" in each for each in said] == [True] * warnings
    np.testing.assert_allclose(water(standardise(ensembles).records), CURRENT, atol=0.01)


def test_a_file_without_positions_is_refused():
    with pytest.raises(UnreadableFileError, match="no positions"):
        standardise(crossing(navigation=None))


def test_pings_in_a_turn_and_at_the_dock_are_flagged():
    ensembles = crossing(count=60, ship=np.where(np.arange(60) < 12, 0.05, SHIP))
    heading = np.r_[np.full(30, 350.0), (350 + 30 * np.arange(1, 5)) % 360, np.full(26, 110.0)]
    records = standardise(
        replace(ensembles, navigation=replace(ensembles.navigation, heading=heading))
    ).records
    assert np.flatnonzero(failing(records, Rule.STATIONARY)[:, 0]).tolist() == list(range(12))
    assert np.flatnonzero(failing(records, Rule.TURNING)[:, 0]).tolist() == [30, 31, 32]
    assert not failing(
        standardise(ensembles, qc={"min_ship_speed": 0}).records, Rule.STATIONARY
    ).any()


def test_a_file_s_bottom_track_counts_for_all_its_configurations():
    streams = {
        "a": stream_of(crossing()),
        "b": stream_of(
            crossing(bottom_track=None, start=START + np.timedelta64(1, "h")), cell_size=1
        ),
    }
    references = as_vessel(streams).records.ship_reference.values
    assert references.tolist() == [ShipReference.BOTTOM_TRACK] * 40 + [ShipReference.NONE] * 40


@pytest.mark.parametrize("bottom_track", [True, False])
def test_a_signature_with_a_gps_log_for_position_and_heading(tmp_path, bottom_track):
    time, heading = times(120, 0.5), np.linspace(40, 50, 120)
    pings = nortek.Pings(time, np.zeros((120, 12, 4)), heading=heading, z_down=True, pressure=0.5)
    to_beams = nortek.instrument_axes(pings) @ nortek.beam_directions(4).T
    relative, bed = (
        vectors(each, 120, bins)[..., :3] @ to_beams
        for each, bins in ((CURRENT - SHIP, 12), (-SHIP, 1))
    )
    # Its own compass is useless on a steel hull.
    rows = [nortek.signature(replace(pings, velocity=relative, heading=200.0))]
    if bottom_track:
        later = replace(pings, time=time + np.timedelta64(100, "ms"), velocity=bed)
        rows.append(nortek.signature_bottom_track(later, np.full((120, 4), 30.0)))
    (tmp_path / "boat.ad2cp").write_bytes(nortek.signature_settings() + np.hstack(rows).tobytes())

    seconds = np.arange(-2, 63)
    lat, lon = RotatedFrame(48.1, -122.7, 90).to_lat_lon(SHIP.real * seconds, SHIP.imag * seconds)
    log = xr.Dataset(
        {
            "lat": ("time", lat),
            "lon": ("time", lon),
            "ship_heading": ("time", 40 + seconds * 10 / 59.5),
        },
        {"time": START + seconds.astype("timedelta64[s]")},
    )
    records = as_vessel(tideatlas.read(tmp_path / "boat.ad2cp"), log).records
    assert (records.ship_reference == (1 if bottom_track else 2)).all()
    np.testing.assert_allclose(water(records), CURRENT, atol=0.005)
    assert (records.qc_flag[:, 5:] == Quality.GOOD).all()
