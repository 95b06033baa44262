"""The summary that ends a run."""

from textwrap import fill

from tideatlas.cli.console import counted, out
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
            _detail(warning, "yellow")
    verdict = "Published" if summary.published else "Nothing new. The atlas is still"
    out.print(f"\n{verdict} {summary.atlas}", style="bold")


def _print_deployment(summary: IngestSummary) -> None:
    if not (summary.records or summary.set_aside):
        _heading(summary.name, "not ingested yet, so not in the atlas")
        return
    files = f"{counted(summary.files_read, 'file')} read, {summary.files_reused:,} unchanged"
    _heading(summary.name, f"{files}, {len(summary.set_aside):,} set aside")
    if summary.values:
        kept = f"{summary.good / summary.values:.1%} of {counted(summary.values, 'value')}"
        repeats = f", leaving out {counted(summary.repeats, 'repeat')}" if summary.repeats else ""
        _detail(f"QC kept {kept} in {counted(summary.records, 'record')}{repeats}")
    if summary.rejected:
        _detail(f"Rejected by rule: {_shares(summary.rejected, summary.values)}")
    if summary.ship_reference:
        sources = {_REFERENCES[name]: count for name, count in summary.ship_reference.items()}
        _detail(f"Ship motion from: {_shares(sources, summary.records)}")
    for file, reason in list(summary.set_aside.items())[:_MOST_LISTED]:
        _detail(f"Set aside {file}: {reason}", "red")
    if (more := len(summary.set_aside) - _MOST_LISTED) > 0:
        _detail(f"The Prefect log names {more:,} more.", "red")
    for text, names in summary.warnings.items():
        others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
        _detail(f"Note on {names[0]}{others}: {text}", "yellow")


def _print_product(product: Product) -> None:
    statuses = product.statuses
    total, fitted = sum(statuses.values()), statuses.pop("fitted", 0)
    noun = {"stations": "height", "gauges": "record", "models": "cell layer"}.get(
        product.group.split("/")[0], "cell"
    )
    rest = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in statuses.items())
    _heading(product.group, f"{fitted:,} of {counted(total, noun)} fitted{rest and f' ({rest})'}")
    if not fitted and "too_short" in statuses:
        _detail("The record is too short to resolve a tide. Its means are published.", "yellow")
    if product.tiles and not product.is_model:
        _detail(f"Turbulence in {counted(product.tiles.size, 'burst')}")
    elif (why := product.segment.report.get("turbulence") or "").startswith("too sparse"):
        _detail(f"No turbulence, as it is {why}. Lower burst_seconds or min_coverage.", "yellow")


def _print_survey(product: Product) -> None:
    headline, *lines = product.segment.report["lines"]
    _heading(product.group, headline)
    for line in lines:
        _detail(line)


def _heading(name: str, text: str) -> None:
    out.print(name, style="bold", end="")
    out.print(f": {text}")


def _detail(text: str, style: str | None = None) -> None:
    if out.is_terminal:
        text = fill(text, out.width - 4, subsequent_indent="    ", break_long_words=False)
    out.print(f"  {text}", style=style)


def _shares(counts: dict[str, int], total: int) -> str:
    return ", ".join(
        f"{name.replace('_', ' ')} {f'{count / total:.1%}' if count >= total / 1000 else '<0.1%'}"
        for name, count in counts.items()
    )
