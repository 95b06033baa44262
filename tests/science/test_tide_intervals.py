"""Intervals, inference and the robust fit, on simulated series."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp
from utide.utilities import Bunch

from support.cases import DAY, START, admiralty_tide, ferry_times, slow_flow, weather
from support.references import angle_between, utide_solve
from tideatlas.science.arrays import from_seconds
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.constituents import known
from tideatlas.science.tides.ellipses import signal_to_noise
from tideatlas.science.tides.fit import fit_tides
from tideatlas.science.tides.result import FitStatus, Resolution
from tideatlas.science.tides.sampling import sampling_bias
from tideatlas.simulate import inlet

pytestmark = pytest.mark.slow

SERIES = 40


def fit(seconds, flow, **options):
    return fit_tides(from_seconds(seconds), flow.real, flow.imag, 48.1, **options)


def true_wave(name):
    knots, phase = inlet.PUG1624[name]
    return knots * 1.6 / 2.982, phase


def only(constants, seconds):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inlet, "PUG1624", constants)
        return admiralty_tide(seconds)[:, None]


def ferry(tide, days, random, shift):
    crossings = ferry_times(days, random) + shift
    seconds = crossings.ravel()
    clean = only(tide, seconds) + slow_flow(seconds, SERIES, random)
    eddies = random.normal(size=(len(crossings), SERIES, 2)) @ [1, 0.7j]
    noise = random.normal(0, 0.08, (len(seconds), SERIES, 2)) @ [1, 1j]
    return seconds, clean + 0.07 * abs(clean) * eddies.repeat(3, axis=0) + noise


def moored(tide, days, random, shift):
    seconds = START + shift + 3600.0 * np.arange(days * 24)
    coloured = slow_flow(seconds, SERIES, random) + 0.08 * weather(seconds, SERIES, random, 0.1)
    noise = random.normal(0, 0.03, (len(seconds), SERIES, 2)) @ [1, 1j]
    return seconds, only(tide, seconds) + coloured + noise


def coverage(tides, sampling, days):
    """How often each interval holds the truth. Each tide gets a seed and a start of its own."""
    inside = {}
    for seed, tide in enumerate(tides):
        seconds, flow = sampling(tide, days, np.random.default_rng(seed), seed * 31 * DAY)
        result = fit(seconds, flow * 1j**0.5)
        for name in ("M2", "K1"):
            found = {
                k: v[:, result.names.index(name)] for k, v in result.ellipses()._asdict().items()
            }
            amplitude, phase = tide[name][0] * 1.6 / 2.982, tide[name][1]
            truth = {"semi_major": amplitude, "semi_minor": 0, "inclination": 45, "phase": phase}
            for field, value in truth.items():
                covered = angle_between(found[field], value) < found[f"{field}_ci"]
                inside.setdefault((name, field), []).extend(covered)
    return {key: round(float(np.mean(each)), 3) for key, each in inside.items()}


@pytest.mark.parametrize("sampling", [ferry, moored])
def test_a_year_s_intervals_of_m2_and_k1_cover_the_truth(sampling):
    found = coverage([inlet.PUG1624] * 12, sampling, 365)
    assert all(0.92 <= share <= 0.98 for share in found.values()), found


@pytest.fixture(scope="module")
def noaa_tides(data):
    """The whole tide of five current stations, whose minor constituents differ widely."""
    table = pd.read_csv(data / "tables/noaa_current_constants.csv")
    table = table.replace({"2MK3": "MO3", "LAM2": "LDA2", "RHO": "RHO1"})
    return [
        {row.constituent: (row.major_knots, row.phase_utc) for row in rows.itertuples()}
        for _, rows in table[table.constituent.isin(known())].groupby("station")
    ]


@pytest.mark.parametrize(
    ("sampling", "days", "starts"),
    [(ferry, 90, 8), (ferry, 150, 3), (moored, 60, 8), (moored, 200, 2)],
)
def test_so_do_those_of_a_record_too_short_for_the_whole_tide(noaa_tides, sampling, days, starts):
    found = coverage(noaa_tides * starts, sampling, days)
    assert all(0.92 <= share <= 0.98 for share in found.values()), found


@pytest.mark.parametrize(("sampling", "days"), [(ferry, 60), (moored, 16), (moored, 30)])
def test_the_shortest_records_allow_for_the_constituents_they_miss(noaa_tides, sampling, days):
    """Their intervals rest on usual sizes, so they may be wide, but must not be far too narrow."""
    found = coverage(noaa_tides * 8, sampling, days)
    assert min(found.values()) >= 0.9, found


def short_record(days=30):
    seconds = START + 40 * DAY + 1800.0 * np.arange(days * 48)
    noise = np.random.default_rng(0).normal(0, 0.05, (len(seconds), 2)) @ [1, 1j]
    return seconds, ((admiralty_tide(seconds) + noise) * 1j**0.5)[:, None]


def test_a_month_infers_p1_and_k2_as_utide_does():
    seconds, flow = short_record()
    result = fit(seconds, flow)
    rows = [result.names.index(name) for name in ("K1", "P1", "S2", "K2")]
    assert result.resolution[0, rows].tolist() == [Resolution.FITTED, Resolution.INFERRED] * 2
    ratios = {
        "inferred_names": ["P1", "K2"],
        "reference_names": ["K1", "S2"],
        "amp_ratios": [0.3309, 0.272] * 2,
        "phase_offsets": [0] * 4,
    }
    series = from_seconds(seconds), flow.real[:, 0], flow.imag[:, 0]
    inferred = utide_solve(*series, 48.1, "auto", infer=Bunch(ratios))
    plain = utide_solve(*series, 48.1, "auto")
    for name in ("K1", "S2"):
        ours = result.ellipses().semi_major[0, result.names.index(name)]
        assert ours == pytest.approx(inferred.Lsmaj[list(inferred.name).index(name)], rel=0.02)
        assert ours == pytest.approx(true_wave(name)[0], rel=0.03)
        assert abs(plain.Lsmaj[list(plain.name).index(name)] / true_wave(name)[0] - 1) > 0.08


def test_given_ratios_replace_the_equilibrium_ones():
    seconds = START + 1800.0 * np.arange(16 * 48)
    flow = only({"K1": (1.0, 100.0), "P1": (0.4, 120.0)}, seconds) + 0j
    flow += np.random.default_rng(0).normal(0, 0.1, flow.shape)
    result = fit(seconds, flow, ratios={"P1": 0.4 * np.exp(1j * np.radians(20))})
    found, (p1, k1) = result.ellipses(), (result.names.index(name) for name in ("P1", "K1"))
    assert found.semi_major[0, p1] / found.semi_major[0, k1] == pytest.approx(0.4, abs=0.02)
    assert found.phase[0, p1] - found.phase[0, k1] == pytest.approx(20, abs=3)
    assert found.semi_major[0, k1] == pytest.approx(1.6 / 2.982, rel=0.02)
    assert not (fit(seconds, flow, ratios={}).resolution == Resolution.INFERRED).any()


def test_a_record_that_contradicts_the_ratio_is_believed():
    seconds = START + 1800.0 * np.arange(90 * 48)
    result = fit(seconds, only({"K1": (2.0, 100.0)}, seconds) + 0j)
    assert result.ellipses().semi_major[0, result.names.index("P1")] < 0.005


def test_the_robust_fit_ignores_outliers_at_least_as_well_as_utide_s():
    seconds, flow = short_record(60)
    names = ["M2", "K1", "S2", "O1", "N2"]
    spoilt = flow + 3 * (np.random.default_rng(1).random(flow.shape) < 0.05) * (flow.real > 0)
    clean, plain, robust = (
        fit(seconds, each, names=names, robust=robust).ellipses().semi_major[0, 0]
        for each, robust in ((flow, False), (spoilt, False), (spoilt, True))
    )
    assert abs(plain - clean) > 0.04
    assert abs(robust - clean) < 0.01
    series = from_seconds(seconds), spoilt.real[:, 0], spoilt.imag[:, 0]
    theirs = utide_solve(*series, 48.1, names, method="robust")
    assert abs(robust - clean) <= abs(theirs.Lsmaj[0] - clean)


def test_components_and_diagnostics_have_their_closed_forms():
    seconds = START + 3600.0 * np.arange(400 * 24)
    angle = 2 * np.pi * seconds / 43200  # S2 has almost no nodal correction, and no phase at 0 UTC
    noise = np.random.default_rng(2).normal(0, 0.2, (len(seconds), 2)) @ [1, 1j]
    flow = 0.8 * np.cos(angle - np.radians(30)) + 0.3j * np.cos(angle - np.radians(100)) + noise
    result = fit(seconds, flow[:, None], names=["S2", "K1"])
    s2, k1 = (result.names.index(name) for name in ("S2", "K1"))
    for component, (amplitude, phase) in enumerate([(0.8, 30), (0.3, 100)]):
        wave = result.waves(component)
        assert wave.amplitude[0, s2] == pytest.approx(amplitude, abs=0.01)
        assert wave.phase[0, s2] == pytest.approx(phase, abs=1.5)
        assert wave.amplitude_ci[0, s2] == pytest.approx(
            1.96 * 0.2 / np.sqrt(len(seconds) / 2), rel=0.3
        )
    assert result.variance_explained[0] == pytest.approx(0.365 / (0.365 + 0.08), abs=0.01)
    assert result.condition_number[0] == pytest.approx(1, abs=0.02)
    assert signal_to_noise(*result.with_covariance())[0, s2] == pytest.approx(
        0.73 * len(seconds) / 0.16, rel=0.5
    )
    assert signal_to_noise(*result.with_covariance())[0, k1] < 10


def test_a_stray_sample_does_not_lengthen_a_short_record():
    seconds = np.r_[START + 600.0 * np.arange(5 * 144), START + 200 * DAY]
    assert fit(seconds, admiralty_tide(seconds)[:, None] + 0j).status == FitStatus.TOO_SHORT


def test_sampling_bias_sees_a_ferry_that_avoids_the_flood():
    seconds = START + np.sort(np.random.default_rng(3).uniform(0, 60 * DAY, 20000))
    flow = np.cos(2 * np.pi * seconds / 43200)[:, None] * np.ones(2, complex)
    flow[flow[:, 1].real > 0, 1] = np.nan
    result = fit(seconds, flow, names=["S2"])
    valid = np.isfinite(flow)
    bias = sampling_bias(result, result.predict(from_seconds(seconds)), valid, START, seconds[-1])
    np.testing.assert_allclose(bias.sampling_distance, [0, 0.5], atol=0.02)
    np.testing.assert_allclose(bias.sampling_bias_u, [0, -2 / np.pi], atol=0.02)
    np.testing.assert_allclose(bias.sampling_bias_power, 0, atol=0.03)


@pytest.mark.parametrize("fastest", [0.2, 0.6, 0.9])
def test_the_sampling_distance_is_kolmogorov_and_smirnov_s(fastest):
    seconds = START + np.sort(np.random.default_rng(4).uniform(0, 60 * DAY, 5000))
    along = np.cos(2 * np.pi * seconds / 43200)
    flow = np.where(along < fastest, along, np.nan)[:, None] * 1j**0.7
    result, valid = fit(seconds, flow, names=["S2"]), np.isfinite(flow)
    bias = sampling_bias(result, result.predict(from_seconds(seconds)), valid, START, seconds[-1])
    expected = ks_2samp(along[valid[:, 0]], np.cos(np.linspace(0, np.pi, 100_000))).statistic
    assert bias.sampling_distance == pytest.approx([expected], abs=0.01)


@pytest.mark.parametrize("days", [16, 40, 400])
def test_the_condition_number_is_that_of_the_scaled_basis(days):
    seconds, names = ferry_times(days, np.random.default_rng(5)).ravel(), ["M2", "S2", "K1", "O1"]
    result = fit(seconds, admiralty_tide(seconds)[:, None] + 0j, names=names)
    basis = design_matrix(seconds, names, 48.1)
    expected = np.linalg.cond(basis / np.linalg.norm(basis, axis=0))
    assert result.condition_number == pytest.approx([expected], rel=1e-6)
