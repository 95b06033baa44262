"""The process of a command's own Prefect server. Its arguments are a listening socket and its kind.

It opens its database once a line comes on standard input, so that a command which gives up early
never cuts a migration short. It stops when that input ends, however the command did.
"""

import fcntl
import os
import socket
import sys
import time
from base64 import b64encode
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from threading import Thread

from tideatlas.tasks.running.garbage import lasting_objects
from tideatlas.tasks.running.local_only import LocalOnly

# Block types are registered for the UI's sake. Saving a block registers its own.
NO_BLOCK_TYPES = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}
_TEMPORARY = NO_BLOCK_TYPES | {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",  # automations
}
_STOP_SECONDS = 5


def serve(listener: socket.socket, lasting: bool) -> None:
    """A temporary server has no UI, schedules or automations."""
    os.umask(0o077)  # its database holds the values of Secret blocks, and their key
    os.environ.update({} if lasting else _TEMPORARY)
    os.environ.setdefault("PREFECT_SERVER_UI_API_URL", "/api")  # by whatever name it is reached
    with lasting_objects():
        import uvicorn
        from prefect.server.api.server import create_app
        from prefect.settings import get_current_settings

        app = create_app(ephemeral=not lasting)
    origins = get_current_settings().server.api.cors_allowed_origins.split(",")
    options = uvicorn.Config(LocalOnly(app, origins), log_level="error", lifespan="on")
    server = uvicorn.Server(options)

    def attend() -> None:
        with turn:
            while not server.started:
                time.sleep(0.05)
        sys.stdin.read()
        server.should_exit = True
        time.sleep(_STOP_SECONDS)
        os._exit(0)  # a client that the command left behind may hold a connection open

    if sys.stdin.readline():
        # Of two servers that made or migrated one database at once, one would fail.
        turn = Path(os.environ["PREFECT_HOME"], "start.lock").open("a")  # noqa: SIM115
        fcntl.flock(turn, fcntl.LOCK_EX)
        Thread(target=attend, daemon=True).start()
        Thread(target=_warm_up, args=listener.getsockname(), daemon=True).start()
        server.run([listener])


def _warm_up(host: str, port: int) -> None:
    """The first request builds the API's routes, which it can do while the command still loads."""
    with suppress(OSError, HTTPException), closing(HTTPConnection(host, port)) as connection:
        secret = b64encode(os.environ.get("PREFECT_API_AUTH_STRING", "").encode()).decode()
        connection.request(
            "GET", "/api/admin/version", headers={"Authorization": f"Basic {secret}"}
        )
        connection.getresponse().read()


if __name__ == "__main__":
    # asyncio sends small answers at once only if it is told that the socket is TCP.
    given = socket.socket(proto=socket.IPPROTO_TCP, fileno=int(sys.argv[1]))
    serve(given, lasting=sys.argv[2] == "lasting")
    os._exit(0)  # the command is waiting, and Python would take Prefect apart piece by piece
