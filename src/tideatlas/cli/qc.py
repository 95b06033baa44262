"""`tideatlas qc`."""

from pathlib import Path

import xarray as xr

from tideatlas.archive.health import RULES, Health, as_percent, health_by_month
from tideatlas.archive.open import open_archive
from tideatlas.atlas.export.output import checked_target
from tideatlas.cli.console import counted, detail, heading, out
from tideatlas.cli.pictures import require_picture, save_picture
from tideatlas.cli.stores import existing_store, open_named, store_named
from tideatlas.errors import TideatlasError
from tideatlas.review.cleaned import export_series
from tideatlas.review.qc_figure import plot_qc
from tideatlas.review.records import records_between
from tideatlas.store.versions import latest_version

_RULES_IN_A_LINE = 3


def review_deployment(
    store_or_site: str,
    deployment: str,
    period: tuple[str | None, str | None],
    plot: Path | None,
    bin: int | None,
    export: Path | None,
    overwrite: bool,
) -> None:
    if bin is not None and not plot:
        raise TideatlasError("--bin chooses the series that a figure shows. Give --plot too.")
    if overwrite and not export:
        raise TideatlasError("--overwrite replaces an export. Give --export too.")
    if plot:
        require_picture(plot)
    if export:
        checked_target(export, overwrite)
    store = existing_store(store_named(store_or_site), listed=True)
    records = records_between(open_archive(store.location, deployment), *period)
    _print_health(deployment, records)
    if plot:
        atlas = open_named(store.location, None) if latest_version(store) else None
        save_picture(plot_qc(records, atlas, bin=bin), plot)
    if export:
        kept = export_series(records, export, overwrite=overwrite)
        out.print(f"Wrote {export}, with {counted(kept, 'good value')}")


def _print_health(name: str, records: xr.Dataset) -> None:
    months = health_by_month(records)
    whole = Health.of(months.values())
    heading(name, f"{counted(whole.records, 'record')}; {_kept(whole)}")
    for rule, share in whole.lost.items():
        words, keys = RULES[rule]
        detail(f"{as_percent(share):>6}  {rule}: {words}" + (f" ({keys})" if keys else ""))
    out.print("By month", style="bold")
    for month, counts in months.items():
        leading = list((own := Health.of([counts])).lost.items())[:_RULES_IN_A_LINE]
        shares = ", ".join(f"{rule} {as_percent(share)}" for rule, share in leading)
        detail(f"{month}: {_kept(own)}" + (f"; {shares}" if shares else ""))


def _kept(health: Health) -> str:
    if not health.water:
        return "no value is of the water"
    return f"{health.kept:.1%} of {counted(health.water, 'value')} kept"
