"""Files saved by DOLfYN (MHKiT), in whichever frame they were left."""

from typing import Any

import numpy as np
import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.gps import course_vector
from tideatlas.instruments.layout import METRES_PER_DECIBAR, Configuration, Frame, make_stream
from tideatlas.instruments.netcdf.source import NAME, Source, as_counts
from tideatlas.science.arrays import Floats, Times, interpolate_short_gaps, to_seconds
from tideatlas.science.frames import turn_clockwise

_FRAMES: dict[str, Frame] = {
    "beam": "beam",
    "inst": "instrument",
    "ship": "ship",
    "earth": "earth",
    "principal": "earth",
}
_SENSORS = {"heading": "heading", "pitch": "pitch", "roll": "roll", "temp": "temperature"}
_NO_LOCK = 10.0  # m/s; DOLfYN leaves the makers' markers in place, and they are larger than this
_LONGEST_GPS_GAP = 60.0


def recognises(dataset: xr.Dataset) -> bool:
    return "coord_sys" in dataset.attrs and ("vel" in dataset or "vel_avg" in dataset)


def streams(source: Source) -> list[xr.Dataset]:
    kinds = {"": "currents", "_avg": "average"}
    found = [
        _stream(source, tag, kind) for tag, kind in kinds.items() if f"vel{tag}" in source.dataset
    ]
    return [*found, _fifth_beam(source)] if "vel_b5" in source.dataset else found


def _fifth_beam(source: Source) -> xr.Dataset:
    dim, time = source.time_of("vel_b5")
    ranges = source.dataset["range_b5"].values - (source.number("range_offset", "h_deploy") or 0)
    values: dict[str, Any] = {"first_range": np.full(len(time), round(float(ranges[0]), 3))}
    for ours, name in (("velocity", "vel_b5"), ("correlation", "corr_b5"), ("amplitude", "amp_b5")):
        if name in source.dataset:
            found = source.values(name, dim, "range_b5")[..., None]
            gain = _counts_per_unit(source) if ours == "amplitude" else 1
            values[ours] = found if ours == "velocity" else as_counts(gain * found)
    configuration = _configuration(source, "fifth_beam")
    configuration |= {"holds": "other", "frame": "beam", "cell_size": _cell_size(ranges)}
    return make_stream(time, values, configuration, bins=len(ranges))


def _counts_per_unit(source: Source) -> int:
    """DOLfYN keeps a Signature's amplitudes in decibels."""
    return 2 if str(source.dataset.attrs.get("inst_model")).startswith(("Sig", "AD2CP")) else 1


def _cell_size(ranges: Floats) -> float:
    return round(float(np.ptp(ranges)) / (len(ranges) - 1), 3) if len(ranges) > 1 else 1


def _stream(source: Source, tag: str, record_type: str) -> xr.Dataset:
    dim, time = source.time_of(f"vel{tag}")
    axis_dim, *bin_dim = (str(d) for d in source.dataset[f"vel{tag}"].dims if d != dim)

    def profile(name: str) -> Floats | None:
        if name + tag not in source.dataset:
            return None
        values = source.values(name + tag, dim, *bin_dim, str(source.dataset[name + tag].dims[0]))
        return values if bin_dim else values[:, None]

    velocity, correlation, amplitude = (profile(name) for name in ("vel", "corr", "amp"))
    configuration = _configuration(source, record_type)
    nortek = configuration["maker"] == "nortek"
    values: dict[str, Any] = {ours: source.optional(n + tag, dim) for n, ours in _SENSORS.items()}
    values |= {
        "velocity": velocity,
        "correlation": None if correlation is None else as_counts(correlation),
        "amplitude": None if amplitude is None else as_counts(_counts_per_unit(source) * amplitude),
        "upward": np.full(len(time), source.dataset.attrs.get("orientation", "up") != "down"),
        **_depth(source, tag, dim),
        **_orientation(source, tag, dim, nortek),
        **_bottom_track(source, dim, axis_dim),
        **_navigation(source, dim, time),
    }
    if source.dataset.attrs["coord_sys"] == "principal":
        turn = np.full(len(time), (source.number("principal_heading") or 0) - 90)
        values["velocity"] = turn_clockwise(values["velocity"], turn)
        if "bottom_velocity" in values:
            values["bottom_velocity"] = turn_clockwise(values["bottom_velocity"][:, None], turn)[
                :, 0
            ]
    configuration["has_pressure"] = bool(values.get("depth") is not None and values["depth"].any())
    if not bin_dim:
        if {"accel", "angrt"} <= source.dataset.keys() and not source.number("motion corrected"):
            values["acceleration"] = source.values("accel", dim, axis_dim)
            values["angular_rate"] = source.values("angrt", dim, axis_dim)
            configuration["z_outward"] = configuration.get("beam_matrix", [1])[-1] < 0
        return make_stream(time, values, configuration)
    # DOLfYN can add the instrument's height to the ranges.
    ranges = source.dataset[bin_dim[0]].values - (source.number("range_offset", "h_deploy") or 0)
    configuration |= {
        "cell_size": _cell_size(ranges),
        "beam_angle": source.number("beam_angle") or 25,
    }
    values["first_range"] = np.full(len(time), round(float(ranges[0]), 3))
    return make_stream(time, values, configuration, bins=len(ranges))


def _configuration(source: Source, record_type: str) -> Configuration:
    attributes = source.dataset.attrs
    if attributes["coord_sys"] not in _FRAMES:
        raise UnreadableFileError(
            f"Its frame {attributes['coord_sys']!r} is unknown. Rotate it to earth."
        )
    nortek = "nortek" in str(attributes.get("inst_make")).lower()
    configuration = Configuration(
        format=NAME,
        record_type=record_type,
        holds="currents",
        clock="unknown",
        frame=_FRAMES[attributes["coord_sys"]],
        maker="nortek" if nortek else "trdi",
        z_outward=nortek,
        correlation_units="percent" if nortek else "count",
        heading_source="compass",
        heading_bias=source.number("declination") or 0.0,
        tilts_applied=attributes.get("use_pitchroll") == "yes",
    )
    if source.number("vel_gps_correction") or source.number("vel_bt_correction"):
        # Its velocities were added to some from true north, so theirs is true too.
        configuration |= {"motion_removed": True, "heading_source": "true"}
    if "beam2inst_orientmat" in source.dataset:
        configuration["beam_matrix"] = source.dataset["beam2inst_orientmat"].values.ravel().tolist()
    return configuration


def _depth(source: Source, tag: str, dim: str) -> dict[str, Any]:
    # DOLfYN's `depth` is the transducer's in a raw TRDI file, but the water's after processing.
    pressure = source.optional(f"pressure{tag}", dim)
    return (
        {} if pressure is None else {"pressure": pressure, "depth": pressure * METRES_PER_DECIBAR}
    )


def _orientation(source: Source, tag: str, dim: str, nortek: bool) -> dict[str, Any]:
    name = f"orientmat{tag}"
    if name not in source.dataset or source.dataset.attrs["coord_sys"] == "ship":
        return {}
    rows, columns = (str(each) for each in source.dataset[name].dims if each != dim)
    orientation = source.values(name, dim, columns, rows)
    if nortek and source.dataset.attrs.get("orientation") == "down":
        orientation = orientation * np.array([1, -1, -1], np.float32)
    if source.dataset.attrs.get("orientation") != "AHRS":
        return {"orientation": orientation}
    return {"orientation": orientation, "upward": orientation[:, 2, 2] > 0}


def _bottom_track(source: Source, dim: str, axis_dim: str) -> dict[str, Any]:
    if not {"vel_bt", "dist_bt"} <= source.dataset.keys():
        return {}
    tracking_dim = str(source.dataset["vel_bt"].dims[-1])
    if source.dataset.sizes[tracking_dim] != source.dataset.sizes[dim]:
        return {}
    velocity = source.values("vel_bt", tracking_dim, axis_dim)
    ranges = source.values("dist_bt", tracking_dim, str(source.dataset["dist_bt"].dims[0]))
    lost = np.abs(velocity) > _NO_LOCK
    if source.dataset.attrs["coord_sys"] != "beam":
        lost |= lost[:, :3].any(axis=1, keepdims=True)
    return {
        "bottom_velocity": np.where(lost, np.nan, velocity),
        "bottom_range": np.where(ranges > 0, ranges, np.nan),
    }


def _navigation(source: Source, dim: str, time: Times) -> dict[str, Any]:
    """DOLfYN keeps fixes on GPS time, and drops those that repeat or are missing."""
    if not {"latitude_gps", "longitude_gps"} <= source.dataset.keys():
        return {}
    whole = Source(source.dataset, 0, 1, 1, source.options)
    paired = source.dataset["latitude_gps"].size == source.dataset.sizes[dim]
    fixes = source if paired else whole
    gps_dim, gps_time = fixes.time_of("latitude_gps")
    values = {
        "lat": fixes.values("latitude_gps", gps_dim),
        "lon": fixes.values("longitude_gps", gps_dim),
    }
    kinds = (k for k in ("made_good", "over_grnd") if f"dir_{k}_gps" in source.dataset)
    if (kind := next(kinds, None)) and f"speed_{kind}_gps" in source.dataset:
        speed, course = (fixes.values(f"{name}_{kind}_gps", gps_dim) for name in ("speed", "dir"))
        values |= {
            "gps_u": course_vector(speed, course).real,
            "gps_v": course_vector(speed, course).imag,
        }
    if paired:
        return values | {"gps_time": gps_time}
    # Unpaired, only the time zone between the two clocks can be known.
    fixed_at = to_seconds(gps_time)
    lag = np.nanmedian(fixed_at) - np.nanmedian(to_seconds(whole.time_of(f"vel{dim[4:]}")[1]))
    utc = time + np.timedelta64(round(lag / 3600), "h")
    order = np.argsort(fixed_at)[: np.isfinite(fixed_at).sum()]
    return {"gps_time": utc} | {
        name: interpolate_short_gaps(
            to_seconds(utc), fixed_at[order], each[order], _LONGEST_GPS_GAP
        )
        for name, each in values.items()
    }
