"""Debian's Firefox, driven by WebDriver BiDi. Playwright drives only builds of its own."""

import contextlib
import itertools
import json
import os
import shutil
import time

import pytest
from websockets.sync.client import connect

from support.services import free_ports, listens, running

# No name can be looked up, so it reaches nothing but loopback.
_PREFERENCES = {"network.dns.disabled": True, "toolkit.telemetry.enabled": False}


class Tab:
    """`errors` are those that the page has logged or thrown."""

    def __init__(self, socket):
        self._socket, self._numbers, self.errors = socket, itertools.count(), []
        self._send("session.new", capabilities={})
        self._send("session.subscribe", events=["log.entryAdded"])
        self._context = self._send("browsingContext.getTree")["contexts"][0]["context"]

    def _send(self, method, **params):
        self._socket.send(
            json.dumps({"id": next(self._numbers), "method": method, "params": params})
        )
        while (message := json.loads(self._socket.recv(60)))["type"] == "event":
            if message["params"]["level"] == "error":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def goto(self, url):
        self._send("browsingContext.navigate", context=self._context, url=url, wait="complete")

    def evaluate(self, script):
        target = {"context": self._context}
        found = self._send("script.evaluate", expression=script, target=target, awaitPromise=True)
        assert found["type"] == "success", found
        return found["result"].get("value")

    def text(self, selector):
        return self.evaluate(f"document.querySelector({json.dumps(selector)}).textContent")

    def settle(self):
        deadline = time.monotonic() + 30
        while self.evaluate("document.getElementById('cell').ariaBusy") != "false":
            assert time.monotonic() < deadline, self.errors
            time.sleep(0.05)

    def click(self, selector, across, down):
        """At shares of the element's width and height."""
        element = f"document.querySelector({json.dumps(selector)})"
        self.evaluate(f"{element}.scrollIntoView()")
        box = json.loads(self.evaluate(f"JSON.stringify({element}.getBoundingClientRect())"))
        x, y = round(box["x"] + across * box["width"]), round(box["y"] + down * box["height"])
        steps = [{"type": "pointerMove", "x": x, "y": y}]
        steps += [{"type": f"pointer{way}", "button": 0} for way in ("Down", "Up")]
        mouse = {"type": "pointer", "id": "mouse", "actions": steps}
        self._send("input.performActions", context=self._context, actions=[mouse])
        self.settle()


@contextlib.contextmanager
def firefox(profile):
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("This needs Firefox. On Debian: apt-get install firefox-esr")
    lines = (f'user_pref("{name}", {json.dumps(on)});\n' for name, on in _PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines))
    port = free_ports()
    command = [program, "--headless", "--profile", profile, "--remote-debugging-port", str(port)]
    with (
        running(
            command,
            profile / "log",
            lambda: "BiDi" in (profile / "log").read_text() and listens(port),
        ),
        connect(f"ws://127.0.0.1:{port}/session", proxy=None) as socket,
    ):
        yield Tab(socket)
