"""A moving platform's archive onto its grid or its targets, one step for each archive segment."""

import xarray as xr

from tideatlas.analysis.reduce.drifter import InflowZone, grid_pings
from tideatlas.analysis.reduce.stations import Targets, pings_near_targets
from tideatlas.analysis.reduce.vessel import grid_profiles
from tideatlas.schema.reports import DriftReport, Outcome, TargetTallies, VesselReport
from tideatlas.site.deployments import Drifter, Stations
from tideatlas.site.model import Grid
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.reduce.chart import StoredChart, chart_for, read_chart
from tideatlas.tasks.reduce.gauge import StoredGauge
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run


def grid_vessel(
    run: Run, archive: Archive, grid_name: str, gauge: Archive | None
) -> list[Segment[VesselReport]]:
    """A vessel's profiles in the cells of the named grid."""
    grid = run.site.grids[grid_name].for_cells()
    levels = StoredGauge.of(run.site, gauge) if gauge else None
    charted = {"chart": chart} if (chart := chart_for(run, grid)) else {}
    steps = [
        recipes.VESSEL_CELLS.step(
            _grid_profiles, archive=segment, grid=grid, gauge=levels, **charted
        )
        for segment in archive.stored
    ]
    return run.ensure(f"Grid {archive.name}", steps)


def grid_drifter(
    run: Run, archive: Archive, drifter: Drifter, gauge: Archive | None
) -> list[Segment[DriftReport]]:
    """A drifter's pings in the cells of its grid."""
    grid, levels = run.site.grids[drifter.grid], StoredGauge.of(run.site, gauge) if gauge else None
    inflow = InflowZone(drifter.rotor.outline, drifter.rotor.upstream) if drifter.rotor else None
    steps = [
        recipes.DRIFTER_PINGS.step(
            _grid_pings, archive=segment, grid=grid, gauge=levels, inflow=inflow
        )
        for segment in archive.stored
    ]
    return run.ensure(f"Grid {archive.name}", steps)


def find_stations(run: Run, archive: Archive, stations: Stations) -> list[Segment[TargetTallies]]:
    """A station-keeping vessel's pings near its targets."""
    steps = [
        recipes.STATION_PINGS.step(
            _pings_near_targets,
            archive=segment,
            targets=dict(sorted(stations.targets.items())),  # their order matters only later
            tolerance_radius=stations.tolerance_radius,
            height_step=stations.height_step,
        )
        for segment in archive.stored
    ]
    return run.ensure(f"Find the stations of {archive.name}", steps)


def _grid_profiles(
    store: Store,
    archive: Segment[None],
    grid: Grid,
    gauge: StoredGauge | None,
    chart: StoredChart = None,
) -> Outcome[xr.Dataset | None, VesselReport]:
    levels = gauge.read(store) if gauge else None
    return grid_profiles(archive.dataset(store), grid, levels, read_chart(store, chart))


def _grid_pings(
    store: Store,
    archive: Segment[None],
    grid: Grid,
    gauge: StoredGauge | None,
    inflow: InflowZone | None,
) -> Outcome[xr.Dataset | None, DriftReport]:
    levels = gauge.read(store) if gauge else None
    return grid_pings(archive.dataset(store).load(), grid, levels, inflow)


def _pings_near_targets(
    store: Store,
    archive: Segment[None],
    targets: Targets,
    tolerance_radius: float,
    height_step: float,
) -> Outcome[xr.Dataset | None, TargetTallies]:
    return pings_near_targets(archive.dataset(store), targets, tolerance_radius, height_step)
