"""The flow that brings a site's atlas up to date."""

from typing import TypeVar, cast

from prefect import flow
from prefect.futures import PrefectFuture, wait
from prefect.utilities.annotations import opaque

from tideatlas.errors import HeldBackError, SiteError
from tideatlas.site.load import SiteFile
from tideatlas.store.credentials import using
from tideatlas.store.lock import StoreLock
from tideatlas.tasks import stages
from tideatlas.tasks.analyse.by_kind import gauge_of
from tideatlas.tasks.analyse.ratios import default_ratios
from tideatlas.tasks.order import analyses_of
from tideatlas.tasks.results import Archive, Product, RunSummary
from tideatlas.tasks.run import Run
from tideatlas.tasks.running.alerts import announce_failure, noting_failure
from tideatlas.tasks.running.workers import Workers

Result = TypeVar("Result")


@flow(
    name="update-atlas",
    persist_result=False,
    on_failure=[announce_failure],
    on_crashed=[announce_failure],
)
def update_atlas(
    site: str,
    deployment: str | None = None,
    full: bool = False,
    scheduler: str | None = None,
    force: bool = False,
    notify: str | None = None,
) -> RunSummary:
    """Ingest, grid, analyse and publish whatever has changed.

    Args:
        site: The path or URL of a site.toml.
        deployment: Look at this one's files only. The others stay as last ingested.
        full: Redo the work that the store holds.
        scheduler: A Dask address, in place of the site's cluster.
        force: Publish even a version that would be held back.
        notify: The notification block to use if site.toml names none, or cannot be read.
    """
    with noting_failure(site):
        site_file = stages.check_stage(site, deployment)
        with using(site_file.keys), StoreLock(site_file.store, "a run") as lock:
            previous, waited = stages.lock_stage(site_file, lock)
            if waited:
                site_file = _as_it_is_now(site_file, deployment)
            with Workers(site_file, scheduler) as workers:
                run = Run(site_file, workers, full)
                archives = _ingest(run, deployment)
                products = _analyse(run, {each.name: each for each in archives if each.filled})
                products = _compare(run, products)
            summary = stages.publish_stage(
                run, lock, [*map(_whole, archives)], products, previous, force
            )
            summary = stages.report_stage(run, lock, summary)
    if summary.held:
        remedy = "See `tideatlas diff`. If this is as you meant, run with --force."
        raise HeldBackError("\n".join([summary.verdict, *summary.reasons, remedy]))
    return summary


def _as_it_is_now(site_file: SiteFile, deployment: str | None) -> SiteFile:
    """Or old settings could replace the newer ones of the run that this one waited for."""
    fresh = stages.check_stage(site_file.location, deployment)
    if fresh.store != site_file.store:
        raise SiteError(f"{site_file} named another store while this run waited. Run it again.")
    return fresh


def _ingest(run: Run, only: str | None) -> list[Archive]:
    names = run.site.deployments
    return _results([stages.ingest_stage.submit(run, name, only in (None, name)) for name in names])


def _analyse(run: Run, archives: dict[str, Archive]) -> list[Product]:
    order, ratios, first = analyses_of(run.site, archives), default_ratios(run.site), None
    if order.reference:
        first = stages.analyse_stage(run, archives[order.reference], ratios, None)
    if run.site.reference_station:
        ratios = stages.ratios_stage(run, run.site.reference_station, first)

    gauges = {name: gauge_of(run, name, archives) for name in archives}
    rest = [stages.analyse_stage.submit(run, archives[n], ratios, gauges[n]) for n in order.alone]
    for grid, vessels in order.grids.items():
        gridded = [
            stages.grid_stage.submit(run, _whole(archives[n]), grid, gauges[n]) for n in vessels
        ]
        cells = dict(zip(vessels, map(_whole, _results(gridded)), strict=True))
        rest.append(stages.analyse_grid_stage.submit(run, grid, cells, ratios))
    return sorted(filter(None, [first, *_results(rest)]), key=lambda each: each.group)


def _compare(run: Run, products: list[Product]) -> list[Product]:
    if run.site.grids:
        products = stages.compare_stage(run, products)
    if any(each.is_model for each in products):
        products = stages.skill_stage(run, products)
    return products


def _whole(result: Result) -> Result:
    """A stage's result, to hand to another. Prefect would search years of reports for futures."""
    return cast(Result, opaque(result))


def _results(futures: list[PrefectFuture[Result]]) -> list[Result]:
    """If one fails, the others still finish, so that their work is kept."""
    wait(futures)
    return [future.result() for future in futures]
