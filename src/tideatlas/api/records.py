"""A user's Dataset of currents at one place, in the form of a mooring's archive records."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.api.datasets import CURRENTS, in_si, without_rejected
from tideatlas.archive.levels import choose_levels, layouts
from tideatlas.errors import InputError
from tideatlas.instruments.units import LENGTHS, exact_scale
from tideatlas.science.arrays import Floats
from tideatlas.science.gridding import Levels
from tideatlas.science.qc.flags import Rule, combine

_CELL = ("time", "bin")
_PER_BIN = (
    *("u", "v", "w", "error_velocity", "correlation", "qc_flag", "qc_reasons", "offset"),
    *("beam_velocity", "beam_good"),
)
# The coordinates that may place a profile's bins: what each is measured from, and which way is up.
_VERTICAL = {
    "height": ("bed", 1),
    "z": ("surface", 1),
    "depth": ("surface", -1),
    "range": ("instrument", 1),
    "offset": ("instrument", 1),
}


def mooring_records(
    dataset: xr.Dataset, series: Sequence[xr.DataArray], name: str
) -> tuple[xr.Dataset, Levels, str]:
    """The records with these u and v, the heights of their bins, and what those are measured from.

    Records from `load` or `open_archive` keep their flags and beams. Others are taken as good.
    """
    u, v = series
    if _is_as_archived(dataset):
        records = dataset.assign(u=u, v=v).reset_coords()
        if "bin" not in records.dims:  # one was selected
            profiles = [name for name in _PER_BIN if name in records]
            records = records.assign({n: records[n].expand_dims("bin", 1) for n in profiles})
        records = records.transpose(*_CELL, ...).compute()
    else:
        records = _plain_records(dataset, without_rejected(u, dataset), v)
    if "no_heights" in records.attrs:
        raise InputError(records.attrs["no_heights"])
    records.attrs.setdefault("vertical_reference", "instrument")
    if "heights" in records.attrs:
        heights = Levels(tuple(np.ravel(records.attrs["heights"]).tolist()))
        return records, heights, records.attrs["vertical_reference"]
    return records, *choose_levels(name, layouts([records]))


def single_series(values: xr.DataArray, most: int) -> xr.DataArray:
    """The values over time and at `most` so many other dimensions, without any of length one."""
    extra = [dim for dim, size in values.sizes.items() if dim != "time" and size > 1]
    if len(extra) > most:
        raise _many_places(values)
    single = [dim for dim in values.dims if dim != "time" and dim not in extra]
    return values.squeeze(single).transpose("time", ...)


def _many_places(values: xr.DataArray) -> InputError:
    return InputError(
        f"{values.name} lies over {', '.join(map(str, values.dims))}, but `analyse` takes one "
        "place, with any bins of currents placed by a coordinate `height`, `z`, `depth` or "
        "`range`. Select one place, or use `tideatlas.harmonic_analysis`, which takes any number."
    )


def _is_as_archived(dataset: xr.Dataset) -> bool:
    """False too once `where` or a mean has turned its flags into floats."""
    needed = {"qc_flag", "qc_reasons", "offset", "first_offset", "instrument_depth", "w"}
    return needed <= set(dataset.variables) and dataset["qc_reasons"].dtype.kind == "u"


def _plain_records(dataset: xr.Dataset, u: xr.DataArray, v: xr.DataArray) -> xr.Dataset:
    upward = in_si(dataset["w"], CURRENTS, None) if "w" in dataset else np.nan * u
    u, v, w = (single_series(part, most=1) for part in (u, v, upward))
    offset, reference = _offsets(u, dataset.attrs.get("vertical_reference"))
    u, v, w = (part.broadcast_like(u).transpose(*u.dims) for part in (u, v, w))
    values: dict[str, NDArray[Any]] = {
        name: part.values.astype(np.float32).reshape(offset.shape)
        for name, part in {"u": u, "v": v, "w": w}.items()
    }
    missing = ~np.isfinite(values["u"] + values["v"] + offset)
    quality, reasons = combine({Rule.NO_VALUE: missing}, missing.shape)
    values |= {"offset": offset, "error_velocity": np.full(offset.shape, np.nan, np.float32)}
    values |= {"qc_flag": quality, "qc_reasons": reasons}
    of_record = {"first_offset": offset[:, 0], "instrument_depth": np.full(len(offset), np.nan)}
    return xr.Dataset(
        {name: (_CELL[: array.ndim], array) for name, array in (values | of_record).items()},
        {"time": u["time"].values},
        {"vertical_reference": reference},
    )


def _offsets(u: xr.DataArray, archived: str | None) -> tuple[Floats, str]:
    """The (time, bin) heights of the values in metres, and what they are measured from.

    An archive's `offset` is measured from its `archived` reference.
    """
    shape = len(u), u.size // len(u)
    named = [n for n in _VERTICAL if n in u.coords and set(u.dims[1:]) <= set(u[n].dims)]
    if not named:
        if u.ndim > 1 and u.dims[1] != "bin":
            raise _many_places(u)
        if u.ndim == 1:
            return np.zeros(shape), "instrument"
        return np.broadcast_to(np.arange(1.0, shape[1] + 1), shape), "bin"
    axis, (reference, sign) = u[named[0]], _VERTICAL[named[0]]
    if (scale := exact_scale(str(axis.attrs.get("units", "m")), LENGTHS)) is None:
        raise InputError(f'{axis.name} is in "{axis.attrs["units"]}". Give it in metres.')
    sign = {"up": 1, "down": -1}.get(axis.attrs.get("positive", ""), sign)
    if axis.name == "depth" and "positive" not in axis.attrs and not (axis > 0).any():
        sign = 1  # depths that are written as negative
    stated = archived if axis.name == "offset" else axis.attrs.get("reference")
    if stated in ("bed", "surface", "instrument", "bin"):
        reference = str(stated)
    heights = sign * scale * axis.broadcast_like(u).transpose(*u.dims).values
    if reference == "surface" and (heights > 0).all():
        raise InputError(
            f"{axis.name} is up from the surface, so these bins are in the air. Name it `height` "
            "if it is up from the bed, or `depth` if it is down from the surface."
        )
    return heights.astype(np.float32).reshape(shape), reference
