"""A relay on loopback that makes a server seem far away."""

import contextlib
import socket
import socketserver
import threading
import time
from collections.abc import Iterator

_BLOCK_BYTES = 2**20


@contextlib.contextmanager
def relay(port: int, seconds: float) -> Iterator[str]:
    """The URL of the HTTP server at this port, with so many `seconds` added to each round trip."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with socket.create_connection(("127.0.0.1", port)) as server:
                _join(self.request, server, seconds)

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads, request_queue_size = True, 256

    with Server(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{listening.server_address[1]}"
        finally:
            listening.shutdown()


def _join(client: socket.socket, server: socket.socket, seconds: float) -> None:
    """The first bytes of each answer wait. The rest flow freely, as on a wide line."""
    asked = threading.Event()

    def copy(source: socket.socket, target: socket.socket) -> None:
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError):
            while data := source.recv(_BLOCK_BYTES):
                if source is client:
                    asked.set()
                elif asked.is_set():
                    asked.clear()
                    time.sleep(seconds)
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    (answers := threading.Thread(target=copy, args=(server, client), daemon=True)).start()
    copy(client, server)
    answers.join()
