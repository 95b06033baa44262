"""The ratios by which short records infer P1 and K2."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from tideatlas.science.tides.inference import EQUILIBRIUM, NEIGHBOURS
from tideatlas.science.tides.result import Resolution
from tideatlas.site.model import Tides

_LEAST_SNR = 10
_DIGITS = 3  # so that a night's new data at the reference seldom has every cell fitted again


@dataclass(frozen=True)
class Ratios:
    """Each inferred constituent over its neighbour: the amplitude ratio × exp(i × extra phase lag).

    `source` is "equilibrium", "none", or the station that they were measured at.
    """

    source: str
    values: dict[str, complex]
    warnings: list[str] = field(default_factory=list)


def default_ratios(tides: Tides) -> Ratios:
    """The equilibrium tide's ratios, or none if inference is turned off.

    They serve where there is no reference station, and for the reference station itself.
    """
    if tides.inference == "none":
        return Ratios("none", {})
    return Ratios("equilibrium", dict(EQUILIBRIUM))


def station_ratios(name: str, tides: xr.Dataset | None) -> Ratios:
    """The ratios measured in a reference station's `tides`.

    The equilibrium tide's stand in, with a warning, for any that it lacks.
    """
    measured = {own: _ratio(tides, own, other) for own, other in NEIGHBOURS.items() if tides}
    found = {own: value for own, value in measured.items() if value is not None}
    warnings = [
        f"{name} does not resolve {own}, so its equilibrium ratio stands in. Name a station with "
        "half a year of data as tides.inference."
        for own in NEIGHBOURS
        if own not in found
    ]
    return Ratios(name if found else "equilibrium", dict(EQUILIBRIUM) | found, warnings)


def _ratio(tides: xr.Dataset, own: str, other: str) -> complex | None:
    """Of a gauge's levels, or of a mooring's currents over the heights that resolve both."""
    if own not in tides["constituent"] or other not in tides["constituent"]:
        return None
    pair = tides.sel(constituent=[own, other])
    sound = (pair["resolution"] == Resolution.FITTED) & (pair["snr"] > _LEAST_SNR)
    if not (usable := sound.values.all(axis=0).reshape(-1)).any():
        return None
    waves = [
        (pair[f"{of}amplitude"].values * np.exp(1j * np.radians(pair[f"{of}phase"].values)))
        for of in ([""] if "amplitude" in pair else ["u_", "v_"])
    ]
    weak, strong = np.nan_to_num(np.hstack([each.reshape(2, -1)[:, usable] for each in waves]))
    value = complex(np.vdot(strong, weak) / np.vdot(strong, strong))
    return complex(round(value.real, _DIGITS), round(value.imag, _DIGITS))
