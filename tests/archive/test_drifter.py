"""A simulated drifter's records, with the faults of real field work."""

import numpy as np
import pytest
import xarray as xr

import tideatlas
from support.archiving import archive, failing
from tideatlas.archive.drifter import failures
from tideatlas.archive.notes import Notes
from tideatlas.archive.standardise import standardise_track
from tideatlas.science.qc.flags import Rule
from tideatlas.simulate import drifter, river
from tideatlas.simulate.river_site import write_drifts
from tideatlas.site.deployments import Drifter

SETTINGS = Drifter(kind="drifter", files="x", grid="g", declination=0, timezone="UTC")


@pytest.fixture
def drift(tmp_path):
    one = drifter.Drifter().drift(river.River(), 1.6e9, 0, np.random.default_rng(0))
    write_drifts(tmp_path / "a", [one])
    (log,) = standardise_track(list(tideatlas.read(tmp_path / "a.csv").values()), SETTINGS, Notes())
    return tideatlas.read(tmp_path / "a.ad2cp"), log


def test_its_beams_see_the_flow_over_the_ground_and_nothing_on_deck(drift):
    records, warnings, _ = archive(drift[0], SETTINGS, drift[1])
    assert warnings == []
    assert (records.qc_flag[:32] != 1).all()
    hub = records.isel(time=slice(32, None), bin=3)
    flow = river.INFLOW * np.array([np.sin(np.radians(197)), np.cos(np.radians(197)), 0])
    assert abs((hub.beam_velocity - hub.beam_direction.values @ flow).mean("time")).max() < 0.08


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda log: log.isel(time=slice(0, None, 8)), "fixes are 1.0 s apart"),
        (lambda log: log.assign(gps_u=np.nan * log.gps_u), "too rough for stresses"),
        (lambda log: log.assign_coords(time=log.time + np.timedelta64(8, "h")), "Check timezone"),
    ],
)
def test_a_poor_track_is_warned_of(drift, spoil, warning):
    records, warnings, _ = archive(drift[0], SETTINGS, spoil(drift[1]))
    assert warning in " ".join(warnings)
    assert records.beam_good[50:-50, :, :4].any() != ("rough" in warning)


def test_averages_give_no_turbulence(drift):
    averaged = drift[0]["burst"].assign(pings=xr.full_like(drift[0]["burst"].heading, 20))
    records, warnings, _ = archive(averaged, SETTINGS, drift[1])
    assert "beam_velocity" not in records
    assert "gives no turbulence" in warnings[0]


def test_a_tow_upstream_is_rejected():
    water = np.tile([2.0, 0, 0, 0], (3, 1, 1))
    own = np.array([[2, 0, 0], [0, 1.5, 0], [-1, 0, 0]])
    assert failures(xr.Dataset(), water, own, {}, SETTINGS.qc)[Rule.TOWED].ravel().tolist() == [
        0,
        0,
        1,
    ]


def test_a_turbine_s_echo_is_not_the_bed_of_the_whole_drift(drift):
    echo = np.full(drift[0]["burst"].amplitude.shape, 120, np.uint8)
    echo[200:208, 3] = 200
    drift[0]["burst"].amplitude.values = echo
    records = archive(drift[0], SETTINGS, drift[1]).records
    assert failing(records, Rule.BELOW_BED).any(axis=1).sum() == 8
