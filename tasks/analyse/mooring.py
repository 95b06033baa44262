"""Tides, resource, residual flow and turbulence at every height of a mooring."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from tideatlas.science.arrays import Integers
from tideatlas.science.gridding import station_bounds
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.site.deployments import Mooring
from tideatlas.site.model import Site
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.analyse import series
from tideatlas.tasks.analyse.convergence import convergence_group, earlier_fits, earlier_group
from tideatlas.tasks.analyse.groups import CHUNKS, Layout, product_tree
from tideatlas.tasks.analyse.mooring_residual import mooring_residual
from tideatlas.tasks.analyse.ratios import Ratios
from tideatlas.tasks.analyse.resource import Water
from tideatlas.tasks.analyse.turbulence import Station, no_turbulence, turbulence_series
from tideatlas.tasks.analyse.turbulence_summary import summarise_turbulence
from tideatlas.tasks.reduce.bursts import analyse_bursts
from tideatlas.tasks.reduce.mooring import Reduced, reduce_mooring
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run

# Raise when the same series and settings would give another residual.
_VERSION = 3
_STAGE = "products"
_OUT_OF_WATER = (
    "Some of its heights would lie under the bed or over the surface, so it has no shear, depth "
    "average or yield. Check water_depth and instrument_height."
)


def analyse_mooring(run: Run, archive: Archive, mooring: Mooring, ratios: Ratios) -> Product:
    reduced = reduce_mooring(run, archive)
    bursts = analyse_bursts(run, archive, reduced, mooring)
    key = content_key(
        mooring_version=_VERSION,
        series=[segment.key for segment in reduced.segments],
        mooring=mooring.model_dump(include={"lat", "lon", "instrument_height", "water_depth"}),
        turbulence=None if bursts.segments else [bursts.status, run.site.turbulence.model_dump()],
        **series.settings_key(run.site, ratios),
    )
    lacking = None if bursts.segments else bursts.status
    job = partial(_analyse, run.store, key, reduced, mooring, run.site, ratios, lacking)
    (segment,), _ = run.ensure(f"Fit {archive.name}", _STAGE, {key: job})
    product = Product(f"stations/{archive.name}", segment, [archive.name])
    if not bursts.segments:
        return product
    place = _coordinates(reduced, mooring)
    water = _water(place["height"], reduced, mooring)
    station = Station(place, water if segment.report["in_water"] else _unplaced(water))
    tiles = turbulence_series(run, archive.name, bursts, station)
    return replace(
        product, more=(summarise_turbulence(run, archive.name, mooring, tiles),), tiles=tiles
    )


def _analyse(
    store: Store,
    key: str,
    reduced: Reduced,
    mooring: Mooring,
    site: Site,
    ratios: Ratios,
    why_no_turbulence: str | None,
) -> Segment:
    time, u, v = reduced.velocities(store)
    how, kept = series.station_analysis(time, mooring.lat, site, ratios)
    time, u, v = time[kept], u[kept], v[kept]
    place = _coordinates(reduced, mooring)
    water = _water(place["height"], reduced, mooring)
    in_water = _in_water(water, np.isfinite(u).sum(axis=0))
    water, warnings = (water, []) if in_water else (_unplaced(water), [_OUT_OF_WATER])
    samples = series.Samples(time, u, v, water)
    column, fit, _, observed = series.analyse_columns(samples, how)
    classes = Classes(site.resource.max_speed)
    column.levels.values["observed_speed_direction"] = classes.joint(observed)

    layout = Layout(place, ("height",), how)
    groups = layout.groups({0: column})
    groups["sampling"] = layout.group("sampling", {0: column.levels})
    earlier = earlier_group(layout, {0: earlier_fits(samples, how)}, how)
    groups["convergence"] = convergence_group(layout, earlier, {0: column.levels}, how)
    if np.isnan(water.surface - water.bed) or place.sizes["height"] < 2:
        del groups["depth_average"]
    groups["residual"] = mooring_residual(time, u, v, fit, site).assign_coords(place.coords)
    if why_no_turbulence:
        groups["turbulence"] = no_turbulence(place, site, why_no_turbulence)
    report = series.report(groups["tides"], how, *warnings)
    report |= {"in_water": in_water, "turbulence": why_no_turbulence}
    tree = product_tree(groups, nodal_lat=how.lat, **how.coverage)
    return write_segment(store, _STAGE, key, tree, report, CHUNKS)


def _water(height: xr.DataArray, reduced: Reduced, mooring: Mooring) -> Water:
    """The surface is by `water_depth`, else by the instrument's own depth."""
    centres, reference = height.values, height.attrs["reference"]
    depth, fall = reduced.instrument_depth()
    sensed = (
        depth + (mooring.instrument_height or 0) if reduced.reference == "instrument" else np.nan
    )
    bed, surface = {
        "bed": (0, mooring.water_depth or sensed),
        "surface": (np.nan, 0),
        "instrument": (sensed - (mooring.water_depth or np.nan), sensed),
    }.get(reference, (np.nan, np.nan))
    low_water = surface - (0 if reduced.reference == "surface" else np.nan_to_num(fall))
    return Water(
        centres[None],
        station_bounds(centres)[None],
        *np.array([[bed], [surface], [low_water]], float),
    )


def _in_water(water: Water, samples: Integers) -> bool:
    bottom, top = water.bounds[0, well_sampled(samples, axis=0)].T
    return not ((top < water.bed).any() or (bottom > water.surface).any())


def _unplaced(water: Water) -> Water:
    unknown = np.full(1, np.nan)
    return water._replace(bed=unknown, surface=unknown, low_water=unknown)


def _coordinates(reduced: Reduced, mooring: Mooring) -> xr.Dataset:
    centres, reference = np.array(reduced.levels.centres), reduced.reference
    above_bed = {"instrument": mooring.instrument_height, "surface": mooring.water_depth}
    if reference == "bin" and len(centres) == 1 and mooring.instrument_height is not None:
        centres, reference = np.zeros(1), "instrument"
    if (shift := above_bed.get(reference)) is not None:
        centres, reference = (centres + shift).round(4), "bed"
    attributes = {"reference": reference} | ({"units": "1"} if reference == "bin" else {})
    return xr.Dataset(
        coords={
            "height": ("height", centres, attributes),
            "lat": mooring.lat,
            "lon": (mooring.lon + 180) % 360 - 180 if mooring.lon > 180 else mooring.lon,
        }
    )
