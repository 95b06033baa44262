"""The stages as Prefect tasks: one for each deployment or product, with retries and a log line."""

from collections.abc import Mapping
from dataclasses import replace

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from tideatlas.site.load import SiteFile
from tideatlas.store.lock import StoreLock
from tideatlas.store.segments import Segment
from tideatlas.store.versions import latest_version
from tideatlas.tasks.analyse.by_kind import analyse
from tideatlas.tasks.analyse.grid import analyse_grid
from tideatlas.tasks.analyse.ratios import Ratios, station_ratios
from tideatlas.tasks.check.preflight import check_site
from tideatlas.tasks.compare.models import with_skill
from tideatlas.tasks.compare.moorings import with_comparisons
from tideatlas.tasks.compare.turbulence import with_grid_turbulence
from tideatlas.tasks.ingest.archiving import ingest, last_ingested
from tideatlas.tasks.publish.publishing import publish
from tideatlas.tasks.reduce.vessel import grid_vessel
from tideatlas.tasks.results import Archive, Product, RunSummary
from tideatlas.tasks.run import Run
from tideatlas.tasks.running import progress
from tideatlas.tasks.running.alerts import announce_quiet
from tideatlas.tasks.running.report import markdown_summary
from tideatlas.tasks.running.retrying import stage
from tideatlas.upkeep.collect import find_garbage, note_in_use, remove_garbage
from tideatlas.upkeep.health import clear_failure, quiet_deployments


@stage("check the site")
def check_stage(site: str, deployment: str | None) -> SiteFile:
    return check_site(site, deployment)


@stage("lock the store")
def lock_stage(site_file: SiteFile, lock: StoreLock) -> tuple[str | None, bool]:
    """Returns the version that is latest as the work begins, and whether there was a wait."""

    def waiting(message: str) -> None:
        get_run_logger().info("%s", message)
        progress.report(message, 0, 0)

    waited = lock.acquire(waiting)
    return latest_version(site_file.store), waited


@stage("ingest", "ingest {name}")
def ingest_stage(run: Run, name: str, look_at_files: bool) -> Archive:
    archive = ingest(run, name) if look_at_files else last_ingested(run, name)
    summary, logger = archive.summary(), get_run_logger()
    logger.info("%d files read, %d unchanged", summary.files_read, summary.files_reused)
    for file, reason in summary.set_aside.items():
        logger.warning("%s was set aside: %s", file, reason)
    for text, files in summary.warnings.items():
        logger.warning("%s (%d files, such as %s)", text, len(files), files[0])
    return archive


@stage("grid", "grid {archive.name}")
def grid_stage(run: Run, archive: Archive, grid: str, gauge: Archive | None) -> list[Segment]:
    return grid_vessel(run, archive, grid, gauge)


@stage("analyse grid", "analyse {name}")
def analyse_grid_stage(
    run: Run, name: str, cells: Mapping[str, list[Segment]], ratios: Ratios
) -> Product:
    return _logged(analyse_grid(run, name, cells, ratios))


@stage("analyse", "analyse {archive.name}")
def analyse_stage(run: Run, archive: Archive, ratios: Ratios, gauge: Archive | None) -> Product:
    return _logged(analyse(run, archive, ratios, gauge))


@stage("ratios", "take inference ratios from {name}")
def ratios_stage(run: Run, name: str, station: Product | None) -> Ratios:
    return station_ratios(run, name, station)


@stage("compare", "compare moorings with grids")
def compare_stage(run: Run, products: list[Product]) -> list[Product]:
    return with_grid_turbulence(run, with_comparisons(run, products))


@stage("skill", "check models against data")
def skill_stage(run: Run, products: list[Product]) -> list[Product]:
    return with_skill(run, products)


@stage("publish")
def publish_stage(
    run: Run,
    lock: StoreLock,
    archives: list[Archive],
    products: list[Product],
    previous: str | None,
    force: bool,
) -> RunSummary:
    summary = publish(run, lock, archives, products, previous, force)
    get_run_logger().info("%s", summary.verdict)
    return summary


@stage("report")
def report_stage(run: Run, lock: StoreLock, summary: RunSummary) -> RunSummary:
    """Leave the store ready for the next run, and tell the operator how this one went."""
    note_in_use(run.store, run.used, latest=summary.published or not summary.reasons)
    clear_failure(run.store)
    if run.site.versions.keep:
        garbage = find_garbage(run.store, run.site.versions.keep, spare_hours=24)
        remove_garbage(run.store, garbage, lock)
        get_run_logger().info("Cleaning up freed %.1f MB", garbage.size / 1e6)
    summary = replace(summary, quiet=quiet_deployments(run.site_file))
    for message in summary.quiet.values():
        get_run_logger().warning("%s", message)
    announce_quiet(run.site_file, summary.quiet)
    create_markdown_artifact(
        markdown_summary(run.site.name, summary), f"{run.site.slug}-run", "What the run did"
    )
    return summary


def _logged(product: Product) -> Product:
    logger = get_run_logger()
    for line in product.segment.report.get("lines") or [f"Cells by status: {product.statuses}"]:
        logger.info("%s", line)
    for warning in product.warnings:
        logger.warning("%s", warning)
    return product
