"""The one order of a run's stages, whether Prefect, this process or a preview runs them."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeVar

from tideatlas.analysis.ratios import Ratios, default_ratios
from tideatlas.errors import DamagedSegmentError, SiteError, TideatlasError
from tideatlas.schema.families import Family
from tideatlas.schema.reports import VesselReport
from tideatlas.site.deployments import Gridded, Mooring, Vessel
from tideatlas.site.load import SiteFile
from tideatlas.store.credentials import using
from tideatlas.store.filesystems import is_remote
from tideatlas.store.lock import StoreLock
from tideatlas.store.scratch import scratch_folder
from tideatlas.store.segments import Segment
from tideatlas.tasks.analyse.by_kind import analyse, family_of, ratios_from
from tideatlas.tasks.analyse.grid import analyse_grid
from tideatlas.tasks.analyse.maps import analyse_map
from tideatlas.tasks.analyse.reference import StoredReference, make_reference
from tideatlas.tasks.analyse.vessels import calibrations, crossings
from tideatlas.tasks.check.ownership import require_own_store
from tideatlas.tasks.check.preflight import check_site
from tideatlas.tasks.compare.models import with_skill
from tideatlas.tasks.compare.moorings import with_comparisons, with_grid_turbulence
from tideatlas.tasks.ingest.archiving import ingest, last_ingested
from tideatlas.tasks.publish.publishing import publish
from tideatlas.tasks.reduce.vessel import grid_vessel
from tideatlas.tasks.reporting import held_back, report, watching
from tideatlas.tasks.results import Archive, Product, RunSummary
from tideatlas.tasks.run import Run
from tideatlas.tasks.running import progress
from tideatlas.tasks.running.runners import Finished, InlineWorkers, Pending, StageRunner, Started
from tideatlas.tasks.running.time_limit import check_time
from tideatlas.upkeep.repair import checked_ledger, disown
from tideatlas.upkeep.stamps import Attempt

Result = TypeVar("Result")
Archives = Mapping[str, Started[Archive]]
Products = list[Product]


def update_site(
    runner: StageRunner,
    location: str,
    deployment: str | None = None,
    full: bool = False,
    force: bool = False,
) -> RunSummary:
    """Ingest, analyse and publish whatever has changed. The arguments are those of the flow."""

    def checked(location: str) -> SiteFile:
        work = partial(check_site, location, deployment)
        return runner.call("check the site", "check the site", work).result()

    attempt = Attempt(whole=deployment is None)
    with watching(runner, location, attempt):
        site_file = checked(location)
        store = site_file.store
        with using(site_file.keys), StoreLock(store, "a run") as lock:
            locking = partial(_lock, runner, lock)
            waited = runner.call("lock the store", "lock the store", locking).result()
            # The run that it waited for may have had newer settings, which must not be undone.
            if waited and (site_file := checked(site_file.location)).store != store:
                raise SiteError(
                    f"{site_file} named another store while this run waited. Run it again."
                )
            checking = partial(_check_store, site_file, force)
            previous, faults = runner.call("check the store", "check the store", checking).result()
            run, summary = _make_atlas(runner, site_file, lock, deployment, previous, full, force)
            runner.logger.info("%s", summary.verdict)
            summary = replace(summary, notices=faults + summary.notices)
            reporting = partial(report, run, runner, lock, attempt, summary)
            summary = runner.call("report", "report", reporting).result()
    if summary.held:
        raise held_back(summary)
    return summary


def _make_atlas(
    runner: StageRunner,
    site_file: SiteFile,
    lock: StoreLock,
    only: str | None,
    previous: str | None,
    full: bool,
    force: bool,
) -> tuple[Run, RunSummary]:
    """Make the products and publish them. Stored work that proves damaged is made again."""
    run = Run(site_file, InlineWorkers(), full)
    while True:
        try:
            with (
                scratch_folder(_scratch_bytes(site_file)),
                runner.workers(site_file) as run.workers,
            ):
                archives, products = make_products(run, runner, only)
                publishing = partial(publish, run, lock, archives, products, previous, force)
                return run, runner.call("publish", "publish", publishing).result()
        except DamagedSegmentError as error:
            runner.logger.warning("A part of %s is damaged, and will be made again.", *error.args)
            finding = partial(_disown_damaged, run)
            if not runner.call("find damage", "find damage", finding).result():
                raise


def _scratch_bytes(site_file: SiteFile) -> int:
    """None are needed if the store and the raw files are all on a disk."""
    patterns = (each for own in site_file.site.deployments.values() for each in own.files)
    locations = [site_file.store.location, *map(site_file.resolve, patterns)]
    return int(site_file.site.cluster.scratch_gb * 1e9) if any(map(is_remote, locations)) else 0


def _disown_damaged(run: Run) -> bool:
    """Returns whether it is worth another try, which it is not if new work is damaged too."""
    known = set(run.damaged)
    disown(run.store, damaged := run.forget_damaged())
    return bool(damaged) and damaged.isdisjoint(known)


def make_products(
    run: Run, runner: StageRunner, only: str | None
) -> tuple[list[Archive], list[Product]]:
    """Every stage from raw files to products. Only the files of `only` are looked at, if given.

    In a preview, the lists lack what the store does not hold yet.
    """
    archives = {
        name: runner.start(
            "ingest", f"ingest {name}", partial(_ingest, run, runner, name, only in (None, name))
        )
        for name in run.site.deployments
    }
    ingested = _available(archives.values())
    empty = {archive.name for archive in ingested if not archive.filled}
    with_data = {name: archive for name, archive in archives.items() if name not in empty}
    alone, grids, maps = _analyse(run, runner, with_data)
    products = _compare(run, runner, alone, grids)
    return ingested, sorted(products + _available(maps), key=lambda product: product.group)


def _ingest(run: Run, runner: StageRunner, name: str, look_at_files: bool) -> Archive:
    archive = ingest(run, name) if look_at_files else last_ingested(run, name)
    summary, logger = archive.summary(), runner.logger
    logger.info("%d files read, %d unchanged", summary.files_read, summary.files_reused)
    for file, reason in summary.set_aside.items():
        logger.warning("%s was set aside: %s", file, reason)
    for text, files in summary.warnings.items():
        logger.warning("%s (%d files, such as %s)", text, len(files), files[0])
    return archive


def _analyse(
    run: Run, runner: StageRunner, archives: Archives
) -> tuple[dict[str, Started[Products]], list[Started[Product]], list[Started[Product]]]:
    """Start the analyses of the deployments that stand alone, by name; of grids; and of maps."""
    site, gauges = run.site, {name: _gauge_of(run, name, archives) for name in archives}
    alone: dict[str, Started[Products]] = {}
    references = _references(run, runner, archives)

    def analyse_alone(name: str, ratios: Started[Ratios]) -> Products:
        archive, gauge = archives[name].result(), gauges[name].result()
        tied_to = references[site.reference_for(name)].result
        return [
            _logged(runner, each) for each in analyse(run, archive, ratios.result, gauge, tied_to)
        ]

    def grid(vessel: str, name: str) -> list[Segment[VesselReport]]:
        return grid_vessel(run, archives[vessel].result(), name, gauges[vessel].result())

    def analyse_cells(
        name: str, cells: Mapping[str, Started[list[Segment[VesselReport]]]]
    ) -> Product:
        segments = {vessel: gridded.result() for vessel, gridded in cells.items()}
        tied_to = references[site.reference_for_grid(name)].result()
        product = analyse_grid(run, name, segments, ratios.result(), tied_to)
        vessels = [archives[vessel].result() for vessel in sorted(cells)]
        own = *calibrations(run, vessels), *crossings(run, name, vessels, segments)
        return _logged(runner, replace(product, more=(*product.more, *own)))

    def map_of(name: str) -> Product:
        own = site.maps[name]
        sources = [each for each in archives if own.draws_on(each, site.deployments[each])]
        vessels = [
            (
                archives[each].result(),
                references[
                    own.long_term_reference or site.reference_for_grid(vessel.grid)
                ].result(),
            )
            for each in sources
            if isinstance(vessel := site.deployments[each], Vessel)
        ]
        products = [
            product for each in sources if each in alone for product in alone[each].result()
        ]
        return _logged(runner, analyse_map(run, name, vessels, products, ratios.result()))

    # The reference station comes first, since the rest infer constituents by its ratios.
    ratios: Started[Ratios] = Finished(default_ratios(site.tides))
    if reference := site.reference_station:
        if reference in archives:
            work = partial(analyse_alone, reference, ratios)
            alone[reference] = runner.call("analyse", f"analyse {reference}", work)
        station = alone.get(reference, Finished([]))
        ratios = runner.call(
            "ratios",
            f"take inference ratios from {reference}",
            lambda: ratios_from(run, reference, next(iter(station.result()), None)),
        )
    for name in archives:
        if name != reference and family_of(site.deployments[name]) is not Family.GRIDS:
            alone[name] = runner.start(
                "analyse", f"analyse {name}", partial(analyse_alone, name, ratios)
            )
    grids = []
    for name in site.grids:
        cells = {
            vessel: runner.start("grid", f"grid {vessel}", partial(grid, vessel, name))
            for vessel in site.vessels_on(name)
            if vessel in archives
        }
        if cells:
            _available(cells.values())
            fitting = partial(analyse_cells, name, cells)
            grids.append(runner.start("analyse grid", f"analyse {name}", fitting))
    if site.maps:
        _available(alone.values())
    return alone, grids, [runner.start("map", f"map {n}", partial(map_of, n)) for n in site.maps]


def _references(
    run: Run, runner: StageRunner, archives: Archives
) -> dict[str | None, Started[StoredReference]]:
    """The long records that short ones may be tied to, by name. None stands for no reference."""
    site = run.site
    names = {*map(site.reference_for, archives), *map(site.reference_for_grid, site.grids)}
    names |= {each.long_term_reference for each in site.maps.values()}

    def make(name: str) -> StoredReference:
        return make_reference(run, name, archives[name].result() if name in archives else None)

    return {None: Finished(None)} | {
        name: runner.call("reference", f"take {name} as a reference", partial(make, name))
        for name in sorted(filter(None, names))
    }


def _gauge_of(run: Run, name: str, archives: Archives) -> Started[Archive | None]:
    """The archive of the gauge that a deployment takes its water level from, if any."""
    deployment = run.site.deployments[name]
    if not isinstance(deployment, Gridded) or deployment.water_level is None:
        return Finished(None)
    if deployment.water_level not in archives:
        raise TideatlasError(
            f'{name} takes its water level from "{deployment.water_level}", which has no data. '
            "Run without --deployment, check that gauge's files with `tideatlas inspect`, or "
            "remove water_level."
        )
    return archives[deployment.water_level]


def _compare(
    run: Run,
    runner: StageRunner,
    alone: Mapping[str, Started[Products]],
    grids: list[Started[Product]],
) -> list[Product]:
    """The products in order of their groups, with the comparisons between them."""
    deployments = {name: run.site.deployments[name] for name in alone}
    _available([*alone.values(), *grids])
    products = [each for own in _available(alone.values()) for each in own] + _available(grids)
    products.sort(key=lambda product: product.group)
    in_grids = [
        alone[name]
        for name, mooring in deployments.items()
        if isinstance(mooring, Mooring)
        and any(grid.centre_of_column(mooring.lat, mooring.lon) for grid in run.site.grids.values())
    ]
    models = [alone[name] for name, kind in deployments.items() if family_of(kind) is Family.MODELS]
    checking = (name for name, kind in deployments.items() if family_of(kind).checks_models)
    measured: list[Started[object]] = [*grids, *(alone[name] for name in checking)]

    def with_grids() -> list[Product]:
        _require([*in_grids, *grids] if in_grids else [])
        return with_grid_turbulence(run, with_comparisons(run, products))

    def with_models() -> list[Product]:
        _require([*models, *measured])
        return with_skill(run, products)

    with contextlib.suppress(Pending):
        if grids:
            products = runner.call("compare", "compare moorings with grids", with_grids).result()
    with contextlib.suppress(Pending):
        if models:
            products = runner.call("skill", "check models against data", with_models).result()
    return products


def _available(stages: Iterable[Started[Result]]) -> list[Result]:
    """The results that there are. If one stage fails the others finish, so their work is kept."""
    stages, results = list(stages), []
    for stage in stages:
        stage.wait()
    for stage in stages:
        with contextlib.suppress(Pending):
            results.append(stage.result())
    return results


def _require(stages: Iterable[Started[object]]) -> None:
    """Raise `Pending` if any is, so that a preview lists the stage that needs them."""
    for stage in stages:
        stage.result()


def _logged(runner: StageRunner, product: Product) -> Product:
    for line in product.segment.report.get("lines") or [f"Cells by status: {product.statuses}"]:
        runner.logger.info("%s", line)
    for warning in product.warnings:
        runner.logger.warning("%s", warning)
    return product


def _lock(runner: StageRunner, lock: StoreLock) -> bool:
    """Returns whether there was a wait."""

    def waiting(message: str) -> None:
        runner.logger.info("%s", message)
        progress.report(message, 0, 0)

    return lock.acquire(waiting, check_time)


def _check_store(site_file: SiteFile, force: bool) -> tuple[str | None, list[str]]:
    """The version that is latest as the work begins, and notices of what was amiss."""
    ledger, faults = checked_ledger(site_file.store)
    if not force:
        require_own_store(site_file, ledger)
    if faults:
        ledger.restore()
    remedy = "The run mended what it could. See `tideatlas verify`, and look for the cause."
    return ledger.latest, [f"As the run began: {fault} {remedy}" for fault in faults]
