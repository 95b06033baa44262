"""gs:// and az:// through their real clients, and storage with no conditional write."""

import base64
import time
from concurrent.futures import ThreadPoolExecutor

import fsspec
import pytest

import tideatlas
from support.clouds import Azure, Cloud, Google
from support.monthly_site import gauge, levels
from support.sites import write_site
from tideatlas.archive.sources import list_sources
from tideatlas.errors import SiteError
from tideatlas.site.load import load_site
from tideatlas.store import lock
from tideatlas.store.faults import may_pass
from tideatlas.store.lock import StoreLock
from tideatlas.store.root import Store
from tideatlas.store.versions import swap_latest

pytestmark = pytest.mark.slow


@pytest.fixture(params=["gs", "az"])
def cloud(request, monkeypatch):
    """With these settings neither client looks for credentials, or reaches beyond its stand-in."""
    monkeypatch.setenv("GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT", "false")
    with Cloud({"gs": Google, "az": Azure}[request.param]) as cloud:
        key = base64.b64encode(b"not checked").decode()
        account = f"AccountName=tests;AccountKey={key};BlobEndpoint={cloud.url}/tests"
        settings = {
            "gs": {"token": "anon", "project": "tests", "endpoint_url": cloud.url},
            "az": {"connection_string": account},
        }
        monkeypatch.setitem(fsspec.config.conf, request.param, settings[request.param])
        cloud.root = f"{request.param}://tides"
        yield cloud


def test_a_site_notices_a_changed_file_and_is_served_with_its_types(run, cloud, tmp_path, cli):
    cloud.put("raw/2021/a.csv", levels("2021-01-01").encode())
    files, store = f"{cloud.root}/raw/*/*.csv", f"{cloud.root}/store"
    site = write_site(tmp_path, gauge(files=files), top=f'store = "{store}"')
    first = run(site)
    assert first.warnings == []
    cloud.put("raw/2021/a.csv", levels("2021-01-01", amplitude=2).encode())  # in the same second
    assert "1 file new or changed" in cli("status", site)
    time.sleep(1)  # gc spares what was written in the same second as the last run's list
    version = run(site).version
    amplitude = tideatlas.open_atlas(store)["gauges/bay/tides/amplitude"].sel(constituent="M2")
    assert float(amplitude) == pytest.approx(2, rel=0.03)

    pointer, page = (
        cloud.blobs[f"store/atlas/{p}"] for p in ("latest.json", f"{version}/index.html")
    )
    assert (pointer.content_type, pointer.cache_control) == ("application/json", "no-cache")
    assert (page.content_type, page.cache_control) == ("text/html; charset=utf-8", None)
    assert "Removed 1 version, 2 unused segments" in cli("gc", site, "--keep", 1)
    assert not [name for name in cloud.blobs if first.version in name or "lock.json" in name]


@pytest.mark.parametrize("previous", [None, "old"])
def test_of_several_publishers_exactly_one_wins(cloud, previous):
    store = Store.at(cloud.root)
    if previous:
        assert swap_latest(store, None, previous)
    with ThreadPoolExecutor(6) as pool:
        won = list(pool.map(lambda n: swap_latest(store, previous, f"v{n}"), range(6)))
    assert won.count(True) == 1
    assert store.swaps_atomically("atlas/latest.json", None)


def test_a_refused_listing_is_no_empty_folder(cloud, tmp_path):
    cloud.put("raw/a.csv", b"1")
    site = load_site(write_site(tmp_path, gauge(files=f"{cloud.root}/raw/**")))
    assert [each.name for each in list_sources(site, "bay")] == ["a.csv"]
    cloud.fault = 403
    with pytest.raises(SiteError, match="Cannot use"):
        list_sources(site, "bay")


def test_their_outages_may_pass_and_their_refusals_do_not():
    from azure.core.exceptions import HttpResponseError, ServiceRequestError
    from gcsfs.retry import HttpError

    busy, refused = HttpResponseError(), HttpResponseError()
    busy.status_code, refused.status_code = 503, 403
    assert all(map(may_pass, [busy, ServiceRequestError("away"), HttpError({"code": 429})]))
    assert not any(map(may_pass, [refused, HttpError({"code": 401})]))


def test_a_store_with_no_atomic_lease_works_with_a_warning(run, tmp_path, cli, monkeypatch):
    monkeypatch.setattr(lock, "_SETTLE_SECONDS", 0)
    (tmp_path / "a.csv").write_text(levels("2021-01-01"))
    site = write_site(tmp_path, gauge(files="a.csv"), top=f'store = "memory://{tmp_path.name}"')
    summary = run(site)
    assert (summary.published, summary.notices) == (True, [])
    assert "its lock is not atomic" in summary.warnings[0]
    assert "its lock is not atomic" in cli("status", site)


def test_a_lease_that_is_damaged_is_taken(cloud):
    cloud.put("lock.json", b"{")
    with StoreLock(Store.at(cloud.root), "a run") as mine:
        assert not mine.acquire()
        assert lock.holder(Store.at(cloud.root))["doing"] == "a run"
