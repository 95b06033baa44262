"""The flow that brings a site's atlas up to date."""

from prefect import flow
from prefect.futures import PrefectFuture, wait

from tideatlas.errors import TideatlasError
from tideatlas.site.deployments import Drifter, Gridded, Platform, Stations
from tideatlas.store.versions import latest_version
from tideatlas.tasks import stages
from tideatlas.tasks.preflight import check_site
from tideatlas.tasks.ratios import default_ratios, station_ratios
from tideatlas.tasks.results import Archive, Product, RunSummary
from tideatlas.tasks.run import Run
from tideatlas.tasks.workers import Workers


@flow(name="update-atlas", persist_result=False)
def update_atlas(
    site: str, deployment: str | None = None, full: bool = False, scheduler: str | None = None
) -> RunSummary:
    """Ingest, grid, analyse and publish whatever has changed.

    `site` is the path or URL of a site.toml. With `deployment`, only its files are looked at, and
    the others stay as last ingested. `full` redoes the work that the store holds. `scheduler` is a
    Dask address; without it, worker processes start on this machine.
    """
    site_file = check_site(site, deployment)
    previous = latest_version(site_file.store)
    with Workers(scheduler) as workers:
        run = Run(site_file, workers, full)
        ingests = [
            stages.ingest_stage.submit(run, name, deployment in (None, name))
            for name in site_file.site.deployments
        ]
        wait(ingests)
        archives = [future.result() for future in ingests]
        products = _analyse(run, {each.name: each for each in archives if each.filled})
    return stages.publish_stage(run, archives, products, previous)


def _analyse(run: Run, archives: dict[str, Archive]) -> list[Product]:
    ratios, done = default_ratios(run.site), []
    if reference := run.site.reference_station:
        if reference in archives:
            done.append(stages.analyse_station_stage(run, archives[reference], ratios))
        ratios = station_ratios(run, reference, done[0] if done else None)

    analyses: list[PrefectFuture[Product]] = [
        stages.analyse_station_stage.submit(run, archive, ratios)
        for name, archive in archives.items()
        if name != reference and not isinstance(run.site.deployments[name], Platform)
    ]
    analyses += [
        stages.analyse_survey_stage.submit(run, archive, _gauge(run, name, archives))
        for name, archive in archives.items()
        if isinstance(run.site.deployments[name], Stations | Drifter)
    ]
    for grid in run.site.grids:
        gridded = {
            name: stages.grid_stage.submit(run, archives[name], grid, _gauge(run, name, archives))
            for name in run.site.vessels_on(grid)
            if name in archives
        }
        if cells := {name: future.result() for name, future in gridded.items()}:
            analyses.append(stages.analyse_grid_stage.submit(run, grid, cells, ratios))
    wait(analyses)
    products = sorted([*done, *(each.result() for each in analyses)], key=lambda each: each.group)
    if run.site.grids:
        products = stages.compare_stage(run, products)
    return (
        stages.skill_stage(run, products) if any(each.is_model for each in products) else products
    )


def _gauge(run: Run, name: str, archives: dict[str, Archive]) -> Archive | None:
    vessel = run.site.deployments[name]
    if not isinstance(vessel, Gridded) or vessel.water_level is None:
        return None
    if vessel.water_level not in archives:
        raise TideatlasError(
            f'{name} takes its water level from "{vessel.water_level}", which has no data. Run '
            "without --deployment, check that gauge's files with `tideatlas inspect`, or remove "
            "water_level."
        )
    return archives[vessel.water_level]
