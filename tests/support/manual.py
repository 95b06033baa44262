"""The examples in the README and docs/."""

import re
import shlex
from typing import NamedTuple

from support.sites import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    text: str


def blocks(page):
    return [Block(*each) for each in _FENCED.findall(page.read_text())]


def shell_lines(block):
    """Each line of a shell block, as its words."""
    lines = block.text.replace("\\\n", " ").splitlines() if block.language == "sh" else []
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def mentioned_commands(page):
    """Each command in prose or a table, with the options that it is given.

    A table's row that begins with "…" adds options to the command above it.
    """
    name, prose = None, _FENCED.sub("", page.read_text())
    for own, rest in re.findall(r"`(?:(?:\S*/)?tideatlas\s+([a-z]+)|…(?= --))([^`]*)`", prose):
        name = own or name
        yield name, re.findall(r"--[\w-]+", rest)
