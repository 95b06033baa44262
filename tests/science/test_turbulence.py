"""Turbulence at a point, against closed forms and simulated eddies."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from support.bursts import of_point
from tideatlas.science.turbulence.cleaning import find_spikes
from tideatlas.science.turbulence.dissipation import DissipationStatus
from tideatlas.science.turbulence.disturbances import WaveStatus
from tideatlas.science.turbulence.gaps import count, fill_gaps, find_gaps
from tideatlas.science.turbulence.scales import LENGTHS
from tideatlas.science.turbulence.stresses import five_beam, four_beam, positive_definite
from tideatlas.science.turbulence.structure import from_structure
from tideatlas.science.turbulence.windows import Span, even_slots, find_runs, join_runs, windows
from tideatlas.simulate.nortek import beam_directions
from tideatlas.simulate.turbulence import Eddies

EDDIES, SPEED, INTERVAL, SAMPLES = Eddies(), 2.0, 0.125, 2400
SECONDS = np.arange(SAMPLES) * INTERVAL
ALONG = np.array([0.6, -0.8, 0])
AXES = np.array([ALONG, [0.8, 0.6, 0], [0, 0, 1]])


def flow(*fluctuations):
    """One burst, from its u, v and w on the flow's own axes."""
    parts = np.broadcast_arrays(*fluctuations, 0 * SECONDS, 0, 0)[:3]
    return (AXES.T @ np.array(parts) + SPEED * ALONG[:, None])[None]


@pytest.fixture(scope="module")
def eddies():
    random = np.random.default_rng(0)
    bursts = [EDDIES.burst(SPEED, np.zeros((1, 3)), SAMPLES, INTERVAL, random) for _ in range(150)]
    return np.concatenate([flow(*each[:, 0].T) for each in bursts])


def test_sines_have_their_closed_forms():
    wave = np.sin(2 * np.pi * SECONDS / 15)
    found = of_point(
        flow(0.3 * wave, 0.1 * np.roll(wave, 30), -0.05 * wave),
        INTERVAL,
        horizontal_noise=0.04,
        length_band=(20, 45),
    )
    expected = {
        "mean_speed": 2,
        "mean_direction": np.degrees(np.arctan2(0.6, -0.8)),
        "turbulence_intensity_raw": np.sqrt(0.045) / 2,
        "turbulence_intensity": np.sqrt(0.045 - 0.0016) / 2,
        "directional_intensity": np.degrees(np.sqrt(0.005 - 0.0016) / 2) / 90,
        "doppler_noise": 0.04,
        "stress_uw": -0.0075,
        "stress_ww": 0.00125,
        "tke": (0.0434 + 0.0034 + 0.00125) / 2,
    }
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert found["peak_length_scale"] == pytest.approx(30, rel=0.3)
    assert found["band_intensity"] == pytest.approx(np.sqrt(0.045) / 2, rel=0.02)
    assert LENGTHS[found["fractional_intensity"].argmax()] == 32
    # A cosine's integral up to its first zero is its period over 2π.
    assert found["integral_length_scale"] == pytest.approx(SPEED * 15 / (2 * np.pi), rel=0.1)
    assert found["dissipation_spectral_status"] == DissipationStatus.WAVES_OR_MOTION
    assert found["wave_status"] == WaveStatus.INSEPARABLE  # so the sines are left in


def test_a_trend_is_turbulence_unless_it_is_taken_out():
    burst = flow(0.1 * np.cos(2 * np.pi * SECONDS / 10) + 1e-3 * (SECONDS - 150))
    plain, level = (
        of_point(burst, INTERVAL, detrend=each, separate_waves=False)["stress_uu"]
        for each in (False, True)
    )
    assert (plain[0], level[0]) == pytest.approx((0.005 + 0.3**2 / 12, 0.005), rel=0.01)


def test_the_integral_length_of_red_noise():
    memory = np.exp(-INTERVAL / 2)
    red = lfilter([0.1], [1, -memory], np.random.default_rng(1).normal(size=(60, SAMPLES)))
    found = of_point(np.concatenate([flow(each / 3) for each in red]), INTERVAL)
    assert np.median(found["integral_length_scale"]) == pytest.approx(2 * SPEED, rel=0.12)


@pytest.mark.parametrize("noise", [0.01, 0.05, 0.15])
def test_unknown_noise_is_found_and_removed_from_everything(eddies, noise):
    """It is strong along a tilted line, as a Vector's is, so that it has a stress of its own."""
    line = AXES.T @ [0.96, 0, 0.28]
    hiss = (
        np.random.default_rng(2).normal(0, noise / 0.96, (len(eddies), 1, SAMPLES)) * line[:, None]
    )
    clean, found = of_point(eddies, INTERVAL), of_point(eddies + hiss, INTERVAL)
    truth = EDDIES.stresses(SPEED, SAMPLES, INTERVAL)
    assert np.median(found["doppler_noise"]) == pytest.approx(noise, rel=0.1)
    assert np.median(found["turbulence_intensity"]) == pytest.approx(
        truth[0, 0] ** 0.5 / 2, rel=0.03
    )
    for name in ("stress_uu", "stress_uw", "tke", "anisotropy", "band_intensity", "tke_isotropic"):
        expected = pytest.approx(np.nanmean(clean[name]), rel=0.04, abs=0.02 * noise**2)
        assert np.nanmean(found[name]) == expected, name
    assert np.nanmedian(found["dissipation_spectral"]) == pytest.approx(EDDIES.dissipation, rel=0.1)
    inside = abs(found["stress_uw"] - truth[0, 2]) < found["stress_uw_ci"]
    assert 0.88 < inside.mean() < 0.99


def test_spectra_integrate_to_the_variance_and_have_kolmogorov_s_level(eddies):
    found = of_point(eddies, INTERVAL, despike=False)
    edges = found["edges"]
    for name in "uvw":
        total = found[f"spectrum_{name}"] @ np.diff(edges)
        np.testing.assert_allclose(total, found[f"stress_{name}{name}"], rtol=1e-4)
    squares = (found["fractional_intensity"] ** 2).sum(axis=1)
    np.testing.assert_allclose(squares, found["turbulence_intensity"] ** 2, rtol=1e-3)
    level = 0.69 * (EDDIES.dissipation * SPEED / (2 * np.pi)) ** (2 / 3)
    band = np.searchsorted(edges, 0.5)
    expected = level * np.sqrt(edges[band] * edges[band + 1]) ** (-5 / 3)
    assert found["spectrum_w"][:, band].mean() == pytest.approx(expected, rel=0.06)
    isotropic = 1.5 * 0.75 * level * 1.5 * (0.1 ** (-2 / 3) - 2 ** (-2 / 3))
    assert found["tke_isotropic"].mean() == pytest.approx(isotropic, rel=0.04)


def test_without_w_dissipation_takes_the_constant_of_u(eddies):
    found = of_point(eddies * np.array([1, 1, np.nan])[:, None], INTERVAL)
    assert np.nanmedian(found["dissipation_spectral"]) == pytest.approx(
        EDDIES.dissipation, rel=0.06
    )
    assert np.isnan([found["stress_uw"], found["tke"]]).all()


@pytest.mark.parametrize("exponent", [0, -0.7, -3.2])
def test_a_spectrum_with_another_slope_has_no_inertial_range(exponent):
    white = np.random.default_rng(3).normal(size=(40, 3, SAMPLES))
    gain = np.fft.rfftfreq(SAMPLES, INTERVAL).clip(min=0.03) ** (exponent / 2)
    coloured = np.fft.irfft(np.fft.rfft(white) * gain)
    found = of_point(0.1 * coloured / coloured.std() + SPEED * ALONG[:, None], INTERVAL)
    refused = found["dissipation_spectral_status"] == DissipationStatus.NO_INERTIAL_RANGE
    assert refused.mean() >= 0.9
    assert np.isnan(found["dissipation_spectral"][refused]).all()


def test_slack_water_has_no_dissipation(eddies):
    found = of_point(eddies[:5] - 1.8 * ALONG[:, None], INTERVAL)
    assert (found["dissipation_spectral_status"] == DissipationStatus.TOO_SLOW).all()
    assert np.isnan(found["dissipation_spectral"]).all()


def test_spikes_are_taken_out_and_little_else(eddies):
    random = np.random.default_rng(4)
    noisy = eddies[:40] + random.normal(0, 0.02, eddies[:40].shape)
    spiked = random.random(noisy.shape) < 0.01
    spoilt = noisy + spiked * random.choice([-1, 1], noisy.shape) * random.uniform(
        0.4, 2, noisy.shape
    )
    found = find_spikes(spoilt.reshape(-1, SAMPLES)).reshape(spoilt.shape)
    assert found[spiked].mean() > 0.99
    assert found[~spiked].mean() < 0.002
    clean, mended = of_point(noisy, INTERVAL, despike=False), of_point(spoilt, INTERVAL)
    left = of_point(spoilt, INTERVAL, despike=False)
    assert np.median(left["turbulence_intensity_raw"] / clean["turbulence_intensity_raw"]) > 1.15
    for name, tolerance in {"turbulence_intensity": 0.01, "dissipation_spectral": 0.06}.items():
        assert np.nanmedian(mended[name] / clean[name]) == pytest.approx(1, abs=tolerance)


def test_a_spectrum_never_crosses_a_long_gap(eddies):
    """The flow jumps in the gap, which would put a false f⁻² in a spectrum that ran across it."""
    broken, holed, thin = (eddies[:60].copy() for _ in range(3))
    broken[:, 2, 1500:] += 0.5
    broken[..., 1400:1500] = holed[..., 100::400] = thin[..., :700] = np.nan
    for shift in range(1, 8):
        holed[..., 100 + shift :: 400] = np.nan
    found = of_point(broken, INTERVAL)
    assert np.nanmedian(found["dissipation_spectral"]) == pytest.approx(
        EDDIES.dissipation, rel=0.08
    )
    found = of_point(holed, INTERVAL)
    assert (found["dissipation_spectral_status"] == DissipationStatus.GAPS).all()
    assert np.isfinite(found["turbulence_intensity_raw"]).all()
    assert np.isnan(found["turbulence_intensity"]).all()
    assert np.isnan(of_point(thin, INTERVAL)["mean_speed"]).all()


@pytest.mark.parametrize("lost", [0.05, 0.2])
def test_bridged_gaps_do_not_hide_noise(eddies, lost):
    random = np.random.default_rng(6)
    noisy = eddies[:60] + random.normal(0, 0.15, eddies[:60].shape)
    found = of_point(np.where(random.random((60, 1, SAMPLES)) < lost, np.nan, noisy), INTERVAL)
    assert np.nanmean(found["doppler_noise"]) == pytest.approx(0.15, rel=0.015)
    assert np.nanmean(found["stress_ww"]) == pytest.approx(
        eddies[:60, 2].var(axis=1).mean(), rel=0.05
    )


def test_a_given_noise_leaves_the_flux_that_looks_like_noise():
    along, other = np.random.default_rng(7).normal(0, 0.1, (2, SAMPLES))
    found = of_point(flow(along, 0, 0.3 * other - 0.4 * along), INTERVAL, horizontal_noise=0.005)
    assert (found["stress_uw"][0], found["stress_ww"][0]) == pytest.approx(
        (-0.004, 0.0025), rel=0.1
    )


def test_pure_noise_gives_no_intensity_when_it_is_given_as_more():
    hiss = np.random.default_rng(5).normal(0, 0.1, (3, SAMPLES))
    found = of_point(flow(*hiss), INTERVAL, horizontal_noise=0.2)
    assert np.isnan([found["turbulence_intensity"], found["integral_length_scale"]]).all()
    assert found["positive_definite"] == 0


@given(seed=st.integers(0, 1000), longest=st.integers(1, 5))
def test_only_short_gaps_are_bridged_and_each_series_by_itself(seed, longest):
    random = np.random.default_rng(seed)
    values = np.where(random.random((4, 30)) < 0.4, np.nan, random.normal(size=(4, 30)))
    for row, filled in zip(values, fill_gaps(values, longest), strict=True):
        known = np.flatnonzero(np.isfinite(row))
        ends = np.r_[-1, known, 30]
        gap = (np.diff(ends) - 1)[np.searchsorted(known, np.arange(30))] * np.isnan(row)
        expected = np.where(gap <= longest, np.interp(np.arange(30), known, row[known]), np.nan)
        np.testing.assert_allclose(filled, expected)


@given(seed=st.integers(0, 1000))
def test_stresses_come_back_through_beams_at_any_attitude_and_in_any_order(seed):
    random = np.random.default_rng(seed)
    root, turn = random.normal(size=(3, 3)), np.linalg.qr(random.normal(size=(3, 3)))[0]
    stress = (root @ root.T)[None, ..., None]
    beams = np.vstack([beam_directions(4)[random.permutation(4)], [0, 0, 1]])[None] @ turn
    variances = np.einsum("nbi,nijs,nbj->nbs", beams, stress, beams)
    np.testing.assert_allclose(five_beam(beams, variances, stress), stress, atol=1e-9)
    np.testing.assert_allclose(four_beam(beams[:, :4], variances[:, :4], stress), stress, atol=1e-9)
    assert positive_definite(stress[..., 0])
    assert not positive_definite(stress[..., 0] - np.trace(root @ root.T) / 2.9 * np.eye(3))


def test_a_structure_function_sheds_waves_and_large_eddies_and_refuses_other_shapes():
    r = 0.5 * np.arange(1, 5)
    inertial = 2.1 * (1e-4 * r) ** (2 / 3)
    shapes = [inertial + 5e-4 * r**2, inertial * (1 - 0.1 * r), -1e-5 * r, 1e-2 * r**2 + inertial]
    functions, wavy = np.tile(np.array(shapes)[..., None], 11), np.array([True, False, False, True])
    found = from_structure(functions, np.tile(r ** (2 / 3), (4, 1)), np.full(4, 0.5), wavy)
    assert found.rate[:2] == pytest.approx(1e-4)
    assert (found.status[2:] == DissipationStatus.NO_INERTIAL_RANGE).all()


@given(cut=st.integers(2, 1998), start=st.integers(0, 3000))
def test_bursts_never_span_a_pause_wherever_the_files_are_cut(cut, start):
    seconds = start + np.r_[np.arange(600), 660 + np.arange(1400)].astype(float)
    runs = join_runs([*find_runs(seconds[cut:]), *find_runs(seconds[:cut])])
    assert runs == [Span(start, start + 600, 1), Span(start + 660, start + 2060, 1)]
    short, long = (list(windows(run, 300, 225)) for run in runs)
    assert [centre for centre, _ in short] == [start + 150, start + 450]
    assert all(centre % 300 == 150 and span.start >= start + 660 for centre, span in long)
    assert len(long) >= 4


@given(paces=st.permutations([0.125, 0.25, 1, 600]), pause=st.sampled_from([0, 4000]))
def test_each_run_has_its_own_pace(paces, pause):
    steps = [np.r_[pause + max(pace, 1), np.full(199, pace)] for pace in paces]
    runs = find_runs(np.cumsum(np.concatenate(steps)))
    assert [run.interval for run in runs] == [pace for pace in paces if pace <= 1]
    assert all(abs((run.stop - run.start) / run.interval - 200) <= 1 for run in runs)


def test_two_parts_of_one_window_have_two_times_and_two_samples_are_no_burst():
    runs = Span(0, 1040, 1), Span(1050, 2400, 1)
    centres = [centre for run in runs for centre, _ in windows(run, 300, 120)]
    assert centres[2:6] == [750, 970, 1125, 1350]
    assert not list(windows(Span(0, 1800, 30), 60, 45))


def test_slots_follow_an_instrument_s_own_pace_and_refuse_uneven_times():
    slots, interval = even_slots(np.delete(np.arange(1000) * 0.031, [5, 6]), 0.03125)
    assert slots.tolist() == np.delete(np.arange(1000), [5, 6]).tolist()
    assert interval == pytest.approx(0.031)
    assert np.isnan(even_slots(np.cumsum(np.resize([1, 1, 1.5], 300)), 1)[1])


def test_gaps_end_with_their_series_and_an_empty_one_stays_empty():
    values = np.array([[1, 2, np.nan], [np.nan, np.nan, np.nan], [np.nan, 5, 6]])
    assert [each.tolist() for each in find_gaps(values)] == [[2, 3, 6], [1, 3, 1]]
    np.testing.assert_array_equal(fill_gaps(values), [[1, 2, 2], values[1], [5, 5, 6]])
    assert count(np.isnan(values)).tolist() == [1, 3, 1]
