"""A mooring's product: one step to fit its tides, one to assess them, those of turbulence, and
one for its design conditions.
"""

from dataclasses import replace

import xarray as xr

from tideatlas.analysis.design.group import design_conditions
from tideatlas.analysis.mooring import FittedMooring, assess_mooring, fit_mooring
from tideatlas.analysis.ratios import Ratios
from tideatlas.analysis.settings import (
    AssessmentSettings,
    ColumnFitSettings,
    DesignSettings,
    ResidualSettings,
)
from tideatlas.analysis.station import locate_station
from tideatlas.analysis.tie import LONG_ENOUGH, too_short
from tideatlas.analysis.turbulence.bursts import why_no_bursts
from tideatlas.analysis.turbulence.series import NoTurbulence
from tideatlas.schema.families import Family
from tideatlas.schema.reports import FitReport, Outcome, PartReport, ProductReport
from tideatlas.site.deployments import Mooring
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.analyse import stored_fits
from tideatlas.tasks.analyse.reference import AskReference, StoredReference, read_reference
from tideatlas.tasks.analyse.turbulence import turbulence_groups
from tideatlas.tasks.reduce.bursts import analyse_bursts
from tideatlas.tasks.reduce.mooring import StoredSeries, reduce_mooring
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run


def analyse_mooring(
    run: Run, archive: Archive, mooring: Mooring, ratios: Ratios, reference: AskReference
) -> Product:
    """Make a mooring's product from its archive, reusing each step that the store holds.

    `reference` is called only if the record is too short to stand alone.
    `analysis.mooring.analyse_mooring` takes the same steps in memory.
    """
    name, site = archive.name, run.site
    series = reduce_mooring(run, archive, mooring)
    bursts, lacking = analyse_bursts(run, archive, series, mooring), None
    if not bursts:
        has_records = any(segment.data for segment in series.segments)
        reason = why_no_bursts(series.reports, has_records, site.turbulence)
        lacking = NoTurbulence(reason, site.turbulence)

    settings = ColumnFitSettings.of(site, ratios)
    fitting = recipes.MOORING_FIT.step(_fit, series=series, settings=settings)
    fit = run.ensure_one(f"Fit {name}", fitting)
    step = recipes.MOORING.step(
        _assess,
        fit=fit,
        series=series,
        settings=settings,
        assessment=AssessmentSettings.of(site),
        residual=ResidualSettings.of(site),
        no_turbulence=lacking,
        reference=reference() if fit.report["too_short"] else None,
    )
    segment = run.ensure_one(f"Assess {name}", step, stored_fits.from_stored_tides)
    product = Product(Family.STATIONS.path(name), segment, [name])
    if mooring.long_term_reference and not fit.report["too_short"]:
        product = replace(product, notes=(LONG_ENOUGH.format(mooring.long_term_reference),))
    tiles, summary = None, None
    if bursts:
        station = locate_station(mooring, series.levels, series.reference, series.reports)
        if not segment.report["in_water"]:
            station = station.without_boundaries()
        tiles, summary = turbulence_groups(run, name, mooring, bursts, station)
    designing = recipes.DESIGN.step(
        _design, assessed=segment, series=series, summary=summary, settings=DesignSettings.of(site)
    )
    design = run.ensure_one(f"Design conditions of {name}", designing)
    return replace(product, more=(summary, design) if summary else (design,), tiles=tiles)


def _fit(
    store: Store, series: StoredSeries, settings: ColumnFitSettings
) -> Outcome[xr.DataTree, FitReport]:
    column, earlier = fit_mooring(read := series.read(store), settings)
    groups = {
        "fits": stored_fits.bundle_fits({0: column}),
        "earlier": stored_fits.bundle_profiles({0: earlier}),
    }
    return Outcome(
        xr.DataTree.from_dict(groups), {"too_short": bool(too_short(column, read.record)[0])}
    )


def _assess(
    store: Store,
    fit: Segment[FitReport],
    series: StoredSeries,
    settings: ColumnFitSettings,
    assessment: AssessmentSettings,
    residual: ResidualSettings,
    no_turbulence: NoTurbulence | None,
    reference: StoredReference,
) -> Outcome[xr.DataTree, ProductReport]:
    groups = fit.tree(store).children
    fitted = FittedMooring(
        stored_fits.unbundle_fits(groups["fits"])[0],
        stored_fits.unbundle_profiles(groups["earlier"])[0],
    )
    given = settings, assessment, residual, no_turbulence, read_reference(store, reference)
    return assess_mooring(fitted, series.read(store), *given)


def _design(
    store: Store,
    assessed: Segment[ProductReport],
    series: StoredSeries,
    summary: Segment[PartReport] | None,
    settings: DesignSettings,
) -> Outcome[xr.DataTree, PartReport]:
    samples, _, station, _ = series.read(store)
    by_speed = summary.group(store, "turbulence_by_speed") if summary else None
    return design_conditions(assessed.tree(store), samples, station, by_speed, settings)
