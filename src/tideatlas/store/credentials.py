"""Keys for S3 that do not come from the environment, and keeping every key out of sight."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

_SECRET_NAMES = re.compile(r"SECRET|PASSWORD|TOKEN$|_KEY$|AUTH_STRING|ACCESS_KEY_ID")
_OURS = ("AWS_", "FSSPEC_", "PREFECT_")
_SHORTEST_SECRET = 8  # a shorter one would match ordinary words
_SIGNED = re.compile(
    r"://[^/@]*:[^/@]*@|[?&][\w-]*(sig|signature|token|key|password|secret|credential)=", re.I
)


@dataclass(frozen=True, repr=False)
class Keys:
    """It has no readable form, because Dask logs the arguments of a job that fails."""

    key: str
    secret: str
    token: str | None = None
    endpoint_url: str | None = None
    region: str | None = None

    def s3_options(self) -> dict[str, Any]:
        if not self.key:
            return {"anon": True}
        options = {"key": self.key, "secret": self.secret, "token": self.token}
        region = {"client_kwargs": {"region_name": self.region}} if self.region else {}
        return options | {"endpoint_url": self.endpoint_url} | region


ANONYMOUS = Keys("", "")
active_keys: ContextVar[Keys | None] = ContextVar("active_keys", default=None)


@contextmanager
def using(keys: Keys | None) -> Iterator[None]:
    """For this thread only, so that sites which share a worker do not share their keys."""
    token = active_keys.set(keys)
    try:
        yield
    finally:
        active_keys.reset(token)


def holds_credentials(url: str) -> bool:
    return "://" in url and bool(_SIGNED.search(url))


def redacted(text: str) -> str:
    """Without the keys in use, those in the environment, and the password of any URL."""
    secrets = [
        value
        for name, value in os.environ.items()
        if name.startswith(_OURS) and _SECRET_NAMES.search(name)
    ]
    if keys := active_keys.get():
        secrets += [keys.key, keys.secret, keys.token or ""]
    for secret in (each.strip() for each in secrets):
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, "***")
    text = text.encode(errors="backslashreplace").decode()  # a file's name may not be UTF-8
    return re.sub(r"(?<=://)[^/@\s]*:[^/\s]*@", "***@", text)
