"""A grid's product: for each tile of columns, one step to fit tides and one to assess them."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from tideatlas.analysis import grid_reports
from tideatlas.analysis.assessment import assess_columns
from tideatlas.analysis.convergence import earlier_ends, earlier_fits
from tideatlas.analysis.grid import fit_grid_column, whole_grid
from tideatlas.analysis.grid_residual import binned_tile, residual_steps, steps_within
from tideatlas.analysis.long_grid import last_month
from tideatlas.analysis.profiles import Columns
from tideatlas.analysis.ratios import Ratios
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings, FitSettings
from tideatlas.schema.families import Family
from tideatlas.schema.reports import NoReport, Outcome, ProductReport, TileReport, VesselReport
from tideatlas.science.gridding import Axis
from tideatlas.site.model import Grid
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.analyse import stored_fits
from tideatlas.tasks.analyse.grid_recent import detiding
from tideatlas.tasks.analyse.grid_residual import BINNED, residual_of
from tideatlas.tasks.analyse.grid_tiles import Tile, Vessels, tiles_of, within
from tideatlas.tasks.analyse.reference import StoredReference, read_reference
from tideatlas.tasks.analyse.settled_sums import StoredSums, SumsPolicy
from tideatlas.tasks.results import Product
from tideatlas.tasks.run import Run
from tideatlas.tasks.steps import Step

Cells = Mapping[str, Sequence[Segment[VesselReport]]]


def analyse_grid(
    run: Run, name: str, cells: Cells, ratios: Ratios, reference: StoredReference = None
) -> Product:
    """`cells` holds the gridded segments of each vessel."""
    site, grid, cells = run.site, run.site.grids[name].for_cells(), dict(sorted(cells.items()))
    reports = [segment.report for segments in cells.values() for segment in segments]
    record, vessels = grid_reports.record_of(reports, grid.lat), list(cells.values())
    settings, assessment = ColumnFitSettings.of(site, ratios), AssessmentSettings.of(site)
    month = last_month(reports, record)
    fitted, horizon = (month.settled, month.to_its_end) if month else (record, record)
    time_steps = residual_steps(grid, horizon, settings, site.residual.step_hours)
    tiles = tiles_of(within(vessels, fitted), grid, fitted)
    settled_count, sums = len(tiles), SumsPolicy(reuse=not run.full)
    if month:  # these come last, so that their results replace the others'
        tiles += tiles_of(vessels, grid, record, only=month.pressing)

    sequels = [partial(_assessing, tile, assessment, reference) for tile in tiles]
    fitting = [
        recipes.GRID_FIT.step(
            _fit, tile=tile, settings=settings, time_steps=time_steps, sums=sums
        ).then(sequel)
        for tile, sequel in zip(tiles, sequels, strict=True)
    ]
    refitting = _earlier_steps(vessels, grid, fitted, FitSettings(site.tides, ratios))
    run.ensure(f"Fit {name}", [*fitting, *refitting])  # together, so that no worker is idle
    fits, earlier = run.ensure(f"Fit {name}", fitting), run.ensure(f"Fit {name}", refitting)
    run.used.update(f"sums/{key}" for fit in fits for key in fit.report["sums"])

    assessing = [sequel(fit) for sequel, fit in zip(sequels, fits, strict=True)]
    whole = recipes.GRID.step(
        _whole,
        assessed=run.ensure(f"Assess {name}", assessing, stored_fits.from_stored_tides),
        earlier=earlier,
        cells=cells,
        grid=grid,
        settings=settings,
        assessment=assessment,
        reference=reference,
        settled=month.settled if month else None,
    )
    if month:
        recent = tiles_of(within(vessels, month.recent), grid, month.recent, fewest=1)
        steps = detiding(recent, tiles[:settled_count], fits[:settled_count], time_steps)
        fits[settled_count:settled_count] = run.ensure(f"Detide {name}", steps)
        _, time_steps = steps_within(time_steps, record)
    datum = grid_reports.vertical_reference(reports)
    halves, exchange = residual_of(run, name, fits, grid, datum, time_steps)
    run.ensure(f"Assemble {name}", [whole, exchange])  # side by side
    more = *halves, run.ensure_one(f"Smooth {name}", exchange)
    return Product(
        Family.GRIDS.path(name), run.ensure_one(f"Assess {name}", whole), list(cells), more
    )


def _assessing(
    tile: Tile, assessment: AssessmentSettings, reference: StoredReference, fit: Segment[TileReport]
) -> Step[NoReport]:
    return recipes.GRID_ASSESSMENT.step(
        _assess, fit=fit, tile=tile, assessment=assessment, reference=reference
    )


def _earlier_steps(
    vessels: Vessels, grid: Grid, record: Record, settings: FitSettings
) -> list[Step[NoReport]]:
    """The fits of the first months depend on no later file, so most nights reuse them."""
    if not (ends := list(earlier_ends(record).values())):
        return []
    early = Record(record.lat, (record.start_and_end[0], ends[-1]))
    tiles = tiles_of(within(vessels, early), grid, early)
    return [
        recipes.GRID_EARLIER_FITS.step(_fit_earlier, tile=tile, ends=ends, settings=settings)
        for tile in tiles
    ]


def _fit(
    store: Store, tile: Tile, settings: ColumnFitSettings, time_steps: Axis, sums: SumsPolicy
) -> Outcome[xr.DataTree, TileReport]:
    fits, binned, cache = {}, {}, StoredSums(store, sums)
    for number, samples in (read := dict(tile.read(store))).items():
        fits[number], slow = fit_grid_column(samples, tile.record, settings, time_steps, cache)
        if slow:
            binned[number] = slow
    groups = {"fits": stored_fits.bundle_fits(fits), BINNED: binned_tile(binned)}
    tile.handover.leave((read, groups["fits"]))
    return Outcome(xr.DataTree.from_dict(groups), {"sums": cache.keys})


def _fit_earlier(
    store: Store, tile: Tile, ends: list[np.datetime64], settings: FitSettings
) -> Outcome[xr.Dataset, NoReport]:
    fits = {
        number: earlier_fits(samples, ends, tile.record.lat, settings)
        for number, samples in tile.read(store)
    }
    return Outcome(stored_fits.bundle_profiles(fits), {})


def _assess(
    store: Store,
    fit: Segment[TileReport],
    tile: Tile,
    assessment: AssessmentSettings,
    reference: StoredReference,
) -> Outcome[xr.Dataset, NoReport]:
    read, stored = tile.handover.take() or (dict(tile.read(store)), fit.group(store, "fits"))
    fits, tied_to = stored_fits.unbundle_fits(stored), read_reference(store, reference)
    columns = {
        number: assess_columns(fits[number], samples, tile.record, assessment, reference=tied_to)
        for number, samples in read.items()
    }
    return Outcome(stored_fits.bundle_profiles(columns), {})


def _whole(
    store: Store,
    assessed: list[Segment[NoReport]],
    earlier: list[Segment[NoReport]],
    cells: Cells,
    grid: Grid,
    settings: ColumnFitSettings,
    assessment: AssessmentSettings,
    reference: StoredReference,
    settled: Record | None,
) -> Outcome[xr.DataTree, ProductReport]:
    profiles = stored_fits.read_profiles(store, assessed)
    columns = {number: Columns(*own) for number, own in profiles.items()}
    vessels = {name: [segment.report for segment in own] for name, own in cells.items()}
    first_months = stored_fits.read_profiles(store, earlier)
    tied_to = read_reference(store, reference)
    return whole_grid(columns, first_months, vessels, grid, settings, assessment, tied_to, settled)
