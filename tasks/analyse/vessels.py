"""The groups that a vessel adds to its product: its calibration, and a short survey's crossings."""

from collections.abc import Mapping, Sequence

import xarray as xr

from tideatlas.analysis.calibration import calibration_group
from tideatlas.analysis.crossings import is_survey, survey_groups, whole_profiles
from tideatlas.archive.refits import between_refits
from tideatlas.schema.reports import Calibration, Outcome, PartReport, VesselReport
from tideatlas.science.arrays import first_of_each
from tideatlas.site.model import Grid
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run

More = tuple[Segment[PartReport], ...]


def calibrations(run: Run, archives: Sequence[Archive]) -> More:
    """Nothing, if no vessel showed any."""
    spells = {each.name: between_refits([s.report for s in each.segments]) for each in archives}
    if not any(spells.values()):
        return ()
    step = recipes.CALIBRATION.step(_calibrations, vessels=spells)
    return (run.ensure_one("List the calibrations", step),)


def crossings(
    run: Run,
    name: str,
    archives: Sequence[Archive],
    cells: Mapping[str, Sequence[Segment[VesselReport]]],
) -> More:
    """The segment that sums the crossings of a grid's short surveys; empty if it has none."""
    surveys = {
        each.name: each.stored
        for each in archives
        if is_survey([segment.report for segment in cells[each.name]])
    }
    if not surveys:
        return ()
    grid, flood = run.site.grids[name].for_cells(), run.site.flood_bearing
    step = recipes.CROSSINGS.step(_crossings, archives=surveys, grid=grid, flood_bearing=flood)
    return (run.ensure_one(f"Sum the crossings of {name}", step),)


def _calibrations(
    store: Store, vessels: dict[str, list[Calibration]]
) -> Outcome[xr.DataTree, PartReport]:
    return Outcome(calibration_group(vessels), {"warnings": []})


def _crossings(
    store: Store, archives: dict[str, list[Segment[None]]], grid: Grid, flood_bearing: float | None
) -> Outcome[xr.DataTree, PartReport]:
    profiles = {}
    for vessel, segments in archives.items():
        own = xr.concat([whole_profiles(each.dataset(store), grid) for each in segments], "time")
        profiles[vessel] = own.isel(time=first_of_each(own["time"].values))
    return Outcome(survey_groups(profiles, grid, flood_bearing), {"warnings": []})
