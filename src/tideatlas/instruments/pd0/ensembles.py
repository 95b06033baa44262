"""PD0 ensembles as streams."""

from collections import Counter
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.instruments.binary import group_rows, record_dtype, without_copying
from tideatlas.instruments.format import Decoded, ReadOptions, Window
from tideatlas.instruments.layout import make_stream
from tideatlas.instruments.pd0 import leaders, vmdas, winriver
from tideatlas.instruments.pd0.framing import Block, BlockIndex, count_wave_packets, find_ensembles
from tideatlas.science.arrays import Floats, Integers, Times

# An Ocean Surveyor that alternates two kinds of ping adds 1 to these ids for the second kind.
_PROFILE_BLOCKS = {
    "fixed": 0x0000,
    "variable": 0x0080,
    "velocity": 0x0100,
    "correlation": 0x0200,
    "amplitude": 0x0300,
    "percent_good": 0x0400,
}
_SHARED_BLOCKS = {
    "bottom_track": 0x0600,
    "navigation": 0x2000,
    "calibration": 0x3200,
    "fifth_leader": 0x0F01,
    "fifth_velocity": 0x0A00,
    "fifth_correlation": 0x0B00,
    "fifth_amplitude": 0x0C00,
    "surface_leader": 0x0010,
    "surface_velocity": 0x0110,
}
_BOTTOM_TRACK = record_dtype(range_cm=(16, "4<u2"), velocity=(24, "4<i2"), range_high=(77, "4u1"))
_BOTTOM_TRACK_LEAST_BYTES = 32
_CALIBRATION = record_dtype(matrix=(2, "16<i2"))
_FIFTH_LEADER = record_dtype(bins=(2, "<u2"), cell_cm=(6, "<u2"), first_range_cm=(8, "<u2"))
_SURFACE_LEADER = record_dtype(bins=(2, "u1"), cell_cm=(3, "<u2"), first_range_cm=(5, "<u2"))
_SURFACE_BINS = 5  # the most that a RiverPro or RiverRay uses
_BAD_VELOCITY = -32768


def decode(window: Window, _: ReadOptions) -> Decoded:
    data = np.frombuffer(window.data, np.uint8)
    starts, stops = find_ensembles(data)
    waves = count_wave_packets(data, starts, stops, window.start, window.stop)
    owned = (starts >= window.start) & (starts < window.stop)
    starts, stops = starts[owned], stops[owned]
    index = BlockIndex(data, starts, stops)
    streams = [*_streams(index, profile=0), *_streams(index, profile=1)]
    return Decoded(streams, int((stops - starts).sum()), +Counter({"wave packet": waves}))


def clock(window: Window) -> Times:
    """The times alone."""
    data = np.frombuffer(window.data, np.uint8)
    starts, stops = find_ensembles(data)
    owned = (starts >= window.start) & (starts < window.stop)
    index, first = BlockIndex(data, starts[owned], stops[owned]), _PROFILE_BLOCKS["variable"]
    block = index.block(first if first in index else first + 1)
    return leaders.clock(block.fields(leaders.VARIABLE))


def _streams(index: BlockIndex, profile: int) -> list[xr.Dataset]:
    if _PROFILE_BLOCKS["fixed"] + profile not in index:
        return []
    blocks = {name: index.block(block_id + profile) for name, block_id in _PROFILE_BLOCKS.items()}
    blocks |= {name: index.block(block_id) for name, block_id in _SHARED_BLOCKS.items()}
    present = np.flatnonzero(blocks["fixed"].length)
    groups = group_rows([column[without_copying(present)] for column in _settings(blocks)])
    time = leaders.clock(blocks["variable"].fields(leaders.VARIABLE))
    nmea = winriver.navigation(index, time)
    return [
        _stream(
            {name: block[ensembles] for name, block in blocks.items()},
            time[ensembles],
            {name: values[ensembles] for name, values in nmea.items()},
            "second_profile" if profile else "currents",
        )
        for ensembles in (without_copying(present[rows]) for rows in groups)
    ]


def _settings(blocks: dict[str, Block]) -> list[NDArray[Any]]:
    """Columns, with a row for each ensemble that is the same within a configuration."""
    fixed = blocks["fixed"].fields(leaders.FIXED)
    columns: list[NDArray[Any]] = [
        *leaders.settings(fixed),
        _has_velocity(blocks["velocity"], fixed["bins"]),
        _fifth_bins(blocks),
    ]
    if blocks["calibration"].length.any():
        columns.append(blocks["calibration"].fields(_CALIBRATION)["matrix"])
    return columns


def _has_velocity(block: Block, bins: Integers) -> NDArray[np.bool_]:
    return (block.length >= 2 + 8 * bins.astype(int)) & (bins > 0)


def _fifth_bins(blocks: dict[str, Block]) -> Integers:
    """Only as many as the block holds, so that a count never claims memory by itself."""
    stated = blocks["fifth_leader"].fields(_FIFTH_LEADER)["bins"].astype(int)
    return np.where(blocks["fifth_velocity"].length >= 2 + 2 * stated, stated, 0)


def _stream(
    blocks: dict[str, Block], time: Times, nmea: dict[str, Any], record_type: str
) -> xr.Dataset:
    fixed = blocks["fixed"].fields(leaders.FIXED)
    calibration = blocks["calibration"][:1].fields(_CALIBRATION)["matrix"][0] / 10_000
    configuration = leaders.configuration(fixed[0], calibration.reshape(4, 4))
    variable = blocks["variable"].fields(leaders.VARIABLE)
    values = leaders.readings(fixed, variable, configuration["has_pressure"]) | nmea

    shape = (int(fixed["bins"][0]), 4)
    has_velocity = _has_velocity(blocks["velocity"], fixed["bins"])[0]
    configuration |= {"record_type": record_type, "holds": "currents" if has_velocity else "other"}
    if has_velocity:
        values["velocity"] = _metres_per_second(blocks["velocity"].array("<i2", shape))
    for name in ("correlation", "amplitude", "percent_good"):
        whole = blocks[name].length >= 2 + 4 * shape[0]
        if whole.any() if has_velocity else whole.all():
            values[name] = blocks[name].array("u1", shape)
    if "percent_good" in values and configuration["frame"] != "beam":
        # The first field counts three-beam solutions, and the last four-beam ones.
        values["percent_used"] = values["percent_good"][..., 0] + values["percent_good"][..., 3]
    if blocks["bottom_track"].length.any():
        values |= _bottom_track(blocks["bottom_track"])
    if blocks["navigation"].length.any():
        values |= vmdas.navigation(blocks["navigation"], time)
    if fifth_bins := int(_fifth_bins(blocks)[0]):
        values |= _fifth_beam(blocks, fifth_bins)
    if blocks["surface_velocity"].length.any():
        values |= _surface_layer(blocks)
    return make_stream(time, values, configuration, bins=shape[0])


def _bottom_track(block: Block) -> dict[str, Any]:
    fields = block.fields(_BOTTOM_TRACK)
    present = block.length[:, None] >= _BOTTOM_TRACK_LEAST_BYTES
    centimetres = fields["range_cm"] + 65536.0 * fields["range_high"]
    return {
        "bottom_range": np.where(present & (centimetres > 0), centimetres / 100, np.nan),
        "bottom_velocity": _metres_per_second(np.where(present, fields["velocity"], _BAD_VELOCITY)),
    }


def _fifth_beam(blocks: dict[str, Block], bins: int) -> dict[str, Any]:
    values = {
        name: blocks[name].array("u1", (bins,))
        for name in ("fifth_correlation", "fifth_amplitude")
        if blocks[name].length.any()
    }
    return values | {
        "fifth_velocity": _metres_per_second(blocks["fifth_velocity"].array("<i2", (bins,))),
        "fifth_range": _ranges(blocks["fifth_leader"].fields(_FIFTH_LEADER), bins),
    }


def _surface_layer(blocks: dict[str, Block]) -> dict[str, Any]:
    leader = blocks["surface_leader"].fields(_SURFACE_LEADER)
    block = blocks["surface_velocity"]
    millimetres = block.fields(record_dtype(velocity=(2, f"({_SURFACE_BINS},4)<i2")))["velocity"]
    present = (
        np.arange(_SURFACE_BINS) < np.minimum(leader["bins"], (block.length - 2) // 8)[:, None]
    )
    return {
        "surface_velocity": _metres_per_second(
            np.where(present[..., None], millimetres, _BAD_VELOCITY)
        ),
        "surface_range": np.where(present, _ranges(leader, _SURFACE_BINS), np.nan),
    }


def _ranges(leader: NDArray[Any], bins: int) -> Floats:
    centimetres = leader["first_range_cm"][:, None] + leader["cell_cm"][:, None] * np.arange(bins)
    return (centimetres / 100).astype(np.float32)


def _metres_per_second(millimetres: NDArray[Any]) -> Floats:
    velocity = millimetres.astype(np.float32)
    velocity /= 1000
    np.copyto(velocity, np.float32(np.nan), where=millimetres == _BAD_VELOCITY)
    return velocity
