"""Segments as zips, and a run's copies of them, on a real S3 server behind a counting gateway."""

import os
import pickle
import subprocess
import sys
import tempfile

import numpy as np
import pytest
import xarray as xr
from zarr.storage import ZipStore

from support.gateway import Gateway
from tideatlas.errors import DamagedSegmentError
from tideatlas.instruments.raw_file import RawFile
from tideatlas.store import zipped
from tideatlas.store.checksums import written_checksums
from tideatlas.store.credentials import Keys, using
from tideatlas.store.root import Store
from tideatlas.store.scratch import fetching_no_copies, scratch_folder, shelf
from tideatlas.store.segments import write_segment

CHUNKS = {"row": 1000}


def table(rows=200_000):
    random = np.random.default_rng(0)
    return xr.Dataset({name: ("row", random.normal(size=rows)) for name in ("u", "v", "w")})


def forget():
    """What this process remembers of segments, as another would not."""
    written_checksums.cache_clear()
    zipped._directory.cache_clear()


@pytest.fixture
def remote(bucket):
    return Store.at(f"{bucket}/store")


@pytest.fixture
def gateway(s3):
    keys = os.environ["AWS_ACCESS_KEY_ID"], os.environ["AWS_SECRET_ACCESS_KEY"]
    port = int(os.environ["AWS_ENDPOINT_URL"].rpartition(":")[2])
    with Gateway(port) as gateway, using(Keys(*keys, endpoint_url=gateway.url)):
        yield gateway


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_a_segment_is_two_objects_and_zarr_itself_opens_the_zip(remote, s3, tmp_path):
    segment = write_segment(remote, "archive", "key", table(5000), {}, CHUNKS)
    assert len(s3.find(remote.location)) == 2
    s3.get(remote.url(segment.data), str(copy := tmp_path / "copy.zip"))
    with ZipStore(copy) as opened:
        xr.testing.assert_identical(xr.open_zarr(opened).load(), table(5000))
    lazy = pickle.loads(pickle.dumps(segment.dataset(remote, lazy=True)))
    xr.testing.assert_identical(lazy.load(), table(5000))
    assert segment.damage(remote) is None


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
def test_types_that_only_zarr_reads_come_back_from_a_zip(remote):
    rare = xr.Dataset({"wave": ("n", [1 + 2j, 3j])})
    segment = write_segment(remote, "archive", "key", rare, {}, {})
    xr.testing.assert_identical(segment.dataset(remote).load(), rare)


def test_a_range_of_rows_costs_one_request_and_little_more_than_its_bytes(remote, gateway):
    segment = write_segment(remote, "cells", "key", whole := table(), {}, CHUNKS)
    segment.arrays(remote, row=slice(1))
    for rows in (slice(0, 10), slice(70_500, 90_001), slice(199_999, None)):
        gateway.reset()
        found = segment.arrays(remote, row=rows)
        np.testing.assert_equal(found, {name: whole[name].values[rows] for name in whole})
        assert [each.method for each in gateway.requests] == ["GET"]
        assert "range" in map(str.lower, gateway.requests[0].headers)


def test_a_directory_longer_than_the_first_read_is_still_found(remote):
    segment = write_segment(remote, "cells", "key", table(3000), {}, {"row": 2})
    np.testing.assert_equal(segment.arrays(remote, ["v"])["v"], table(3000)["v"].values)


def test_no_damage_to_a_zip_gives_other_values(remote, s3):
    segment = write_segment(remote, "cells", "key", whole := table(40), {}, {"row": 20})
    url, random, refused = remote.url(segment.data), np.random.default_rng(1), 0
    sound = s3.cat(url)
    flipped = [bytearray(sound) for _ in range(40)]
    for data in flipped:
        data[random.integers(len(sound))] ^= 1 << random.integers(8)
    for data in [b"", b"<html>", sound[:-1], sound[: len(sound) // 2], sound[9:], *flipped, None]:
        s3.rm(url) if data is None else s3.pipe(url, bytes(data))
        forget()
        try:
            xr.testing.assert_identical(segment.dataset(remote).load(), whole)
        except DamagedSegmentError:
            assert segment.damage(remote)  # so a run makes it again
            refused += 1
    assert refused > 30


def test_an_outage_is_not_taken_for_damage(remote, gateway):
    segment = write_segment(remote, "cells", "key", table(40), {}, {})
    gateway.rule = lambda request: 403 if request.method == "GET" else None
    for read in (segment.dataset, segment.damage):
        with pytest.raises(PermissionError):
            read(remote)


def test_a_run_fetches_a_segment_once_and_one_that_it_wrote_never(remote, gateway, temporary):
    old = write_segment(remote, "cells", "old", whole := table(), {}, CHUNKS)
    with scratch_folder(10**8):
        new = write_segment(remote, "cells", "new", whole, {}, CHUNKS)
        gateway.reset()
        starts = range(0, 200_000, 20_000)
        for segment in (old, new):
            parts = remote.map(lambda n, s=segment: s.arrays(remote, row=slice(n, n + 9)), starts)
            assert [part["w"][0] for part in parts] == whole["w"].values[starts].tolist()
        assert [each.path.split("/")[-2] for each in gateway.requests] == ["old"]
    assert not [*temporary.iterdir()]


def test_without_room_or_leave_it_reads_only_the_parts(remote, gateway, temporary):
    first, second = (write_segment(remote, "cells", key, table(), {}, CHUNKS) for key in "ab")

    def whole_reads(segment):
        gateway.reset()
        assert segment.arrays(remote, row=slice(5))["u"][0] == table()["u"][0]
        gets = (each for each in gateway.requests if each.method == "GET")
        return sum("range" not in map(str.lower, each.headers) for each in gets)

    with scratch_folder(10**6):
        with fetching_no_copies():
            assert whole_reads(first) == 0
        assert (whole_reads(first), whole_reads(second)) == (1, 0)


def test_a_scratch_folder_that_goes_costs_only_requests(remote, temporary):
    with scratch_folder(10**8):
        segment = write_segment(remote, "cells", "key", table(40), {}, {})
        for path in [*temporary.glob("*/*/*")]:
            path.unlink()
        xr.testing.assert_identical(segment.dataset(remote).load(), table(40))


@pytest.mark.parametrize("size", [1000, 20_000_000])
def test_a_raw_file_is_fetched_once_until_its_stamp_changes(size, bucket, s3, gateway, temporary):
    old, new = (np.random.default_rng(seed).bytes(size) for seed in (0, 1))
    s3.pipe(url := f"{bucket}/raw.000", old)
    with scratch_folder(10**8):
        file = RawFile(url, size, edition="first")
        assert file.digest() == RawFile(url, size).digest()
        gateway.reset()
        for start, stop in ((0, 9), (size // 3, size - 7), (size - 1, size + 9)):
            assert file.stored_between(start, stop) == old[start:stop]
        with file.open_stored() as stream:
            stream.seek(-500, os.SEEK_END)
            assert stream.read() == old[-500:]
        assert not gateway.requests
        s3.pipe(url, new)
        assert RawFile(url, size, edition="second").stored_between(0, size) == new


def test_the_folder_of_a_killed_run_is_removed_and_that_of_a_live_one_is_not(temporary):
    killed = (
        "import os; from tideatlas.store.scratch import scratch_folder\n"
        "with scratch_folder(10**6): os._exit(0)"
    )
    with scratch_folder(10**6):
        live = shelf("raw").folder.parent
        environment = os.environ | {"TMPDIR": str(temporary)}
        subprocess.run([sys.executable, "-c", killed], env=environment, check=True)
        assert len([*temporary.iterdir()]) == 2
        with scratch_folder(10**6):
            assert {*temporary.iterdir()} == {live, shelf("raw").folder.parent}
