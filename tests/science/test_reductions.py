"""Our quicker reductions against NumPy's own."""

import warnings

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, maximum_filter1d
from scipy.signal import firwin

from tideatlas.science.arrays import run_starts, unwrapped, variance
from tideatlas.science.frames import towards
from tideatlas.science.inner_products import inner_products
from tideatlas.science.parts import paired, parts_of
from tideatlas.science.percentiles import finite_percentile
from tideatlas.science.residual import pooling, smoother
from tideatlas.science.residual.low_pass import low_pass_weights
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.resource.rotor import Rotors
from tideatlas.science.resource.statistics import statistics_of
from tideatlas.science.resource.stream_sums import quick_stream_sums, stream_peaks, stream_sums
from tideatlas.science.runs import run_means, run_sums
from tideatlas.science.tallies import class_shares, flow_means, predicted_means
from tideatlas.science.tides.cholesky import cholesky_solutions, symmetric_solutions
from tideatlas.science.tides.ellipses import Z_95, ellipses


@given(
    seed=st.integers(0, 1000), rows=st.integers(1, 60) | st.just(3000), percent=st.floats(0, 100)
)
def test_percentiles_pass_over_gaps(seed, rows, percent):
    random = np.random.default_rng(seed)
    values = random.normal(size=(rows, 5))
    values[random.random(values.shape) < [0, 0.1, 0.5, 0.9, 1]] = np.nan
    with warnings.catch_warnings(action="ignore"):
        expected = np.nanpercentile(values, percent, axis=0)
    np.testing.assert_allclose(finite_percentile(values, percent), expected, atol=1e-12)


@given(seed=st.integers(0, 1000), percent=st.floats(0, 100))
def test_a_percentile_of_single_floats_survives_gaps_ties_and_outliers(seed, percent):
    random = np.random.default_rng(seed)
    values = random.normal(size=(3000, 6)).astype(np.float32)
    values[random.random(values.shape) < [0, 0, 0, 0, 0.5, 1]] = np.nan
    values[::29, :3] += np.float32([9, -9, np.nan])
    values[:, 3:5] = values[:, 3:5].round(seed % 2)
    with warnings.catch_warnings(action="ignore"):
        expected = np.nanpercentile(values.astype(float), percent, axis=0)
    np.testing.assert_allclose(finite_percentile(values, percent), expected, atol=1e-6)


@given(seed=st.integers(0, 1000), rows=st.integers(0, 60))
def test_headings_are_unwrapped(seed, rows):
    headings = np.random.default_rng(seed).uniform(0, 360, rows)
    np.testing.assert_allclose(unwrapped(headings, 360), np.unwrap(headings, period=360))


@given(seed=st.integers(0, 1000))
def test_an_ellipse_s_intervals_are_those_of_its_differences(seed):
    """Along one error of its coefficients, each interval is 1.96 times the change that it makes."""
    coefficients, error = np.random.default_rng(seed).normal(size=(2, 4)) * [[1], [1e-7]]
    found = ellipses(coefficients, np.outer(error, error))
    moved = ellipses(coefficients + error, np.zeros((4, 4)))
    changes = np.abs(np.subtract(moved[:4], found[:4]))
    np.testing.assert_allclose(found[4:], Z_95 * changes, rtol=1e-3, atol=1e-12)


@given(seed=st.integers(0, 1000))
def test_a_rose_has_the_sectors_that_arctangents_give(seed):
    flow = np.random.default_rng(seed).normal(size=(200, 2)) @ [1, 1j]
    flow = np.r_[flow, 0, 1, 1j, -1, -1j, complex(0, -0.0)].astype(np.complex64)
    sector = np.rint(np.degrees(np.arctan2(flow.real, flow.imag, dtype=float)) / 10).astype(int)
    found = Classes(5).joint(np.r_[flow, np.nan][:, None])[0].sum(axis=0)
    np.testing.assert_allclose(found * len(flow), np.bincount(sector % 36, minlength=36), atol=1e-4)


@given(seed=st.integers(0, 1000), rows=st.integers(1, 60))
def test_runs_are_summed(seed, rows):
    random = np.random.default_rng(seed)
    starts = run_starts(random.random(rows) < 0.5)
    flow = random.normal(size=(rows, 3, 2)) @ [1, 1j]
    for values in (flow, flow.real, flow.real > 0):
        np.testing.assert_allclose(run_sums(values, starts), np.add.reduceat(1 * values, starts))


def gappy_flow(seed, rows):
    random = np.random.default_rng(seed)
    flow = (random.normal(size=(rows, 4, 2)) @ [1, 1j]).astype(np.complex64)
    flow.imag[random.random(flow.shape) < [0, 0.1, 0.9, 1]] = np.nan
    return flow


def nanmean(values):
    with warnings.catch_warnings(action="ignore"):
        return np.nanmean(values, axis=0)


@given(seed=st.integers(0, 1000), rows=st.integers(0, 700))
def test_a_flow_s_means_pass_over_gaps(seed, rows):
    flow = np.tile(gappy_flow(seed, rows).astype(complex), 70 if seed % 2 else 1)
    expected = [nanmean(each) for each in (flow, flow**2, abs(flow) ** 2, abs(flow) ** 3)]
    np.testing.assert_allclose(flow_means(flow), expected, atol=1e-12)
    np.testing.assert_allclose(flow_means(flow, np.float32), expected, rtol=1e-6, atol=1e-6)


def test_means_in_single_precision_do_not_drift_in_a_long_record():
    flow = np.full((300_000, 1), 1.1 + 0.3j, np.complex64)
    np.testing.assert_allclose(flow_means(flow, np.float32), flow_means(flow), rtol=2e-6)


@given(seed=st.integers(0, 1000), rows=st.sampled_from([0, 1, 50, 3000]))
def test_the_quick_sums_of_flood_and_ebb_are_the_exact_ones(seed, rows):
    flow, axis = gappy_flow(seed, rows), np.exp(1j * (seed + np.arange(4)))
    exact, parts = stream_sums(flow, axis, smooth=False), parts_of(flow)
    np.testing.assert_allclose(quick_stream_sums(parts, axis), exact, atol=1e-6 * (rows + 9))
    np.testing.assert_allclose(stream_peaks(parts, axis), exact[:, -1], atol=1e-6)


def test_a_flow_along_one_line_has_no_spread_of_direction():
    flow = np.cos(np.arange(6000.0))[:, None] * np.exp(1j * np.arange(7))
    axis = np.exp(1j * np.arange(7))
    found = statistics_of(quick_stream_sums(parts_of(flow), axis), axis, 1000, 0)
    assert found["flood_direction_spread"].max() < 1e-4


@given(seed=st.integers(0, 1000), size=st.integers(1, 70))
def test_small_systems_are_solved_and_one_that_is_not_definite_spoils_no_other(seed, size):
    random = np.random.default_rng(seed)
    roots, sides = random.normal(size=(3, size, size + 5)), random.normal(size=(3, 2, size))
    matrices = roots @ roots.mT * [[[1]], [[-1]], [[1]]]
    expected = np.linalg.solve(matrices, sides.mT).mT
    found = cholesky_solutions(matrices, sides)
    assert np.isnan(found[1]).all()
    np.testing.assert_allclose(found[::2], expected[::2], atol=1e-9)
    np.testing.assert_allclose(symmetric_solutions(matrices, sides), expected, atol=1e-9)


@given(seed=st.integers(0, 1000), size=st.integers(1, 20))
def test_systems_may_share_a_matrix_and_differ_on_its_diagonal(seed, size):
    random = np.random.default_rng(seed)
    root, sides = random.normal(size=(1, size, size + 5)), random.normal(size=(3, 2, size))
    diagonals = random.random((3, size)) - [[0], [1000], [0]]
    expected = np.linalg.solve(root @ root.mT + diagonals[..., None] * np.eye(size), sides.mT).mT
    found = symmetric_solutions(root @ root.mT, sides, diagonals)
    np.testing.assert_allclose(found, expected, atol=1e-9)


@given(seed=st.integers(0, 1000), rows=st.tuples(*[st.integers(1, 20)] * 2), cut=st.integers(0, 90))
def test_inner_products_are_a_matrix_product_over_each_part(seed, rows, cut):
    random, parts = np.random.default_rng(seed), [slice(cut), slice(cut, None)]
    left, other = (random.normal(size=(2, n, 90)).astype(np.float32) for n in rows)
    for right in (left, other):
        expected = [left[..., part].astype(float) @ right[..., part].mT for part in parts]
        for precision, error in ((np.float64, 1e-12), (np.float32, 1e-4)):
            found = inner_products(left, right, parts, precision)
            np.testing.assert_allclose(found, expected, atol=error)


@given(seed=st.integers(0, 1000), rows=st.integers(1, 700))
def test_a_prediction_s_parts_have_the_means_and_the_variance_of_its_flow(seed, rows):
    flow = gappy_flow(seed, rows)[:, :1]
    weights = np.random.default_rng(seed).random((4, rows))
    means, sums = predicted_means(parts_of(flow), weights)
    np.testing.assert_allclose(means, flow_means(flow), rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(sums, weights @ abs(flow) ** 3, rtol=1e-5)
    np.testing.assert_allclose(variance(flow.T), flow.var(axis=0), rtol=1e-5)
    np.testing.assert_array_equal(paired(parts_of(flow)).T, flow)


@given(seed=st.integers(0, 1000), fastest=st.floats(0.5, 9))
def test_a_distribution_has_the_speeds_and_their_exceedance(seed, fastest):
    flow, classes = gappy_flow(seed, 300), Classes(fastest)
    found, speed = classes.distribution(parts_of(flow)), abs(flow.astype(complex))
    np.testing.assert_allclose(found.speed, speed, rtol=1e-6)
    passed = np.heaviside(speed[..., None] - classes.coordinates["speed"], 1)
    # One sample may round to the other side of a threshold.
    counts = np.isfinite(speed).sum(axis=0)[:3, None]
    assert (abs(found.exceedance - nanmean(passed))[:3] * counts).sum() < 1.01
    assert np.isnan(found.exceedance[3]).all()


@given(hours=st.floats(2.5, 400))
def test_the_low_pass_filter_is_scipy_s(hours):
    weights = low_pass_weights(hours)
    expected = firwin(len(weights), 1 / hours, window=("kaiser", 5.0), fs=1)
    np.testing.assert_allclose(weights, expected, atol=1e-14)


@given(seed=st.integers(0, 1000), spread=st.floats(0.3, 6))
def test_a_neighbourhood_is_scipy_s_gaussian_filter(seed, spread):
    field = np.random.default_rng(seed).normal(size=(2, 9, 1, 12)).astype(np.float32)
    expected = gaussian_filter(field, (0, 1.5, 0, spread), mode="constant", truncate=2.5)
    np.testing.assert_allclose(pooling._around(field, 1.5, spread), expected, atol=1e-6)


@given(seed=st.integers(0, 1000), rows=st.integers(1, 60), steps=st.integers(0, 70))
def test_the_steps_near_a_visit_are_scipy_s_maximum_filter(seed, rows, steps):
    visited = np.random.default_rng(seed).random((rows, 4)) < 0.05
    expected = maximum_filter1d(visited, 2 * steps + 1, axis=0, mode="constant")
    np.testing.assert_array_equal(smoother._within(visited, steps), expected)


@given(seed=st.integers(0, 1000), bearing=st.none() | st.floats(0, 360))
def test_a_rotor_s_speed_is_the_cube_root_of_its_disc_s_mean_cube(seed, bearing):
    flow, areas = gappy_flow(seed, 50), np.array([[0.3, 0.7], [0.6, 0.4]])
    rotors, inflow = Rotors(areas, min_coverage=0.5), flow
    if bearing is not None:
        rotors.fix(bearing, flow)
        inflow = (flow / towards(bearing)).real
    cubes = abs(inflow.astype(complex)).reshape(50, 2, 2) ** 3
    area = (np.isfinite(cubes) * areas).sum(axis=2)
    expected = np.cbrt(np.nansum(cubes * areas, axis=2) / np.where(area < 0.5, np.nan, area))
    np.testing.assert_allclose(rotors.speed(flow), expected, atol=1e-6)


def test_a_real_flow_runs_east():
    east = np.arange(6.0).reshape(3, 2)
    np.testing.assert_array_equal(flow_means(east).flow, [2, 3])
    np.testing.assert_array_equal(run_means(east, np.array([0]))[0], [[2, 3]])


@given(seed=st.integers(0, 1000), rows=st.integers(1, 60))
def test_runs_are_averaged_over_what_they_hold(seed, rows):
    flow = gappy_flow(seed, rows)
    starts = run_starts(np.random.default_rng(seed).random(rows) < 0.3)
    runs = np.split(flow, starts[1:])
    means, counts = run_means(flow, starts)
    np.testing.assert_allclose(means, [nanmean(run) for run in runs], atol=1e-6)
    np.testing.assert_array_equal(counts, [np.isfinite(run).sum(axis=0) for run in runs])


@given(seed=st.integers(0, 1000), classes=st.integers(1, 9))
def test_classes_are_a_histogram_with_open_ends(seed, classes):
    position = 3 + 4 * gappy_flow(seed, 200).imag
    position[:2, 0] = np.inf, -np.inf
    shares = class_shares(position, classes)
    edges = np.r_[-np.inf, 1:classes, np.inf]
    for column, found in zip(position.T[:3], shares, strict=False):
        known = column[~np.isnan(column)]
        np.testing.assert_allclose(found, np.histogram(known, edges)[0] / len(known))
    assert np.isnan(shares[3]).all()
