"""Rotors and yields against closed forms and brute force, through the code that the atlas uses."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from support.cases import START
from support.columns import assessed
from tideatlas.analysis.water import WaterColumns
from tideatlas.science.frames import towards
from tideatlas.science.gridding import bounds_of, station_bounds
from tideatlas.science.resource.energy import CAUSES
from tideatlas.science.resource.rotor import RotorStatus, slice_areas
from tideatlas.simulate import inlet
from tideatlas.site.turbines import Turbine

THESIS = {"diameter": 16, "rotors": 2, "hub_height": 15}
CUBIC = {"cut_in_speed": 1, "rated_speed": 2.68, "efficiency": 0.3}
FACTOR = 0.5 * 1025 * 0.3 * 2 * np.pi * 64
EDGES = np.arange(0, 41, 4.0)
CENTRES = EDGES[1:] - 2
SECONDS = START + 3600.0 * np.arange(20 * 24)
# Scaled so that its amplitude in the predicted year, nodal factor and all, is 1.
YEAR = inlet.synthesise({"M2": (1, 0)}, START + 3600.0 * np.arange(8784))
WAVE = inlet.synthesise({"M2": (1, 0)}, SECONDS)[:, None] / np.sqrt(2 * np.mean(YEAR**2))


def yields(flow, turbine=CUBIC, bed=0.0, low_water=39.0, resource=None, **changes):
    """`flow` is (time, level), or (time, column × level)."""
    settings = {k: v for k, v in (THESIS | turbine | changes).items() if v is not None}
    resource = {"year": 2016} if resource is None else resource
    tables = {"turbines": {"t": settings}, "tides": {"constituents": ["M2"]}, "resource": resource}
    flow = flow * np.ones(len(CENTRES) if flow.shape[1] == 1 else 1, complex)
    columns = np.ones(flow.shape[1] // len(CENTRES))
    heights = np.outer([bed, 40, low_water], columns)
    water = WaterColumns(np.outer(columns, CENTRES), bounds_of(np.outer(columns, EDGES)), *heights)
    found = assessed(SECONDS, flow, inlet.FRAME.lat, water, **tables).values
    found["rated"] = Turbine(**settings).curve(1025).rated_power
    return {name: np.squeeze(each) for name, each in found.items()}


def mean_of(curve, amplitude, steps):
    """Over a sine, whose curve has steps at these speeds."""
    breaks = np.arcsin(np.clip(np.divide(steps, amplitude), 0, 1))
    return quad(lambda a: curve(amplitude * np.sin(a)), 0, np.pi / 2, points=breaks)[0] * 2 / np.pi


def thesis_power(speed):
    return FACTOR * min(speed, 2.68) ** 3 * (speed >= 1)


@given(hub=st.floats(9, 31), diameter=st.floats(0.5, 18))
def test_slices_are_the_integrals_of_the_disc_s_width(hub, diameter):
    radius = diameter / 2
    bounds = (EDGES - hub).clip(-radius, radius)
    areas = [
        quad(lambda z: 2 * np.sqrt(max(radius**2 - z**2, 0)), *pair)[0] / (np.pi * radius**2)
        for pair in pairwise(bounds)
    ]
    np.testing.assert_allclose(
        slice_areas(bounds_of(EDGES)[None], np.array([hub]), diameter)[0], areas, atol=1e-6
    )


def test_the_thesis_s_turbine_in_a_sine():
    found = yields(3.5 * WAVE, cut_out_speed=3.2, availability=0.9)
    power = 0.9 * mean_of(lambda u: thesis_power(u) * (u <= 3.2), 3.5, [1, 2.68, 3.2])
    assert found["rated"] == pytest.approx(1.19e6, abs=500)
    assert found["mean_power"] == pytest.approx(power, rel=0.005)
    assert found["observed_mean_power"] == pytest.approx(power, rel=0.04)
    assert found["capacity_factor"] == pytest.approx(power / 1.19e6, rel=0.005)
    assert found["annual_energy_p50"] == pytest.approx(power * 8766e-6, rel=0.005)
    running = 2 / np.pi * (np.arcsin(3.2 / 3.5) - np.arcsin(1 / 3.5))
    assert found["operating_time"] == pytest.approx(0.9 * running, abs=0.003)


def test_the_rotor_s_speed_is_weighted_by_power_and_area():
    profile = CENTRES / 10
    z = np.linspace(7, 23, 160_001)[1:-1]
    cube = np.average(profile[(z // 4).astype(int)] ** 3, weights=np.sqrt(64 - (z - 15) ** 2))
    found = yields(WAVE * profile)
    assert found["rotor_speed_mean"] == pytest.approx(cube ** (1 / 3) * 2 / np.pi, rel=1e-3)
    floating = yields(WAVE * profile, hub_height=None, hub_depth=25)
    assert floating["mean_power"] == pytest.approx(found["mean_power"])


def test_a_fixed_turbine_takes_the_flow_along_its_axis():
    flow = 2.5 * WAVE * towards(40)
    aligned, askew = yields(flow, yaw=False), yields(flow, yaw=False, bearing=250)
    assert aligned["mean_power"] == pytest.approx(yields(flow)["mean_power"], rel=1e-3)
    assert (aligned["rotor_bearing"], askew["rotor_bearing"]) == pytest.approx((40, 70), abs=0.01)
    power = mean_of(thesis_power, 2.5 * np.cos(np.radians(30)), [1])
    assert askew["mean_power"] == pytest.approx(power, rel=0.005)


def test_a_tabulated_curve():
    found = yields(3 * WAVE, {"power_curve": [[1, 50], [2, 450], [2.5, 1000]]})
    power = mean_of(lambda u: 1e3 * np.interp(u, [1, 2, 2.5], [50, 450, 1000], 0), 3, [1, 2, 2.5])
    assert found["mean_power"] == pytest.approx(power, rel=0.005)
    assert found["rated"] == 1e6
    assert yields(WAVE, {"power_curve": [[1, 0], [3, 1000]]}, cut_out_speed=2)["rated"] == 5e5


def test_water_between_a_station_s_far_heights_is_not_measured():
    assert station_bounds(np.array([3.0, 35])).tolist() == [[2.5, 3.5], [34.5, 35.5]]
    gappy = station_bounds(np.array([2.0, 4, 6, 24, 26]))
    assert gappy.tolist() == [[1, 3], [3, 5], [5, 8], [22, 25], [25, 27]]


@pytest.mark.parametrize(
    ("gaps", "changes", "status"),
    [
        (np.s_[:, 6:], {}, RotorStatus.COMPUTED),
        (np.s_[:, :2], {}, RotorStatus.COMPUTED),  # 2.6% of the disc
        (np.s_[:, :2], {"min_coverage": 1}, RotorStatus.NOT_MEASURED),
        (np.s_[:, 3], {}, RotorStatus.NOT_MEASURED),
        (np.s_[200:, 3], {}, RotorStatus.NOT_MEASURED),
        (np.s_[:], {}, RotorStatus.NOT_MEASURED),
        (np.s_[100:], {}, RotorStatus.NO_TIDAL_FIT),
        (np.s_[:0], {"bed": np.nan}, RotorStatus.NOT_PLACED),
        (np.s_[:0], {"hub_height": 31.5}, RotorStatus.DOES_NOT_FIT),
        (np.s_[:0], {"surface_clearance": 17}, RotorStatus.DOES_NOT_FIT),
        (np.s_[:0], {"hub_height": None, "hub_depth": 31.5}, RotorStatus.DOES_NOT_FIT),
    ],
)
def test_a_rotor_that_does_not_fit_or_was_not_measured_has_no_yield(gaps, changes, status):
    flow = 2 * WAVE * np.ones(10, complex)
    flow[gaps] = complex(np.nan, np.nan)
    found = yields(flow, **changes)
    assert found["turbine_status"] == status
    for name in ("mean_power", "mean_power_ci", "annual_energy_p90", "operating_time"):
        assert np.isfinite(found[name]) == (status == RotorStatus.COMPUTED)
    observable = status in (RotorStatus.COMPUTED, RotorStatus.NO_TIDAL_FIT)
    assert np.isfinite(found["observed_mean_power"]) == observable


@pytest.mark.parametrize("yaw", [True, False])
@pytest.mark.slow
def test_the_fit_s_error_reaches_the_yield_though_levels_share_it(yaw):
    random = np.random.default_rng(0)
    shared = (random.normal(0, 0.2, (len(SECONDS), 150, 2)) @ [1, 1j]).repeat(10, axis=1)
    found = yields(2.2 * WAVE * towards(40) + shared, yaw=yaw)
    error = found["mean_power"] - mean_of(thesis_power, 2.2, [1])
    # The whole interval also allows for seasons and years, which this flow does not have.
    local = found["mean_power_local_ci"]
    assert 0.9 < np.mean(abs(error) < local) < 0.99
    # Six blocks give five degrees of freedom, for which Student's t is 2.57.
    assert np.mean(local) == pytest.approx(2.57 * error.std(), rel=0.15)
    assert (found["mean_power_ci"] > local).all()


def test_a_named_year_lies_in_the_nodal_cycle_whose_mean_is_the_default():
    """M2's factor is 1.0004 - 0.0373 cos N, and in mid-2016 N is 166°."""
    cubic = {"rated_speed": 5, "efficiency": 0.3}
    found, lifetime = yields(2 * WAVE, cubic), yields(2 * WAVE, cubic, resource={})
    factor = (1.0004 - 0.0373 * np.cos(np.radians([166, *range(360)]))) ** 3
    years = found["annual_energy_p50"] * factor[1:] / factor[0]
    for name, figure in {"min": np.min, "mean": np.mean, "max": np.max}.items():
        for own in (found, lifetime):
            assert own[f"annual_energy_nodal_{name}"] == pytest.approx(figure(years), rel=0.005)
    for mean in (lifetime["annual_energy_p50"], found["lifetime_energy_p50"]):
        assert mean == pytest.approx(years.mean(), rel=0.005)
    assert lifetime["speed_max"] == pytest.approx(2 * np.cbrt(factor.max() / factor[0]), rel=0.003)

    nodal = CAUSES.index("nodal_cycle")
    assert found["annual_energy_error"][nodal] == 0
    spread = years.std() / years.mean()
    assert lifetime["annual_energy_error"][nodal] == pytest.approx(spread, rel=0.03)
    for life in (5, 20):
        own = yields(2 * WAVE, cubic, resource={"project_years": life})
        degrees = round(360 * life / 18.613)
        means = np.convolve(np.tile(years, 3), np.ones(degrees) / degrees, "valid")[:360]
        assert own["lifetime_energy_error"][nodal] == pytest.approx(
            means.std() / years.mean(), rel=0.05
        )


def test_each_level_of_exceedance_adds_the_budget_in_quadrature():
    """Below its rating a turbine's power is the cube of the speed, so that error counts thrice."""
    cubic, resource = {"rated_speed": 5, "efficiency": 0.3}, {"instrument_uncertainty": 0.02}
    found = yields(2 * WAVE, cubic, resource=resource, uncertainty=0.1)
    for span in ("annual", "lifetime"):
        errors = dict(zip(CAUSES, found[f"{span}_energy_error"], strict=True))
        given = errors["user"], errors["instrument"], errors["power_curve"], errors["shear"]
        assert given == pytest.approx((0.1, 0.06, 0.03, 0), abs=1e-3)
        spread = np.sqrt(sum(error**2 for error in errors.values()))
        for chance in (50, 75, 90, 99):
            expected = found["annual_energy_p50"] * norm.isf(chance / 100, 1, spread)
            assert found[f"{span}_energy_p{chance}"] == pytest.approx(expected, rel=1e-4)
    assert found["lifetime_energy_p90"] > found["annual_energy_p90"]
    rated = yields(6 * WAVE, {"rated_speed": 1, "efficiency": 0.3}, resource=resource)
    assert rated["annual_energy_error"][CAUSES.index("instrument")] < 0.003


def test_losses_are_taken_in_turn_from_gross_to_net():
    cubic, flow = {"rated_speed": 5, "efficiency": 0.3}, 2 * WAVE * towards(40)
    losses = {"fouling": 0.02, "electrical": 0.04, "yaw": 0.01}
    found = yields(flow, cubic, yaw=False, bearing=60, availability=0.9, losses=losses)
    gross = FACTOR * 8 * 4 / (3 * np.pi) * 8766e-6
    kept = np.array([0.99 * np.cos(np.radians(20)) ** 3, 0.9, 0.96, 0.98])
    assert found["annual_energy_gross"] == pytest.approx(gross, rel=0.003)
    assert found["loss_share"] == pytest.approx(1 - kept, abs=1e-4)
    assert found["loss_energy"] == pytest.approx(-np.diff(np.r_[1, kept.cumprod()]) * gross, 0.003)
    assert found["annual_energy_p50"] == pytest.approx(gross * kept.prod(), rel=0.003)
    assert found["observed_mean_power"] == pytest.approx(found["mean_power"], rel=0.02)
