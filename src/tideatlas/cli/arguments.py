"""Arguments that several commands take."""

from typing import Annotated

import typer

StoreOrSite = Annotated[
    str, typer.Argument(metavar="STORE", help="A store's folder or URL, or its site.toml.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
