"""The summary that ends a run."""

from tideatlas.archive.health import losses
from tideatlas.archive.refits import described
from tideatlas.cli.console import counted, detail, heading, out
from tideatlas.tasks.results import IngestSummary, Product, RunSummary

_MOST_LISTED = 10
_REFERENCES = {
    "bottom_track": "bottom track",
    "gps": "GPS",
    "producer": "the file's producer",
    "none": "nothing",
}


def print_summary(summary: RunSummary) -> None:
    out.print()
    for deployment in summary.deployments:
        _print_deployment(deployment)
    for product in summary.products:
        (_print_survey if product.is_survey else _print_product)(product)
        for warning in product.warnings:
            detail(warning, "yellow")
    for message in summary.warnings:
        out.print(message, style="yellow")
    if noticed := [*summary.notices, *summary.quiet.values()]:
        out.print("\nNeeds attention", style="bold")
    for message in noticed:
        detail(message, "red")
    out.print(f"\n{summary.verdict}", style="bold")
    for reason in summary.reasons:
        detail(f"{'Forced past: ' if summary.published else ''}{reason}", "yellow")


def _print_deployment(summary: IngestSummary) -> None:
    if not (summary.records or summary.set_aside):
        heading(summary.name, "not ingested yet, so not in the atlas")
        return
    files = f"{counted(summary.files_read, 'file')} read, {summary.files_reused:,} unchanged"
    heading(summary.name, f"{files}, {len(summary.set_aside):,} set aside")
    if summary.values:
        water = summary.in_water or summary.values
        kept = f"{summary.good / water:.1%} of {counted(water, 'value')}"
        repeats = f", leaving out {counted(summary.repeats, 'repeat')}" if summary.repeats else ""
        detail(f"QC kept {kept} in {counted(summary.records, 'record')}{repeats}")
        if lost := losses(summary.causes) if summary.in_water else summary.causes:
            detail(f"Rejected by rule: {_shares(lost, water)}")
        if beyond := summary.values - water:
            detail(f"Not counted: {counted(beyond, 'value')} under the bed or over the surface")
    if summary.ship_reference:
        sources = {_REFERENCES[name]: count for name, count in summary.ship_reference.items()}
        detail(f"Ship motion from: {_shares(sources, summary.records)}")
    for spell in summary.calibration[-1:]:
        detail(f"GPS gives: {described(spell)}")
    for file, reason in list(summary.set_aside.items())[:_MOST_LISTED]:
        detail(f"Set aside {file}: {reason}", "red")
    if (more := len(summary.set_aside) - _MOST_LISTED) > 0:
        detail(f"The Prefect log names {more:,} more.", "red")
    for text, names in summary.warnings.items():
        others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
        detail(f"Note on {names[0]}{others}: {text}", "yellow")


def _print_product(product: Product) -> None:
    statuses = product.statuses
    total, fitted = sum(statuses.values()), statuses.pop("fitted", 0)
    noun = product.family.traits.unit
    how, tied = "fitted", sum(product.tied.values())
    if not fitted and "species" in statuses:
        how, fitted = "fitted by species", statuses.pop("species")
    rest = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in statuses.items())
    heading(product.group, f"{fitted:,} of {counted(total, noun)} {how}{rest and f' ({rest})'}")
    if tied:
        detail(f"Long-term figures for {counted(tied, noun)}, by a tie to {''.join(product.tied)}")
    elif not fitted and "too_short" in statuses:
        detail("The record is too short to resolve a tide. Its means are published.", "yellow")
    if product.tiles and product.tiles.dim == "time":
        detail(f"Turbulence in {counted(product.tiles.size, 'burst')}")
    elif (why := product.segment.report.get("turbulence") or "").startswith("too sparse"):
        detail(f"No turbulence, as it is {why}. Lower burst_seconds or min_coverage.", "yellow")


def _print_survey(product: Product) -> None:
    headline, *lines = product.segment.report["lines"]
    heading(product.group, headline)
    for line in lines:
        detail(line)


def _shares(counts: dict[str, int], total: int) -> str:
    return ", ".join(
        f"{name.replace('_', ' ')} {f'{count / total:.1%}' if count >= total / 1000 else '<0.1%'}"
        for name, count in counts.items()
    )
