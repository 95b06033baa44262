"""The manual's worked examples, followed from an empty folder. The data are simulated."""

import os
import re
import shutil
from pathlib import Path

import pytest

from support.manual import WORKED_EXAMPLES, blocks, commands, require_local, run_python
from support.sites import ROOT

pytestmark = pytest.mark.usefixtures("empty_folder_and_no_browser")


@pytest.mark.parametrize(("name", "folder"), WORKED_EXAMPLES.items())
def test_it_goes_as_its_page_says_and_draws_its_figures(name, folder, prefect_api, scheduler, cli):
    """A text block has lines that the last command printed, with "…" for any words."""
    page, printed, names = ROOT / "docs" / name, "", {}
    for block in blocks(page):
        for arguments in commands(block):
            require_local(arguments)
            if arguments[0] != "serve":  # it would not end
                printed = cli(*arguments, *["--scheduler", scheduler] * (arguments[0] == "run"))
                assert printed, arguments
        if block.language == "toml":
            Path(folder, "site.toml").write_text(block.text)
        elif block.language == "python":
            run_python(block.text, names)
        elif block.language == "text":
            for line in block.text.splitlines():
                pattern = ".*".join(map(re.escape, line.split("…")))
                assert re.search(f"^{pattern}$", printed, re.MULTILINE), f"{line}\n\n{printed}"

    figures = re.findall(r"!\[.*?\]\((.*?)\)", page.read_text())
    assert figures
    for figure in figures:
        assert Path(figure).read_bytes().startswith(b"\x89PNG")
        if os.environ.get("TIDEATLAS_TEST_REDRAW"):
            shutil.copy(figure, page.parent)
