"""The layout that every reader returns: what the instrument recorded, in SI units, uncorrected.

A stream is a Dataset of the records of one type and configuration, in file order. Its `time` is the
instrument's clock, with NaT for a date that cannot be. A variable is absent if no record has it.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypedDict

import numpy as np
import xarray as xr

from tideatlas.instruments.datasets import assemble, variable
from tideatlas.schema.variables import Variable

_RECORD, _PROFILE = ("time",), ("time", "bin")
_FIFTH, _SURFACE = ("time", "fifth_bin"), ("time", "surface_bin")
_SPEED = "m s-1"

STREAM_VARIABLES: dict[str, tuple[tuple[str, ...], Variable]] = {
    "velocity": (
        (*_PROFILE, "axis"),
        Variable(_SPEED, "velocity of the water relative to the instrument"),
    ),
    "correlation": ((*_PROFILE, "beam"), Variable(None, "echo correlation, in correlation_units")),
    "amplitude": ((*_PROFILE, "beam"), Variable("count", "echo amplitude")),
    "percent_good": ((*_PROFILE, "field"), Variable("percent", "TRDI's four percent-good fields")),
    "percent_used": (_PROFILE, Variable("percent", "share of the pings that are in the average")),
    "ambiguity_velocity": (_RECORD, Variable(_SPEED, "ambiguity velocity along a beam")),
    "rejected": (_PROFILE, Variable(None, "whether the file's producer flagged the value")),
    "first_range": (_RECORD, Variable("m", "distance to the centre of the first bin")),
    "elevation": (_PROFILE, Variable("m", "height above vertical_reference, in a processed file")),
    "pings": (_RECORD, Variable("1", "number of pings averaged")),
    "ensemble": (_RECORD, Variable("1", "number of the ensemble in its run")),
    "pc_ahead": (_RECORD, Variable("s", "time by which the logging PC's clock is ahead of UTC")),
    "zone_offset": (_RECORD, Variable("s", "time by which the file's own zone is ahead of UTC")),
    "duration": (_RECORD, Variable("s", "length of an average that is stamped at its start")),
    "upward": (_RECORD, Variable(None, "whether the transducers faced up")),
    "heading": (_RECORD, Variable("degree", "heading, with the heading bias added")),
    "pitch": (_RECORD, Variable("degree", "pitch")),
    "roll": (_RECORD, Variable("degree", "roll")),
    "orientation": (
        ("time", "earth", "xyz"),
        Variable("1", "rotation from the instrument's axes to east, north and up"),
    ),
    "acceleration": (("time", "xyz"), Variable("m s-2", "acceleration, gravity included")),
    "angular_rate": (("time", "xyz"), Variable("rad s-1", "rate of turn")),
    "depth": (_RECORD, Variable("m", "depth of the transducer")),
    "pressure": (_RECORD, Variable("dbar", "pressure above the atmosphere's")),
    "temperature": (_RECORD, Variable("degree_C", "water temperature")),
    "sound_speed": (_RECORD, Variable(_SPEED, "speed of sound")),
    "bottom_velocity": (
        ("time", "axis"),
        Variable(_SPEED, "velocity of the bed relative to the instrument"),
    ),
    "bottom_range": (("time", "beam"), Variable("m", "vertical distance to the bed")),
    "fifth_velocity": (_FIFTH, Variable(_SPEED, "velocity along a Sentinel V's vertical beam")),
    "fifth_correlation": (_FIFTH, Variable("count", "echo correlation of the vertical beam")),
    "fifth_amplitude": (_FIFTH, Variable("count", "echo amplitude of the vertical beam")),
    "fifth_range": (_FIFTH, Variable("m", "distance to the bins of the vertical beam")),
    "surface_velocity": (
        (*_SURFACE, "axis"),
        Variable(_SPEED, "velocity in a RiverPro's surface layer"),
    ),
    "surface_range": (_SURFACE, Variable("m", "distance to the bins of the surface layer")),
    "gps_time": (_RECORD, Variable(None, "time (UTC) of the record's position")),
    "lat": (_RECORD, Variable("degree_north", "latitude")),
    "lon": (_RECORD, Variable("degree_east", "longitude")),
    "gps_u": (_RECORD, Variable(_SPEED, "eastward velocity of the vessel")),
    "gps_v": (_RECORD, Variable(_SPEED, "northward velocity of the vessel")),
    "ship_heading": (_RECORD, Variable("degree", "true heading from the vessel's own sensor")),
    "water_level": (_RECORD, Variable("m", "height of the surface above the file's datum")),
    "charted_bed": (_RECORD, Variable("m", "height of the charted bed above the file's datum")),
}

Frame = Literal["beam", "instrument", "ship", "earth", "unknown"]
Clock = Literal["utc", "local", "unknown"]
# Only a compass is magnetic. "external" is taken for true north, and "true" says that it is.
HeadingSource = Literal["compass", "external", "fixed", "true"]
# "bin" is by number alone, and "range" is the level distance from a head that looks sideways.
Reference = Literal["instrument", "surface", "bed", "bin", "range"]
_Variables = Mapping[Any, xr.Variable]

_AXES = {
    "instrument": ["x", "y", "z", "error"],
    "ship": ["starboard", "forward", "mast", "error"],
    "earth": ["east", "north", "up", "error"],
}
METRES_PER_DECIBAR = 0.9945  # of sea water at 1025 kg/m³


class Configuration(TypedDict, total=False):
    """A stream's attributes. All have the first four; the rest are there where they apply."""

    format: str
    record_type: str  # names the stream
    holds: Literal["currents", "water_level", "track", "model", "other"]
    clock: Clock
    serial: str
    plan: int  # which of a Signature's two plans
    frame: Frame
    maker: Literal["trdi", "nortek"]  # whose conventions the axes and angles follow
    z_outward: bool  # whether z points the way that the transducers face
    beam_matrix: list[float]  # beams to instrument axes, by rows
    beam_angle: float  # degrees from the instrument's axis; absent for a point measurement
    side_looking: bool
    frequency_khz: int
    cell_size: float  # m
    blank: float  # m
    vertical_reference: Reference  # what `elevation` is measured from
    correlation_units: Literal["count", "percent"]
    heading_source: HeadingSource
    heading_alignment: float  # degrees from the heading to TRDI's beam 3 (EA)
    heading_bias: float  # degrees already added to the heading, as a declination
    tilts_applied: bool  # to velocities in the ship frame
    has_pressure: bool
    motion_removed: bool  # velocities are already over the ground
    position: list[float]  # latitude and longitude of a fixed instrument
    zone_is_default: bool  # the clock is UTC by the format's custom, and not by the file's word
    pressure_offset: float  # dbar that the instrument was set to take from the absolute pressure
    assumed: list[str]  # what a reader took for granted, with good reason
    doubts: list[str]  # the same, where the user should check it


def make_stream(
    time: Any, values: Mapping[str, Any], configuration: Configuration, bins: int = 0
) -> xr.Dataset:
    """`values` are arrays under the names of `STREAM_VARIABLES`. None stands for absent."""
    variables = {
        name: variable(dims, values[name], meaning.attributes())
        for name, (dims, meaning) in STREAM_VARIABLES.items()
        if values.get(name) is not None
    }
    coords = {"time": variable(_RECORD, np.asarray(time, "datetime64[ns]"))}
    coords |= _axis_labels(variables, configuration) | _ranges(variables, configuration, bins)
    return assemble(variables, coords, configuration)


def join_streams(pieces: Iterable[xr.Dataset]) -> dict[str, xr.Dataset]:
    """Join pieces of equal configuration, under the names that `stream_names` gives."""
    groups: dict[str, list[xr.Dataset]] = {}
    for piece in pieces:
        groups.setdefault(stream_identity(piece), []).append(piece)
    streams = [_concatenate(group) for group in groups.values()]
    names = stream_names([stream.attrs["record_type"] for stream in streams])
    return dict(zip(names, streams, strict=True))


def stream_identity(stream: xr.Dataset) -> str:
    sizes = [stream.sizes.get(dim) for dim in ("bin", "fifth_bin")]
    return repr((sizes, sorted(stream.attrs.items())))


def stream_names(record_types: list[str]) -> list[str]:
    """Each type's first configuration takes its name, and later ones "-2", "-3" and so on."""
    seen: Counter[str] = Counter()
    names = []
    for record_type in record_types:
        seen[record_type] += 1
        names.append(
            record_type if seen[record_type] == 1 else f"{record_type}-{seen[record_type]}"
        )
    return names


def _concatenate(pieces: list[xr.Dataset]) -> xr.Dataset:
    if len(pieces) == 1:
        return pieces[0]
    # Counts have no NaN. A record without them reads 0, as it does within one piece.
    zeros = {name: 0 for piece in pieces for name in piece if piece[name].dtype == np.uint8}
    bare = [piece.drop_vars("range", errors="ignore") for piece in pieces]
    joined = xr.concat(bare, "time", data_vars="all", fill_value=zeros)
    return joined.assign_coords(
        _ranges(joined.variables, joined.attrs, pieces[0].sizes.get("bin", 0))
    )


def _axis_labels(variables: _Variables, attributes: Mapping[str, Any]) -> dict[str, xr.Variable]:
    size = next((each.shape[-1] for each in variables.values() if "axis" in each.dims), 0)
    if not size:
        return {}
    labels = _AXES.get(attributes["frame"], [str(n + 1) for n in range(size)])[:size]
    if attributes.get("maker") == "nortek" and attributes["frame"] in _AXES and size == 4:
        labels = [*labels[:2], f"{labels[2]}1", f"{labels[2]}2"]  # one from each pair of beams
    return {"axis": variable(("axis",), np.array(labels))}


def _ranges(
    variables: _Variables, attributes: Mapping[str, Any], bins: int
) -> dict[str, xr.Variable]:
    """`first_range` wobbles by centimetres with the speed of sound. `range` uses its median."""
    if "first_range" not in variables:
        return {}
    ranges = np.median(variables["first_range"].values) + attributes["cell_size"] * np.arange(bins)
    meaning = Variable("m", "distance to the bin's centre")
    return {"range": variable(("bin",), ranges, meaning.attributes())}
