"""Runs that meet faults, as real processes on a real S3 server. The data are simulated.

The server has keys of its own, which only a Prefect block knows.
"""

import contextlib
import json
import os
import random
import re
import shutil
import signal
import subprocess
import threading
import uuid

import psutil
import pytest
import s3fs
from distributed import Client

import tideatlas
from support.gateway import ANSWER_LOST, Gateway
from support.processes import NOTHING_NEW, exit_with_flow, started
from support.services import answers, ask_prefect, free_ports, running
from support.sites import ROOT, copy_folder, mooring, write_site
from support.small_site import DAYS, add_crossing, chunks_of, edit_site, ferry_day, write_small_site
from tideatlas.store import lock
from tideatlas.store.credentials import Keys, using
from tideatlas.store.ledger import Ledger
from tideatlas.store.marker_copies import MarkerCopies
from tideatlas.store.root import Store
from tideatlas.store.segments import read_marker, write_segment
from tideatlas.store.versions import latest_version
from tideatlas.tasks.check.preflight import check_site
from tideatlas.tasks.ingest.archiving import ingest
from tideatlas.tasks.run import Run
from tideatlas.tasks.running.runners import InlineWorkers
from tideatlas.upkeep.verify import verify

KEY, SECRET = uuid.uuid4().hex, uuid.uuid4().hex
NEW_DAY = "2021-02-10"


class Server:
    def __init__(self, folder):
        self.folder, self.port, self._up = folder, free_ports(9), contextlib.ExitStack()
        self.url = f"http://127.0.0.1:{self.port}"
        self.files = s3fs.S3FileSystem(
            key=KEY, secret=SECRET, endpoint_url=self.url, use_listings_cache=False
        )

    def start(self):
        keys = {"AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET}
        command = [ROOT / "infra" / "s3-server", self.folder / "data", str(self.port)]
        up = running(command, self.folder / "log", lambda: answers(self.url), env=os.environ | keys)
        self._up.enter_context(up)

    def stop(self):
        self._up.close()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("faulty"))
    server.start()
    server.files.mkdir("tides")
    yield server
    server.stop()


@pytest.fixture(scope="module")
def gateway(server, prefect_api):
    from prefect.blocks.system import Secret

    with Gateway(server.port) as gateway:
        keys = {"AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET}
        Secret(value=keys | {"AWS_ENDPOINT_URL": gateway.url}).save("tides")
        yield gateway


@pytest.fixture(scope="module")
def undisturbed(run, tmp_path_factory):
    """A folder as it was before the new day, and what runs with no fault give before and after."""
    folder, before = tmp_path_factory.mktemp("undisturbed"), tmp_path_factory.mktemp("before")
    site = write_small_site(folder)
    site.write_text(site.read_text().partition("[deployments.buoy]")[0])
    edit_site(folder, "[0, 2000, 200]", "[0, 2000, 1000]")  # every tile costs requests
    run(site)
    copy_folder(folder, before)
    add_crossing(folder, NEW_DAY)
    run(site)
    old, new = (chunks_of(each / "store") for each in (before, folder))
    assert old != new
    return before, old, new


@pytest.fixture
def night(server, gateway, undisturbed, tmp_path, request):
    """A site on S3 with a published version and one new file. Returns its file and its store."""
    before, root = undisturbed[0], f"s3://tides/{uuid.uuid4().hex[:8]}"
    files = (path for path in before.rglob("*") if path.is_file())
    # The new file outdates the analyses, and only some tests read the old version's arrays.
    unread = "/(fits|assessments|products)/" + ("" if hasattr(request, "param") else "|/grids/")
    files = (path for path in files if not re.search(unread, str(path)))
    objects = {f"{root}/{path.relative_to(before)}": path.read_bytes() for path in files}
    server.files.pipe(objects | {f"{root}/raw/{NEW_DAY}.STA": ferry_day(NEW_DAY)})
    text = (before / "site.toml").read_text().replace('"raw/', f'"{root}/raw/')
    site = tmp_path / "site.toml"
    site.write_text(f'store = "{root}/store"\ncredentials = "secret/tides"\n{text}')
    gateway.reset()
    with using(Keys(KEY, SECRET, endpoint_url=server.url)):
        yield site, Store.at(f"{root}/store")


def once(pattern, action):
    """A rule that acts at the first request that matches."""
    waiting = [action]

    def rule(request):
        if re.search(pattern, f"{request.method} {request.path}"):
            with contextlib.suppress(IndexError):
                return waiting.pop()(request)
        return None

    return rule


def assert_whole_and_undisturbed(store, undisturbed):
    assert chunks_of(store.location) == undisturbed[2]
    assert verify(store, "latest").versions == {}
    assert lock.holder(store) is None


@pytest.mark.parametrize("night", ["with the old version whole"], indirect=True)
@pytest.mark.exhaustive
def test_killed_at_each_stage_readers_see_one_version_and_the_next_run_goes_on(
    night, gateway, scheduler, undisturbed
):
    site, store = night
    old = latest_version(store)
    for moment in (
        f"GET .*/raw/{NEW_DAY}.STA",
        "PUT .*/store/archive/",
        "PUT .*/store/cells/",
        "PUT .*/store/products/",
        "PUT .*/atlas.zarr/",
        "PUT .*/atlas/versions.json",
        "PUT .*/atlas/latest.json",
    ):
        process = []
        gateway.rule = once(moment, lambda _, process=process: process[0].kill() or 500)
        process.append(started(exit_with_flow, site, scheduler))
        process[0].join(300)
        assert process[0].exitcode == -signal.SIGKILL, moment
        assert latest_version(store) == old
        assert lock.holder(store)["pid"] == process[0].pid
    assert chunks_of(store.location) == undisturbed[1]
    assert [each.state for each in Ledger(store).entries] == ["published", "unpublished"]

    gateway.reset()
    last = started(exit_with_flow, site, scheduler)
    last.join(300)
    assert last.exitcode == 0
    assert_whole_and_undisturbed(store, undisturbed)
    assert len(Ledger(store).entries) == 2


def test_a_worker_killed_mid_task(night, gateway, run_flow, scheduler, undisturbed):
    with Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2)
        workers, killed = [psutil.Process(pid) for pid in client.run(os.getpid).values()], []

    def kill(request):
        for worker in workers:
            if request.port in (each.laddr.port for each in worker.net_connections()):
                worker.kill()
                killed.append(worker)

    gateway.rule = once("PUT .*/store/archive/.*zip", kill)
    assert run_flow(night[0]).published
    assert len(killed) == 1
    assert_whole_and_undisturbed(night[1], undisturbed)


@pytest.mark.exhaustive
def test_errors_throttling_and_lost_answers(night, gateway, run_flow, undisturbed):
    chance, swaps = random.Random(0), set()

    def rule(request):
        if request.method == "PUT" and request.path.endswith(("latest.json", "lock.json")):
            first = request.path not in swaps
            swaps.add(request.path)
            return ANSWER_LOST if first else None
        return chance.choice([500, 503, ANSWER_LOST]) if chance.random() < 0.02 else None

    gateway.rule = rule
    assert run_flow(night[0]).published
    assert len(gateway.failed) > 15
    assert_whole_and_undisturbed(night[1], undisturbed)


@pytest.mark.exhaustive
def test_two_runs_at_once_do_the_work_once(night, scheduler, undisturbed):
    runs = [started(exit_with_flow, night[0], scheduler) for _ in range(2)]
    for each in runs:
        each.join(300)
    assert sorted(each.exitcode for each in runs) == [0, NOTHING_NEW]
    assert len(Ledger(night[1]).entries) == 2
    assert_whole_and_undisturbed(night[1], undisturbed)


@pytest.mark.exhaustive
def test_the_server_stopped_and_restarted(
    night, gateway, server, run_flow, undisturbed, monkeypatch
):
    """It is back only once a stage has given up, so that Prefect's retry is what saves the run."""
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")  # so that the client gives up in seconds
    monkeypatch.setattr(s3fs.S3FileSystem, "_cache", {})
    stop, restart = (
        once("PUT .*/atlas/.*/checksums.json", lambda _: server.stop()),
        once("GET .*/atlas/latest.json", lambda _: server.start()),
    )
    versions = set()

    def rule(request):
        if request.method == "PUT" and re.search("/atlas/.*/checksums.json", request.path):
            versions.add(request.path)
        return stop(request) or (restart(request) if versions else None)

    gateway.rule = rule
    assert run_flow(night[0]).published
    assert len(versions) == 2
    assert_whole_and_undisturbed(night[1], undisturbed)


def test_a_night_reads_only_the_new_file_s_segment_and_no_key_is_left_anywhere(
    night, gateway, server, run_flow, prefect_api, scheduler, tmp_path_factory
):
    site, store = night
    ingest(Run(check_site(str(site), None), InlineWorkers(), False), "ferry")
    server.files.pipe(store.location.replace("/store", "/raw/late.STA"), ferry_day("2021-01-02"))
    gateway.reset()
    run_flow(site)
    read = [r.path.rsplit("/", 1)[1] for r in gateway.requests if re.search(r"\w\.STA$", r.path)]
    assert sorted(read) == [f"{DAYS[0]}.STA", f"{DAYS[1]}.STA", "late.STA"]
    assert json.loads(store.read_file("store.json"))["format_version"] == 2

    seen = [*server.files.cat(server.files.find(store.location)).values()]
    for kind in ("logs", "artifacts", "flow_runs", "task_runs"):
        for offset in range(0, 100_000, 200):
            page = ask_prefect("POST", f"{prefect_api}/{kind}/filter", {"offset": offset})
            seen.append(page.content)
            if not page.raise_for_status().json():
                break
    seen += [log.read_bytes() for log in tmp_path_factory.getbasetemp().glob("dask*/*.log")]
    assert any(b"Published s3://tides/" in each for each in seen)
    assert not any(key.encode() in each for key in (KEY, SECRET) for each in seen)


@pytest.mark.service
def test_markers_come_from_their_copies_unless_they_were_removed_or_changed(server, gateway):
    store, folders = Store(f"s3://tides/{uuid.uuid4().hex[:8]}"), [f"cells/{n}" for n in range(10)]
    with using(Keys(KEY, SECRET, endpoint_url=gateway.url)):
        made = [write_segment(store, "cells", str(n), None, {"n": n / 3}, {}) for n in range(10)]
        MarkerCopies(store).keep(made)
        store.remove(["cells/0/done.json"])
        write_segment(store, "cells", "1", None, {"n": "other"}, {})
        gateway.reset()
        copies = MarkerCopies(store).find(folders)
        assert len(gateway.requests) <= 3
        assert copies == {each: store.read_file(f"{each}/done.json") for each in folders[2:]}
        MarkerCopies(store).keep([read_marker(store, "cells", "2", copies["cells/2"])])
        assert list(MarkerCopies(store).find(folders)) == ["cells/2"]
        store.write_file("markers.json", b"[cut")
        assert not MarkerCopies(store).find(folders)


@pytest.mark.service
def test_a_remote_store_is_read_by_several_threads_with_the_caller_s_keys(server):
    store, names, together = Store("s3://tides/several"), ["c", "a", "b"], threading.Barrier(3)
    server.files.pipe({f"tides/several/{name}": name.encode() for name in names})

    def read(name):
        together.wait(timeout=60)
        return store.read_file(name)

    with using(Keys(KEY, SECRET, endpoint_url=server.url)):
        assert list(store.map(read, names)) == [b"c", b"a", b"b"]


def test_keys_that_are_wrong_or_missing_say_so(gateway, run_flow, tmp_path):
    from prefect.blocks.system import Secret

    bad = {"AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET[::-1]}
    Secret(value=bad | {"AWS_ENDPOINT_URL": gateway.url}).save("wrong")
    Secret(value=SECRET).save("bare")
    (tmp_path / "a.csv").touch()
    gateway.reset()
    for block, message in (("wrong", "Cannot use s3"), ("bare", "no keys"), ("none", "no block")):
        top = f'store = "s3://tides/s"\ncredentials = "secret/{block}"'
        with pytest.raises(tideatlas.TideatlasError, match=message) as caught:
            run_flow(write_site(tmp_path, mooring("m", "a.csv"), top=top))
        assert not re.search(f"{KEY}|{SECRET}|{SECRET[::-1]}", str(caught.value))


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 40 MB, which only its own process has mounted."""
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("a small disk needs Linux's user namespaces")
    (disk := tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=40m tmpfs "$0" && echo mounted && exec sleep 900'
    log = tmp_path / "log"
    with running([*private, "sh", "-c", script, disk], log, lambda: log.read_text()) as holder:
        assert log.read_text() == "mounted\n"
        yield type(disk)(f"/proc/{holder.pid}/root{disk}")


def test_a_full_disk(small_disk, run_flow, undisturbed, cli):
    copy_folder(undisturbed[0], small_disk)
    add_crossing(small_disk, NEW_DAY)
    site, store = small_disk / "site.toml", Store.at(small_disk / "store")
    filler = small_disk / "filler"
    # With no room at all, then room for the archive, and then for all but the new version.
    for room in (0, 200_000, 2_600_000):
        filler.unlink(missing_ok=True)
        filler.write_bytes(bytes(shutil.disk_usage(small_disk).free - room))
        with pytest.raises(tideatlas.TideatlasError, match=r"disk is full .* `tideatlas gc`"):
            run_flow(site)
        assert chunks_of(store.location) == undisturbed[1]
        if not room:
            assert "Removed 0 versions" in cli("gc", site)
    assert len([*store.folder.glob("atlas/*/atlas.zarr")]) == 1
    assert "disk is full" in cli("status", site)
    filler.unlink()
    assert run_flow(site).published
    assert_whole_and_undisturbed(store, undisturbed)
    assert "disk is full" not in cli("status", site)
