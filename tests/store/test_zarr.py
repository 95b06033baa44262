"""The store's own Zarr writer and reader, against xarray's and Zarr's."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from zarr.codecs import BloscCodec

from tideatlas.errors import StoreError
from tideatlas.store.filesystems import write_files
from tideatlas.store.zarr_encoding import encode_tree
from tideatlas.store.zarr_io import open_dataset, open_tree, read_arrays

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")

CHUNKS = {"time": 4, "bin": 2}
NAT = np.iinfo(np.int64).min


def write_tree(url, tree, chunks):
    write_files(url, encode_tree(tree, chunks))


def records():
    time = np.datetime64("1969-12-31T23:59:58", "ns") + np.arange(11) * np.timedelta64(250, "ms")
    u = np.random.default_rng(0).normal(size=(11, 3)).astype(np.float32)
    u[4:8], u[0, 0] = np.nan, np.inf
    about = {"units": "m s-1", "range": np.array([0.5, 2]), "count": np.int32(3), "note": "±5°"}
    return xr.Dataset(
        {
            "u": (("time", "bin"), u, about),
            "turned": (("bin", "time"), u.T.astype(">f8")),
            "flag": xr.Variable("time", np.uint8([9] * 4 + [0] * 7), encoding={"fill_value": 9}),
            "count": ("time", np.arange(11) // 5),
            "good": (("time", "bin"), u > 0),
            "fix": ("time", np.where(np.arange(11) % 8 < 4, time, np.datetime64("NaT", "ns"))),
            "fine": ("time", time + np.timedelta64(1, "ns")),
            "label": ("bin", np.array(["Ålesund", "M2", ""], object)),
            "single": 1.5,
            "unknown": np.nan,
            "nothing": (("none", "bin"), np.zeros((0, 3))),
        },
        {"time": time, "name": np.array(["a", "bc"], object), "lat": 48.1, "z": ("bin", [1, 2, 3])},
        {"title": "test", "edges": [0, 1.5], "warnings": []},
    )


def rare():
    return xr.Dataset({"wave": ("bin", [1j, 2, 3]), "code": ("bin", ["a", "bc", "d"])})


def tree_of(dataset):
    groups = {"/": xr.Dataset(attrs={"version": 1}), "a/b": dataset, "a/Empty": xr.Dataset()}
    return xr.DataTree.from_dict(groups | {"c": xr.Dataset(coords={"lon": -122.7})})


def write_by_xarray(folder, tree):
    def encoding(name, variable):
        caps = {} if name in variable.dims else CHUNKS
        chosen = {
            "chunks": [max(1, min(n, caps.get(dim, n))) for dim, n in variable.sizes.items()],
            "compressors": [BloscCodec(cname="zstd", clevel=1, shuffle="shuffle", blocksize=2**20)],
        }
        if variable.dtype.kind == "M":
            units = f"{'nano' if name == 'fine' else 'milli'}seconds since 1970-01-01"
            chosen |= {"units": units, "dtype": "int64", "fill_value": NAT}
        return chosen | variable.encoding

    encodings = {
        node.path: {name: encoding(name, each) for name, each in node.variables.items()}
        for node in tree.subtree
    }
    tree.to_zarr(folder, zarr_format=3, encoding=encodings, write_empty_chunks=True)


def assert_same(ours, theirs):
    xr.testing.assert_identical(ours, theirs)
    for node in theirs.subtree:
        for name, variable in node.variables.items():
            assert ours[node.path][name].dtype == variable.dtype, name


@pytest.mark.parametrize("content", [records, rare])
def test_it_writes_the_objects_that_xarray_would(tmp_path, content):
    tree = tree_of(content().drop_vars("turned", errors="ignore"))
    write_by_xarray(tmp_path, tree)
    files = (path for path in tmp_path.rglob("*") if path.is_file())
    theirs = {path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in files}
    ours = encode_tree(tree, CHUNKS)
    assert ours.keys() == theirs.keys()
    for key, data in theirs.items():
        if not key.endswith("zarr.json"):
            assert ours[key] == data, key
            continue
        found, expected = json.loads(ours[key]), json.loads(data)
        if key != "zarr.json":  # our leaves list their arrays too
            found["consolidated_metadata"] = expected["consolidated_metadata"] = None
        assert found == expected, key


@pytest.mark.parametrize("content", [records, rare])
@pytest.mark.parametrize("lazy", [False, True])
def test_it_reads_what_xarray_does(tmp_path, content, lazy):
    write_tree(str(tmp_path), tree_of(content()), CHUNKS)
    ours = pickle.loads(pickle.dumps(open_tree(str(tmp_path), lazy)))
    theirs = xr.open_datatree(tmp_path, engine="zarr", chunks={} if lazy else None)
    assert ours.chunksizes == theirs.chunksizes
    assert_same(ours.load(), theirs.load())
    xr.testing.assert_equal(ours["a/b"].to_dataset(), content())
    leaf = tmp_path / "a" / "b"
    xr.testing.assert_identical(
        open_dataset(str(leaf), lazy), xr.open_zarr(leaf, consolidated=True)
    )


def test_what_was_read_can_be_saved_by_xarray(tmp_path):
    write_tree(str(tmp_path / "ours"), xr.DataTree(records()), CHUNKS)
    opened = open_dataset(str(tmp_path / "ours"))
    opened.to_zarr(tmp_path / "copy")
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "copy"), opened)


@pytest.mark.parametrize(
    "encoding",
    [
        {"compressors": None},
        {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1, "compressors": [BloscCodec()]},
        {"chunks": (1,), "shards": (2,)},
    ],
)
def test_an_array_that_is_stored_in_another_way_is_still_read(tmp_path, encoding):
    dataset = xr.Dataset({"u": ("bin", [1.5, np.nan, 3])})
    dataset.to_zarr(tmp_path, zarr_format=3, encoding={"u": encoding})
    xr.testing.assert_identical(open_dataset(str(tmp_path)), dataset)
    np.testing.assert_equal(read_arrays(str(tmp_path), {"bin": slice(1, 3)}), {"u": [np.nan, 3]})


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    values = np.arange(7.0**3).reshape(7, 7, 7)
    values[:3, :2] = np.nan
    dataset, url = xr.Dataset({"u": (tuple("xyz"), values)}), str(tmp_path_factory.mktemp("cube"))
    write_tree(url, xr.DataTree(dataset), {"x": 3, "y": 2})
    return url, dataset


PLACES = st.integers(-7, 6)
SPANS = st.builds(slice, st.integers(0, 9), st.none() | st.integers(-9, 9), st.integers(1, 3))
SELECTORS = PLACES | SPANS | st.lists(PLACES, min_size=1) | st.just(slice(None, None, -2))


@given(st.lists(st.tuples(SELECTORS, SELECTORS, SELECTORS), min_size=10, max_size=10))
def test_any_selection_reads_the_values_that_were_written(cube, selections):
    for selection in selections:
        chosen = dict(zip("xyz", selection, strict=True))
        found = open_dataset(cube[0], lazy=False).isel(chosen)
        xr.testing.assert_identical(found, cube[1].isel(chosen))


def test_points_are_read_and_only_from_their_own_chunks(cube, monkeypatch):
    stored, read, read_bytes = open_dataset(cube[0], lazy=False), [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read.append(str(path)) or read_bytes(path))
    points = {"x": xr.Variable("p", [6, 3]), "y": xr.Variable("p", [5, 4])}
    xr.testing.assert_identical(stored.isel(points).load(), cube[1].isel(points))
    assert [path.split("/c/")[1] for path in read] == ["1/2/0", "2/2/0"]


def test_a_chunk_that_cannot_be_read_is_an_error_and_not_a_gap(tmp_path, monkeypatch):
    write_tree(str(tmp_path), xr.DataTree(records()), CHUNKS)
    stored, chunk = open_dataset(str(tmp_path), lazy=False), Path(tmp_path, "u/c/0/0")
    for damaged in (chunk.read_bytes()[:-1], b""):
        chunk.write_bytes(damaged)
        with pytest.raises(StoreError, match=r"u is missing or damaged.*verify"):
            stored["u"].load()

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "read_bytes", refuse)
    with pytest.raises(PermissionError):
        stored["count"].load()
