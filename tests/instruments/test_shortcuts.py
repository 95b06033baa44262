"""The readers' quick steps, against the plain ones that they stand for."""

import sys
from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from support.records import crossing, noise, stream_of
from tideatlas.instruments.binary import calendar_time, span_sums
from tideatlas.instruments.pd0.framing import find_ensembles
from tideatlas.simulate.pd0 import Setup, encode


def test_a_stream_is_what_xarray_s_constructor_makes():
    stream = stream_of(crossing())
    plain = {name: (each.dims, each.values, each.attrs) for name, each in stream.variables.items()}
    coords = {name: plain.pop(name) for name in stream.coords}
    built = xr.Dataset(plain, coords, stream.attrs)
    xr.testing.assert_identical(stream, built)
    assert repr(stream) == repr(built)
    chosen = {"axis": "north", "time": slice("2021-03-01T12:01", None)}
    xr.testing.assert_identical(stream.sel(chosen), built.sel(chosen))


def test_streams_are_the_same_if_xarray_drops_its_private_constructor(monkeypatch):
    expected, real = stream_of(crossing()), xr.Dataset._construct_direct
    refused = []

    def for_xarray_alone(*arguments, **keywords):
        if sys._getframe(1).f_globals["__name__"].startswith("tideatlas"):
            refused.append(arguments)
            raise AttributeError("_construct_direct")
        return real(*arguments, **keywords)

    monkeypatch.setattr(xr.Dataset, "_construct_direct", staticmethod(for_xarray_alone))
    xr.testing.assert_identical(stream_of(crossing()), expected)
    assert refused


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(0, 300)), max_size=40))
def test_sums_over_spans_that_are_empty_nested_or_at_the_end(pairs):
    values = np.random.default_rng(0).integers(0, 2**16, 300, np.uint16)
    spans = sorted(map(sorted, [*pairs, (299, 300)]))
    expected = [sum(values[start:stop].tolist()) % 2**16 for start, stop in spans]
    assert span_sums(values, *np.array(spans).T).tolist() == expected


@pytest.mark.parametrize("year", [1969, 1970, 2000, 2023, 2100, 2199, 2200, 65535])
def test_every_day_of_the_calendar_and_none_beside(year):
    def plainly(month, day):
        try:
            return datetime(year, month, day, 23, 59, 58, 5) if 1970 <= year < 2200 else None
        except ValueError:
            return None

    month, day = np.mgrid[:14, :33].reshape(2, -1)
    expected = np.array(list(map(plainly, month, day)), "datetime64[ns]")
    np.testing.assert_array_equal(calendar_time([year, month, day, 23, 59, 58], 5000), expected)


def test_an_even_run_ends_at_an_ensemble_of_another_length_or_of_no_sense():
    short, long = (encode(Setup(), noise(3, bins)) for bins in (4, 9))
    size = len(short) // 3
    no_blocks = bytearray(short[:size])
    no_blocks[5] = 0
    no_blocks[-2:] = (sum(no_blocks[:-2]) % 2**16).to_bytes(2, "little")
    for tail, more in ((long, 3), (no_blocks + short, 3), (short[:-1], 2)):
        starts, _ = find_ensembles(np.frombuffer(b"odd" + short + tail, np.uint8))
        assert (starts[:3].tolist(), len(starts)) == ([3, 3 + size, 3 + 2 * size], 3 + more)
