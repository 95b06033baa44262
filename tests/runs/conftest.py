import json
import os
import shutil
import time
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import sync_playwright

from support.model_site import write_model_site
from support.monthly_site import write_monthly_site
from support.services import running
from support.sites import command, copy_folder
from tideatlas.simulate.headland import Headland, write_headland


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """A folder that `make` filled. With TIDEATLAS_TEST_KEEP, it is kept for later test runs."""

    def made_once(name, make):
        kept = os.environ.get("TIDEATLAS_TEST_KEEP")
        folder = Path(kept, name).absolute() if kept else tmp_path_factory.mktemp(name)
        if not (folder / ".made").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            make(folder)
            (folder / ".made").touch()
        return folder

    return made_once


def _listening_addresses(process):
    try:
        family = [process, *process.children(recursive=True)]
        sockets = [each for member in family for each in member.net_connections()]
    except psutil.Error:
        return set()
    return {each.laddr for each in sockets if each.status == psutil.CONN_LISTEN}


@pytest.fixture(scope="session")
def demo(made_once, no_set_up):
    """As a newcomer runs it: its folder, what it printed, and the addresses that it listened on."""

    def make(folder):
        addresses, log = set(), folder / "log"
        with running(["tideatlas", "demo", "here"], log, cwd=folder, env=no_set_up) as run:
            process = psutil.Process(run.pid)
            while run.poll() is None:
                addresses |= _listening_addresses(process)
                time.sleep(1)
        assert run.returncode == 0, log.read_text()
        (folder / "addresses.json").write_text(json.dumps([*addresses]))

    folder = made_once("demo", make)
    addresses = json.loads((folder / "addresses.json").read_text())
    return folder / "here", (folder / "log").read_text(), addresses


@pytest.fixture(scope="session")
def river_demo(made_once, no_set_up):
    def make(folder):
        result = command("demo", folder, "--site", "river", env=no_set_up)
        assert result.returncode == 0, result.stderr
        (folder / "output.txt").write_text(result.stdout)

    return made_once("river", make)


@pytest.fixture(scope="session")
def model_site(made_once, request):
    """The folder of a site with two meshes, a grid, stations and a gauge, which has run."""
    return made_once("models", lambda at: request.getfixturevalue("run")(write_model_site(at)))


@pytest.fixture(scope="session")
def monthly_run(run, tmp_path_factory):
    """The folder of the monthly site, with a version of eleven months and then one of twelve."""
    site = write_monthly_site(folder := tmp_path_factory.mktemp("monthly"))
    last = (folder / "raw" / "2021-12.csv").rename(folder / "later")
    run(site)
    last.rename(folder / "raw" / "2021-12.csv")
    run(site)
    return folder


@pytest.fixture
def monthly(monthly_run, tmp_path):
    """The site.toml of a copy of it."""
    copy_folder(monthly_run, tmp_path)
    return tmp_path / "site.toml"


@pytest.fixture
def problems(cli):
    """All that `status` holds against a site, as one text."""
    return lambda site: "\n".join(json.loads(cli("status", site, "--json"))["problems"])


@pytest.fixture(scope="session")
def headland_site(run, tmp_path_factory):
    """The folder of a ferry's four months past the simulated headland, once it has been run."""
    folder = tmp_path_factory.mktemp("headland")
    run(write_headland(folder, Headland(120), moorings={}))
    return folder


@pytest.fixture(scope="module")
def browser():
    programs = map(shutil.which, ("chromium-headless-shell", "chromium", "chromium-browser"))
    if not (program := next(filter(None, programs), None)):  # the first takes least time
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("This needs Chromium. On Debian: apt-get install chromium")
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[only_loopback])


@pytest.fixture
def page(browser):
    """It must meet no error but a request that a test fails, and ask nothing of any other host."""
    rights = ["clipboard-read", "clipboard-write"]
    with browser.new_context(viewport={"width": 1280, "height": 1000}, permissions=rights) as own:
        page, errors, asked = own.new_page(), [], []
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("request", lambda request: asked.append(request.url))
        yield page
    assert [text for text in errors if "status of 503" not in text] == []
    assert {url.split("/")[2].split(":")[0] for url in asked} == {"127.0.0.1"}
