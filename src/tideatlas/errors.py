"""Faults that a user can mend. Each message names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class TideatlasError(Exception):
    """A mistake in the input or the set-up. It is shown without a traceback and never retried."""


class SiteError(TideatlasError):
    """site.toml is wrong, or names something that is not there."""


class UnreadableFileError(TideatlasError):
    """A raw file cannot be used. A run sets it aside and goes on."""


class MissingSettingError(UnreadableFileError):
    """A raw file leaves out a fact, which `setting` in site.toml can supply."""

    def __init__(self, message: str, setting: str = "") -> None:
        super().__init__(message)
        self.setting = setting


class StoreError(TideatlasError):
    """The store cannot be reached, or does not hold what was asked for."""


class CoverageError(TideatlasError):
    """The atlas has nothing at the place that was asked for."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them when none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.lower(), by_lower_case, n=1):
        return f'Did you mean "{by_lower_case[nearest[0]]}"?'
    return f"Choose from: {', '.join(by_lower_case.values()) or '(there are none)'}."
