import numpy as np
import pytest
import utide
from hypothesis import given
from hypothesis import strategies as st

from support.references import angle_between, assert_agrees_with_utide, utide_solve
from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.science.tides import normal_equations
from tideatlas.science.tides.fit import fit_tides
from tideatlas.science.tides.result import FitStatus
from tideatlas.simulate import inlet

START = float(to_seconds(np.datetime64("2016-01-01")))
DAY = 86400
NAMES = ["M2", "K1", "S2", "O1", "N2", "M4"]


def irregular(days, count, random):
    return START + np.sort(random.uniform(0, days * DAY, count)).round()


def daytime(days, random):
    """Twelve crossings a day, from 6:00 to 21:00 local time."""
    departures = np.arange(days)[:, None] * DAY + (14 + np.arange(12) * 4 / 3) * 3600
    return START + (departures + random.exponential(400, departures.shape)).ravel().round()


def rotary_flow(seconds, series, random, noise=0.05):
    """Random ellipses at five tidal periods, as east + i north (time, series)."""
    periods = np.array([12.4206012, 23.9344696, 12.0, 25.8193417, 12.6583475]) * 3600
    waves = np.exp(2j * np.pi * seconds[:, None] / np.r_[periods, -periods])
    amplitudes = random.normal(0, 0.3, (10, series, 2)) @ [1, 1j]
    return 0.1 + waves @ amplitudes + random.normal(0, noise, (len(seconds), series, 2)) @ [1, 1j]


def fit(seconds, flow, lat=48.0, **options):
    return fit_tides(from_seconds(seconds), flow.real, flow.imag, lat, **options)


def ellipse_of(result, series):
    return [field[series] for field in result.ellipses()[:4]]


@pytest.mark.parametrize(("days", "lat"), [(35, 48.0), (400, -41.8), (1500, 2.0)])
def test_each_depth_agrees_with_utide_despite_its_own_gaps(days, lat):
    random = np.random.default_rng(days)
    seconds = irregular(days, 3000, random)
    flow = rotary_flow(seconds, 4, random)
    flow[random.random(flow.shape) < [0, 0.05, 0.07, 0.6]] = np.nan
    flow[:1000, 2] = np.nan
    result = fit(seconds, flow, lat)
    assert (result.status == FitStatus.FITTED).all()
    for series in range(4):
        ours = ellipse_of(result, series)
        fitted = np.isfinite(ours[0])
        names = np.array(result.names)[fitted].tolist()
        column = flow[:, series]
        theirs = utide_solve(from_seconds(seconds), column.real, column.imag, lat, names)
        assert_agrees_with_utide([each[fitted] for each in ours], theirs)
        np.testing.assert_allclose(result.mean[series], [theirs.umean, theirs.vmean], atol=1e-5)
        assert result.samples[series] == np.isfinite(column).sum()


def test_prediction_agrees_with_utide_years_later():
    random = np.random.default_rng(1)
    seconds = irregular(60, 2000, random)
    flow = rotary_flow(seconds, 1, random)
    theirs = utide_solve(from_seconds(seconds), flow.real[:, 0], flow.imag[:, 0], 48.0, NAMES)
    later = from_seconds(irregular(3650, 500, random))
    expected = utide.reconstruct(later, theirs, constit=NAMES, verbose=False)
    predicted = fit(seconds, flow, names=NAMES).predict(later)[:, 0]
    np.testing.assert_allclose(predicted, np.column_stack([expected.u, expected.v]), atol=1e-4)


def test_a_regular_year_gets_the_constituents_that_utide_chooses():
    seconds = START + 3600.0 * np.arange(370 * 24)
    flow = rotary_flow(seconds, 1, np.random.default_rng(2))
    result = fit(seconds, flow)
    theirs = utide_solve(from_seconds(seconds), flow.real[:, 0], flow.imag[:, 0], 48.0, "auto")
    assert set(np.array(result.names)[np.isfinite(ellipse_of(result, 0)[0])]) == set(theirs.name)


@pytest.mark.parametrize("per_crossing", [1, 4])
def test_intervals_cover_the_truth_even_when_a_crossing_shares_its_error(per_crossing):
    random = np.random.default_rng(3)
    crossings = daytime(60, random)
    seconds = (crossings[:, None] + 15 * np.arange(per_crossing)).ravel()
    clean = rotary_flow(seconds, 1, random, noise=0)
    shared = random.normal(0, [0.15, 0.05], (len(crossings), 600, 2)) @ [1, 0.5 + 1j]
    noisy = fit(seconds, clean + shared.repeat(per_crossing, axis=0), names=NAMES)
    truth = fit(seconds, clean, names=NAMES)
    ours, true = noisy.ellipses(), truth.ellipses()
    for name in ("semi_major", "semi_minor", "inclination", "phase"):
        error = angle_between(getattr(ours, name), getattr(true, name), 180)[:, :2]
        assert 0.92 < (error < getattr(ours, f"{name}_ci")[:, :2]).mean() < 0.98, name
    assert 0.92 < (np.abs(noisy.mean - truth.mean) < noisy.mean_ci).mean() < 0.98


def test_a_daytime_season_gives_the_true_mean_flow():
    """Without P1 and K2, which Rayleigh's criterion rules out here, it is wrong by 15 cm/s."""
    seconds = daytime(90, np.random.default_rng(4))
    x, z = np.array(4500.0), np.array(-20.0)
    flow = inlet.Tide(seconds[0], seconds[-1]).velocity(seconds, x, z)[:, None]
    error = fit(seconds, flow).mean[0] @ [1, 1j] - inlet.mean_flow(x, z) * inlet.FLOOD
    assert abs(error) < 0.02


def test_sixteen_days_keep_n2_out_of_m2():
    seconds = START + 1800.0 * np.arange(16 * 48)
    hours = seconds / 3600
    m2, n2 = (
        np.cos(2 * np.pi * hours / period)[:, None] + 0j for period in (12.4206012, 12.658347)
    )
    alone, mixed = (ellipse_of(fit(seconds, flow), 0)[0][0] for flow in (m2, m2 + 0.2 * n2))
    assert mixed == pytest.approx(alone, rel=0.001)


def test_each_degenerate_series_gets_its_status_and_spares_the_others():
    seconds = START + 1800.0 * np.arange(60 * 48)
    flow = rotary_flow(seconds, 7, np.random.default_rng(5))
    row = np.arange(len(seconds))
    flow[:, 1] = np.nan
    flow[row > 2, 2] = np.nan
    flow[row % 151 > 0, 3] = np.nan
    flow[row % 24 > 0, 4] = np.nan  # every 12 hours: S2 is the mean
    flow[:, 5] = 0
    flow[:, 6] = 0.3 + 0.1j
    result = fit(seconds, flow)
    assert [FitStatus(each).name for each in result.status] == [
        *("FITTED", "NO_DATA", "TOO_SHORT", "TOO_FEW_SAMPLES", "ALIASED", "CONSTANT", "CONSTANT")
    ]
    assert np.isfinite(result.ellipses().semi_major[0, :5]).all()
    for values in (*result.ellipses(), result.mean, result.mean_ci):
        assert np.isnan(values[1:]).all()


def test_no_samples_at_all():
    assert fit(np.zeros(0), np.zeros((0, 2), complex)).status.tolist() == [FitStatus.NO_DATA] * 2


def test_the_equator_is_fitted_as_utide_fits_its_neighbourhood():
    random = np.random.default_rng(6)
    seconds = irregular(40, 1000, random)
    flow = rotary_flow(seconds, 1, random)
    theirs = utide_solve(from_seconds(seconds), flow.real[:, 0], flow.imag[:, 0], 0.01, NAMES)
    assert_agrees_with_utide(ellipse_of(fit(seconds, flow, 0.0, names=NAMES), 0), theirs)


@given(seed=st.integers(0, 1000), block=st.integers(50, 700))
def test_order_blocks_and_neighbours_never_change_a_fit(seed, block):
    random = np.random.default_rng(seed)
    seconds = irregular(30, 600, random)
    flow = rotary_flow(seconds, 3, random)
    flow[random.random(flow.shape) < 0.2] = np.nan
    alone = fit(seconds, flow[:, 2:], names=NAMES)
    in_order = fit(seconds, flow, names=NAMES)
    order = random.permutation(len(seconds))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(normal_equations, "_ROWS_AT_ONCE", block)
        together = fit(seconds[order], flow[order], names=NAMES)
    np.testing.assert_allclose(together.coefficients[2], alone.coefficients[0], atol=1e-9)
    np.testing.assert_allclose(together.mean_ci, in_order.mean_ci, rtol=1e-7)
    # The levels of a column share one estimate of their degrees of freedom.
    np.testing.assert_allclose(together.mean_ci[2], alone.mean_ci[0], rtol=0.05)


@pytest.mark.parametrize("days", [20, 70, 200])
def test_a_brief_fit_has_the_principal_ellipses_and_intervals_of_a_whole_one(days):
    random = np.random.default_rng(days)
    seconds = daytime(days, random)
    flow = rotary_flow(seconds, 3, random)
    flow[random.random(flow.shape) < 0.1] = np.nan
    whole, brief = (fit(seconds, flow, brief=each).ellipses(first=5) for each in (False, True))
    np.testing.assert_allclose(brief, whole, rtol=1e-6)
    assert np.isfinite(whole.semi_major_ci[:, 0]).all()


@pytest.mark.parametrize("days", [14, 30, 200])
def test_leaving_out_the_untried_constituents_changes_none_of_the_rest(days):
    random = np.random.default_rng(days)
    flow = rotary_flow(seconds := irregular(days, 1500, random), 3, random)
    whole, lean = (fit(seconds, flow, min_days=10, with_untried=each) for each in (True, False))
    count = len(lean.names)
    assert lean.names == whole.names[:count]
    assert count < len(whole.names)
    assert np.isnan(whole.ellipses().semi_major[:, count:]).all()
    np.testing.assert_allclose(lean.ellipses(), whole.ellipses(count), rtol=1e-4)
    np.testing.assert_allclose(lean.variance_explained, whole.variance_explained)


@pytest.mark.parametrize("robust", [False, True])
def test_a_water_level_is_fitted_as_a_current_with_no_north(robust):
    random = np.random.default_rng(0)
    level = rotary_flow(seconds := irregular(200, 3000, random), 3, random).real
    level[random.random(level.shape) < [0, 0.1, 0.5]] = np.nan
    ours, current = (fit(seconds, level, robust=robust, currents=each) for each in (False, True))
    np.testing.assert_allclose(ours.coefficients, current.coefficients, atol=1e-6)
    np.testing.assert_allclose(ours.waves(0).amplitude_ci, current.waves(0).amplitude_ci, rtol=1e-3)
