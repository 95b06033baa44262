"""Faults that a user can mend. Each message names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class TideatlasError(Exception):
    """A mistake in the input or the set-up. It is shown without a traceback.

    A stage is tried again only if its cause `may_pass`, as an outage does.
    """

    may_pass = False


class OutageError(TideatlasError):
    """A server or cluster is away."""

    may_pass = True


class SiteError(TideatlasError):
    """site.toml is wrong, or names something that is not there."""


class InputError(TideatlasError):
    """A Dataset or a keyword that was given to a function cannot be used."""


class UnreadableFileError(TideatlasError):
    """A raw file cannot be used. A run sets it aside and goes on."""


class MissingSettingError(UnreadableFileError):
    """A raw file leaves out a fact, which `setting` in site.toml can supply."""

    def __init__(self, message: str, setting: str = "") -> None:
        super().__init__(message)
        self.setting = setting


class FileChangedError(OSError):
    """A raw file is no longer what it was when it was listed."""

    @property
    def url(self) -> str:
        return str(self.args[0])

    def __str__(self) -> str:
        return f"{self.url.rsplit('/', 1)[-1]} changed while it was being read"


class StoreError(TideatlasError):
    """The store cannot be reached, or does not hold what was asked for."""


class DamagedSegmentError(StoreError):
    """Stored work is not as it was written. Its argument is its place. A run makes it again."""

    def __str__(self) -> str:
        return (
            f"A part of {self.args[0]} is missing or damaged. If `gc` has removed it, open the "
            "store again. If not, run `tideatlas verify --repair`, and then the site."
        )


class ForeignStoreError(StoreError):
    """The store holds the atlas of another site."""


class TimeLimitError(TideatlasError):
    """A run has taken longer than its site allows."""


class HeldBackError(TideatlasError):
    """A new version was written, but the gate kept it from becoming the latest."""


class CoverageError(TideatlasError):
    """The atlas has nothing at the place that was asked for."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them when none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.lower(), by_lower_case, n=1):
        return f'Did you mean "{by_lower_case[nearest[0]]}"?'
    return f"Choose from: {', '.join(by_lower_case.values()) or '(there are none)'}."
