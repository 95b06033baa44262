import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tideatlas.store import stitching
from tideatlas.store.root import Store
from tideatlas.store.segments import write_segment
from tideatlas.store.stitching import CHUNK_VALUES, Stitcher, balanced_chunks


@given(st.lists(st.integers(1, 3000), max_size=5))
def test_chunks_are_small_but_not_needlessly_so(shape):
    chunks = balanced_chunks(shape)
    assert all(1 <= length <= size for length, size in zip(chunks, shape, strict=True))
    assert min(math.prod(shape), CHUNK_VALUES // 2) <= math.prod(chunks) <= CHUNK_VALUES


@pytest.mark.parametrize(
    ("steps", "count"), [(100, 8), (2922, 36), (29220, 180)], ids=["weeks", "years", "decades"]
)
def test_a_long_history_has_larger_chunks_and_a_short_one_has_not(steps, count):
    shape = steps, 60, 1, 44
    chunks = balanced_chunks(shape, dims=["time", "z", "y", "x"])
    assert (
        math.prod(-(-size // length) for size, length in zip(shape, chunks, strict=True)) == count
    )
    assert math.prod(chunks) <= 2**19


def test_a_model_s_roses_have_larger_chunks_and_its_constants_have_not():
    rose = balanced_chunks((20, 36, 5, 6144), 3, ["speed_class", "direction", "layer", "cell"])
    constants = balanced_chunks((38, 5, 6144), 2, ["constituent", "layer", "cell"])
    assert math.prod(constants) <= CHUNK_VALUES < math.prod(rose) <= 2**19
    assert rose[-1] == constants[-1] == 6144


@pytest.mark.parametrize("joined", [1, 700, 10**6])
@pytest.mark.parametrize("size", [9, 20, 23])
def test_tiles_make_the_whole_however_they_are_joined(tmp_path, monkeypatch, size, joined):
    monkeypatch.setattr(stitching, "_JOINED_BYTES", joined)
    monkeypatch.setattr(stitching, "CHUNK_VALUES", 12)
    values = np.random.default_rng(0).normal(size=(7, size))
    values[:, :5] = np.nan
    # Only the first tile's times need nanoseconds.
    time = np.datetime64("2021-01-01", "ns") + np.arange(size) * 10**9 + (np.arange(size) == 1)
    whole = xr.Dataset(
        {"u": (("z", "time"), values), "bed": ((), 3.0)},
        {"time": time, "z": np.arange(7), "name": ("z", np.array(list("abcdéfg"), object))},
    )
    store, tiles = Store.at(tmp_path), []
    for first in range(0, size, 5):
        padded = whole.isel(time=np.arange(first, first + 5).clip(max=size - 1))
        tree = xr.DataTree.from_dict({"series": padded})
        tiles.append(write_segment(store, "products", str(first), tree, {}, {"z": 3}))
    version = Stitcher(store, store.url("v"))
    version.add_tiled("stations/a", tiles, "time", size, (), lambda jobs: [job() for job in jobs])
    version.finish({"": {"title": "t"}, "stations/a": {"warnings": []}})

    zarr = tmp_path / "v" / "atlas.zarr"
    xr.testing.assert_equal(xr.open_zarr(zarr, group="stations/a/series"), whole)
    xr.testing.assert_equal(xr.open_zarr(zarr / "stations/a/series", consolidated=True), whole)
    lengths = version.nodes["stations/a/series/u"]["chunk_grid"]["configuration"]["chunk_shape"]
    expected = math.prod(-(-n // step) for n, step in zip(values.shape, lengths, strict=True))
    assert len([*zarr.glob("stations/a/series/u/c/*/*")]) == expected
