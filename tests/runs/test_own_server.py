"""The Prefect server that a command starts for itself. The data are simulated."""

import os
import stat

import httpx
import psutil
import pytest

from support.monthly_site import gauge, levels
from support.services import free_ports, running
from support.sites import write_site
from tideatlas.site.load import load_site
from tideatlas.store.lock import StoreLock
from tideatlas.tasks.running.local_only import LocalOnly


@pytest.mark.parametrize(
    ("host", "origin", "admitted"),
    [
        ("127.0.0.1:4200", None, True),
        ("localhost:9000", "http://localhost:9000", True),
        ("[::1]:4200", None, True),
        ("tides.example.org", "https://tides.example.org", True),
        ("127.0.0.1:4200", "https://example.org", False),
        ("127.0.0.1:4200", "http://127.0.0.1:8000", False),
        ("127.0.0.1:4200", "null", False),
        ("example.org:4200", "http://example.org:4200", False),
        ("127.0.0.1.example.org", None, False),
        (None, None, False),
    ],
)
def test_who_is_let_in(host, origin, admitted):
    assert LocalOnly(None, ["*", " https://tides.example.org/"]).admits(host, origin) == admitted


def site_in(folder, file_name):
    folder.mkdir()
    (folder / file_name).write_text(levels("2021-01-01", days=2))
    return write_site(folder, gauge(files="*.csv"), top=f'store = "{folder.as_uri()}/store"')


@pytest.mark.exhaustive
def test_two_sites_start_together_behind_a_proxy_with_servers_that_are_private(
    no_set_up, scheduler, tmp_path
):
    """One has files whose names are not UTF-8, and both name their stores by file://."""
    home, proxy = tmp_path / "prefect", f"http://127.0.0.1:{free_ports()}"
    settings = no_set_up | {"PREFECT_HOME": str(home), "http_proxy": proxy, "no_proxy": "a.test"}
    odd = site_in(tmp_path / os.fsdecode(b"la bai\xe9"), os.fsdecode(b"caf\xe9.csv"))
    odd.with_name(os.fsdecode(b"vid\xe9.csv")).touch()
    plain = site_in(tmp_path / "plain", "a.csv")
    logs, store = [tmp_path / "odd.log", tmp_path / "plain.log"], load_site(plain).store
    store.prepare()

    def run(site):
        return ["tideatlas", "run", site, "--strict", "--scheduler", scheduler]

    with running(run(odd), logs[0], env=settings) as first, StoreLock(store, "a test") as lock:
        lock.acquire()
        waits = lambda: "Waiting for a test" in logs[1].read_text()  # noqa: E731
        with running(run(plain), logs[1], waits, env=settings) as second:
            (server,) = psutil.Process(second.pid).children()
            (port,) = {c.laddr.port for c in server.net_connections() if c.status == "LISTEN"}
            api, secret = (
                f"http://127.0.0.1:{port}/api",
                server.environ()["PREFECT_API_AUTH_STRING"],
            )
            ask = lambda **given: httpx.post(f"{api}/block_documents/filter", **given)  # noqa: E731
            keys = tuple(secret.split(":"))
            assert (ask().status_code, ask(auth=keys).status_code) == (401, 200)
            for foreign in ({"Origin": "https://example.org"}, {"Host": "example.org"}):
                assert ask(auth=keys, headers=foreign).status_code == 403
            lock.__exit__()
            codes = first.wait(300), second.wait(300)
    assert codes == (3, 0), [log.read_text() for log in logs]
    assert r"sets aside 1 file: vid\xe9.csv" in logs[0].read_text()
    assert (odd.with_name("store") / "atlas" / "latest.json").exists()
    assert not any("Traceback" in log.read_text() for log in logs)
    assert not any(stat.S_IMODE(path.stat().st_mode) & 0o77 for path in [home, *home.glob("*.db*")])
