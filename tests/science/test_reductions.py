"""Our quicker reductions against NumPy's own."""

import warnings

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tideatlas.science.arrays import finite_percentile, run_starts
from tideatlas.science.runs import run_sums


@given(seed=st.integers(0, 1000), rows=st.integers(1, 60), percent=st.floats(0, 100))
def test_percentiles_pass_over_gaps(seed, rows, percent):
    random = np.random.default_rng(seed)
    values = random.normal(size=(rows, 5))
    values[random.random(values.shape) < [0, 0.1, 0.5, 0.9, 1]] = np.nan
    with warnings.catch_warnings(action="ignore"):
        expected = np.nanpercentile(values, percent, axis=0)
    np.testing.assert_allclose(finite_percentile(values, percent), expected, atol=1e-12)


@given(seed=st.integers(0, 1000), rows=st.integers(1, 60))
def test_runs_are_summed(seed, rows):
    random = np.random.default_rng(seed)
    starts = run_starts(random.random(rows) < 0.5)
    flow = random.normal(size=(rows, 3, 2)) @ [1, 1j]
    for values in (flow, flow.real, flow.real > 0):
        np.testing.assert_allclose(run_sums(values, starts), np.add.reduceat(1 * values, starts))
