"""A plain web server on loopback, as a public bucket is: only `atlas/`, and no listings."""

import contextlib
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread


class _PublicAtlasOnly(SimpleHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def send_head(self):
        file = Path(self.translate_path(self.path))
        found = self.path.startswith(self.server.public) and file.is_file()
        self.server.requests.append((self.path, file.stat().st_size if found else 0))
        # Amazon's answer for a missing object, to a reader who may not list.
        return super().send_head() if found else self.send_error(self.server.missing)

    def log_message(self, *_):
        pass


class LoopbackServer(ThreadingHTTPServer):
    """Serves at `url` from a thread of its own, until its `with` block ends."""

    request_queue_size = 256

    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def handle_error(self, request, client_address):
        """Browsers and gcsfs drop requests that they no longer need, and tests kill clients."""

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


@contextlib.contextmanager
def public(store, missing=403, folder="/atlas/"):
    """The server, whose `requests` are each path and its size. Only the `folder` is served."""
    with LoopbackServer(partial(_PublicAtlasOnly, directory=store)) as server:
        server.requests, server.missing, server.public = [], missing, folder
        yield server
