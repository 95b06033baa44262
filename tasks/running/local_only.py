"""Keeping web pages in the user's browser away from a server on loopback."""

from collections.abc import Awaitable, Callable, Iterable
from typing import Any

_LOOPBACK = {"127.0.0.1", "localhost", "[::1]"}
_REFUSAL = b"This server answers only its own pages and programs on its own machine.\n"


class LocalOnly:
    """ASGI middleware that refuses a foreign origin, and a foreign host, as in DNS rebinding.

    `origins` are let in too, with their hosts, as for a proxy in front. "*" is never one.
    """

    def __init__(self, app: Callable[..., Awaitable[None]], origins: Iterable[str]) -> None:
        self._app = app
        self._origins = {each.strip().rstrip("/").lower() for each in origins if "://" in each}

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        headers = {
            name: value.decode("latin-1").lower() for name, value in scope.get("headers", ())
        }
        if scope["type"] == "lifespan" or self.admits(headers.get(b"host"), headers.get(b"origin")):
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403, "headers": []})
            await send({"type": "http.response.body", "body": _REFUSAL})

    def admits(self, host: str | None, origin: str | None) -> bool:
        """By a request's headers. A program sends no origin. Any port will do, for a tunnel."""
        name, _, port = (host or "").rpartition(":")
        local = (name if port.isdigit() else host) in _LOOPBACK
        known = local or any(host == each.partition("://")[2] for each in self._origins)
        return known and origin in (None, f"http://{host}", *self._origins)
