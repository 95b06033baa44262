"""Medians of nearby records, against pandas."""

import numpy as np
import pandas as pd
import pytest

from tideatlas.science.qc.nearby import median_nearby


@pytest.mark.parametrize("share_wanted", [0.0, 0.02, 1.0])
@pytest.mark.parametrize("longest_step", [3, 40, 200])
def test_it_is_the_centred_running_median(longest_step, share_wanted):
    random = np.random.default_rng(longest_step)
    seconds = np.cumsum(random.integers(1, longest_step, 4000))
    time = np.datetime64("2020-01-01", "ns") + seconds * np.timedelta64(1, "s")
    values = np.where(random.random(4000) < 0.4, np.nan, random.normal(50, 9, 4000))
    rows = random.random(4000) < share_wanted
    running = pd.Series(values, time).rolling("120s", center=True, min_periods=3).median()
    found = median_nearby(time, values, np.timedelta64(60, "s"), rows, fewest=3)
    np.testing.assert_allclose(found, running.to_numpy()[rows], rtol=1e-12)
