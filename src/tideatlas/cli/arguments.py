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
        metavar="STORE", help="A store's folder or URL, or its site.toml.", callback=_store_or_site
    ),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
