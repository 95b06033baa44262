"""What a caller may choose about a figure."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from tideatlas.errors import TideatlasError

POSITION = ("lat", "lon")
VERTICAL = ("depth", "height", "z")
_NUMBERS = (*POSITION, *VERTICAL, "bearing", "inflow", "survey", "hour")


@dataclass(frozen=True)
class Request:
    """A caller's choices for one figure of an atlas. None leaves a choice to the figure."""

    atlas: xr.DataTree
    source: str | None = None
    lat: float | None = None
    lon: float | None = None
    depth: float | None = None
    height: float | None = None
    z: float | None = None
    variable: str | None = None
    constituent: str | None = None
    turbine: str | None = None
    along: str | None = None
    bearing: float | None = None
    stream: str | None = None
    survey: int | None = None
    condition: str | None = None
    inflow: float | None = None
    hour: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None or name == "atlas":
                continue
            if name not in _NUMBERS and not isinstance(value, str):
                raise TideatlasError(f"{name} must be one name.")
            if name in _NUMBERS and not _is_number(value):
                raise TideatlasError(f"{name} must be one number.")
        if len(given := [name for name in VERTICAL if getattr(self, name) is not None]) > 1:
            raise TideatlasError(f"Give only one of {' and '.join(given)}.")
        if (self.lat is None) != (self.lon is None):
            raise TideatlasError("Give both lat and lon, or neither.")
        if (at := self.position) and not (abs(at[0]) <= 90 and abs(at[1]) <= 360):
            raise TideatlasError(
                f"{self.lat}, {self.lon} is not a latitude and a longitude. Check their order."
            )

    @property
    def position(self) -> tuple[float, float] | None:
        return None if self.lat is None or self.lon is None else (self.lat, self.lon)

    @property
    def vertical(self) -> tuple[str, float] | None:
        given = ((name, getattr(self, name)) for name in VERTICAL)
        return next(((name, float(value)) for name, value in given if value is not None), None)


def _is_number(value: object) -> bool:
    array = np.asarray(value)
    return not array.ndim and array.dtype.kind in "fiu" and bool(np.isfinite(array))
