"""A gateway on loopback in front of the tests' S3 server, to watch requests and make them fail."""

import contextlib
import http.client
from http.server import BaseHTTPRequestHandler
from typing import NamedTuple
from urllib.parse import unquote

from support.web import LoopbackServer

CODES = {
    403: "AccessDenied",
    501: "NotImplemented",
    500: "InternalError",
    503: "SlowDown",
    507: "InsufficientStorage",
}
ANSWER_LOST = "the server acts, but the client is told of an error"


class Request(NamedTuple):
    method: str
    path: str
    port: int  # the client's
    headers: list[str]


class Gateway(LoopbackServer):
    """`rule(request)` gives a status to fail with, `ANSWER_LOST`, or None to pass it on."""

    def __init__(self, upstream_port):
        super().__init__(_Handler)
        self.upstream_port = upstream_port
        self.reset()

    def reset(self):
        self.rule, self.requests, self.failed = lambda request: None, [], []


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def handle(self):
        """Each client's connection has one of its own to the server, and ends if that does."""
        port = self.server.upstream_port
        self.upstream = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        with contextlib.closing(self.upstream):
            super().handle()

    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(
            self.command, unquote(self.path), self.client_address[1], list(self.headers)
        )
        self.server.requests.append(request)
        fault = self.server.rule(request)
        if fault in (None, ANSWER_LOST):
            status, headers, content = self.pass_on(body)
        if fault:
            self.server.failed.append(request)
            status = 500 if fault == ANSWER_LOST else fault
            content = f"<Error><Code>{CODES[status]}</Code><Message>No</Message></Error>".encode()
            headers = [("Content-Length", len(content))]
        self.send_response_only(status)
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer

    def pass_on(self, body):
        """With the same Host, which is part of the signature."""
        self.upstream.request(self.command, self.path, body or None, dict(self.headers))
        response = self.upstream.getresponse()
        content = response.read()
        headers = {n: v for n, v in response.getheaders() if n.lower() != "transfer-encoding"}
        if self.command != "HEAD":
            headers["Content-Length"] = len(content)
        return response.status, headers.items(), content

    def log_message(self, *_):
        pass
