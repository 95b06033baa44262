"""MATLAB files of any version. Their arrays are laid out as a netCDF file's, and read as that."""

import io
import pickle
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.errors import MissingSettingError, UnreadableFileError
from tideatlas.importing import imported
from tideatlas.instruments.binary import calendar_time
from tideatlas.instruments.format import Decoded, ReadOptions
from tideatlas.instruments.netcdf import cf
from tideatlas.instruments.netcdf.source import Source
from tideatlas.instruments.tables.day_numbers import counted_times
from tideatlas.instruments.tables.headings import parse_headings
from tideatlas.instruments.whole import Contents, Whole
from tideatlas.science.arrays import Floats, Times, to_seconds

Arrays = dict[str, Floats]

_DEEPEST, _MOST_VALUES = 4, 100_000_000
_MOST_NAMED = 20
# WinADCP's names, and the units that they imply.
_WINADCP = {"SerEmmpersec": "u", "SerNmmpersec": "v", "SerVmmpersec": "w"}
_WINADCP_CLOCK = [f"Ser{part}" for part in ("Year", "Mon", "Day", "Hour", "Min", "Sec", "Hund")]
_WINADCP_BAD = -32768
_HDF5_FAULTS = (ValueError, TypeError, KeyError, OSError, RuntimeError, MemoryError)
_PATIENCE = 60  # s, and one more for each MB
_LOADER = """
import io, pickle, sys, scipy.io
arrays = scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True)
pickle.dump(arrays, sys.stdout.buffer)
"""


def _decode(contents: Contents, options: ReadOptions) -> Decoded:
    arrays, attributes = _arrays(contents[""]), dict[str, dict[str, str]]()
    name, time, assumed = _time(arrays, options)
    if "SerEmmpersec" in arrays:
        arrays, attributes = _from_winadcp(arrays)
    records = {key: _by_record(each, len(time)) for key, each in arrays.items() if key != name}
    variables: dict[str, Any] = {
        key: (("time", *(f"bin {n}" for n in each.shape[1:])), each, attributes.get(key))
        for key, each in records.items()
        if each is not None
    }
    for key, each in arrays.items():
        if records.get(key, 0) is None and each.ndim < 2:
            variables[key] = ([f"bin {n}" for n in each.shape], each, attributes.get(key))
    variables[name] = ("time", to_seconds(time), {"units": "seconds since 1970-01-01"})
    streams = cf.streams(Source(xr.Dataset(variables), 0, 1, 1, options))
    for stream in streams:
        del stream.attrs["zone_is_default"]
        stream.attrs |= {"clock": "unknown"} | ({"assumed": assumed} if assumed else {})
    return Decoded(streams, 0)


def _arrays(data: bytes) -> Arrays:
    """Those of real numbers, by their own names; or by their paths, where names repeat."""
    try:
        if data.startswith(b"MATLAB 7.3"):
            with imported("h5py").File(io.BytesIO(data)) as file:
                found = dict(_within(file, ""))
        else:
            found = dict(_within(_loaded_apart(data), ""))
    except (subprocess.SubprocessError, *_HDF5_FAULTS):
        raise UnreadableFileError("MATLAB's file is cut off or damaged. Save it again.") from None
    names = [path.rpartition(".")[2] for path in found]
    pairs = zip(names, found.items(), strict=True)
    return {name if names.count(name) == 1 else path: each for name, (path, each) in pairs}


def _loaded_apart(data: bytes) -> Any:
    """In a process of its own, since damage can crash SciPy's reader."""
    command, patience = [sys.executable, "-P", "-c", _LOADER], _PATIENCE + len(data) / 1e6
    done = subprocess.run(command, input=data, capture_output=True, check=True, timeout=patience)
    return pickle.loads(done.stdout)


def _within(group: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Floats]]:
    for name in (name for name in group if name[0].isalpha()):
        each = group[name]
        if isinstance(each, Mapping):
            if prefix.count(".") < _DEEPEST:
                yield from _within(each, f"{prefix}{name}.")
        elif isinstance(each, int | float) or getattr(each, "dtype", np.dtype("O")).kind in "fiu":
            if np.size(each) > _MOST_VALUES:
                raise ValueError(f"{name} has over {_MOST_VALUES:,} values")
            if getattr(each, "attrs", {}).get("MATLAB_class") != b"char":
                # HDF5 holds MATLAB's arrays with their axes reversed.
                values = np.squeeze(each).astype(float)
                yield prefix + name, values.T if hasattr(each, "attrs") else values


def _time(arrays: Arrays, options: ReadOptions) -> tuple[str, Times, list[str]]:
    """Its name, its values, and what those were taken to count."""
    if {*_WINADCP_CLOCK} <= arrays.keys():
        year, *rest, hundredths = (
            np.ravel(arrays[name]).astype(np.int64) for name in _WINADCP_CLOCK
        )
        return "time", calendar_time([year + 2000 * (year < 100), *rest], hundredths * 10**7), []
    roles = zip(arrays, parse_headings(list(arrays)), strict=True)
    names = [name for name, heading in roles if heading.role in ("time", "date")]
    for name in [options.variables["time"]] if "time" in options.variables else names:
        is_series = name in arrays and arrays[name].ndim == 1
        if is_series and (counted := counted_times(arrays[name], name)):
            return name, counted[0], [f'"{name}" holds {counted[1]}'] * bool(counted[1])
    raise MissingSettingError(
        'No array holds times as day numbers. Name one, as in variables = { time = "…" }. The file '
        f"has: {', '.join(list(arrays)[:_MOST_NAMED])}.",
        "variables",
    )


def _by_record(values: Floats, records: int) -> Floats | None:
    """With time first; None if it is not over time."""
    if not 1 <= values.ndim <= 2 or records not in values.shape:
        return None
    return values if len(values) == records else values.T


def _from_winadcp(arrays: Arrays) -> tuple[Arrays, dict[str, dict[str, str]]]:

    found = {
        role: np.where(arrays[name] == _WINADCP_BAD, np.nan, arrays[name])
        for name, role in _WINADCP.items()
        if name in arrays
    }
    attributes = {role: {"units": "mm/s"} for role in found}
    if {"RDIBin1Mid", "RDIBinSize", "SerBins"} <= arrays.keys():
        found["range"] = arrays["RDIBin1Mid"] + (arrays["SerBins"] - 1) * arrays["RDIBinSize"]
        attributes["range"] = {"units": "m"}
    return found, attributes


MATLAB = Whole("MATLAB", lambda head: bool(re.match(rb"MATLAB \d\.\d MAT-file", head)), _decode)
