"""The manual's examples, found in its pages and run on the demos. The data are simulated.

Examples name the demos as `demo/` and `river/`.
"""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import tideatlas
from support.manual import (
    PAGES,
    WEB_STORE,
    WORKED_EXAMPLES,
    blocks,
    commands,
    require_local,
    run_python,
)
from support.web import public

# These would change the shared demos, or not end. tests/test_docs.py parses them.
NOT_ON_THE_DEMOS = {"demo", "init", "run", "serve", "deploy", "rollback", "gc"}
# It takes long, and test_report.py runs it and reads what it writes.
TESTED_ELSEWHERE = ["report", "demo/store", "--output", "report.html"]


pytestmark = pytest.mark.usefixtures("empty_folder_and_no_browser")


def has_examples(page):
    return any(each.language == "python" or commands(each) for each in blocks(page))


@pytest.mark.parametrize(
    "page",
    [each for each in PAGES if each.name not in WORKED_EXAMPLES and has_examples(each)],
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
                if arguments[0] not in NOT_ON_THE_DEMOS and arguments != TESTED_ELSEWHERE:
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
