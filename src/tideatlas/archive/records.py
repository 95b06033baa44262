"""Archive records: the rules that all deployments share, the layout, and joining."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.archive.registry import ARCHIVE_VARIABLES
from tideatlas.instruments.datasets import array_of, assemble, variable
from tideatlas.science.arrays import Booleans, Floats, Integers, Times, to_seconds
from tideatlas.science.qc.flags import Failures, Quality, Rule, combine
from tideatlas.science.qc.profiles import faster_than, weakest_beam
from tideatlas.site.deployments import CommonDeployment
from tideatlas.site.thresholds import ProfileQc

_SAME_VALUE = 0.02  # m/s or m; two copies of a record may have been rounded or turned apart
_BEAM_DIMS = {
    **dict.fromkeys(("beam_velocity", "beam_good"), ("time", "bin", "beam")),
    **dict.fromkeys(("beam_first_range", "beam_step"), ("time", "beam")),
    "beam_direction": ("time", "beam", "earth"),
}
_FILLS = {
    name: np.dtype(meaning.dtype).type(meaning.fill)
    for name, meaning in ARCHIVE_VARIABLES.items()
    if name != "time"
}
_ATTRIBUTES = {name: meaning.attributes() for name, meaning in ARCHIVE_VARIABLES.items()}


def outside_period(time: Times, deployment: CommonDeployment) -> Booleans:
    start, end = np.datetime64(deployment.start or "1900"), np.datetime64(deployment.end or "2250")
    return (time < start) | (time >= end)


def current_values(
    stream: xr.Dataset, water: Floats, offsets: Floats, qc: ProfileQc
) -> tuple[dict[str, Any], dict[Rule, Booleans]]:
    """The variables of any current meter, and the rules that they fail.

    `water` is (record, bin, axis): east, north, up and error velocity.
    """
    u, v, w, error = np.moveaxis(water, -1, 0)
    values = {"u": u, "v": v, "w": w, "error_velocity": error, "offset": offsets}
    values["first_offset"] = offsets[:, 0]
    failures = {
        Rule.ERROR_VELOCITY: np.abs(error) > qc.max_error_velocity,
        Rule.WATER_SPEED: faster_than(u, v, qc.max_water_speed),
    }
    if "correlation" in stream:
        values["correlation"] = weakest_beam(array_of(stream, "correlation"), np.isnan(error))
        in_percent = stream.attrs["correlation_units"] == "percent"
        least = qc.min_correlation_percent if in_percent else qc.min_correlation
        failures[Rule.LOW_CORRELATION] = values["correlation"] < least
    if "rejected" in stream:
        failures[Rule.SOURCE_FLAG] = array_of(stream, "rejected")
    return values, failures


def lay_out(
    stream: xr.Dataset, time: Times, values: dict[str, Any], failures: Failures
) -> xr.Dataset:
    """`values` are over (time) or (time, bin). `failures` must account for every NaN value."""
    shape = np.broadcast_shapes(*(failed.shape for failed in failures.values()))
    quality, reasons = combine(failures, shape)
    correction = to_seconds(time) - to_seconds(array_of(stream, "time"))
    named = values | {"qc_flag": quality, "qc_reasons": reasons, "clock_correction": correction}
    variables = {name: _described(name, each) for name, each in named.items()}
    attributes = {"vertical_reference": stream.attrs.get("vertical_reference", "instrument")}
    return assemble(variables, {"time": _described("time", time)}, attributes)


def _described(name: str, values: NDArray[Any]) -> xr.Variable:
    meaning = ARCHIVE_VARIABLES[name]
    dims = _BEAM_DIMS.get(name, ("time", "bin")[: values.ndim])
    typed = values.astype(meaning.dtype, copy=False)
    encoding = {"fill_value": meaning.fill} if typed.dtype.kind in "fiu" else {}
    return variable(dims, typed, _ATTRIBUTES[name], encoding)


def join_records(pieces: list[xr.Dataset]) -> xr.Dataset:
    """One Dataset in time order, with each record once. Short profiles are padded as missing."""
    return drop_repeats(stack_records(pieces))[0]


def stack_records(pieces: list[xr.Dataset]) -> xr.Dataset:
    bins = max(piece.sizes.get("bin", 0) for piece in pieces)
    padded = [piece if piece.sizes.get("bin", 0) == bins else _pad(piece, bins) for piece in pieces]
    if all(_is_plainly_like(piece, padded[0]) for piece in padded):
        return _end_to_end(padded)
    if len(padded) == 1 and all("time" in each.dims for each in padded[0].data_vars.values()):
        return padded[0]
    return xr.concat(
        padded, "time", data_vars="all", coords="minimal", compat="override", fill_value=_FILLS
    )


def _is_plainly_like(piece: xr.Dataset, first: xr.Dataset) -> bool:
    """Whether it has the same variables, all along time and none of them in Dask."""
    return piece.variables.keys() == first.variables.keys() and all(
        each.dims[:1] == ("time",) and isinstance(each.data, np.ndarray)
        for each in piece.variables.values()
    )


def _end_to_end(pieces: list[xr.Dataset]) -> xr.Dataset:
    """As `xr.concat`, which spends a millisecond on each piece."""
    joined = {}
    for name, first in pieces[0].variables.items():
        values = np.concatenate([array_of(piece, name) for piece in pieces])
        joined[name] = variable(first.dims, values, first.attrs, first.encoding)
    coords = {name: joined.pop(name) for name in pieces[0].coords}
    return assemble(joined, coords, pieces[0].attrs)


def drop_repeats(records: xr.Dataset) -> tuple[xr.Dataset, Integers]:
    """The records in order and once; and (repeat, 2) indices of each repeat and the one before.

    Records of one time are the same unless they lie at different heights, as when each depth of a
    mooring has its own table.
    """
    time = records["time"].values
    if (time[1:] > time[:-1]).all():
        return records, np.zeros((0, 2), int)
    place = np.zeros(len(time))
    if "first_offset" in records and "ship_reference" not in records:
        place = np.nan_to_num(records["first_offset"].values).round(1)
    order = np.lexsort((place, time))
    repeats = (time[order][1:] == time[order][:-1]) & (np.diff(place[order]) == 0)
    pairs = np.column_stack([order[1:][repeats], order[:-1][repeats]])
    return records.isel(time=order[~np.r_[False, repeats]]), pairs


def count_conflicts(records: xr.Dataset, pairs: Integers) -> int:
    """How many pairs of records differ in what they measured."""
    values = records["u" if "u" in records else "water_level"].values
    difference = np.abs(values[pairs[:, 0]] - values[pairs[:, 1]])
    return int(np.count_nonzero((difference > _SAME_VALUE).any(axis=tuple(range(1, values.ndim)))))


def _pad(records: xr.Dataset, bins: int) -> xr.Dataset:
    numbered = records.assign_coords(bin=np.arange(records.sizes["bin"]))
    return numbered.reindex(bin=np.arange(bins), fill_value=_FILLS).drop_vars("bin")


def slabs_of(records: xr.Dataset, most: int = 2**22) -> list[xr.Dataset]:
    """Runs of records with at `most` so many values each. Lazy ones stay lazy."""
    step = max(1, most // records.sizes.get("bin", 1))
    return [records.isel(time=slice(n, n + step)) for n in range(0, records.sizes["time"], step)]


def optional(records: xr.Dataset, name: str) -> Floats:
    """A value for each record; NaN if the archive lacks the variable."""
    return records[name].values if name in records else np.full(records.sizes["time"], np.nan)


def range_to_bed(records: xr.Dataset) -> Floats:
    """From a profiler that looks down: by bottom track, else by the echo."""
    tracked = optional(records, "tracked_range")
    return np.where(np.isnan(tracked), optional(records, "boundary_range"), tracked)


def good_velocity(
    records: xr.Dataset, rows: Integers | Booleans | slice = slice(None)
) -> tuple[Floats, Floats]:
    """u and v as (time, bin), with NaN for all that QC did not pass."""
    quality, u, v = (array_of(records, name)[rows] for name in ("qc_flag", "u", "v"))
    good = quality == np.uint8(Quality.GOOD)
    return np.where(good, u, np.nan), np.where(good, v, np.nan)
