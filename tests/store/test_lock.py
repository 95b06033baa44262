import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from support.services import running
from tideatlas.store import lock
from tideatlas.store.lock import StoreLock
from tideatlas.store.root import Store

HOLD = """
import os, sys, time
from tideatlas.store import lock
from tideatlas.store.root import Store
lock.LEASE_SECONDS = 2
with lock.StoreLock(Store.at(sys.argv[1]), "a run") as held:
    held.acquire()
    print("held", flush=True)
    while not os.path.exists(sys.argv[2]):
        time.sleep(0.1)
    held.confirm()
"""


@contextmanager
def held_elsewhere(store, folder):
    log, command = folder / "log", [sys.executable, "-c", HOLD, store.location, folder / "go"]
    with running(command, log, lambda: "held" in log.read_text()) as process:
        yield process


def test_one_holds_it_at_a_time_and_it_leaves_no_claim(store, monkeypatch):
    monkeypatch.setattr(lock, "_POLL_SECONDS", 0.05)
    store.write_json("count.json", 0)

    def count(_):
        with StoreLock(store, "a run") as held:
            held.acquire()
            before = store.read_json("count.json")
            time.sleep(0.1)
            store.write_json("count.json", before + 1)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(count, range(6)))
    assert store.read_json("count.json") == 6
    assert lock.holder(store) is None


def test_a_living_holder_keeps_it_and_a_killed_one_does_not(store, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 2)
    # As if the holder were on another machine, where nothing tells that it has died.
    monkeypatch.setattr(lock, "_process_space", lambda: "elsewhere")
    told = []
    with held_elsewhere(store, tmp_path) as holder, StoreLock(store, "a clean-up") as mine:
        waiter = threading.Thread(target=mine.acquire, args=[told.append], daemon=True)
        waiter.start()
        waiter.join(1 if store.folder else 5)
        assert waiter.is_alive()
        assert told[0].startswith(f"Waiting for a run (process {holder.pid} on ")
        assert lock.is_live(store, lock.holder(store))
        holder.kill()
        waiter.join(60)
        assert lock.holder(store)["doing"] == "a clean-up"


def test_a_lease_lapses_well_within_a_minute():
    assert lock.LEASE_SECONDS + 2 * lock._POLL_SECONDS < 50


def test_a_holder_that_stalled_finds_that_it_was_replaced(bucket, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 2)
    store = Store.at(f"{bucket}/s")
    with held_elsewhere(store, tmp_path) as stalled, StoreLock(store, "the next run") as mine:
        stalled.send_signal(signal.SIGSTOP)
        mine.acquire()
        (tmp_path / "go").touch()
        stalled.send_signal(signal.SIGCONT)
        assert stalled.wait(60) == 1
        assert "another took over" in (tmp_path / "log").read_text()
        mine.confirm()


def test_a_wait_without_end_names_the_holder(store, monkeypatch):
    monkeypatch.setattr(lock, "_LONGEST_WAIT_HOURS", 0)
    with StoreLock(store, "a run") as first, StoreLock(store, "a clean-up") as second:
        first.acquire()
        with pytest.raises(lock.StoreError, match=r"still held .* by a run \(process"):
            second.acquire()
