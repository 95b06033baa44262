"""The manual's examples, found in its pages and run on the demos. The data are simulated.

Examples name the demos as `demo/` and `river/`. The first atlas is followed from its raw files.
"""

import ast
import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import tideatlas
from support.manual import PAGES, blocks, shell_lines
from support.records import times, vectors
from support.sites import ROOT
from support.web import public
from tideatlas.atlas.page.server import PageServer
from tideatlas.science.arrays import to_seconds
from tideatlas.simulate import gauge, inlet, mooring
from tideatlas.simulate.pd0 import Ensembles, Setup, encode

FIRST_ATLAS = ROOT / "docs" / "first-atlas.md"
# These would change the shared demos, or not end. tests/test_docs.py parses them.
NOT_ON_THE_DEMOS = {"demo", "init", "run", "serve", "deploy", "rollback", "gc"}
WEB_STORE = "https://example.org/store"


@pytest.fixture(autouse=True)
def _in_an_empty_folder_with_no_browser(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("webbrowser.open", lambda url: True)
    monkeypatch.setattr(PageServer, "serve_forever", lambda server: None)


def commands(block):
    lines = shell_lines(block)
    return [words[1:] for words in lines if Path(words[0]).name == "tideatlas"]


def require_local(texts):
    remote = [each for each in texts if re.search(r"://(?!127\.0\.0\.1[:/])", each)]
    assert not remote, f"An example may name no host but {WEB_STORE}, which is served here."


def run_python(code, names):
    tree = ast.parse(code)
    require_local(str(each.value) for each in ast.walk(tree) if isinstance(each, ast.Constant))
    exec(compile(tree, "example", "exec"), names)


def has_examples(page):
    return any(each.language == "python" or commands(each) for each in blocks(page))


@pytest.mark.parametrize(
    "page",
    [each for each in PAGES if each != FIRST_ATLAS and has_examples(each)],
    ids=lambda page: page.name,
)
def test_the_examples_run_on_the_demos(page, demo, river_demo, cli, request):
    """A page's Python starts with no names, so it must import what it uses."""
    Path("demo").symlink_to(demo[0])
    Path("river").symlink_to(river_demo)
    if "from prefect" in page.read_text():
        request.getfixturevalue("prefect_api")
    names = {}
    with public(demo[0] / "store") as server:
        for block in blocks(page):
            block = block._replace(text=block.text.replace(WEB_STORE, server.url))
            if block.language == "python":
                run_python(block.text, names)
            for arguments in commands(block):
                if arguments[0] not in NOT_ON_THE_DEMOS:
                    require_local(arguments)
                    assert cli(*arguments), arguments


@pytest.mark.parametrize("name", [name for name in tideatlas.__all__ if name.islower()])
def test_a_public_docstring_is_whole_and_its_example_gives_what_it_shows(name, demo):
    function = getattr(tideatlas, name)
    text = inspect.getdoc(function)
    assert re.findall(r"^(\w+)\n-+$", text, re.M) == ["Parameters", "Returns", "Raises", "Examples"]
    terms = re.findall(r"^(\S.*?)(?: : .*)?\n    ", text.split("\nReturns\n")[0], re.M)
    documented = {each.strip(" *") for term in terms for each in term.split(",")}
    assert documented == set(inspect.signature(function).parameters)

    Path("demo").symlink_to(demo[0])
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    report = []
    outcome = doctest.DocTestRunner().run(example, out=report.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(report)


def write_raw_files(folder):
    """Thirty days of ten-minute averages from the bed, and of a gauge."""
    folder.mkdir()
    time = times(30 * 144, step=600, start=np.datetime64("2021-03-01", "ns"))
    seconds, x = to_seconds(time), np.array(mooring.X)
    depth, setup = float(inlet.bed_depth(x)), Setup(upward=True, cell_size=4, first_range=6)
    z = setup.first_range + setup.cell_size * np.arange(mooring.BINS) - depth
    flow = inlet.Tide(seconds[0], seconds[-1]).velocity(seconds[:, None], x, z)
    velocity = vectors(flow, flow.size).reshape(*flow.shape, 4)
    (folder / "pug1624.000").write_bytes(encode(setup, Ensembles(time, velocity, depth=depth)))
    levels = gauge.gauge_table(seconds[0], seconds[-1], np.random.default_rng(0))
    (folder / "port-townsend.csv").write_text(levels)


def test_the_first_atlas_goes_as_its_page_says(prefect_api, scheduler, cli):
    """Its text blocks are lines that the last command printed, with "…" for any words."""
    write_raw_files(Path("admiralty"))
    printed = ""
    for block in blocks(FIRST_ATLAS):
        for arguments in commands(block):
            require_local(arguments)
            printed = cli(*arguments, *["--scheduler", scheduler] * (arguments[0] == "run"))
        if block.language == "toml":
            Path("admiralty/site.toml").write_text(block.text)
        elif block.language == "python":
            run_python(block.text, {})
        elif block.language == "text":
            for line in block.text.splitlines():
                pattern = ".*".join(map(re.escape, line.split("…")))
                assert re.search(f"^{pattern}$", printed, re.MULTILINE), f"{line}\n\n{printed}"
    assert Path("tides.csv").exists()
