"""Serving a store's `atlas/` to a browser on this machine, wherever the store is."""

from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from tideatlas.atlas.page import INDEX
from tideatlas.errors import StoreError
from tideatlas.store.credentials import active_keys, using
from tideatlas.store.filesystems import without_secrets
from tideatlas.store.object_stores import media_type
from tideatlas.store.root import Store


class PageServer(ThreadingHTTPServer):
    """An HTTP server on loopback for a store's `atlas/`. Port 0 takes any that is free."""

    request_queue_size = 64

    def __init__(self, store: Store, port: int = 0) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.store, self.keys = store, active_keys.get()
        self.url = f"http://127.0.0.1:{self.server_port}"


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def handle(self) -> None:
        with suppress(ConnectionError):  # a browser drops what it no longer needs
            super().handle()

    def do_GET(self) -> None:
        path = unquote(urlsplit(self.path).path).removeprefix("/")
        # Another name for this address would be a foreign page that wants to read the atlas.
        if urlsplit(f"//{self.headers['Host']}").hostname not in ("127.0.0.1", "localhost"):
            self._answer(HTTPStatus.FORBIDDEN)
        elif path in ("", "atlas", "atlas/"):
            self._answer(HTTPStatus.FOUND, Location=f"/atlas/{INDEX}")
        elif not path.startswith("atlas/"):
            self._answer(HTTPStatus.NOT_FOUND)
        else:
            self._send_file(path)

    do_HEAD = do_GET

    def _send_file(self, path: str) -> None:
        try:
            with using(self.server.keys):
                content = self.server.store.read_file(path)
        except (StoreError, IsADirectoryError, NotADirectoryError, ValueError):
            content = None
        except Exception:  # each storage library has exceptions of its own
            self._answer(HTTPStatus.BAD_GATEWAY)
            return
        if content is None:
            self._answer(HTTPStatus.NOT_FOUND)
            return
        about = {
            "Content-Type": media_type(path),
            "X-Tideatlas-Store": quote(without_secrets(self.server.store.address)),
        }
        self._answer(HTTPStatus.OK, content, **about)

    def _answer(self, status: HTTPStatus, content: bytes = b"", **headers: str) -> None:
        self.send_response(status)
        for name, value in (headers | {"Content-Length": str(len(content))}).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(content)

    def log_message(self, *_: Any) -> None:
        pass
