"""The process of a command's temporary Prefect server. Its argument is a listening socket.

It opens its database once a line comes on standard input, so that a command which gives up early
never cuts a migration short. It stops when that input ends, however the command did.
"""

import os
import socket
import sys
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from threading import Thread

from tideatlas.tasks.running.garbage import lasting_objects

# Block types are registered for the UI's sake. Saving a block registers its own.
NO_BLOCK_TYPES = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}
_SETTINGS = NO_BLOCK_TYPES | {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",  # automations
}


def serve(listener: socket.socket) -> None:
    os.environ.update(_SETTINGS)
    with lasting_objects():
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))

    def stop_with_the_command() -> None:
        sys.stdin.read()
        server.should_exit = True

    if sys.stdin.readline():
        Thread(target=stop_with_the_command, daemon=True).start()
        Thread(target=_warm_up, args=listener.getsockname(), daemon=True).start()
        server.run([listener])


def _warm_up(host: str, port: int) -> None:
    """The first request builds the API's routes, which it can do while the command still loads."""
    with suppress(OSError, HTTPException), closing(HTTPConnection(host, port)) as connection:
        connection.request("GET", "/api/admin/version")
        connection.getresponse().read()


if __name__ == "__main__":
    # asyncio sends small answers at once only if it is told that the socket is TCP.
    serve(socket.socket(proto=socket.IPPROTO_TCP, fileno=int(sys.argv[1])))
    os._exit(0)  # the command is waiting, and Python would take Prefect apart piece by piece
