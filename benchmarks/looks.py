"""How long a person waits: for a look at a large raw file, and for the demo's page."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from threading import Thread

from playwright.sync_api import Browser, sync_playwright

from benchmarks.timing import Row, share, timed
from tideatlas.atlas.page.server import PageServer
from tideatlas.store.root import Store

_COMMAND = str(Path(sys.executable).with_name("tideatlas"))
_LARGE = 2e9  # bytes
_SETTLED = "#cell[aria-busy=false]"


def _command(*arguments: object) -> None:
    subprocess.run([_COMMAND, *map(str, arguments)], check=True, capture_output=True)


def measure(folder: Path) -> Iterator[Row]:
    _command("demo", folder / "demo")
    day = next((folder / "demo" / "raw").rglob("*.STA")).read_bytes()
    (small := folder / "small.STA").write_bytes(day)
    with (large := folder / "large.STA").open("wb") as file:
        file.writelines(day for _ in range(round(_LARGE / len(day))))
    seconds = [
        timed(lambda f=f: _command("inspect", f, "--plot", folder / "a.png"), 2)[0]
        for f in (large, small)
    ]
    yield share("`inspect --plot` of 2 GB", seconds[0], f"Of {len(day) / 1e6:.1f} MB", seconds[1])

    with sync_playwright() as driver, PageServer(Store.at(folder / "demo" / "store")) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=[only_loopback]
        )
        visits = [_visit(browser, server.url) for _ in range(5)]
        server.shutdown()
    opening, requests = sorted(visits)[2][0], max(most for _, most in visits)
    yield Row(
        "The demo's page, to its first cell", f"{opening:.2f} s", "", f"{requests} requests a click"
    )


def _visit(browser: Browser, url: str) -> tuple[float, int]:
    """With nothing cached: the seconds that it takes to open, and the most requests for a click."""
    with browser.new_context(viewport={"width": 1280, "height": 1000}) as context:
        page, asked, most = context.new_page(), [], 0
        seconds, _ = timed(lambda: (page.goto(url), page.wait_for_selector(_SETTLED)))
        page.wait_for_load_state("networkidle")
        page.on("request", lambda request: asked.append(request))
        for x, y in ((150, 60), (300, 200), (450, 100), (550, 40)):
            page.click("#section", position={"x": x, "y": y})
            page.wait_for_selector(_SETTLED)
            most = max(most, len(asked))
            asked.clear()
    return seconds, most
