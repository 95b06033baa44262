"""What a store refuses, and faults that must not pass for missing or damaged files."""

import json
import os
import pickle
import uuid

import pytest

import tideatlas
from support.gateway import ANSWER_LOST, Gateway
from support.sites import mooring, write_site
from tideatlas.archive.sources import list_sources
from tideatlas.errors import SiteError, StoreError, UnreadableFileError
from tideatlas.site.load import load_site
from tideatlas.store import lock, root
from tideatlas.store.credentials import Keys, redacted, using
from tideatlas.store.faults import may_pass
from tideatlas.store.ledger import Ledger
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.store.versions import latest_version, manifest_path, new_version, swap_latest
from tideatlas.tasks.check.preflight import open_site
from tideatlas.upkeep.verify import version_damage


@pytest.fixture
def gateway(s3, monkeypatch):
    """The tests' S3 by way of a gateway, with the client's own retries off."""
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    with Gateway(int(os.environ["AWS_ENDPOINT_URL"].rsplit(":", 1)[1])) as gateway:
        pair = os.environ["AWS_ACCESS_KEY_ID"], os.environ["AWS_SECRET_ACCESS_KEY"]
        with using(Keys(*pair, endpoint_url=gateway.url)):
            yield gateway


@pytest.mark.parametrize("glob", ["*/*.csv", "**/*.csv", "b/2.csv"])
def test_a_listing_that_fails_is_an_outage_and_not_fewer_files(s3, bucket, gateway, tmp_path, glob):
    s3.pipe({f"{bucket}/raw/a/1.csv": b"1", f"{bucket}/raw/b/2.csv": b"2"})
    site = load_site(write_site(tmp_path, mooring("m", f"{bucket}/raw/{glob}")))
    assert list_sources(site, "m")[-1].name.endswith("2.csv")
    last = gateway.requests[-1]
    gateway.rule = lambda request: 500 if request.path == last.path else None
    with pytest.raises(SiteError, match="Cannot use") as caught:
        list_sources(site, "m")
    assert caught.value.may_pass


@pytest.mark.parametrize("glob", ["*/*.csv", "**/*.csv"])
def test_a_listing_that_is_refused_is_a_fault(s3, bucket, gateway, tmp_path, glob):
    s3.pipe({f"{bucket}/raw/a/1.csv": b"1", f"{bucket}/raw/b/2::3.csv": b"time,level"})
    site = load_site(write_site(tmp_path, mooring("m", f"{bucket}/raw/{glob}")))
    assert list_sources(site, "m")[-1].file.held().data == b"time,level"
    last = next(each for each in reversed(gateway.requests) if "prefix=" in each.path)
    gateway.rule = lambda request: 403 if request.path == last.path else None
    with pytest.raises(SiteError, match="Cannot use") as caught:
        list_sources(site, "m")
    assert not caught.value.may_pass


def test_a_home_folder_of_no_user_is_a_mistake_in_the_site(tmp_path):
    site = load_site(write_site(tmp_path, mooring("m", "~no-such-user/*.csv")))
    with pytest.raises(SiteError, match='"~no-such-user" is the home folder of no user'):
        list_sources(site, "m")


@pytest.mark.parametrize("server", ["knows them", "ignores them", "refuses them"])
def test_a_lease_is_taken_whatever_a_server_makes_of_conditions(
    bucket, gateway, monkeypatch, server
):
    def rule(request):
        conditions = [name for name in request.headers if name.lower().startswith("if-")]
        return 501 if conditions and server == "refuses them" else None

    monkeypatch.setattr(lock, "_SETTLE_SECONDS", 0)
    if server == "ignores them":
        monkeypatch.setattr(root, "only_if_unchanged", lambda *_: {"ContentLanguage": "en"})
    gateway.rule, told = rule, []
    with lock.StoreLock(Store.at(bucket), "a run") as held:
        held.acquire(told.append)
        held.confirm()
    assert ["not atomic" in text for text in told] == ([] if server == "knows them" else [True])


def test_a_read_that_fails_at_any_point_never_makes_a_file_look_damaged(s3, bucket, gateway, data):
    files = sorted((data / "netcdf").glob("*.nc"), key=lambda path: path.stat().st_size)
    hdf5 = [path for path in files if path.read_bytes().startswith(b"\x89HDF")][-1]
    for path in (hdf5, data / "nortek/AQD_HR.prf"):
        s3.pipe(f"{bucket}/file", path.read_bytes())
        gateway.reset()
        tideatlas.read(f"{bucket}/file")
        count = len(gateway.requests)
        for good in range(1, min(count, 9)):
            gateway.reset()
            gateway.rule = lambda _, good=good: 500 if len(gateway.requests) > good else None
            with pytest.raises(OSError, match=r"No|Internal") as caught:
                tideatlas.read(f"{bucket}/file")
            assert may_pass(caught.value)
            assert not isinstance(caught.value, UnreadableFileError)


def test_a_swap_whose_answer_was_lost_is_known_to_have_happened(bucket, gateway):
    store = Store.at(bucket)
    gateway.rule = lambda request: ANSWER_LOST if request.method == "PUT" else None
    assert swap_latest(store, None, "one")
    assert swap_latest(store, "one", "two")
    assert (latest_version(store), len(gateway.failed)) == ("two", 2)


def test_a_swap_is_refused_even_if_the_rival_s_document_has_gone_again(s3, bucket, gateway):
    def rival(request):
        if request.method == "PUT":
            s3.pipe(f"{bucket}/lock.json", b"1")
        elif any(each.method == "PUT" for each in gateway.requests):
            s3.rm_file(f"{bucket}/lock.json")

    gateway.rule = rival
    assert not Store.at(bucket).swap_json("lock.json", None, 2)


def test_files_are_removed_one_by_one_if_a_batch_is_refused(s3, bucket, gateway):
    s3.pipe({f"{bucket}/{name}": b"1" for name in "abc"})
    gateway.rule = lambda request: 403 if request.method == "POST" else None
    Store.at(bucket).remove(["a", "b"])
    assert gateway.failed
    assert s3.find(bucket) == [f"{bucket.removeprefix('s3://')}/c"]


@pytest.mark.parametrize("name", ["../x", "a/b", "..", "/etc", "a\\b", "s3://b", ".hidden"])
def test_no_name_leads_out_of_the_store(tmp_path, name):
    key = json.dumps(name)
    with pytest.raises(SiteError, match="a name starts with a letter"):
        load_site(write_site(tmp_path, mooring(key, "a.csv")))
    store = Store.at(tmp_path / "store")
    store.prepare()
    with pytest.raises(StoreError, match="not the name of a version"):
        tideatlas.open_atlas(store.location, name)
    store.write_json("atlas/latest.json", {"version": name})
    with pytest.raises(StoreError, match="not the name of a version"):
        tideatlas.open_atlas(store.location)


def test_no_stored_document_leads_out_of_the_store(store):
    with pytest.raises(StoreError, match="would lie outside"):
        Segment("key", "archive/../../other.zarr", {}).dataset(store)
    with pytest.raises(StoreError, match="would lie outside"):
        store.remove(["../raw.000"])
    with pytest.raises(StoreError, match="would lie outside"):
        tideatlas.open_archive(store.location, "../../other")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


@pytest.mark.parametrize("codec", ["pickle", "numcodecs.pickle"])
def test_a_chunk_that_asks_to_be_unpickled_is_not(tmp_path, codec):
    array = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [1],
        "data_type": "uint8",
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [1]}},
        "chunk_key_encoding": {"name": "default"},
        "fill_value": 0,
        "codecs": [{"name": "bytes"}, {"name": codec, "configuration": {}}],
        "dimension_names": ["x"],
    }
    listed = {"kind": "inline", "must_understand": False, "metadata": {"u": array}}
    root = {"zarr_format": 3, "node_type": "group", "attributes": {"format_version": 1}}
    store = Store.at(tmp_path)
    store.write_json("atlas/v/atlas.zarr/zarr.json", root | {"consolidated_metadata": listed})
    store.write_json("atlas/v/atlas.zarr/u/zarr.json", array)
    (tmp_path / "atlas/v/atlas.zarr/u/c").mkdir()
    (tmp_path / "atlas/v/atlas.zarr/u/c/0").write_bytes(pickle.dumps(Trap(tmp_path / "sprung")))
    with pytest.raises(StoreError, match="pickle"):
        tideatlas.open_atlas(tmp_path, "v").load()
    with pytest.raises((ValueError, KeyError), match="pickle"):
        Segment("key", "atlas/v/atlas.zarr", {}).dataset(store).load()
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    "url", ["sftp://me:hunter2@127.0.0.1/raw", "http://127.0.0.1/a?X-Amz-Signature=hunter2"]
)
def test_a_url_with_a_secret_is_refused_without_repeating_it(tmp_path, url):
    for load in (
        lambda: load_site(write_site(tmp_path, mooring("m", url))),
        lambda: load_site(write_site(tmp_path, mooring("m", "a"), top=f'store = "{url}"')),
        lambda: open_site(url),
    ):
        with pytest.raises(SiteError, match="holds a password or token") as caught:
            load()
        assert "hunter2" not in str(caught.value)


def test_keys_have_no_readable_form():
    keys = Keys(uuid.uuid4().hex, uuid.uuid4().hex)
    assert keys.secret not in f"{keys} {keys!r}"
    with using(keys):
        text = f"{keys.secret} {os.environ['AWS_SECRET_ACCESS_KEY']} http://a:b@127.0.0.1/"
        assert redacted(text) == "*** *** http://***@127.0.0.1/"


@pytest.mark.parametrize("damage", [b"{", b"[1]", b'{"version": "x"}'])
def test_a_version_whose_manifest_is_damaged_is_not_whole(tmp_path, damage):
    store, version = Store.at(tmp_path), new_version()
    store.write_file(manifest_path(version), damage)
    assert Ledger(store).entries == []
    assert version_damage(store, version) == "its manifest is missing or damaged"
