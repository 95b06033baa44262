"""The examples in the README and docs/."""

import ast
import re
import shlex
from pathlib import Path
from typing import NamedTuple

from support.sites import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The pages that start from raw files of their own, and the folder of each one's site.toml.
WORKED_EXAMPLES = {
    "first-atlas.md": "admiralty",
    "boat-survey.md": "day",
    "ferry-archive.md": "ferry",
    "model-atlas.md": "region",
}
WEB_STORE = "https://example.org/store"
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


def mentioned_commands(page):
    """Each command in prose or a table, with the options that it is given.

    A table's row that begins with "…" adds options to the command above it.
    """
    name, prose = None, _FENCED.sub("", page.read_text())
    for own, rest in re.findall(r"`(?:(?:\S*/)?tideatlas\s+([a-z]+)|…(?= --))([^`]*)`", prose):
        name = own or name
        yield name, re.findall(r"--[\w-]+", rest)
