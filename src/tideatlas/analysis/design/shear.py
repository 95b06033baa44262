"""The shear and veer of a mooring's mean flow, at each height and across each rotor."""

import numpy as np
import xarray as xr

from tideatlas.analysis.settings import DesignSettings
from tideatlas.analysis.turbulence.summary import in_streams
from tideatlas.analysis.water import WaterColumns
from tideatlas.science.arrays import Complexes, Floats, finite_mean, ratio
from tideatlas.science.design.profile_shape import Gradients, gradients
from tideatlas.science.frames import bearing_of
from tideatlas.science.percentiles import finite_percentile
from tideatlas.science.resource.rotor import slice_areas


def shear_by_height(flow: Complexes, heights: Floats, settings: DesignSettings) -> xr.Dataset:
    """The mean shear and veer between each height's two neighbours, as (stream, height).

    `flow` is (time, height), as east + i north in m/s.
    """
    apart = np.abs(np.arange(len(heights))[:, None] - np.arange(len(heights)))
    found = gradients(flow, heights, 1.0 * (apart <= 1))
    means = {
        name: [finite_mean(each, 0) for each in _by_stream(found, values, settings)]
        for name, values in {"shear": found.shear, "veer": found.veer}.items()
    }
    return xr.Dataset({name: (("stream", "height"), each) for name, each in means.items()})


def shear_across_rotors(
    flow: Complexes, water: WaterColumns, hubs: Floats, settings: DesignSettings
) -> xr.Dataset:
    """Each level counts by its share of the disc, which must be measured as for a yield."""
    turbines, measured = settings.turbines.values(), np.isfinite(flow).any(axis=0)
    areas = []
    for hub, turbine in zip(hubs, turbines, strict=True):
        own = slice_areas(water.bounds, hub[None], turbine.diameter)[0] * measured
        areas.append(np.nan_to_num(own) * (own.sum() >= turbine.min_coverage - 1e-6))
    found = gradients(flow, water.centres[0], np.array(areas))
    shear, veer, exponent = (
        _by_stream(found, values, settings)
        for values in (
            found.shear,
            found.veer * [turbine.diameter for turbine in turbines],
            ratio(found.shear, found.speed) * (hubs - water.bed),
        )
    )
    figures = {"rotor_shear_exponent": [finite_mean(each, 0) for each in exponent]}
    for name, streams in {"rotor_shear": shear, "rotor_veer": veer}.items():
        figures[name] = [finite_mean(each, 0) for each in streams]
        figures[f"{name}_p95"] = [finite_percentile(np.abs(each), 95) for each in streams]
    return xr.Dataset({name: (("stream", "turbine"), each) for name, each in figures.items()})


def _by_stream(found: Gradients, values: Floats, settings: DesignSettings) -> list[Floats]:
    """The (time, span) values of each stream, with NaN for the rest and for slack water."""
    member = in_streams(bearing_of(found.direction), settings.flood_bearing)
    member &= (found.speed >= settings.slack_speed)[..., None]
    return [np.where(each, values, np.nan) for each in np.moveaxis(member, -1, 0)]
