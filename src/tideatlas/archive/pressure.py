"""A mooring's pressure above the atmosphere's, where the instrument recorded it otherwise."""

import numpy as np
import xarray as xr

from tideatlas.archive.geometry import is_profiler
from tideatlas.archive.notes import Notes
from tideatlas.instruments.layout import METRES_PER_DECIBAR
from tideatlas.science.arrays import Floats, Times, evenly_among, to_seconds
from tideatlas.science.qc.profiles import boundary_from_echo
from tideatlas.site.deployments import Mooring

_ATMOSPHERE = 10.13  # dbar
_IN_AIR = 9.2, 10.9  # what an absolute sensor may read there
_THINNEST_AIR = 6.0  # dbar, on a high mountain
_DEEPEST_ECHO, _WIDEST_CELL = 150.0, 4.5  # m; beyond these, an echo's range errs by metres
_ECHOES_TO_CHECK = 2000
_LOWERED, _LOWERING_SECONDS = 1.5, 1800.0  # m; faster than any tide


def above_the_atmosphere(
    stream: xr.Dataset, time: Times, mooring: Mooring, notes: Notes
) -> xr.Dataset:
    """The stream with the atmosphere taken off its pressure (dbar) and its depth (m).

    The amount is the mooring's `pressure_offset`. Without that, an atmosphere is taken off only if
    the records show that their pressure is absolute.
    """
    if not (stream.attrs.get("has_pressure") and np.isfinite(stream["depth"].values).any()):
        if mooring.pressure_offset:
            notes.warn("pressure_offset has no effect on it, since it has no pressure.")
        return stream
    offset = mooring.pressure_offset
    if offset is None:
        offset = _atmosphere_in(stream, time, mooring, notes)
    if not offset:
        return stream
    notes.corrected(f"{offset:g} dbar taken from the pressure")
    changes = {"pressure": offset, "depth": offset * METRES_PER_DECIBAR}
    return stream.assign({n: stream[n] - each for n, each in changes.items() if n in stream})


def _atmosphere_in(stream: xr.Dataset, time: Times, mooring: Mooring, notes: Notes) -> float:
    """In dbar, and 0 unless the pressure is absolute."""
    depth = stream["depth"].values
    excess, doubt = _beyond_the_echo(stream, depth, mooring.qc.boundary_echo_rise)
    least = np.nanpercentile(depth[depth != 0], 1) if (np.abs(depth) > 0).any() else 0
    has_no_offset = stream.attrs.get("pressure_offset") == 0
    possible = least > (_THINNEST_AIR if has_no_offset else _IN_AIR[0])
    signs = {
        "its surface echo shows": abs(excess - _ATMOSPHERE) < doubt,
        "its time on deck shows": _was_on_deck(to_seconds(time), depth),
        "its offset of 0 shows": has_no_offset,
    }
    if possible and not abs(excess) < doubt and (shown := [why for why in signs if signs[why]]):
        notes.warn(
            f"Its pressure is absolute, as {shown[0]}, so an atmosphere was taken off. Set "
            "pressure_offset to what it reads in air, so that all its files are corrected alike."
        )
        return _ATMOSPHERE if least > _IN_AIR[0] else round(least / METRES_PER_DECIBAR, 2)
    if 2 * doubt < abs(excess) < 3 * _ATMOSPHERE:
        way = "deeper" if excess > 0 else "higher"
        notes.warn(
            f"By its pressure it lies about {abs(excess):.0f} m {way} than by its surface echo. If "
            "that is no echo of ice or a hull, set pressure_offset."
        )
    return 0


def _beyond_the_echo(stream: xr.Dataset, depth: Floats, rise: float) -> tuple[float, float]:
    """The metres by which the depth passes the surface echo's range, and their doubt; or NaN."""
    if not (is_profiler(stream) and {"amplitude", "range", "upward"} <= stream.variables.keys()):
        return np.nan, np.nan
    rows = np.flatnonzero(stream["upward"].values & (depth > 2) & (depth < _DEEPEST_ECHO))
    rows, cell = rows[evenly_among(len(rows), _ECHOES_TO_CHECK)], stream.attrs["cell_size"]
    amplitude = stream["amplitude"].values[rows]
    ranges = np.broadcast_to(stream["range"].values, amplitude.shape[:2])
    excess = depth[rows] - boundary_from_echo(amplitude, ranges, rise)
    if cell > _WIDEST_CELL or np.isfinite(excess).sum() < max(len(rows) / 2, 3):
        return np.nan, np.nan
    low, middle, high = np.nanpercentile(excess, [25, 50, 75])
    doubt = 1.5 + cell / 2 + 0.02 * float(np.median(depth[rows]))
    return (float(middle), doubt) if high - low < doubt + cell / 2 else (np.nan, np.nan)


def _was_on_deck(seconds: Floats, depth: Floats) -> bool:
    """Whether it begins or ends steady at an atmosphere, and is lowered from there."""
    for time, own in ((seconds, depth), (-seconds[::-1], depth[::-1])):
        steady = int(np.argmax(~(np.abs(own - own[0]) < 0.2)))
        if steady > 1 and _IN_AIR[0] < own[0] < _IN_AIR[1]:
            soon = own[steady:][time[steady:] <= time[steady - 1] + _LOWERING_SECONDS]
            if (soon > own[0] + _LOWERED).any():
                return True
    return False
