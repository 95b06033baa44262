"""A stream's velocities at the water's own speed of sound, which scales them all."""

import numpy as np
import xarray as xr

from tideatlas.archive.notes import Notes
from tideatlas.instruments.datasets import array_of
from tideatlas.science.arrays import Floats
from tideatlas.science.sound import sound_speed
from tideatlas.site.deployments import CurrentMeter

_VELOCITIES = ("velocity", "bottom_velocity", "fifth_velocity", "surface_velocity")
_SEA, _NOTABLE = 35.0, 0.015  # g/kg; and a share of the speed, which is 4.5% of power
_LIKELY = 0.1  # a greater change comes of a broken sensor
_PHASED_ARRAY = 30  # its beam angle


def at_true_sound_speed(stream: xr.Dataset, meter: CurrentMeter, notes: Notes) -> xr.Dataset:
    """Without a `salinity`, it is only told of a setting that does not suit the sea."""
    known = {"sound_speed", "temperature"} <= stream.variables.keys()
    # A phased array's horizontal velocities do not depend on it.
    if not known or stream.attrs.get("beam_angle") == _PHASED_ARRAY:
        if meter.salinity is not None:
            notes.warn("salinity has no effect on it. It records no speed of sound that scales it.")
        return stream
    factor = _factor(stream, _SEA if meter.salinity is None else meter.salinity)
    if meter.salinity is None:
        usual = np.median(factor[:: len(factor) // 1000 + 1]) - 1
        if abs(usual) > _NOTABLE:
            setting, way = ("that of fresh water", "low") if usual > 0 else ("too high", "high")
            notes.warn(
                f"Its speed of sound is {setting}, so in the sea its speeds are {abs(usual):.0%} "
                f"{way}. Set salinity: about 35 for the sea, and 0 for a river."
            )
        return stream
    notes.corrected(f"speeds scaled to a salinity of {meter.salinity:g}")
    scale = xr.Variable("time", factor.astype(np.float32))
    return stream.assign({name: stream[name] * scale for name in _VELOCITIES if name in stream})


def _factor(stream: xr.Dataset, salinity: float) -> Floats:
    """The true speed of sound over that which was used; 1 where either is unknown."""
    temperature, used = array_of(stream, "temperature"), array_of(stream, "sound_speed")
    depth = np.nan_to_num(array_of(stream, "depth")) if "depth" in stream else 0.0
    # A sensor that reads just 0 is not fitted.
    true = sound_speed(np.where(temperature.any(), temperature, np.nan), salinity, depth)
    factor = true / used.clip(min=1)
    return np.where(np.abs(factor - 1) < _LIKELY, factor, 1)
