import gc
import os
import shutil
import sys
import uuid
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings
from psutil import virtual_memory

from support.services import answers, free_ports, listens, running
from support.sites import ROOT
from tideatlas.cli import app
from tideatlas.tasks.pipeline import update_site
from tideatlas.tasks.running.clusters import COLLECT_GARBAGE_RARELY, KEEP_FREED_MEMORY, UNWATCHED
from tideatlas.tasks.running.own_server import NO_BLOCK_TYPES
from tideatlas.tasks.running.runners import InlineRunner

exec(COLLECT_GARBAGE_RARELY)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Whatever the developer's own servers and keys are, the tests talk to loopback only.
for name in [name for name in os.environ if name.startswith(("AWS_", "PREFECT_", "FSSPEC_"))]:
    del os.environ[name]
os.environ.update(
    PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    AWS_EC2_METADATA_DISABLED="true",
    NO_GCE_CHECK="true",
    AWS_ENDPOINT_URL=f"http://127.0.0.1:{free_ports(9)}",
    AWS_ACCESS_KEY_ID="tests",
    AWS_SECRET_ACCESS_KEY=uuid.uuid4().hex,
    AWS_DEFAULT_REGION="us-east-1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    DO_NOT_TRACK="1",  # gcsfs heeds it too
)
# Dozens of commands import the package, and each would compile it again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# As in a run's own cluster, and no test fills a worker's memory.
UNWATCHED_DASK = {
    f"DASK_{key.upper().replace('.', '__').replace('-', '_')}": str(value)
    for key, value in (UNWATCHED | {"distributed.worker.memory.monitor-interval": "1s"}).items()
}
# These look after work pools and late or paused runs, which no test has.
IDLE_PREFECT_SERVICES = (
    "CANCELLATION_CLEANUP",
    "CLEANUP_RECONCILER",
    "FOREMAN",
    "LATE_RUNS",
    "PAUSE_EXPIRATIONS",
    "REPOSSESSOR",
)


MEMORY = Path("/dev/shm")
MARKED_FIXTURES = {
    "sites": {"demo", "river_demo", "model_site"},
    "service": {"prefect_api", "scheduler", "s3", "no_set_up"},
    "slow": {"run"},
}


def pytest_addoption(parser):
    parser.addoption("--exhaustive", action="store_true", help="Run the exhaustive tests too.")
    parser.addoption("--fuzz", type=int, default=6, help="Times to spoil each sample of a format.")


def pytest_configure():
    """Stores are many small files, which are written several times as fast in memory."""
    if MEMORY.is_dir() and min(shutil.disk_usage(MEMORY).free, virtual_memory().available) > 12e9:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(MEMORY))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("--exhaustive"):
        left_out = [item for item in items if item.get_closest_marker("exhaustive")]
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if item not in left_out]
    for item in items:
        for marker, fixtures in MARKED_FIXTURES.items():
            # A test may be given a fixture's name, to ask for it later.
            named = map(str, item.callspec.params.values()) if hasattr(item, "callspec") else ()
            if fixtures & {*item.fixturenames, *named}:
                item.add_marker(marker)


def pytest_collection_finish():
    gc.freeze()  # or each collection of garbage would look through all that was imported
    gc.set_threshold(200_000)


def _do_without(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(what)


@pytest.fixture(scope="session")
def data():
    """Real instrument files, which are not part of the repository."""
    folder = Path(os.environ.get("TIDEATLAS_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        _do_without(f"The real instrument files are not in {folder}. Set TIDEATLAS_TEST_DATA.")
    return folder


@pytest.fixture
def cli(capsys):
    """What a command prints, without the cost of a process. Its errors are raised."""

    def cli(*arguments):
        capsys.readouterr()
        app([str(each) for each in arguments], standalone_mode=False)
        return capsys.readouterr().out

    return cli


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    import s3fs

    if not shutil.which("weed"):
        _do_without("SeaweedFS is not installed. Run: make seaweedfs")
    folder, url = tmp_path_factory.mktemp("s3"), os.environ["AWS_ENDPOINT_URL"]
    server = [ROOT / "infra" / "s3-server", folder / "data", url.rsplit(":", 1)[1]]
    with running(server, folder / "log", lambda: answers(url)):
        yield s3fs.S3FileSystem(use_listings_cache=False)


@pytest.fixture
def bucket(s3):
    name = f"test-{uuid.uuid4().hex[:8]}"
    s3.mkdir(name)
    yield f"s3://{name}"
    s3.rmdir(name)  # SeaweedFS drops a full bucket at once, but its objects one by one


def _script(name):
    """A command of a dependency's. Collecting garbage among its imports would slow its start."""
    path = shutil.which(name)
    start = f"{COLLECT_GARBAGE_RARELY}\nimport runpy\nrunpy.run_path({path!r}, run_name='__main__')"
    return [sys.executable, "-c", start]


def _send_pending_records():
    """Or Prefect would try at exit, and wait for a server that is gone."""
    if "prefect" in sys.modules:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all(timeout=20)
        EventsWorker.drain_all(timeout=20)


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    home, port = tmp_path_factory.mktemp("prefect"), free_ports()
    url = f"http://127.0.0.1:{port}/api"
    server = [*_script("prefect"), "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    idle = {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in IDLE_PREFECT_SERVICES}
    idle |= NO_BLOCK_TYPES
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(home))
        patch.setenv("PREFECT_API_URL", url)
        patch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        ready, environment = partial(answers, f"{url}/health"), os.environ | idle
        with running([*server, "--no-ui"], home / "log", ready, env=environment):
            yield url
            _send_pending_records()


@pytest.fixture(scope="session")
def no_set_up(tmp_path_factory):
    """An environment with no Prefect server. Its commands share one cache, as a user's do."""
    bare = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return bare | {"XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache"))}


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory):
    """A Dask scheduler with two worker processes."""
    folder, port = tmp_path_factory.mktemp("dask"), free_ports()
    address = f"tcp://127.0.0.1:{port}"
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    head = [*_script("dask"), "scheduler", "--port", str(port), *private]
    workers = ["dask", "worker", address, "--nworkers", "2", "--nthreads", "1", *private]
    workers += ["--preload", COLLECT_GARBAGE_RARELY]
    options = {"cwd": folder, "env": os.environ | UNWATCHED_DASK | KEEP_FREED_MEMORY}
    with (
        running(head, folder / "scheduler.log", lambda: listens(port), **options),
        running(workers, folder / "workers.log", **options),
    ):
        yield address


@pytest.fixture(scope="session")
def run():
    """The pipeline in this process, for tests whose subject is the store or the numbers."""
    return lambda site, **options: update_site(InlineRunner(), str(site), **options)


@pytest.fixture(scope="session")
def run_flow(prefect_api, scheduler):
    """The real flow, on a real Prefect server and Dask cluster."""
    from tideatlas.flows import update_atlas

    return lambda site, **options: update_atlas(str(site), scheduler=scheduler, **options)


@pytest.fixture
def empty_folder_and_no_browser(tmp_path, monkeypatch):
    """Where the manual's examples run. `view` returns at once."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("webbrowser.open", lambda url: True)
    monkeypatch.setattr("tideatlas.atlas.page.server.PageServer.serve_forever", lambda server: None)
