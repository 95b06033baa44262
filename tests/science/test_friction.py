"""The frictional model, on a simulated channel whose flow is no sum of constituents."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from benchmarks.real_records import power, rms
from support.cases import DAY, START, ferry_times
from support.columns import assessed
from tideatlas.analysis.water import WaterColumns
from tideatlas.science.gridding import bounds_of
from tideatlas.science.tides import choosing, forcing
from tideatlas.science.tides.friction import ModelStatus
from tideatlas.simulate import inlet
from tideatlas.simulate.channel import HEAD, Channel

LAT = inlet.FRAME.lat
MONTH = START + 1800.0 * np.arange(30 * 48)


def noise(size, *shape, seed=0):
    return np.random.default_rng(seed).normal(0, size, (*shape, 2)) @ [1, 1j]


@pytest.fixture(scope="module")
def lifetime():
    """Half-hours through a whole nodal cycle, and the channel's flow."""
    seconds = START + 1800.0 * np.arange(round(18.613 * 8766 * 2))
    return seconds, Channel().tidal_velocity(seconds)


def test_the_channel_obeys_its_equation():
    seconds, channel = 600.0 * np.arange(300), Channel(length=4000, depth=20, drag=0.004)

    def head(t):
        return 0.7 * np.sin(2 * np.pi * t / 44712)

    def slope(t, u):
        return 9.81 * head(t) / 4000 - 0.004 / 20 * u * abs(u)

    exact = solve_ivp(slope, (0, seconds[-1]), [0], t_eval=seconds, rtol=1e-9, atol=1e-9).y[0]
    np.testing.assert_allclose(channel.velocity(seconds, head(seconds)), exact, atol=0.002)


@pytest.mark.slow
def test_a_fortnight_gives_a_channel_s_lifetime_where_the_harmonic_fit_does_not(lifetime):
    seconds, flow = lifetime
    truth, errors, inside = power(flow), {False: [], True: []}, []
    for first in range(0, 300_000, 25_013):
        seen = slice(first, first + 15 * 48 + 1)
        samples = flow[seen] * 1j**0.4 + noise(0.05, 15 * 48 + 1, seed=first)
        for friction, own in errors.items():
            found = assessed(seconds[seen], samples, LAT, tides={"friction": friction}).values
            own.append(found["power_density"][0] / truth - 1)
        assert found["model_status"] == ModelStatus.FRICTIONAL
        assert 0.3 < found["friction_exponent"] < 0.6
        assert found["speed_max"] == pytest.approx(abs(flow).max(), rel=0.05)
        inside.append(abs(found["power_density"] - truth) < found["power_density_ci"])
    assert rms(errors[True]) < 0.04 < 0.1 < rms(errors[False])
    assert all(inside)


@pytest.mark.slow
def test_friction_feels_less_of_the_nodal_cycle(lifetime):
    seconds, flow = lifetime
    years = [power(year) for year in np.array_split(flow, 19)]
    found = assessed(seconds[: 48 * 120], flow[: 48 * 120], LAT).values
    assert found["power_density"] == pytest.approx(power(flow), rel=0.01)
    assert found["power_density_nodal_min"] == pytest.approx(min(years), rel=0.015)
    assert found["power_density_nodal_max"] == pytest.approx(max(years), rel=0.015)
    assert max(years) / min(years) < 1.15 < (1.0373 / 0.9627) ** 3


@pytest.mark.parametrize(
    "tide",
    [
        {"M2": (2, 30)},
        {"M2": (2, 30), "S2": (0.5, 200), "K1": (0.4, 10), "O1": (0.3, 150), "M4": (0.15, 40)},
        inlet.PUG1624,
        HEAD,
    ],
    ids=len,
)
@pytest.mark.parametrize("days", [16, 30, 90])
def test_a_linear_tide_is_no_worse_than_by_its_harmonic_fit(tide, days):
    seconds, later = START + 3600.0 * np.arange(24 * days), START + 9e7 + 7000.0 * np.arange(3000)
    flow = inlet.synthesise(tide, seconds)[:, None] + noise(0.05, len(seconds), 4)
    found, truth = assessed(seconds, flow, LAT), inlet.synthesise(tide, later)[:, None]
    best, harmonic = (rms(abs(found.predict(later, flag) - truth)) for flag in (False, True))
    assert best <= 1.02 * harmonic


def test_sparing_the_levels_of_a_hopeless_column_changes_no_choice_of_model(monkeypatch):
    random, columns = np.random.default_rng(0), 60
    linear, frictional = inlet.synthesise(inlet.PUG1624, MONTH), Channel().tidal_velocity(MONTH)
    tide = linear[:, None] + np.linspace(0, 1, columns) * (frictional - linear)[:, None]
    gains = random.uniform(0.3, 1, (columns, 3)) * 1j ** random.normal(0, 0.2, (columns, 3))
    eddies = noise(1, len(MONTH), columns, 1) + noise(0.3, len(MONTH), columns, 3, seed=1)
    flow = tide[..., None] * gains + eddies * 0.2 * random.random((columns, 3)) ** 2
    edges = np.tile([0.0, 10, 20, 30], (columns, 1))
    water = WaterColumns(edges[:, 1:] - 5, bounds_of(edges), *edges[:, [0, 3, 3]].T)
    regressed, regress, statuses = [], choosing.regress_levels, []
    counted = lambda *a: regressed.append(len(a[-1])) or regress(*a)  # noqa: E731
    monkeypatch.setattr(choosing, "regress_levels", counted)
    for share in (choosing._LEAST_OF_THE_LEADS_MISFIT, 0):
        monkeypatch.setattr(choosing, "_LEAST_OF_THE_LEADS_MISFIT", share)
        statuses.append(assessed(MONTH, flow, LAT, water).values["model_status"].tolist())
    assert regressed[0] < regressed[1]
    assert statuses[0] == statuses[1]
    assert {*statuses[0]} == {ModelStatus.FRICTIONAL, ModelStatus.TESTED_WORSE}


def test_a_ferry_s_levels_share_one_forcing_and_keep_their_own_ellipses():
    random = np.random.default_rng(1)
    seconds, later = ferry_times(120, random).ravel(), START + 400 * DAY + 3600.0 * np.arange(720)
    gains = np.array([0.7 * 1j**0.1, 0.9, 1.0 * 1j**-0.1])
    means = np.array([0.1, 0, -0.1j])

    def truth(times):
        return Channel().tidal_velocity(times)[:, None] * gains + means

    flow = truth(seconds) + noise(0.1, len(seconds), 3)
    flow[random.random(flow.shape) < [0.4, 0, 0.1]] = np.nan
    edges = np.array([[0.0, 10, 20, 30]])
    water = WaterColumns(edges[:, 1:] - 5, bounds_of(edges), *np.array([[0.0], [30], [30]]))
    found = assessed(seconds, flow, LAT, water, passing=True)
    assert found.values["model_status"] == ModelStatus.FRICTIONAL
    best, harmonic = (rms(abs(found.predict(later, flag) - truth(later))) for flag in (False, True))
    assert best < min(0.08, harmonic / 2)


@settings(max_examples=10)
@given(turn=st.floats(0, 360), scale=st.floats(0.5, 2), company=st.integers(0, 2))
def test_turning_or_scaling_a_flow_or_giving_it_neighbours_changes_nothing_else(
    turn, scale, company
):
    flow, factor = (
        Channel().tidal_velocity(MONTH) + noise(0.05, len(MONTH)),
        scale * 1j ** (turn / 90),
    )
    alone = assessed(MONTH, flow, LAT)
    others = [Channel(length=9000).tidal_velocity(MONTH)] * company
    among = assessed(MONTH, np.column_stack([*others, factor * flow]), LAT)
    later = MONTH + 500 * DAY
    assert rms(abs(among.predict(later)[:, -1] / factor - alone.predict(later)[:, 0])) < 0.005
    powers = among.values["power_density"][-1] / scale**3, alone.values["power_density"][0]
    assert powers[0] == pytest.approx(powers[1], rel=0.003)


def test_each_reason_for_the_harmonic_fit_has_its_status(monkeypatch):
    def status(flow, seconds=MONTH, **tides):
        found = assessed(seconds, flow, LAT, tides=tides)
        (status,) = found.values["model_status"]
        if status > ModelStatus.FRICTIONAL_UNTESTED:
            np.testing.assert_array_equal(found.predict(MONTH), found.predict(MONTH, harmonic=True))
        return status

    flow = Channel().tidal_velocity(MONTH)
    # Each constituent runs along its own axis, which no one forcing can give.
    rotary = inlet.synthesise({"M2": (1, 0)}, MONTH) + 1j * inlet.synthesise({"S2": (1, 0)}, MONTH)
    assert status(flow) == ModelStatus.FRICTIONAL
    assert status(rotary + noise(0.01, len(MONTH))) == ModelStatus.TESTED_WORSE
    assert status(flow, friction=False) == ModelStatus.TURNED_OFF
    assert status(flow[:400], MONTH[:400], min_days=2) == ModelStatus.FRICTIONAL_UNTESTED
    assert status(flow[:400], MONTH[:400]) == ModelStatus.NO_TIDAL_FIT
    few = {"min_days": 0.5, "constituents": ["M2"]}
    assert status(flow[:40:2], MONTH[:40:2], **few) == ModelStatus.TOO_FEW_SAMPLES
    monkeypatch.setattr(forcing, "_MOST_STEPS", 1)
    assert status(flow) == ModelStatus.NOT_CONVERGED


def test_the_robust_fit_keeps_outliers_out_of_the_model_and_the_power():
    flow = Channel().tidal_velocity(MONTH) + noise(0.05, len(MONTH))
    spoilt = flow + 6 * (np.random.default_rng(2).random(len(MONTH)) < 0.02) * (flow.real > 0)
    clean, plain, robust = (
        assessed(MONTH, samples, LAT, tides={"robust": robust}).values["power_density"][0]
        for samples, robust in ((flow, False), (spoilt, False), (spoilt, True))
    )
    assert plain > 1.08 * clean
    assert robust == pytest.approx(clean, rel=0.02)


def test_a_drift_is_measured_and_steady_noise_is_not_taken_for_one():
    progress, flow = np.linspace(0, 1, len(MONTH)), Channel().tidal_velocity(MONTH)
    turned = flow * np.exp(-1j * np.radians(20) * progress)
    flows = np.column_stack([turned, flow * (1.15 - 0.3 * progress), *[flow] * 20])
    found = assessed(MONTH, flows + noise(0.15, *flows.shape), LAT).values
    assert found["direction_drift"][0] == pytest.approx(20, abs=2)
    # The fit takes some of it for lines that a month cannot resolve.
    assert -0.3 < found["speed_drift"][1] < -0.15
    assert abs(found["direction_drift"][1:]).max() < 2
    assert abs(found["speed_drift"][2:]).max() < 0.03
    assert (
        found["hold_out_power_error"][1] > 0.3 > 10 * np.median(found["hold_out_power_error"][2:])
    )
    widths = found["power_density_ci"] / found["power_density"]
    assert widths[1] > 2 * widths[2:].max()
