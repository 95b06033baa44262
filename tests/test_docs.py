import re
import runpy

import pytest
from typer.main import get_command

from support.manual import PAGES, blocks, mentioned_commands, shell_lines
from support.sites import ROOT
from tideatlas.cli import app
from tideatlas.science.qc.flags import Rule
from tideatlas.science.resource.rotor import RotorStatus
from tideatlas.science.surveys.peak import Fault
from tideatlas.science.tides.friction import ModelStatus
from tideatlas.science.tides.result import FitStatus
from tideatlas.science.turbulence.dissipation import DissipationStatus
from tideatlas.science.turbulence.statistics import Method
from tideatlas.site.load import load_site

COMMANDS = get_command(app).commands


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text()
    refreshed = runpy.run_path(str(ROOT / "docs" / "generate.py"))["refreshed"]
    assert refreshed(text) == text, "run `make docs`"
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert [
        each.name for each in PAGES[1:] if f"docs/{each.name}" not in PAGES[0].read_text()
    ] == []


def test_every_block_is_in_a_language_that_the_tests_know():
    languages = {block.language for page in PAGES for block in blocks(page)}
    assert languages == {"python", "sh", "text", "toml"}


def test_the_example_sites_are_valid(tmp_path):
    sites = [block.text for page in PAGES for block in blocks(page) if block.language == "toml"]
    assert sites
    for text in sites:
        (tmp_path / "site.toml").write_text(text)
        assert load_site(tmp_path / "site.toml").site.deployments


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_parses(page):
    for words in (line for block in blocks(page) for line in shell_lines(block)):
        if words[0].endswith("tideatlas"):
            COMMANDS[words[1]].make_context(words[1], words[2:])
    for name, options in mentioned_commands(page):
        known = {text for each in COMMANDS[name].params for text in each.opts + each.secondary_opts}
        assert set(options) <= known | {"--help"}, name


def test_every_command_is_in_the_manual():
    assert {name for page in PAGES for name, _ in mentioned_commands(page)} == set(COMMANDS)


@pytest.mark.parametrize(
    ("page", "flags"),
    [
        ("methods.md", Rule),
        ("atlas.md", FitStatus),
        ("resource.md", RotorStatus),
        ("long-term.md", ModelStatus),
        ("surveys.md", Fault),
        ("turbulence.md", Method),
        ("turbulence.md", DissipationStatus),
    ],
)
def test_every_flag_is_explained_with_its_value(page, flags):
    text = (ROOT / "docs" / page).read_text()
    for flag in flags:
        assert f"| {flag.value} | `{flag.name.lower()}` |" in text
