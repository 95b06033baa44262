"""Years with no data do not narrow an interval. The data are simulated."""

import numpy as np
import pytest
import xarray as xr

import tideatlas
from tideatlas.science.tides.wander import years_seen

DAY, YEAR = 86400.0, 365.25 * 86400


def months_from(*starts):
    return np.concatenate([start * YEAR + np.arange(0, 30 * DAY, 3600) for start in starts])


@pytest.mark.parametrize(
    ("seconds", "years"),
    [
        (np.arange(0, 4 * YEAR, DAY), 4),
        (months_from(0), 0.08),
        (months_from(0, 1, 2, 3), 3.08),
        (months_from(0, 4), 2.16),
        (months_from(0, 16), 2.16),
        (np.zeros(0), 0),
    ],
)
def test_only_the_years_with_samples_count(seconds, years):
    assert years_seen(seconds) == pytest.approx(years, abs=0.01)


def test_two_months_are_no_surer_for_lying_many_years_apart():
    def analysed(*starts):
        seconds = months_from(*starts)
        u = 2 * np.cos(2 * np.pi * seconds / 44714.164)
        time = np.datetime64("2001-01-01", "ns") + (seconds * 1e9).astype("timedelta64[ns]")
        flow = {"u": u + np.random.default_rng(0).normal(0, 0.01, len(u)), "v": 0.1 * u}
        variables = {name: ("time", each, {"units": "m/s"}) for name, each in flow.items()}
        return tideatlas.analyse(xr.Dataset(variables, {"time": time}), lat=48, lon=-123)

    near, far = analysed(0, 2), analysed(0, 18.61)
    for tree in (near, far):  # 2% between years, over the root of about two of them
        m2 = tree["tides"].to_dataset().sel(constituent="M2")
        assert (m2["semi_major_ci"] / m2["semi_major"]).item() > 1.96 * 0.02 / np.sqrt(2.2)
    doubts = [
        (each["resource/power_density_ci"] / each["resource/power_density"]).item()
        for each in (near, far)
    ]
    assert min(doubts) > 3 * 1.96 * 0.016 / np.sqrt(2.2)
