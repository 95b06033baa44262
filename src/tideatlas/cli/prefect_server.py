"""Choosing the Prefect server for a command. This comes before Prefect is imported."""

import atexit
import contextlib
import os
import signal
import socket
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
_START_SECONDS, _STOP_SECONDS = 180, 5


class CommandServer:
    """The server at `PREFECT_API_URL`, or else a temporary one that ends with this process.

    A temporary one takes seconds to load. It begins here, so that the command can load meanwhile.
    """

    def __init__(self) -> None:
        # The command prints its own progress and errors. The server still receives every log line.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        self._opened = False
        self._process = None if os.environ.get("PREFECT_API_URL") else _launch_temporary()
        # Before Prefect is imported, so that this comes after it has sent its last records.
        atexit.register(self._stop)

    def open(self) -> None:
        """Say that it will be used."""
        if self._process is None:
            require_server()
            return
        notes.print(f"Starting a temporary Prefect server{_how_long(_home())}")
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):  # `wait` reports that
            self._process.stdin.write(b"\n")
        self._opened = True

    def wait(self) -> None:
        if self._process and (cause := _silence(os.environ["PREFECT_API_URL"], _START_SECONDS)):
            raise TideatlasError(
                f"The temporary Prefect server did not start ({cause}). If its database is "
                f"damaged, move {_home()} away: that holds past runs' logs and any blocks."
            )

    def _stop(self) -> None:
        if self._process is None:
            return
        if self._opened:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.communicate(timeout=_STOP_SECONDS)
        self._process.kill()
        self._process.wait()


def prepare_prefect() -> None:
    """For a command that has nothing to do while its server starts."""
    server = CommandServer()
    server.open()
    server.wait()


def _launch_temporary() -> subprocess.Popen[bytes]:
    """Its port is open from the start, so a request waits until it can be answered."""
    signal.signal(signal.SIGINT, _stop_at_once)
    _home()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        process = subprocess.Popen(
            [
                sys.executable,
                "-Pm",
                "tideatlas.tasks.running.temporary_server",
                str(listener.fileno()),
            ],
            bufsize=0,
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            start_new_session=True,  # Ctrl-C is for the command
        )
        os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
    return process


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


def _silence(url: str, seconds: float = 10) -> str | None:
    """Why nothing answers there; None if something does."""
    try:
        # Any answer will do. Prefect itself handles keys and certificates, and nothing is sent.
        httpx.get(f"{without_secrets(url).rstrip('/')}/health", timeout=seconds, verify=False)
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
    """Nobody reads how a run on a temporary server ended, so there is nothing to wait for."""
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    notes.show_cursor()
    os.write(2, f"\n{INTERRUPTED}\n".encode())
    os._exit(128 + signal.SIGINT)
