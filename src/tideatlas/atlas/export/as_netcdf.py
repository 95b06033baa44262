"""netCDF-4 by CF 1.11. One group makes a flat file, and several keep their paths."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.metadata.slabs import read, slabs
from tideatlas.schema.families import Family
from tideatlas.store.stitching import balanced_chunks
from tideatlas.store.zarr_encoding import CALENDAR

_VALUES_AT_ONCE = 2**22
_NAT = np.iinfo(np.int64).min
_TIME = {"calendar": CALENDAR, "units_metadata": "leap_seconds: none"}
_TIME_UNITS = "microseconds since 1970-01-01"


def write(path: Path, parts: list[Part], root: Mapping[str, Any]) -> None:
    with Disk(path, "w+") as disk, h5netcdf.File(disk, "w") as file:
        if len(parts) == 1:
            (part,) = parts
            annotate(file, {**part.about, **part.data.attrs, "atlas_group": part.path, **root})
            _write_group(disk, file, part)
        else:
            annotate(file, root)
            for source, about in {part.source: part.about for part in parts}.items():
                annotate(file.create_group(source), about)
            for part in parts:
                annotate(group := file.create_group(part.path), part.data.attrs)
                _write_group(disk, group, part)
    disk.check()


class Disk(io.FileIO):
    """Keeps a failed write from HDF5, which can then neither close the file nor always survive."""

    fault: OSError | None = None

    def write(self, data: Any) -> int:
        whole = rest = memoryview(data).cast("B")
        try:
            while rest and not self.fault:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.fault = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.fault = self.fault or error
            return 0

    def check(self) -> None:
        if self.fault:
            raise self.fault


def _write_group(disk: Disk, group: Any, part: Part) -> None:
    data = part.data
    if "height" in data.dims:
        # CF tools take a dimension of that name for height above the sea's surface.
        data = data.drop_indexes("height").rename_dims(height="level")
    group.dimensions = {str(dim): size for dim, size in data.sizes.items()}
    bounds = {each.attrs.get("bounds") for each in data.coords.values()}
    auxiliary = {
        str(name): each
        for name, each in data.coords.items()
        if name not in {*bounds, "crs"} and (name not in data.dims or _is_text(each.variable))
    }
    for name, variable in data.variables.items():
        attrs = dict(variable.attrs)
        if name in data.data_vars:
            spanned = [n for n, each in auxiliary.items() if set(each.dims) <= set(variable.dims)]
            attrs["coordinates"] = " ".join(spanned)
            attrs["coverage_content_type"] = _content_type(part, str(name), variable)
        elif name not in {*bounds, "crs"}:
            attrs["coverage_content_type"] = "coordinate"
        if name in data.dims and _is_text(variable):
            variable, attrs["_Encoding"] = _as_characters(variable), "utf-8"
            group.dimensions[variable.dims[1]] = variable.shape[1]
        # CF lets neither an axis nor bounds have a fill value.
        gaps = name not in data.dims and name not in bounds
        write_variable(disk, group, str(name), variable, attrs, gaps)


def _content_type(part: Part, name: str, variable: xr.Variable) -> str:
    if name.endswith("_ci") or "flag_meanings" in variable.attrs:
        return "qualityInformation"
    return "physicalMeasurement" if Family.of(part.source).traits.measured else "modelResult"


def _as_characters(labels: xr.Variable) -> xr.Variable:
    """CF wants an axis to be numbers. As characters these are none, yet xarray selects by them."""
    text = np.array([each.encode() for each in labels.values.tolist()])
    (dim,) = labels.dims
    return xr.Variable((dim, f"{dim}_length"), text.view("S1").reshape(len(text), -1))


def _is_text(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "OTU"


def write_variable(
    disk: Disk, group: Any, name: str, variable: xr.Variable, attrs: dict[str, Any], gaps: bool
) -> None:
    dtype, kind, options = variable.dtype, variable.dtype.kind, dict[str, Any]()
    if _is_text(variable):
        dtype = h5py.string_dtype()
    elif kind == "b":
        dtype, attrs = np.dtype("i1"), attrs | {"flag_values": [0, 1], "flag_meanings": "no yes"}
    elif kind == "M":
        dtype, attrs = np.dtype("i8"), attrs | _TIME | {"units": _TIME_UNITS}
    for flags in {"flag_values", "flag_masks"} & attrs.keys():
        attrs[flags] = np.array(attrs[flags], dtype)
    if gaps and kind in "fM":
        options["fillvalue"] = dtype.type(np.nan if kind == "f" else _NAT)
    chunks = balanced_chunks(variable.shape)
    if variable.size > 256 and not _is_text(variable):
        options |= {"chunks": chunks, "compression": "gzip", "compression_opts": 1, "shuffle": True}
    target = group.create_variable(name, tuple(map(str, variable.dims)), dtype, **options)
    annotate(target, attrs)
    steps = dict(zip(variable.dims, chunks, strict=True))
    for slab in slabs(variable.sizes, _VALUES_AT_ONCE, steps):
        target[tuple(slab.values()) or ...] = _stored(read(variable, slab).values)
        disk.check()


def _stored(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind == "M":
        return values.astype("datetime64[us]").view("i8")
    return values.astype(
        {"b": "i1", "T": "O", "U": "O"}.get(values.dtype.kind, values.dtype), copy=False
    )


def annotate(target: Any, attrs: Mapping[Any, Any]) -> None:
    """netCDF has no booleans and no nulls, and CF no lists of text."""
    for name, value in attrs.items():
        if isinstance(value, bool):
            value = str(value).lower()
        elif isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
            value = "\n".join(value)
        if isinstance(value, str):
            if value:
                # Older programs read only attributes of characters.
                target.attrs[name] = np.bytes_(value) if value.isascii() else value
        elif value is not None:
            target.attrs[name] = value
