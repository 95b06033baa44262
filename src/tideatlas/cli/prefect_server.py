"""Choosing the Prefect server for a command. This comes before Prefect is imported."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import httpx
import psutil

from tideatlas.cli.console import notes
from tideatlas.errors import TideatlasError
from tideatlas.store.credentials import redacted
from tideatlas.store.filesystems import without_secrets

INTERRUPTED = "Interrupted. Run again: finished work is kept."
_START_SECONDS = 180


def prepare_prefect() -> None:
    """Use `PREFECT_API_URL` if it is set, else a temporary server with a home of our own."""
    # The command prints its own progress and errors. The server still receives every log line.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    if os.environ.get("PREFECT_API_URL"):
        require_server()
        return
    signal.signal(signal.SIGINT, _stop_at_once)
    os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_ENABLED", "true")
    notes.print(f"Starting a temporary Prefect server{_how_long(_home())}")


@contextlib.contextmanager
def lasting_server(port: int) -> Iterator[None]:
    """Use `PREFECT_API_URL` if it is set, else start one: a temporary server has no schedules."""
    if os.environ.get("PREFECT_API_URL"):
        require_server()
        yield
        return
    home, url = _home(), f"http://127.0.0.1:{port}/api"
    if _silence(url) is None:
        raise TideatlasError(
            f"Port {port} is in use. If that is Prefect, set PREFECT_API_URL={url}. If not, choose "
            "another with --port."
        )
    notes.print(f"Starting a Prefect server at http://127.0.0.1:{port}{_how_long(home)}")
    os.environ["PREFECT_API_URL"] = url
    start = ["server", "start", "--host", "127.0.0.1", "--port", str(port)]
    with (home / "server.log").open("w") as log:
        server = subprocess.Popen([sys.executable, "-m", "prefect", *start], stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + _START_SECONDS
        while _silence(url):
            if server.poll() is not None or time.monotonic() > deadline:
                raise TideatlasError(f"The Prefect server did not start. See {log.name}.")
            time.sleep(0.5)
        yield
    finally:
        server.terminate()
        server.wait()


def require_server() -> None:
    if not (url := os.environ.get("PREFECT_API_URL")):
        raise TideatlasError(
            "PREFECT_API_URL is not set. Set it to your Prefect server's address, such as "
            "http://127.0.0.1:4200/api."
        )
    if cause := _silence(url):
        raise TideatlasError(
            f"No Prefect server answers at PREFECT_API_URL={without_secrets(url)} ({cause}). "
            "Start it, or unset the variable to use one on this machine."
        )


def _silence(url: str) -> str | None:
    """Why nothing answers there; None if something does."""
    try:
        # Any answer will do. Prefect itself handles keys and certificates, and nothing is sent.
        httpx.get(f"{without_secrets(url).rstrip('/')}/health", timeout=10, verify=False)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return redacted(str(error) or type(error).__name__)
    return None


def _home() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    home = Path(os.environ.setdefault("PREFECT_HOME", str(cache / "tideatlas" / "prefect")))
    home.mkdir(parents=True, exist_ok=True)
    return home


def _how_long(home: Path) -> str:
    return "" if (home / "prefect.db").exists() else " (the first start takes up to half a minute)"


def _stop_at_once(*_: object) -> None:
    """Ctrl-C stops the temporary server too, and Prefect would wait for it for ever."""
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    notes.show_cursor()
    os.write(2, f"\n{INTERRUPTED}\n".encode())
    os._exit(128 + signal.SIGINT)
