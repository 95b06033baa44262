"""What a raw file holds and what is wrong with it, with one span in memory at a time."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.errors import MissingSettingError
from tideatlas.instruments.files import find_file, read_parts
from tideatlas.instruments.format import STAND_INS, ReadOptions
from tideatlas.instruments.layout import stream_identity, stream_names
from tideatlas.instruments.models.stream import NO_CRS, NO_DATE
from tideatlas.instruments.raw_file import RawFile
from tideatlas.science.arrays import Floats
from tideatlas.store.filesystems import PathOrUrl

_POSITIONS_PER_SPAN = 200


@dataclass
class StreamSummary:
    """`positions` is a sample of (lat, lon), and `deepest` the farthest water seen, in metres."""

    attributes: dict[str, Any]
    bins: int
    records: int = 0
    undated: int = 0
    out_of_order: int = 0
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    variables: set[str] = field(default_factory=set)
    positions: list[Floats] = field(default_factory=list)
    deepest: float = 0

    def add(self, stream: xr.Dataset) -> None:
        time = stream["time"].values
        dated = time[~np.isnat(time)]
        self.records += len(time)
        self.undated += len(time) - len(dated)
        self.out_of_order += int(np.count_nonzero(dated[1:] <= dated[:-1]))
        if len(dated):
            known = dated if self.start is None else np.r_[dated, self.start, self.end]
            self.start, self.end = known.min(), known.max()
        self.variables |= {str(name) for name in stream.data_vars if stream[name].notnull().any()}
        if "lat" in stream:
            fixes = np.column_stack([stream["lat"], stream["lon"]])
            fixes = fixes[np.isfinite(fixes).all(axis=1)]
            self.positions.append(fixes[:: 1 + len(fixes) // _POSITIONS_PER_SPAN])
        self.deepest = max(self.deepest, _deepest(stream))

    def assumed(self) -> list[str]:
        """What is taken for granted, unless a setting says otherwise."""
        about, found = self.attributes, list(self.attributes.get("assumed", []))
        unzoned = about["clock"] == "unknown" or about.get("zone_is_default")
        if unzoned and "gps_time" not in self.variables:
            found.append("the clock is UTC, unless `timezone` is set")
        if about["holds"] == "currents" and "maker" not in about:
            if about.get("heading_source") == "external":
                found.append("north is true north, unless `declination` is set")
            if about["format"] != "netCDF":
                found.append("any direction is that towards which the water flows")
        return found


@dataclass
class Contents:
    """`missing` holds, by setting, why the file needs it."""

    streams: dict[str, StreamSummary]
    bytes_skipped: int
    unused: Counter[str]
    missing: dict[str, str]

    def problems(self) -> list[str]:
        found = list(self.missing.values())
        if self.bytes_skipped:
            found.append(
                f"{self.bytes_skipped:,} bytes lie outside any valid record: damage, a cut-off end "
                "or data of another kind."
            )
        if all(stream.attributes["holds"] == "other" for stream in self.streams.values()):
            found.append("No record holds a velocity, a water level or a position.")
        for name, stream in self.streams.items():
            found += stream.attributes.get("doubts", [])
            if stream.undated:
                found.append(f"{name}: {stream.undated:,} record(s) with an impossible time.")
            if stream.out_of_order:
                found.append(
                    f"{name}: time repeats or runs back at {stream.out_of_order:,} record(s)."
                )
            if stream.attributes.get("frame") == "unknown":
                found.append(f"{name}: the configuration is lost, so the frame is unknown.")
        return found

    def as_json(self) -> dict[str, Any]:
        return {
            "streams": [_stream_json(name, stream) for name, stream in self.streams.items()],
            "bytes_skipped": self.bytes_skipped,
            "records_skipped": dict(sorted(self.unused.items())),
            "assumed": sorted({text for each in self.streams.values() for text in each.assumed()}),
            "problems": self.problems(),
        }


def inspect(url: PathOrUrl, options: ReadOptions) -> Contents:
    file = find_file(url)
    missing: dict[str, str] = {}
    while True:
        try:
            return _summarise(file, options, missing)
        except MissingSettingError as error:
            if error.setting in missing or error.setting not in STAND_INS:
                raise
            missing[error.setting] = str(error.__cause__)
            options = replace(options, **{error.setting: STAND_INS[error.setting]})


def _summarise(file: RawFile, options: ReadOptions, missing: dict[str, str]) -> Contents:
    streams: dict[str, StreamSummary] = {}
    skipped, unused = 0, Counter[str]()
    for size, decoded in read_parts(file, options):
        skipped += size - decoded.record_bytes
        unused += decoded.unused
        for stream in decoded.streams:
            if stream.attrs.get("undated"):
                missing["time_origin"] = NO_DATE
            if "x" in stream.coords and "crs" not in stream.attrs:
                missing["crs"] = NO_CRS
            fresh = StreamSummary(stream.attrs, stream.sizes.get("bin", 0))
            streams.setdefault(stream_identity(stream), fresh).add(stream)
    names = stream_names([stream.attributes["record_type"] for stream in streams.values()])
    return Contents(dict(zip(names, streams.values(), strict=True)), skipped, unused, missing)


def _stream_json(name: str, stream: StreamSummary) -> dict[str, Any]:
    start, end = (
        None if time is None else str(np.datetime_as_string(time, "ms"))
        for time in (stream.start, stream.end)
    )
    attributes = {key: value for key, value in stream.attributes.items() if key != "beam_matrix"}
    counts = {"name": name, "records": stream.records, "start": start, "end": end}
    return counts | {"bins": stream.bins, **attributes, "variables": sorted(stream.variables)}


def _deepest(stream: xr.Dataset) -> float:
    if "elevation" in stream:
        return float(np.nan_to_num(-stream["elevation"].min()))
    if "range" not in stream or not stream.sizes["bin"]:
        return 0
    reach = float(stream["range"].max())
    if "bottom_range" in stream:
        reach = float(np.fmin(reach, stream["bottom_range"].max()))
    return reach + (float(np.nan_to_num(stream["depth"].max())) if "depth" in stream else 0)
