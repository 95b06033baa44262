"""A mooring's bursts as the atlas's series, in tiles of time, so that it is never held whole."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.schema.turbulence import AXES, TURBULENCE
from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.resource.rotor import slice_areas
from tideatlas.science.resource.shear import VON_KARMAN, fit_shear
from tideatlas.science.turbulence.moments import band_edges
from tideatlas.science.turbulence.scales import LENGTHS
from tideatlas.site.model import Site
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.analyse.groups import CHUNKS, product_tree
from tideatlas.tasks.analyse.resource import Water, place_rotor
from tideatlas.tasks.reduce.bursts import Bursts
from tideatlas.tasks.results import Tiles
from tideatlas.tasks.run import Run

# Raise when the same bursts and settings would give another series.
_VERSION = 1
_STAGE = "products"
_SERIES = ("time", "height")
_ALWAYS = (
    *("mean_speed", "turbulence_intensity", "turbulence_intensity_raw", "doppler_noise", "slack"),
    "dissipation_spectral",
)

Rows = tuple[Segment, int, int]


@dataclass(frozen=True)
class Station:
    """`place` holds its coordinates."""

    place: xr.Dataset
    water: Water

    def key(self) -> list[Any]:
        return [self.place.to_dict(), repr([each.tolist() for each in self.water])]


def no_turbulence(place: xr.Dataset, site: Site, status: str) -> xr.Dataset:
    """A group with no bursts, which says why."""
    nothing = np.zeros((0, place.sizes["height"]))
    group = place.assign(dict.fromkeys(_ALWAYS, (_SERIES, nothing)))
    return group.assign_coords(time=np.zeros(0, "datetime64[ns]")).assign_attrs(
        _about(site, status)
    )


def turbulence_series(run: Run, name: str, bursts: Bursts, station: Station) -> Tiles:
    counts = [segment.report["bursts"] for segment in bursts.segments]
    starts, total = np.cumsum([0, *counts]).tolist(), sum(counts)
    size, site = min(CHUNKS["time"], total), run.site
    interval = min(segment.report["interval"] for segment in bursts.segments)
    about = {
        "version": _VERSION,
        "station": station.key(),
        "shape": [size, interval],
        "settings": site.model_dump(include={"turbulence": True, "resource": {"log_layer"}}),
        "turbines": [(name, each.model_dump()) for name, each in site.turbines.items()],
    }
    jobs = {}
    for first in range(0, total, size):
        rows = [
            (
                segment.bare(),
                max(first - start, 0),
                min(first + size - start, count),
            )
            for segment, start, count in zip(bursts.segments, starts, counts, strict=False)
            if start < first + size and start + count > first
        ]
        key = content_key(rows=[(segment.key, a, b) for segment, a, b in rows], **about)
        jobs[key] = partial(_write_tile, run.store, key, rows, size, interval, station, site)
    tiles, _ = run.ensure(f"Turbulence series of {name}", _STAGE, jobs)
    return Tiles(tuple(tiles), "time", total)


def _about(site: Site, status: str) -> dict[str, Any]:
    return site.turbulence.model_dump(mode="json", exclude_none=True) | {"status": status}


def _write_tile(
    store: Store,
    key: str,
    parts: list[Rows],
    size: int,
    interval: float,
    station: Station,
    site: Site,
) -> Segment:
    edges = band_edges(site.turbulence.burst_seconds, interval)
    pieces = [segment.dataset(store).isel(time=slice(*rows)) for segment, *rows in parts]
    rows = xr.concat([each.reindex(band=np.arange(len(edges) - 1)) for each in pieces], "time")
    group = station.place.assign_coords(
        time=rows["time"].values,
        frequency=np.sqrt(edges[1:] * edges[:-1]),
        bandwidth=("frequency", np.diff(edges)),
        length=LENGTHS,
    )
    found = dict(zip(rows["name"].values, np.moveaxis(rows["scalars"].values, 2, 0), strict=True))
    found["slack"] = found["mean_speed"] < site.turbulence.slack_speed
    found["budget_residual"] = found["production"] - found["dissipation_spectral"]
    friction, found["production_log_law"] = _log_law(found["mean_speed"], station.water, site)
    found["positive_definite"] = np.nan_to_num(
        found["positive_definite"], nan=TURBULENCE["positive_definite"].fill
    )
    variables = {name: (_SERIES, each) for name, each in found.items()}
    spectra = zip("uvw", np.moveaxis(rows["spectra"].values, 2, 0), strict=True)
    group = group.assign(variables).assign(
        {f"spectrum_{name}": ((*_SERIES, "frequency"), each) for name, each in spectra}
    )
    group["fractional_intensity"] = ((*_SERIES, "length"), rows["fractions"].values)
    group["method"], group["friction_velocity"] = (
        ("time", rows["method"].values),
        ("time", friction),
    )
    if site.turbines:
        over_rotors = _over_rotors(found["turbulence_intensity"], station.water, site)
        group = group.assign(rotor_intensity=(("time", "turbine"), over_rotors))
        group = group.assign_coords(turbine=list(site.turbines))
    # The last tile is padded to a whole chunk. The atlas's arrays end before the padding.
    padded = group.isel(time=np.arange(size).clip(max=rows.sizes["time"] - 1))
    tree = product_tree({"turbulence": padded.assign_attrs(_about(site, "computed"))}, AXES)
    return write_segment(store, _STAGE, key, tree, {"bursts": rows.sizes["time"]}, CHUNKS)


def _log_law(speed: Floats, water: Water, site: Site) -> tuple[Floats, Floats]:
    """Each burst's u*, and u*³/κz at the heights that the law was fitted to."""
    height = (water.centres - water.bed).repeat(len(speed), axis=0)
    layer = site.resource.log_layer * (water.surface - water.bed)
    friction = fit_shear(speed, height, layer.repeat(len(speed))).friction_velocity
    within = (height > 0) & ~(height > layer) & np.isfinite(speed)
    return friction, ratio(friction[:, None] ** 3, VON_KARMAN * height * within)


def _over_rotors(intensity: Floats, water: Water, site: Site) -> Floats:
    means = []
    for turbine in site.turbines.values():
        hub, clear = place_rotor(turbine, water)
        areas = slice_areas(water.bounds, hub, turbine.diameter)[0] * clear
        covered = np.isfinite(intensity) @ areas
        covered[covered < turbine.min_coverage - 1e-6] = 0
        means.append(ratio(np.nan_to_num(intensity) @ areas, covered))
    return np.column_stack(means)
