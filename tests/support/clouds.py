"""Stand-ins on loopback for Google Cloud Storage and Azure Blob Storage, for their real clients.

Each has the few calls of its public API that gcsfs or adlfs makes, with their conditions.
"""

import itertools
import json
import re
import threading
from datetime import UTC, datetime
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit
from xml.sax.saxutils import escape

from support.web import LoopbackServer


class Blob(NamedTuple):
    data: bytes
    content_type: str
    cache_control: str | None
    generation: int
    written: datetime


class Cloud(LoopbackServer):
    """One bucket or container, whose `blobs` are by name. It answers `fault` if that is set."""

    def __init__(self, handler):
        super().__init__(handler)
        self.blobs, self.fault = {}, None
        self.generations, self.turn = itertools.count(1), threading.Lock()

    def put(self, name, data, content_type="text/csv", cache_control=None):
        stamp = next(self.generations), datetime.now(UTC).replace(microsecond=0)
        self.blobs[name] = Blob(data, content_type, cache_control, *stamp)

    def listing(self, query):
        """The names of the blobs with the query's prefix, and of the folders among them."""
        prefix = query.get("prefix", "")
        names = sorted(name for name in self.blobs if name.startswith(prefix))
        deeper = {n for n in names if query.get("delimiter") and "/" in n[len(prefix) :]}
        folders = {name[: name.index("/", len(prefix)) + 1] for name in deeper}
        return [name for name in names if name not in deeper], sorted(folders)


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def serve(self):
        body, url = self.rfile.read(int(self.headers.get("Content-Length", 0))), urlsplit(self.path)
        with self.server.turn:
            given = unquote(url.path), dict(parse_qsl(url.query)), body
            fault = self.server.fault
            status, headers, content = self.error(fault, "No") if fault else self.answer(*given)
        self.send_response_only(status)
        for name, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = serve

    def content_of(self, blob, headers):
        asked = self.headers.get("x-ms-range") or self.headers.get("Range")
        if not asked:
            return 200, headers, blob.data
        first, last = re.fullmatch(r"bytes=(\d+)-(\d*)", asked).groups()
        if not (part := blob.data[int(first) : int(last) + 1 if last else None]):
            return self.error(416, "InvalidRange")
        span = f"bytes {first}-{int(first) + len(part) - 1}/{len(blob.data)}"
        return 206, headers | {"Content-Range": span}, part

    def log_message(self, *_):
        pass


class Google(_Handler):
    def answer(self, path, query, body):
        cloud, name = self.server, path.partition("/o/")[2]
        if self.command == "POST":
            return self.upload(query, body)
        if not name:
            names, folders = cloud.listing(query)
            found = {"kind": "storage#objects", "items": [*map(self.described, names)]}
            return 200, {}, json.dumps(found | {"prefixes": folders}).encode()
        if name not in cloud.blobs:
            return self.error(404, "No such object")
        if self.command == "DELETE":
            del cloud.blobs[name]
            return 204, {}, b""
        if query.get("alt") == "media":
            return self.content_of(cloud.blobs[name], {})
        return 200, {}, json.dumps(self.described(name)).encode()

    def upload(self, query, body):
        boundary = b"\n--" + re.search(r'boundary="(.*)"', self.headers["Content-Type"])[1].encode()
        first, second = (part.partition(b"\n\n") for part in body.split(boundary)[:2])
        about = json.loads(first[2])
        blob = self.server.blobs.get(about["name"])
        if query.get("ifGenerationMatch") not in (None, str(blob.generation if blob else 0)):
            return self.error(412, "At least one of the pre-conditions did not hold.")
        kind = second[0].decode().partition("Content-Type: ")[2]
        self.server.put(about["name"], second[2], kind, about.get("cacheControl"))
        return 200, {}, json.dumps(self.described(about["name"])).encode()

    def described(self, name):
        blob = self.server.blobs[name]
        return {
            "bucket": "tides",
            "name": name,
            "size": str(len(blob.data)),
            "generation": str(blob.generation),
            "etag": f"tag{blob.generation}",
            "updated": f"{blob.written:%Y-%m-%dT%H:%M:%S}.000Z",
        }

    def error(self, status, message):
        return status, {}, json.dumps({"error": {"code": status, "message": message}}).encode()


class Azure(_Handler):
    def answer(self, path, query, body):
        cloud, name = self.server, "".join(path.split("/", 3)[3:])
        if query.get("comp") == "list":
            return 200, {"Content-Type": "application/xml"}, self.listed(query).encode()
        blob = cloud.blobs.get(name)
        if self.command == "PUT":
            if blob and self.headers["If-None-Match"] == "*":
                return self.error(409, "BlobAlreadyExists")
            if self.headers["If-Match"] not in (None, blob and f'"0x{blob.generation}"'):
                return self.error(412, "ConditionNotMet")
            given = (
                self.headers[f"x-ms-blob-{each}"] for each in ("content-type", "cache-control")
            )
            cloud.put(name, body, *given)
            return 201, {}, b""
        if blob is None:
            return self.error(404, "BlobNotFound") if name else (200, {}, b"")
        if self.command == "DELETE":
            del cloud.blobs[name]
            return 202, {}, b""
        written = format_datetime(blob.written, usegmt=True)
        about = {"ETag": f'"0x{blob.generation}"', "Last-Modified": written}
        return self.content_of(blob, about | {"x-ms-blob-type": "BlockBlob"})

    def listed(self, query):
        names, folders = self.server.listing(query)
        blobs = "".join(
            f"<Blob><Name>{escape(name)}</Name><Properties><Etag>0x{blob.generation}</Etag>"
            f"<Last-Modified>{format_datetime(blob.written, usegmt=True)}</Last-Modified>"
            f"<Content-Length>{len(blob.data)}</Content-Length><BlobType>BlockBlob</BlobType>"
            "</Properties></Blob>"
            for name in names
            for blob in [self.server.blobs[name]]
        )
        blobs += "".join(f"<BlobPrefix><Name>{escape(n)}</Name></BlobPrefix>" for n in folders)
        return (
            '<?xml version="1.0" encoding="utf-8"?><EnumerationResults ContainerName="tides">'
            f"<Prefix>{escape(query.get('prefix', ''))}</Prefix><Blobs>{blobs}</Blobs>"
            "<NextMarker /></EnumerationResults>"
        )

    def error(self, status, code):
        content = f"<Error><Code>{code}</Code><Message>No</Message></Error>".encode()
        return status, {"x-ms-error-code": code, "Content-Type": "application/xml"}, content
