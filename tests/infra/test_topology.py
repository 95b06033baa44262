"""The compose stack's own commands, with the example site, as processes on loopback."""

import contextlib
import json
import os
import shutil
import tempfile
import time
from pathlib import Path

import httpx
import psutil
import pytest
import s3fs
from distributed import Client
from infra.files import Files, container
from infra.stack import Stack, postgres_programs

import tideatlas
from support.records import tide_table

pytestmark = [pytest.mark.sites, pytest.mark.exhaustive]

SITE = Files().text("docker/site/site.toml")
STORE = "tideatlas/stores/example"


@pytest.fixture(scope="module")
def stack():
    if not (postgres_programs() and shutil.which("curl")):
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("This needs PostgreSQL and curl. On Debian: apt-get install postgresql curl")
    # Other users cannot enter pytest's folders, and PostgreSQL may be one.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        folder.chmod(0o755)
        (site := folder / "site").mkdir()
        (site / "site.toml").write_text(SITE.replace("0 2 * * *", "* * * * *"))
        with Stack(folder, {"./site": site}) as stack:
            stack.up(after={"bucket": lambda: upload(stack, "2021-01-01")})
            yield stack


@pytest.fixture(scope="module")
def api(stack):
    from prefect.client.base import PrefectHttpxSyncClient

    given = stack["flows"].environment
    login = tuple(given["PREFECT_API_AUTH_STRING"].split(":"))
    # Prefect's client asks again if the server is busy, or has just dropped the connection.
    with PrefectHttpxSyncClient(
        base_url=given["PREFECT_API_URL"], auth=login, timeout=60, raise_on_all_errors=False
    ) as client:

        def call(method, path, **body):
            answer = client.request(method, path, json=body or None)
            assert answer.is_success, answer.text
            return answer.json() if answer.content else None

        yield call


@pytest.fixture(scope="module")
def nightly(stack, api):
    """The first scheduled run. Its schedule is then paused, and the stack is idle."""
    deployment = api("GET", "deployments/name/update-atlas/example-nightly")
    wait_for(stack, lambda: [r for r in runs(api, "example-nightly") if r["start_time"]])
    api("POST", f"deployments/{deployment['id']}/pause_deployment")
    return finished(stack, api, "example-nightly")[0]


def s3_as(stack, service):
    given = stack[service].environment
    return s3fs.S3FileSystem(
        key=given["AWS_ACCESS_KEY_ID"],
        secret=given["AWS_SECRET_ACCESS_KEY"],
        endpoint_url=given["AWS_ENDPOINT_URL"],
        use_listings_cache=False,
    )


def public(stack, path):
    return f"{stack['flows'].environment['AWS_ENDPOINT_URL']}/{path}"


def upload(stack, start):
    table = tide_table(days=20, amplitude=1.2, start=start)
    s3_as(stack, "bucket").pipe(f"tideatlas/raw/buoy/{start}.csv", table.encode())


def wait_for(stack, found):
    deadline = time.monotonic() + 300
    while not (result := found()):
        assert time.monotonic() < deadline, stack.logs()["flows-1"][-5000:]
        time.sleep(1)
    return result


def runs(api, name):
    named = {"name": {"any_": [name]}}
    return api("POST", "flow_runs/filter", deployments=named, sort="EXPECTED_START_TIME_ASC")


def finished(stack, api, name):
    """A deployment's runs, once all have completed."""
    going = {"SCHEDULED", "PENDING", "RUNNING"}
    wait_for(stack, lambda: not going & {run["state_type"] for run in runs(api, name)})
    found = runs(api, name)
    assert {run["state_type"] for run in found} == {"COMPLETED"}, [
        r["state"]["message"] for r in found
    ]
    return found


def latest(stack, store=STORE):
    return json.loads(s3_as(stack, "flows").cat(f"{store}/atlas/latest.json"))["version"]


def tides(stack):
    """As anyone may read them."""
    atlas = tideatlas.open_atlas(public(stack, STORE))
    fitted = atlas["stations/buoy/tides"].to_dataset()[["semi_major", "samples"]]
    return fitted.sel(constituent="M2").squeeze().load()


# It comes first, to use the wait for the schedule.
@pytest.mark.skipif(
    not os.environ.get("TIDEATLAS_TEST_WORK_POOL"), reason="slow; set TIDEATLAS_TEST_WORK_POOL=1"
)
def test_a_work_pool_run_publishes(stack, api):
    site = SITE.replace("example", "pooled")
    s3_as(stack, "bucket").pipe("tideatlas/sites/example.toml", site.encode())
    api("POST", "work_pools/", name="tideatlas", type="process")
    stack["flows"].run(container(Files().manifest("Job", "register"))["args"])
    deployment = api("GET", "deployments/name/update-atlas/pooled-on-demand")
    api("POST", f"deployments/{deployment['id']}/create_flow_run", name="pooled")
    api("DELETE", "deployments/" + api("GET", "deployments/name/update-atlas/pooled-nightly")["id"])

    worker = "prefect worker start --pool=tideatlas --type=process --install-policy=never"
    stack["flows"].run([*worker.split(), "--run-once"])

    finished(stack, api, "pooled-on-demand")
    assert latest(stack, "tideatlas/stores/pooled")


def test_a_scheduled_run_fires_and_publishes(stack, nightly):
    assert nightly["auto_scheduled"]
    assert float(tides(stack).semi_major) == pytest.approx(1.2, rel=0.05)


def test_an_on_demand_run_publishes_a_new_file_on_the_cluster(stack, api, nightly):
    before = tides(stack).samples
    upload(stack, "2021-02-01")
    with Client(stack["flows"].local("tcp://dask-scheduler:8786"), set_as_default=False) as dask:
        tasks = dask.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        command = "prefect deployment run update-atlas/example-on-demand -p deployment=buoy"
        assert command in Files().text("docs/deploying.md")
        stack["flows"].run(command.split())
        finished(stack, api, "example-on-demand")
        assert dask.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > tasks
        workers = dask.scheduler_info()["workers"].values()

    assert len({Path(worker["local_directory"]).parent for worker in workers}) == 2
    assert tides(stack).samples == 2 * before
    assert not s3_as(stack, "flows").exists(f"{STORE}/lock.json")


def test_only_the_named_atlas_is_public(stack, nightly):
    admin = s3_as(stack, "bucket")
    admin.pipe({f"{STORE}/deeper/atlas/a": b"1", "tideatlas/stores/other/atlas/a": b"1"})
    private = [path for path in admin.find("tideatlas") if not path.startswith(f"{STORE}/atlas/")]
    assert f"{STORE}/store.json" in private
    with httpx.Client(base_url=public(stack, "")) as anyone:
        assert anyone.get(f"{STORE}/atlas/latest.json").status_code == 200
        assert {anyone.get(path).status_code for path in [*private, "tideatlas"]} == {403}
        for method in ("PUT", "DELETE"):
            assert anyone.request(method, f"{STORE}/atlas/latest.json").status_code == 403


def test_a_page_elsewhere_may_read_ranges_but_not_write(stack, nightly):
    url, origin = public(stack, f"{STORE}/atlas/latest.json"), {"Origin": "https://maps.example"}

    def preflight(method):
        asked = {"Access-Control-Request-Method": method, "Access-Control-Request-Headers": "range"}
        return httpx.options(url, headers=origin | asked).headers

    assert preflight("GET")["Access-Control-Allow-Methods"] == "GET, HEAD"
    assert preflight("GET")["Access-Control-Allow-Headers"].lower() == "range"
    assert "Access-Control-Allow-Methods" not in preflight("PUT")
    part = httpx.get(url, headers=origin | {"Range": "bytes=0-0"})
    assert (part.status_code, part.text) == (206, "{")
    assert part.headers["Access-Control-Allow-Origin"] in ("*", origin["Origin"])
    assert "Content-Range" in part.headers["Access-Control-Expose-Headers"]


def test_the_service_cannot_change_raw_files_or_the_policy(stack):
    service, raw = s3_as(stack, "dask-worker"), "tideatlas/raw/buoy/2021-01-01.csv"
    table = service.cat(raw)
    for forbidden in (
        lambda: service.pipe(raw, b""),
        lambda: service.rm_file(raw),
        lambda: service.pipe("tideatlas/sites/example.toml", b""),
        lambda: service.call_s3("delete_bucket_policy", Bucket="tideatlas"),
    ):
        with pytest.raises(PermissionError):
            forbidden()
    with contextlib.suppress(PermissionError):  # later servers refuse it too quietly for s3fs
        service.rm(raw)
    assert service.cat(raw) == table


def test_making_the_bucket_again_keeps_the_atlas(stack, nightly):
    before = latest(stack)
    stack["bucket"].run(stack["bucket"].service["command"])
    assert httpx.get(public(stack, f"{STORE}/atlas/latest.json")).json()["version"] == before


def test_prefect_is_on_postgresql_and_asks_for_its_password(stack, api):
    assert api("GET", "admin/settings")["server"]["database"]["driver"] == "postgresql+asyncpg"
    assert not list(stack["prefect"].folder.rglob("*.db"))
    server = stack["flows"].local("http://prefect:4200")
    for login in (None, ("admin", "")):
        assert httpx.post(f"{server}/api/flow_runs/filter", auth=login).status_code == 401
    for origin, is_allowed in ((server, True), ("https://example.org", False)):
        answer = httpx.get(f"{server}/api/health", headers={"Origin": origin})
        assert ("access-control-allow-origin" in answer.headers) == is_allowed
    assert httpx.get(f"{server}/ui-settings").json()["auth"] == "BASIC"
    assert httpx.get(server, follow_redirects=True).text.lower().startswith("<!doctype html")


def test_all_stay_healthy_on_loopback_and_log_no_secret(stack, nightly):
    for name, each in stack.containers:
        if name != "bucket":
            assert each.is_healthy(), name
            process = psutil.Process(each.process.pid)
            family = [process, *(process.children() if name == "dask-worker" else [])]
            sockets = [one for member in family for one in member.net_connections()]
            addresses = {one.laddr.ip for one in sockets if one.status == "LISTEN"}
            assert addresses == {"127.0.0.1"}, name
    for name, log in stack.logs().items():
        assert not [key for key, secret in stack.secrets.items() if secret in log], name
