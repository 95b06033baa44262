from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import tideatlas
from support.records import times
from tideatlas.archive.registry import ARCHIVE_VARIABLES
from tideatlas.errors import StoreError
from tideatlas.schema.variables import describe
from tideatlas.science.qc.flags import Quality
from tideatlas.store.filesystems import locate, without_secrets
from tideatlas.store.root import Store
from tideatlas.store.segments import find_segment, write_segment
from tideatlas.store.versions import latest_version, swap_latest


def records(value):
    variables = {"u": ("time", np.full(4, value)), "qc_flag": ("time", np.ones(4))}
    return describe(xr.Dataset(variables, {"time": times(4, 0.25)}), ARCHIVE_VARIABLES)


def test_a_segment_counts_only_once_it_is_marked(store):
    segment = write_segment(store, "stage", "key", records(0.0), {"n": 4}, {})
    assert find_segment(store, "stage", "key") == segment
    xr.testing.assert_identical(segment.dataset(store), records(0.0))
    filesystem, marker = locate(store.url("stage/key/done.json"))
    filesystem.rm(marker)
    assert find_segment(store, "stage", "key") is None


def test_a_task_that_runs_again_leaves_the_first_attempt_s_readers_alone(store):
    first = write_segment(store, "stage", "key", records(1.0), {}, {})
    write_segment(store, "stage", "key", records(2.0), {}, {})
    assert (first.dataset(store).u == 1).all()
    assert (find_segment(store, "stage", "key").dataset(store).u == 2).all()


@pytest.mark.parametrize(("stage", "chunk"), [("archive", "c/1"), ("stage", "c.1")])
def test_a_lost_chunk_is_an_error_and_to_other_readers_missing_never_zero_or_good(
    store, monkeypatch, stage, chunk
):
    monkeypatch.setattr(Store, "zips_segments", False)  # as format 1 is on S3 too
    segment = write_segment(store, stage, "key", records(1.0), {}, {"time": 2})
    filesystem, path = locate(store.url(segment.data))
    filesystem.rm([f"{path}/u/{chunk}", f"{path}/qc_flag/{chunk}"])
    with pytest.raises(StoreError, match="missing or damaged"):
        segment.dataset(store).load()
    damaged = xr.open_zarr(store.url(segment.data))
    np.testing.assert_array_equal(damaged.u, [1, 1, np.nan, np.nan])
    assert damaged.qc_flag.values.tolist() == [Quality.GOOD] * 2 + [Quality.MISSING] * 2


@pytest.mark.parametrize("previous", [None, "old"])
def test_of_several_publishers_from_one_version_exactly_one_wins(store, previous):
    if previous:
        assert swap_latest(store, None, previous)
    with ThreadPoolExecutor(6) as pool:
        won = list(pool.map(lambda n: swap_latest(store, previous, f"v{n}"), range(6)))
    assert won.count(True) == 1
    winner = f"v{won.index(True)}"
    assert not swap_latest(store, previous, "late")
    assert latest_version(store) == winner
    assert store.read_json("atlas/latest.json") == {
        "version": winner,
        "zarr": f"{winner}/atlas.zarr",
    }


def test_a_store_from_a_later_release_is_refused(store):
    assert store.read_json("store.json") == {"format_version": 1 if store.folder else 2}
    store.write_json("store.json", {"format_version": 99})
    with pytest.raises(StoreError, match=r"format version 99.*Upgrade"):
        store.prepare()


def test_opening_what_is_not_there_says_so(store):
    with pytest.raises(StoreError, match=r"no atlas/latest\.json"):
        tideatlas.open_atlas(store.location)
    with pytest.raises(StoreError, match='no version "v1"'):
        tideatlas.open_atlas(store.location, "v1")
    with pytest.raises(StoreError, match='no deployment "ferry"'):
        tideatlas.open_archive(store.location, "ferry")


def test_secrets_in_a_url_are_not_printed():
    assert without_secrets("https://me:p@ss@host/a.000?token=t") == "https://host/a.000"
