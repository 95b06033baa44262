"""Vector records: velocity samples, the system record of each second, and the motion sensor."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.instruments.binary import record_dtype, without_copying
from tideatlas.instruments.format import Window
from tideatlas.instruments.layout import METRES_PER_DECIBAR, Configuration, make_stream
from tideatlas.instruments.nortek.classic_settings import FACING_DOWN, Settings, clock
from tideatlas.instruments.nortek.framing import Records
from tideatlas.science.arrays import Floats, Integers, Times, run_starts

_SAMPLE, _SYSTEM, _BURST_HEADER, _MOTION = 0x10, 0x11, 0x12, 0x71
_SAMPLE_FIELDS = record_dtype(
    counter=(3, "u1"),
    pressure_high=(4, "u1"),
    pressure_low=(6, "<u2"),
    velocity=(10, "3<i2"),
    amplitude=(16, "3u1"),
    correlation=(19, "3u1"),
)
_SYSTEM_FIELDS = record_dtype(
    clock=(4, "6u1"),
    sound_speed=(12, "<u2"),
    heading=(14, "<i2"),
    pitch=(16, "<i2"),
    roll=(18, "<i2"),
    temperature=(20, "<i2"),
    status=(23, "u1"),
)
_SYSTEM_BYTES = 28
_FINE_SCALE_MODE = 1 << 4
_LONGEST_COUNT = 5.0  # s; a sample any farther from a system record has no time

# By the sensor's output code: where acceleration, angular rate and orientation begin, and whether
# the first two are changes over one sample.
_MOTION_LAYOUTS = {
    0xC3: (18, 6, 30, True),
    0xCC: (6, 18, 42, False),
    0xD2: (6, 18, None, False),
    0xD3: (18, 6, None, True),
}
_GRAVITY = 9.80665
_SENSOR_TO_HEAD = np.array([[0, 0, -1], [0, 1, 0], [1, 0, 0]], np.float32)
_NED_TO_ENU = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]], np.float32)


def vector_streams(
    records: Records, window: Window, settings: Settings
) -> list[tuple[int, xr.Dataset]]:
    """Each stream, with the id of its records."""
    samples = records[records.id == _SAMPLE]
    system = records[(records.id == _SYSTEM) & (records.length > _SYSTEM_FIELDS.itemsize)]
    if not len(samples) and not len(system):
        return []
    fields, readings = samples.fields(_SAMPLE_FIELDS), system.fields(_SYSTEM_FIELDS)
    rate = 512 / settings["average"] if settings["average"] else _usual_rate(samples, system)
    time, source = _sample_times(records, samples, system, fields["counter"], rate)

    configuration = settings.configuration("currents")
    # A head on a cable has z out of the probe, and a fixed one has it into the probe.
    configuration["z_outward"] = settings.matrix[-1] < 0
    sensors = _sensors(readings, configuration["z_outward"])
    values = _samples(fields, settings)
    if len(system):
        values |= {name: each.take(source) for name, each in sensors.items()}
    streams = [
        (_SYSTEM, system, clock(readings["clock"]), sensors, _other(configuration, "system"))
    ]

    motion = records[(records.id == _MOTION) & (records.length >= 42)]
    if len(motion) and len(samples):
        # Each follows its own sample, with at most a system record between them.
        sample = (np.searchsorted(samples.start, motion.start) - 1).clip(min=0)
        paired = np.isin(motion.start - samples.stop[sample], (0, _SYSTEM_BYTES))
        moving = _motion(motion, rate)
        if "orientation" in moving:
            for name, each in moving.items():
                values[name] = np.full((len(samples), *each.shape[1:]), np.nan, np.float32)
                values[name][sample[paired]] = each[paired]
            configuration["heading_source"] = "compass"
        stamps = np.where(paired, time[sample], np.datetime64("NaT", "ns"))
        streams.append((_MOTION, motion, stamps, moving, _other(configuration, "motion")))
    streams.insert(0, (_SAMPLE, samples, time, values, configuration))
    return [
        (record_id, _part(stamps, arrays, described, without_copying(own)))
        for record_id, of_type, stamps, arrays, described in streams
        if len(own := np.flatnonzero(of_type.owned_by(window)))
    ]


def _part(
    time: Times, values: dict[str, Any], configuration: Configuration, rows: Integers | slice
) -> xr.Dataset:
    return make_stream(time[rows], {n: each[rows] for n, each in values.items()}, configuration)


def _other(configuration: Configuration, record_type: str) -> Configuration:
    return Configuration(
        format=configuration["format"],
        record_type=record_type,
        holds="other",
        clock="unknown",
        serial=configuration["serial"],
    )


def _usual_rate(samples: Records, system: Records) -> float:
    per_second = np.diff(np.searchsorted(samples.start, system.start))
    return max(float(np.median(per_second)), 1) if len(per_second) else 1


def _sample_times(
    records: Records, samples: Records, system: Records, counter: Integers, rate: float
) -> tuple[Times, Integers]:
    """Each sample's time, and the system record that gives it.

    A system record stamps the sample that follows it. The others are counted from there, by the
    instrument's own counter, so that a lost sample moves no other. The first second of a burst is
    not a whole one, so its samples are counted back from the second.
    """
    if not len(system) or not len(samples):
        return np.full(len(samples), np.datetime64("NaT", "ns")), np.zeros(len(samples), int)
    stamp = clock(system.fields(_SYSTEM_FIELDS)["clock"])
    headers = records.start[records.id == _BURST_HEADER]
    burst, system_burst = _count_before(headers, samples), _count_before(headers, system)
    number, stamped = _numbers(samples, system, counter, burst)

    before = _count_before(system.start, samples) - 1
    # A burst's first system record gives way to its second, if that comes a second later.
    ticks = np.append(np.diff(stamp) == np.timedelta64(1, "s"), False)
    gives_way = (np.diff(system_burst, prepend=0) > 0) & ticks
    doubtful = np.flatnonzero((before < 0) | gives_way[before] | (system_burst[before] != burst))
    after = (before[doubtful] + 1).clip(max=len(system) - 1)
    source = before.clip(min=0)
    source[doubtful] = np.where(system_burst[after] == burst[doubtful], after, source[doubtful])

    # A motion sensor paces the samples by its own crystal, so some seconds hold one more.
    per_second = np.append(np.diff(stamped), 0)
    pace = np.where(ticks & (np.abs(per_second - rate) <= 1), per_second.clip(min=1), rate)
    counted = number - stamped[source]
    elapsed = counted / np.where(counted > 0, pace[source], rate)
    time = stamp[source] + np.rint(elapsed * 1e9).astype(np.int64).view("timedelta64[ns]")
    unsound = (np.abs(elapsed) >= _LONGEST_COUNT) | (system_burst[source] != burst)
    time[unsound] = np.datetime64("NaT", "ns")
    return time, source


def _count_before(marks: Integers, records: Records) -> Integers:
    """How many of a few sorted positions precede each record."""
    following = np.searchsorted(records.start, marks)
    return np.repeat(np.arange(len(marks) + 1), np.diff(following, prepend=0, append=len(records)))


def _numbers(
    samples: Records, system: Records, counter: Integers, burst: Integers
) -> tuple[Integers, Integers]:
    """Each sample's number, counting lost ones; and the number that each system record stamps."""
    step = np.diff(counter, prepend=counter[:1]).astype(np.int64).clip(min=1)
    restarts = run_starts(burst)
    step[restarts] = counter[restarts].astype(np.int64) + 1
    number = np.cumsum(step)

    following = np.searchsorted(samples.start, system.start)
    first = following.clip(max=len(samples) - 1)
    lost = np.minimum(step[first] - 1, (samples.start[first] - system.stop).clip(min=0) // 24)
    return number, np.where(following < len(samples), number[first] - lost, number[-1] + 1)


def _samples(fields: NDArray[Any], settings: Settings) -> dict[str, Any]:
    scale = np.float32(1e-4 if settings["mode"] & _FINE_SCALE_MODE else 1e-3)
    pressure = (65536.0 * fields["pressure_high"] + fields["pressure_low"]) / 1000
    return {
        "velocity": fields["velocity"][:, None] * scale,
        "amplitude": fields["amplitude"][:, None],
        "correlation": fields["correlation"][:, None],
        "pressure": pressure,
        "depth": pressure * METRES_PER_DECIBAR,
    }


def _sensors(readings: NDArray[Any], z_outward: bool) -> dict[str, Any]:
    tenths = {name: readings[name] / 10 for name in ("heading", "pitch", "roll", "sound_speed")}
    z_up = readings["status"] & FACING_DOWN == 0
    return tenths | {"upward": z_up == z_outward, "temperature": readings["temperature"] / 100}


def _motion(motion: Records, rate: float) -> dict[str, Floats]:
    """In the head's axes. The sensor's own are turned a quarter about y, and it reports to NED."""
    code = motion.array(5, "u1")
    values: dict[str, Floats] = {}
    for known, (acceleration, angular_rate, orientation, changes) in _MOTION_LAYOUTS.items():
        rows = (code == known) & (
            motion.length >= (32 if orientation is None else orientation + 38)
        )
        if not rows.any():
            continue
        per_second = rate if changes else 1
        with np.errstate(invalid="ignore", over="ignore"):
            vectors = {
                "acceleration": motion[rows].array(acceleration, "<f4", 3)
                * (_GRAVITY * per_second),
                "angular_rate": motion[rows].array(angular_rate, "<f4", 3) * per_second,
            }
            found = {name: each @ _SENSOR_TO_HEAD.T for name, each in vectors.items()}
            if orientation is not None:
                to_earth = motion[rows].array(orientation, "<f4", 3, 3).swapaxes(1, 2)
                found["orientation"] = _NED_TO_ENU @ to_earth @ _SENSOR_TO_HEAD.T
        for name, each in found.items():
            blank = np.full((len(motion), *each.shape[1:]), np.nan, np.float32)
            values.setdefault(name, blank)[rows] = each
    return values
