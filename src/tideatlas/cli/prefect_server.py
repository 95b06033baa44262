"""Choosing the Prefect server for a command. This comes before Prefect is imported."""

import atexit
import contextlib
import os
import secrets
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Literal

from tideatlas.cli.console import notes
from tideatlas.errors import TideatlasError
from tideatlas.store.credentials import redacted
from tideatlas.store.filesystems import without_secrets
from tideatlas.tasks.running.processes import end_process

INTERRUPTED = "Interrupted. Run again: finished work is kept."
_START_SECONDS, _STOP_SECONDS = 180, 5
_LOOK_SECONDS, _LONGEST_SILENCE = 2, 300

Server = subprocess.Popen[bytes]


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

    @property
    def is_temporary(self) -> bool:
        return self._process is not None

    def open(self) -> None:
        """Say that it will be used."""
        if self._process is None:
            require_server()
            return
        notes.print(f"Starting a temporary Prefect server{_how_long(_home())}")
        _open(self._process)
        self._opened = True

    def wait(self) -> None:
        if self._process and (cause := _silence(os.environ["PREFECT_API_URL"], _START_SECONDS)):
            raise TideatlasError(
                f"The temporary Prefect server did not start ({cause}). If its database is "
                f"damaged, move {_home()} away: that holds past runs' logs and any blocks."
            )

    def _stop(self) -> None:
        if self._process:
            _stop(self._process, _STOP_SECONDS if self._opened else 0)


def prepare_prefect() -> None:
    """For a command that has nothing to do while its server starts."""
    server = CommandServer()
    server.open()
    server.wait()


@contextlib.contextmanager
def lasting_server(port: int) -> Iterator[None]:
    """Use `PREFECT_API_URL` if it is set, else start one: a temporary server has no schedules.

    If the server goes, this process ends, since it would only seem to serve.
    """
    if os.environ.get("PREFECT_API_URL"):
        require_server()
        with _ending_with_server(None, "Check it"):
            yield
        return
    home = _home()
    with _listener(port) as listener, (home / "server.log").open("w") as log:
        notes.print(f"Starting a Prefect server at http://127.0.0.1:{port}{_how_long(home)}")
        server = _launch(listener, "lasting", log)
    try:
        _open(server)
        with _authenticated():
            if _silence(os.environ["PREFECT_API_URL"], _START_SECONDS):
                raise TideatlasError(f"The Prefect server did not start. See {log.name}.")
            with _ending_with_server(server, f"See {log.name}"):
                yield
    finally:
        _stop(server, 2 * _STOP_SECONDS)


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


def _launch_temporary() -> Server:
    """With a secret that only this command and its own processes know."""
    signal.signal(signal.SIGINT, _stop_at_once)
    _home()
    secret = f"tideatlas:{secrets.token_urlsafe(32)}"
    os.environ.update(PREFECT_SERVER_API_AUTH_STRING=secret, PREFECT_API_AUTH_STRING=secret)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return _launch(listener, "temporary")


def _launch(
    listener: socket.socket, kind: Literal["temporary", "lasting"], log: IO[str] | None = None
) -> Server:
    """Its port is open from the start, so a request waits until it can be answered."""
    module = "tideatlas.tasks.running.own_server"
    process = subprocess.Popen(
        [sys.executable, "-Pm", module, str(listener.fileno()), kind],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        pass_fds=[listener.fileno()],
        start_new_session=True,  # Ctrl-C is for the command
    )
    os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
    return process


def _open(server: Server) -> None:
    assert server.stdin
    with contextlib.suppress(BrokenPipeError):  # whoever waits for it reports that
        server.stdin.write(b"\n")


def _stop(server: Server, patience: float) -> None:
    with contextlib.suppress(subprocess.TimeoutExpired):
        server.communicate(timeout=patience)
    server.kill()
    server.wait()


def _listener(port: int) -> socket.socket:
    """The server of a `serve` that was killed takes a moment to leave its port."""
    deadline = time.monotonic() + 2 * _STOP_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError):
            return socket.create_server(("127.0.0.1", port))
        time.sleep(0.25)
    raise TideatlasError(
        f"Port {port} is in use. If that is Prefect, set PREFECT_API_URL=http://127.0.0.1:{port}"
        "/api. If not, choose another with --port."
    )


@contextlib.contextmanager
def _authenticated() -> Iterator[None]:
    """Give this process and its runs the secret that Prefect's settings gave the server."""
    from prefect.settings import PREFECT_API_AUTH_STRING, get_current_settings, temporary_settings

    if (secret := get_current_settings().server.api.auth_string) is None:
        notes.print(
            "Warning: the server has no authentication, so any user of this machine can run code "
            "through it and read its Secret blocks. "
            "Set PREFECT_SERVER_API_AUTH_STRING=user:password.",
            style="yellow",
        )
        yield
        return
    os.environ["PREFECT_API_AUTH_STRING"] = secret.get_secret_value()
    with temporary_settings({PREFECT_API_AUTH_STRING: secret.get_secret_value()}):
        yield


@contextlib.contextmanager
def _ending_with_server(own: Server | None, remedy: str) -> Iterator[None]:
    done, url = threading.Event(), os.environ["PREFECT_API_URL"]

    def watch() -> None:
        answered = time.monotonic()
        while not done.wait(_LOOK_SECONDS):
            if time.monotonic() - answered > _LONGEST_SILENCE / 10 and not _silence(url):
                answered = time.monotonic()
            if (own and own.poll() is not None) or time.monotonic() - answered > _LONGEST_SILENCE:
                end_process(
                    "Error: The Prefect server has stopped, so no run would start. "
                    f"{remedy}, and start `tideatlas serve` again.",
                    1,
                )

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _silence(url: str, seconds: float = 10) -> str | None:
    """Why nothing answers there; None if something does."""
    import httpx  # a run with nothing to do never needs it

    try:
        # Any answer will do. Prefect itself handles keys and certificates, and nothing is sent.
        httpx.get(f"{without_secrets(url).rstrip('/')}/health", timeout=seconds, verify=False)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return redacted(str(error) or type(error).__name__)
    return None


def _home() -> Path:
    """Prefect's folder, with its database made private."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    own = cache / "tideatlas" / "prefect"
    home = Path(os.environ.get("PREFECT_HOME") or own).expanduser()
    os.environ["PREFECT_HOME"] = str(home)
    home.mkdir(0o700, parents=True, exist_ok=True)
    for path in [*home.glob("prefect.db*"), *([home] if home == own else [])]:
        with contextlib.suppress(OSError):  # a journal may just have gone
            path.chmod(path.stat().st_mode & 0o700)
    return home


def _how_long(home: Path) -> str:
    return "" if (home / "prefect.db").exists() else " (the first start takes up to half a minute)"


def _stop_at_once(*_: object) -> None:
    """Nobody reads how a run on a temporary server ended, so there is nothing to wait for."""
    notes.show_cursor()
    end_process(f"\n{INTERRUPTED}", 128 + signal.SIGINT)
