"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer


def site_in(location: str) -> str:
    """A folder stands for the site.toml in it, such as the one that `init` wrote."""
    return str(Path(location, "site.toml")) if _holds(location, "site.toml") else location


def _holds(location: str, name: str) -> bool:
    return "://" not in location and Path(location, name).is_file()


def _store_or_site(location: str) -> str:
    return location if _holds(location, "store.json") else site_in(location)


NEEDS_ATTENTION = 3  # the exit code of `run --strict` and `status --check`; 2 is for bad usage

StoreOrSite = Annotated[
    str,
    typer.Argument(
        metavar="STORE",
        help="The folder or URL that holds the site's results, or the site's site.toml.",
        callback=_store_or_site,
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Send the work to this Dask scheduler. Default: as site.toml says, or else "
        "to processes on the run's machine.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
