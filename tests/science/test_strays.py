import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import tideatlas
from tideatlas.science.qc.strays import stray_months


def spell(first, months, each=720):
    return {str(np.datetime64(first) + n): each for n in range(months)}


@pytest.mark.parametrize(
    ("record", "other", "is_stray"),
    [
        (spell("2016-11", 17), spell("1970-01", 1, 24), True),
        (spell("2016-11", 17), spell("1970-06", 1), True),
        (spell("2016-01", 1, 72), spell("1996-05", 1, 24), True),  # a GPS week that rolled over
        (spell("2016-01", 1, 24), spell("1970-01", 6), True),  # reset on its second day
        (spell("2016-01", 3), spell("2061-02", 1, 24), True),
        (spell("2016-01", 3), spell("2018-02", 1, 24), True),
        (spell("2016-01", 12), spell("2017-06", 1, 2), True),
        (spell("2016-01", 12), spell("2012-06", 1), False),  # an earlier deployment
        (spell("2016-01", 1), spell("2016-09", 1, 24), False),  # a later survey
        (spell("2000-01", 240), spell("1965-01", 12), False),  # a gauge's old year
        (spell("2016-01", 1, 24), spell("2018-01", 1, 24), False),
    ],
)
def test_what_is_stray(record, other, is_stray):
    assert stray_months(record | other) == (list(other) if is_stray else [])


@given(st.integers(2, 40), st.integers(1, 12), st.integers(0, 39))
def test_regular_surveys_are_never_stray_however_many(count, step, longest):
    visits = {str(np.datetime64("1985-03") + n * step): 24 for n in range(count)}
    visits[list(visits)[longest % count]] = 720
    assert stray_months(visits) == []


def test_a_dataset_s_stray_day_is_left_out_with_a_warning():
    hours = np.arange(24 * 30)
    time = np.datetime64("2021-01-01", "ns") + hours * np.timedelta64(1, "h")
    level = xr.DataArray(np.cos(hours / 1.9768), {"time": time}, attrs={"units": "m"})
    reset = level[:24].assign_coords(time=time[:24] - time[0] + np.datetime64("1970-01-01", "ns"))
    with pytest.warns(UserWarning, match="24 times, from 1970-01-01, lie far from the rest"):
        found = tideatlas.harmonic_analysis(xr.concat([reset, level], "time"), lat=48)
    xr.testing.assert_identical(found, tideatlas.harmonic_analysis(level, lat=48))
