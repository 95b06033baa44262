import re
import runpy

import pytest

from support.sites import ROOT
from tideatlas.science.qc.flags import Rule
from tideatlas.science.resource.rotor import RotorStatus
from tideatlas.science.surveys.peak import Fault
from tideatlas.science.tides.result import FitStatus
from tideatlas.science.turbulence.dissipation import DissipationStatus
from tideatlas.science.turbulence.statistics import Method
from tideatlas.site.load import load_site

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text()
    refreshed = runpy.run_path(ROOT / "docs" / "generate.py")["refreshed"]
    assert refreshed(text) == text, "run `make docs`"
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_example_sites_are_valid(tmp_path):
    blocks = [
        block
        for page in PAGES
        for block in re.findall(r"```toml\n(.*?)```", page.read_text(), re.S)
    ]
    assert blocks
    for block in blocks:
        (tmp_path / "site.toml").write_text(block)
        assert load_site(tmp_path / "site.toml").site.deployments


@pytest.mark.parametrize(
    ("page", "flags"),
    [
        ("methods.md", Rule),
        ("atlas.md", FitStatus),
        ("resource.md", RotorStatus),
        ("surveys.md", Fault),
        ("turbulence.md", Method),
        ("turbulence.md", DissipationStatus),
    ],
)
def test_every_flag_is_explained_with_its_value(page, flags):
    text = (ROOT / "docs" / page).read_text()
    for flag in flags:
        assert f"| {flag.value} | `{flag.name.lower()}` |" in text
