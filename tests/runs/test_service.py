"""What an operator sees and is told. The data are simulated."""

import json
import queue
import time
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import httpx
import psutil
import pytest

from support.records import tide_table
from support.services import ask_prefect, free_ports, running
from support.sites import mooring, write_site
from tideatlas.errors import SiteError, TideatlasError
from tideatlas.site.load import load_site
from tideatlas.store.lock import StoreLock

NOTIFY = '\n[notify]\nblock = "custom-webhook/ops"\n'


class Inbox(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.send_response(self.server.status)
        self.end_headers()
        if self.server.status == 200:
            self.server.messages.put(message)

    def log_message(self, *_):
        pass


@pytest.fixture
def inbox():
    with HTTPServer(("127.0.0.1", 0), Inbox) as server:
        server.messages, server.status = queue.Queue(), 200
        Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def save_block(inbox):
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    CustomWebhookNotificationBlock(
        name="ops",
        url=f"http://127.0.0.1:{inbox.server_port}/",
        json_data={"subject": "{{subject}}", "body": "{{body}}"},
    ).save("ops", overwrite=True)


def test_a_failed_run_notifies_even_if_site_toml_is_what_broke(run_flow, inbox, tmp_path):
    save_block(inbox)
    site = write_site(tmp_path, mooring("buoy", "*.csv"), NOTIFY)
    with pytest.raises(SiteError):
        run_flow(site)
    message = inbox.messages.get_nowait()
    assert message["subject"] == "tideatlas: a run of test failed"
    assert "deployments.buoy.files: no file matches" in message["body"]
    site.write_text("name = ")
    with pytest.raises(SiteError):
        run_flow(site, notify="custom-webhook/ops")
    assert "is not valid TOML" in inbox.messages.get_nowait()["body"]
    assert inbox.messages.empty()


def test_a_quiet_source_is_told_of_once_and_the_run_leaves_a_summary(
    run_flow, inbox, tmp_path, prefect_api, cli
):
    save_block(inbox)
    (tmp_path / "old.csv").write_text(tide_table(days=2))
    (tmp_path / "<b>|bad.csv").touch()
    tables = mooring("buoy", "*.csv", extra="quiet_after_days = 3"), NOTIFY
    site = write_site(tmp_path, *tables)
    site.write_text(site.read_text().replace('"test"', '"Île Verte"'))
    inbox.status = 500
    assert "notification could not be sent" in run_flow(site).notices[-1]
    inbox.status = 200
    for _ in range(2):
        assert list(run_flow(site).quiet) == ["buoy"]
    body = inbox.messages.get_nowait()["body"]
    assert "buoy has no good record since 2021-01-02T23:30" in body
    assert "buoy sets aside 1 file: <b>|bad.csv" in body
    assert inbox.messages.empty()
    assert "no good record since" in cli("status", site)

    summary = ask_prefect("GET", f"{prefect_api}/artifacts/ile-verte-run/latest").json()["data"]
    assert "| buoy | 0 | 1 | 1 | 96 | 100.0% |" in summary
    assert r"set aside \<b\>\|bad.csv: The file is empty" in summary

    recent = f"{datetime.now(UTC) - timedelta(days=2):%Y-%m-%d}"
    (tmp_path / "new.csv").write_text(tide_table(days=1, start=recent))
    assert run_flow(site).quiet == {}


def test_deployments_carry_the_schedule_and_no_two_sites_collide(prefect_api, tmp_path):
    from tideatlas.flows.deployments import site_deployments

    schedule = '\n[schedule]\ncron = "30 1 * * *"\ntimezone = "America/Los_Angeles"\n'
    site = load_site(write_site(tmp_path, mooring("buoy", "a.csv"), schedule, NOTIFY))
    nightly, on_demand = site_deployments([site])
    assert (nightly.name, on_demand.name) == ("test-nightly", "test-on-demand")
    when = nightly.schedules[0].schedule
    assert (when.cron, when.timezone) == ("30 1 * * *", "America/Los_Angeles")
    assert not on_demand.schedules
    assert on_demand.parameters == {"site": site.location, "notify": "custom-webhook/ops"}
    with pytest.raises(SiteError, match='both be deployed as "test"'):
        site_deployments([site, site])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("", [], "no work pool"),
        ('[notify]\nblock = "slack-webhook/none"', [], 'no block "slack-webhook/none"'),
        ("", ["--job-variable", "image"], "KEY=VALUE"),
        ("", ["--job-variable", 'env={"AWS_SECRET_ACCESS_KEY": "x"}'], "holds a key"),
    ],
)
def test_deploy_says_what_is_missing(prefect_api, tmp_path, cli, table, options, message):
    site = write_site(tmp_path, mooring("buoy", "a.csv"), table)
    with pytest.raises(TideatlasError, match=message):
        cli("deploy", site, "--pool", "none", *options)


@pytest.mark.exhaustive
def test_the_server_tells_of_a_pool_s_run_that_crashes_or_never_starts(
    prefect_api, inbox, tmp_path, cli, monkeypatch
):
    """No process of the run's is there to tell, as after an OOM kill or a failed pull."""
    from tideatlas.flows import automations

    monkeypatch.setattr(automations, "TIME_TO_START", timedelta(seconds=10))
    save_block(inbox)
    ask_prefect("POST", f"{prefect_api}/work_pools/", {"name": "pods", "type": "kubernetes"})
    site = write_site(tmp_path, mooring("buoy", "a.csv"), NOTIFY)
    site.write_text(site.read_text().replace('"test"', '"pods"'))
    for _ in range(2):
        cli("deploy", site, "--pool", "pods")
    assert len(ask_prefect("POST", f"{prefect_api}/automations/filter", {}).json()) == 2
    name = f"{prefect_api}/deployments/name/update-atlas/pods-on-demand"
    create = f"{prefect_api}/deployments/{ask_prefect('GET', name).json()['id']}/create_flow_run"
    for states in (["PENDING"], ["PENDING", "RUNNING"], ["PENDING", "RUNNING", "CRASHED"]):
        run = ask_prefect("POST", create, {}).json()["id"]
        for state in states:
            change = {"state": {"type": state, "message": f"Its pod is {state}"}}
            ask_prefect("POST", f"{prefect_api}/flow_runs/{run}/set_state", change)
    told = {m["subject"]: m["body"] for m in (inbox.messages.get(timeout=120) for _ in range(2))}
    assert "Its pod is CRASHED" in told["tideatlas: a run of pods crashed"]
    assert "Its pod is PENDING" in told["tideatlas: a run of pods has not started"]

    site.write_text(site.read_text().replace(NOTIFY, ""))
    cli("deploy", site, "--pool", "pods")
    assert ask_prefect("POST", f"{prefect_api}/automations/filter", {}).json() == []
    assert inbox.messages.empty()


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return found


def test_serve_needs_no_set_up_tells_of_a_killed_run_and_lives_and_dies_with_its_server(
    inbox, no_set_up, tmp_path
):
    from prefect.settings import temporary_settings

    (tmp_path / "a.csv").write_text(tide_table(days=2))
    site, log = write_site(tmp_path, mooring("buoy", "a.csv")), tmp_path / "log"
    port, store = free_ports(), load_site(site).store
    api, command = f"http://127.0.0.1:{port}/api", ["tideatlas", "serve", site, "--port", str(port)]
    settings = no_set_up | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    store.prepare()
    with (
        running(command, log, lambda: "Serving test" in log.read_text(), env=settings) as served,
        StoreLock(store, "a clean-up") as lock,
    ):
        lock.acquire()
        with temporary_settings({"api.url": api}):
            save_block(inbox)
        site.write_text(site.read_text() + NOTIFY)
        name = f"{api}/deployments/name/update-atlas/test-on-demand"
        deployment = wait_for(lambda: ask_prefect("GET", name).json().get("id"))
        ask_prefect(
            "POST", f"{api}/deployments/{deployment}/create_flow_run", {}
        ).raise_for_status()
        wait_for(lambda: "Waiting for a clean-up" in log.read_text())
        for child in psutil.Process(served.pid).children(recursive=True):
            if "PREFECT__FLOW_RUN_ID" in child.environ():
                child.kill()
        assert inbox.messages.get(timeout=240)["subject"] == "tideatlas: a run of test crashed"
        assert "the server has no authentication" in log.read_text()
        assert httpx.get(f"{api}/health", headers={"Origin": "https://example.org"}).is_error
        assert httpx.get(f"http://localhost:{port}/ui-settings").json()["api_url"] == "/api"
        served.kill()

    settings |= {"PREFECT_SERVER_API_AUTH_STRING": "admin:a long secret"}
    with running(command, log, lambda: "Serving test" in log.read_text(), env=settings) as served:
        assert "no authentication" not in log.read_text()
        assert httpx.get(name).status_code == 401
        assert httpx.get(name, auth=("admin", "a long secret")).json()["id"] == deployment
        children = psutil.Process(served.pid).children()
        next(each for each in children if "lasting" in each.cmdline()).kill()
        assert served.wait(60) == 1
        assert "Error: The Prefect server has stopped" in log.read_text()
