"""Real servers as child processes, on loopback."""

import contextlib
import functools
import itertools
import os
import signal
import socket
import subprocess
import time

import httpx

_BLOCK = 400


@functools.cache
def _own_ports():
    """A block below the range that the system hands out. Holding its first port claims it."""
    for first in range(20000, 32000, _BLOCK):
        claim = socket.socket()
        try:
            claim.bind(("127.0.0.1", first))
        except OSError:
            claim.close()
        else:
            return claim, iter(range(first + 1, first + _BLOCK))
    raise RuntimeError("no free ports")


def free_ports(count=1):
    """The first of `count` consecutive free ports, which no other test process is given."""
    while ports := list(itertools.islice(_own_ports()[1], count)):
        with contextlib.ExitStack() as sockets, contextlib.suppress(OSError):
            for port in range(ports[0], ports[0] + count):
                sockets.enter_context(socket.socket()).bind(("127.0.0.1", port))
            return ports[0]
    raise RuntimeError("no free ports")


@contextlib.contextmanager
def running(command, log, ready=lambda: True, **options):
    with log.open("w") as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=subprocess.STDOUT, start_new_session=True, **options
        )
    try:
        deadline = time.monotonic() + 180
        while not ready():
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()[-3000:]}")
            time.sleep(0.3)
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def answers(url):
    try:
        return httpx.get(url, timeout=5).status_code < 500
    except httpx.HTTPError:
        return False


def ask_prefect(method, url, body=None):
    """By Prefect's own client, which asks again if the server's SQLite is locked (a 503)."""
    from prefect.client.base import PrefectHttpxSyncClient

    with PrefectHttpxSyncClient(raise_on_all_errors=False, timeout=60) as client:
        return client.request(method, url, json=body)


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
