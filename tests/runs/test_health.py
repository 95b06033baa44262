"""How a site that hangs, is not run, or cannot be written comes to be known. Data are simulated."""

import json
import os
import shutil
import threading
import time
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from support.monthly_site import MONTHS, levels, remove_months
from support.sites import command
from support.small_site import edit_site
from tideatlas.cli import app
from tideatlas.errors import HeldBackError, TimeLimitError
from tideatlas.store.lock import StoreLock
from tideatlas.store.root import Store
from tideatlas.tasks.running import heartbeat, time_limit
from tideatlas.tasks.running.progress import listening


@pytest.fixture
def store(monthly):
    return Store.at(monthly.parent / "store")


def add_table(site, text):
    site.write_text(f"{site.read_text()}\n{text}\n")


def metrics(text):
    families = text_string_to_metric_families(text)
    return {each.name.removeprefix("tideatlas_"): each.samples[0].value for each in families}


def exit_code(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments))).exit_code


def age_stamp(store, **age):
    then = f"{datetime.now(UTC) - timedelta(**age):%Y-%m-%dT%H:%M:%SZ}"
    store.write_json("last-run.json", store.read_json("last-run.json") | {"whole_run_ended": then})


def test_a_missed_night_shows_until_a_whole_run_even_an_idle_one(
    run, monthly, store, cli, problems
):
    assert (exit_code("status", monthly, "--check"), problems(monthly)) == (0, "")
    age_stamp(store, hours=26)
    assert "A scheduled run was missed" in problems(store.location)
    assert metrics(cli("status", monthly, "--prometheus"))["run_missed"] == 1
    assert [exit_code("status", monthly, *flag) for flag in ([], ["--check"])] == [0, 3]
    run(monthly, deployment="bay")
    assert "A scheduled run was missed" in problems(monthly)
    assert not run(monthly).published
    found = metrics(cli("status", monthly, "--prometheus"))
    assert (found["run_missed"], found["problems"], found["files"]) == (0, 0, 12)
    assert found["last_success_timestamp_seconds"] == pytest.approx(time.time(), abs=600)


def test_a_night_is_not_missed_before_its_time_or_while_its_run_goes_on(monthly, store, problems):
    due = datetime.now(UTC) - timedelta(hours=3)
    add_table(monthly, f'[schedule]\ncron = "{due.minute} {due.hour} * * *"')
    age_stamp(store, hours=2)
    assert problems(monthly) == ""
    age_stamp(store, hours=4)
    with StoreLock(store, "a run") as lock:
        lock.acquire()
        assert problems(monthly) == ""
        add_table(monthly, "time_limit_hours = 1")
        assert f"it was due at {due:%Y-%m-%dT%H:%M}" in problems(monthly)


def test_metrics_tell_of_a_held_run_a_failed_one_and_a_store_that_is_gone(run, monthly, cli):
    remove_months(monthly, MONTHS[1:])
    with pytest.raises(HeldBackError):
        run(monthly)
    assert metrics(cli("status", monthly, "--prometheus"))["last_run_held"] == 1
    remove_months(monthly, MONTHS[:1])
    with pytest.raises(Exception, match="no file matches"):
        run(monthly)
    assert metrics(cli("status", monthly, "--prometheus"))["last_run_failed"] == 1
    gone = CliRunner().invoke(app, ["status", str(monthly.with_name('a"b')), "--prometheus"])
    assert (gone.exit_code, metrics(gone.stdout)["store_readable"]) == (1, 0)


def test_a_folder_that_may_not_be_listed_and_a_store_that_may_not_be_written(monthly, store):
    bound_by_permissions = ["tideatlas"]
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root needs setpriv to be bound by permissions")
        bound_by_permissions[:0] = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"]
    closed = [monthly.parent / "raw" / name for name in ("lost+found", ".trash", "2020")]
    for folder in closed:
        folder.mkdir(0)
    store.folder.chmod(0o555)
    result = command("status", monthly, "--json", "--check", program=bound_by_permissions)
    for folder in (*closed, store.folder):
        folder.chmod(0o755)
    unwritable, unlisted = json.loads(result.stdout)["problems"]
    assert result.returncode == 3
    assert unwritable.startswith("The store cannot be written")
    assert f"Permission denied: '{closed[-1]}'" in unlisted


def test_a_run_stops_at_its_time_limit_and_one_that_is_stuck_says_so(
    run, monthly, store, problems, monkeypatch
):
    add_table(monthly, "[schedule]\ntime_limit_hours = 0.0002")
    with StoreLock(store, "a clean-up") as lock:
        lock.acquire()
        with pytest.raises(TimeLimitError, match=r"time limit of 0\.0002 h"):
            run(monthly)
    store.remove(["failure.json"])

    def hang(label, *_):
        for _ in range(600):
            if store.read_json("failure.json"):
                return
            time.sleep(0.1)
        pytest.fail("nothing was said of a run that is stuck")

    monkeypatch.setattr(time_limit, "_GRACE_SECONDS", 0.1)
    (monthly.parent / "raw" / "new.csv").write_text(levels("2022-01-01"))
    with listening(hang), pytest.raises(TimeLimitError):
        run(monthly)
    assert "The run reached its time limit" in problems(monthly)


class Monitor(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.beats.append(self.path)
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass


def test_a_heartbeat_follows_only_a_good_run_and_its_url_is_kept_secret(
    run, monthly, store, monkeypatch
):
    monkeypatch.setattr(heartbeat, "_PAUSES", (0,))
    with HTTPServer(("127.0.0.1", 0), Monitor) as monitor:
        monitor.beats, monitor.status = [], 200
        threading.Thread(target=monitor.serve_forever, daemon=True).start()
        add_table(monthly, f'[notify]\nheartbeat = "http://127.0.0.1:{monitor.server_port}/hush"')
        assert (run(monthly).notices, monitor.beats) == ([], ["/hush"])
        monitor.status = 404
        edit_site(monthly.parent, '"test"', '"other"')
        assert "heartbeat could not be sent (status 404)" in run(monthly).notices[0]
        remove_months(monthly, MONTHS[1:])
        with pytest.raises(HeldBackError):
            run(monthly)
        monitor.shutdown()
    assert len(monitor.beats) == 2
    assert not any(b"hush" in path.read_bytes() for path in store.folder.rglob("*.json"))
