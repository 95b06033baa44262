"""Tides, resource, residual flow and turbulence at every height of a mooring."""

from functools import partial

import numpy as np
import xarray as xr

from tideatlas.atlas.registry import TURBULENCE
from tideatlas.science.arrays import Integers, duration
from tideatlas.science.bursts import turbulence
from tideatlas.science.gridding import station_bounds
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.site.deployments import Mooring
from tideatlas.site.model import Site, Turbulence
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks import series
from tideatlas.tasks.groups import CHUNKS, Layout, product_tree
from tideatlas.tasks.mooring_residual import mooring_residual
from tideatlas.tasks.ratios import Ratios
from tideatlas.tasks.reduce_mooring import Reduced, reduce_mooring
from tideatlas.tasks.resource import Water
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run

# Raise when the same series and settings would give another residual or other turbulence.
_VERSION = 2
_STAGE = "products"
_SERIES = ("time", "height")


def analyse_mooring(run: Run, archive: Archive, mooring: Mooring, ratios: Ratios) -> Product:
    reduced = reduce_mooring(run, archive)
    key = content_key(
        mooring_version=_VERSION,
        series=[segment.key for segment in reduced.segments],
        mooring=mooring.model_dump(
            include={"lat", "lon", "instrument_height", "water_depth", "doppler_noise"}
        ),
        turbulence=run.site.turbulence.model_dump(),
        **series.settings_key(run.site, ratios),
    )
    job = partial(_analyse, run.store, key, reduced, mooring, run.site, ratios)
    (segment,), _ = run.ensure(f"Fit {archive.name}", _STAGE, {key: job})
    return Product(f"stations/{archive.name}", segment, [archive.name])


def _analyse(
    store: Store, key: str, reduced: Reduced, mooring: Mooring, site: Site, ratios: Ratios
) -> Segment:
    time, u, v = reduced.velocities(store)
    how, kept = series.station_analysis(time, mooring.lat, site, ratios)
    time, u, v = time[kept], u[kept], v[kept]
    place = _coordinates(reduced, mooring)
    water, warnings = _checked(
        _water(place["height"], reduced, mooring), np.isfinite(u).sum(axis=0)
    )
    column, fit = series.analyse_columns(series.Samples(time, u, v, water), how)

    layout = Layout(place, ("height",), how)
    groups = layout.groups({0: column}) | layout.checks({0: column})
    if np.isnan(water.surface - water.bed) or place.sizes["height"] < 2:
        del groups["depth_average"]
    groups["residual"] = mooring_residual(time, u, v, fit, site).assign_coords(place.coords)
    groups["turbulence"] = _turbulence(place, store, reduced, mooring, site.turbulence)
    report = series.report(groups["tides"], how, *warnings)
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


def _checked(water: Water, samples: Integers) -> tuple[Water, list[str]]:
    """With no bed or surface, and a warning, if they put measured levels out of the water."""
    bottom, top = water.bounds[0, well_sampled(samples, axis=0)].T
    if not ((top < water.bed).any() or (bottom > water.surface).any()):
        return water, []
    unknown = np.full(1, np.nan)
    return water._replace(bed=unknown, surface=unknown, low_water=unknown), [
        "Some of its heights would lie under the bed or over the surface, so it has no shear, "
        "depth average or yield. Check water_depth and instrument_height."
    ]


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


def _turbulence(
    place: xr.Dataset, store: Store, reduced: Reduced, mooring: Mooring, settings: Turbulence
) -> xr.Dataset:
    group = place.assign_attrs(settings.model_dump())
    sums = reduced.sums(store, settings.max_interval)
    if sums is None:
        nothing = np.zeros((0, reduced.levels.size))
        group = group.assign(dict.fromkeys(TURBULENCE, (_SERIES, nothing)))
        reason = f"no good records are {settings.max_interval:g} s apart or less"
        return group.assign_coords(time=np.zeros(0, "datetime64[ns]")).assign_attrs(
            status=f"too slow: {reason}"
        )
    result = turbulence(sums, settings.min_coverage * settings.burst_seconds, mooring.doppler_noise)
    fields = result._asdict() | {"slack": result.mean_speed < settings.slack_speed}
    kept = np.isfinite(result.mean_speed).any(axis=1)
    group = group.assign({name: (_SERIES, values[kept]) for name, values in fields.items()})
    centres = sums.start[kept] + duration(np.array(settings.burst_seconds / 2))
    status = "computed" if kept.any() else "too sparse: no window reaches min_coverage"
    return group.assign_coords(time=centres).assign_attrs(status=status)
