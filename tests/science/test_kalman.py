"""The recursions against the dense formulas of a Gaussian process."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tideatlas.science.residual import kalman

STEPS, STEP_DAYS, MEMORY = 70, 0.5, 3.0
LAG = STEP_DAYS * np.abs(np.subtract.outer(np.arange(STEPS), np.arange(STEPS)))
MATERN = np.sqrt(3) * LAG / MEMORY
CORRELATIONS = {
    kalman.rough: (np.exp(-LAG / MEMORY) + np.exp(-LAG / 60)) / 2,
    kalman.smooth: (1 + MATERN) * np.exp(-MATERN),
}


@pytest.mark.parametrize("kind", CORRELATIONS)
@given(seed=st.integers(0, 1000), strength=st.sampled_from([0.01, 1.0, 1000.0]))
def test_the_smoother_and_its_likelihood_are_those_of_the_process(kind, seed, strength):
    random = np.random.default_rng(seed)
    values = random.normal(size=STEPS)
    weights = random.uniform(0.2, 5, STEPS) * (random.random(STEPS) < 0.6)
    seen, prior = weights > 0, strength * CORRELATIONS[kind]
    covariance = prior[np.ix_(seen, seen)] + np.diag(1 / weights[seen])
    inverse = np.linalg.inv(covariance)
    squares = values[seen] @ inverse @ values[seen]
    gain = prior[:, seen] @ inverse
    spread = np.diagonal(prior - gain @ prior[seen]) * squares / seen.sum()
    logs = np.linalg.slogdet(covariance)[1] + np.log(weights[seen]).sum()

    case = values[:, None], weights[:, None], kind(MEMORY, STEP_DAYS), np.array([strength])
    mean, variance = kalman.smoothed(*case)
    np.testing.assert_allclose(mean[:, 0], gain @ values[seen], atol=1e-6)
    np.testing.assert_allclose(variance[:, 0], spread, rtol=1e-5)
    likelihood = -(seen.sum() * np.log(squares) + logs) / 2
    assert kalman.log_likelihood(*case) == pytest.approx([likelihood], abs=1e-3)


def test_many_series_and_strengths_each_give_what_they_would_alone():
    random = np.random.default_rng(0)
    values, weights = random.normal(size=(STEPS, 150)), random.uniform(0, 5, (STEPS, 150))
    strengths, process = random.uniform(0.1, 10, (2, 150)), kalman.rough(MEMORY, STEP_DAYS)
    likelihood = kalman.log_likelihood(values, weights, process, strengths)
    together = np.array(kalman.smoothed(values, weights, process, strengths[1]))
    for n in (0, 63, 64, 149):
        alone = values[:, [n]], weights[:, [n]], process, strengths[1, n]
        assert likelihood[1, n] == pytest.approx(kalman.log_likelihood(*alone)[0], rel=1e-9)
        np.testing.assert_allclose(together[..., [n]], kalman.smoothed(*alone), atol=1e-6)


def test_the_likelihood_of_a_long_and_exact_record_does_not_overflow():
    values = np.random.default_rng(0).normal(size=(5000, 1))
    white = kalman.Process(np.zeros((2, 2)), np.eye(2))
    found = kalman.log_likelihood(values, np.full(values.shape, 1e3), white, np.array([1e5]))
    # For white noise, the strength cancels.
    assert found == pytest.approx([-2500 * np.log(1e3 * (values**2).sum())], abs=1e-3)
