"""Reading binary files, with checksums on, against DOLfYN."""

import contextlib
import io
import os
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import tideatlas
from benchmarks.timing import Row, faster, timed

DATA = Path(os.environ.get("TIDEATLAS_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
_FILES = {
    "PD0": "trdi/vmdas01_wh.ENX",
    "AD2CP": "nortek/Sig1000_IMU.ad2cp",
    "Vector": "nortek/vector_data01.VEC",
}
_REPEATS = 5
# Our names and DOLfYN's, for what each record holds.
_PROFILES = {"velocity": "vel", "correlation": "corr", "amplitude": "amp"}
_SENSORS = {"pressure": "pressure", "temperature": "temp", "sound_speed": "c_sound"}
_ANGLES = {name: name for name in ("heading", "pitch", "roll")}
_MOTION = {"acceleration": "accel", "angular_rate": "angrt", "orientation": "orientmat"}

Streams = dict[str, xr.Dataset]


def dolfyn_read(path: Path, **options: Any) -> Any:
    from mhkit import dolfyn

    with contextlib.redirect_stdout(io.StringIO()):
        return dolfyn.read(str(path), userdata=False, **options)


def measure(folder: Path) -> Iterator[Row]:
    """On real files. Each side has its best of five, so DOLfYN reuses the index that it writes."""
    for name, file in _FILES.items():
        path = Path(shutil.copy(DATA / file, folder))
        ours, streams = timed(partial(tideatlas.read, path), _REPEATS)
        # DOLfYN guesses too few samples for this Vector's file, and fails unless it is told.
        options = {"nens": max(each.sizes["time"] for each in streams.values())}
        reading = partial(dolfyn_read, path, **options if name == "Vector" else {})
        theirs, peer = timed(reading, _REPEATS)
        _AGREEMENT[name](streams, peer)
        yield faster(f"Decode {name}, {path.stat().st_size / 1e6:.0f} MB", ours, "DOLfYN", theirs)


def _pd0_agrees(streams: Streams, peer: xr.Dataset) -> None:
    ours = streams["currents"]
    names = _PROFILES | _SENSORS | _ANGLES | {"percent_good": "prcnt_gd", "depth": "depth"}
    _require_same(ours, peer, names)
    _require_close("time", _seconds_apart(ours["time"], peer["time"]), 0, 1e-3)
    # DOLfYN gives each record's last fix, in single precision; we give the middle of its fixes.
    _require_same(ours, peer, {"lat": "latitude_gps", "lon": "longitude_gps"}, 4e-5)
    _require_close("gps_time", _seconds_apart(ours["gps_time"], peer["time_gps"]), 0, 1.001)


def _ad2cp_agrees(streams: Streams, peer: xr.Dataset) -> None:
    # DOLfYN transposes the burst's matrix, and leaves the fifth beam's as it was recorded.
    matrix = peer["orientmat_b5"]
    peer = peer.assign(orientmat_b5=(matrix.dims, matrix.values.swapaxes(0, 1)))
    for name, suffix in (("burst", ""), ("fifth_beam", "_b5")):
        time = peer[f"time{suffix}"]
        # DOLfYN drops a last ping that lacks its pair, and gives amplitude in decibels.
        assert 0 <= streams[name].sizes["time"] - len(time) <= 1, "the counts of records differ"
        ours = streams[name].isel(time=slice(len(time)))
        ours = ours.assign(amplitude=ours["amplitude"] / 2)
        _require_same(
            ours, peer, {n: theirs + suffix for n, theirs in (_PROFILES | _MOTION).items()}
        )
        _require_close("time", _seconds_apart(ours["time"], time), 0, 1e-3)
    # It takes the angles from the orientation, and the mean of the two pings' other sensors.
    pair = [streams[name].isel(time=slice(len(time))) for name in ("burst", "fifth_beam")]
    for name, theirs in _SENSORS.items():
        _require_close(name, (pair[0][name].values + pair[1][name].values) / 2, peer[theirs], 1e-4)


def _vector_agrees(streams: Streams, peer: xr.Dataset) -> None:
    ours = streams["currents"]
    _require_same(ours, peer, _PROFILES | {"pressure": "pressure"})
    # Between the samples that a system record stamps, DOLfYN interpolates its sensors.
    stamped = {"time": np.isin(ours["time"], streams["system"]["time"])}
    _require_same(ours.isel(stamped), peer.isel(stamped), _SENSORS | _ANGLES, 1e-4)
    _require_close("time", _seconds_apart(ours["time"], peer["time"]), 0, 1e-3)


def _require_same(
    ours: xr.Dataset, peer: xr.Dataset, names: dict[str, str], tolerance: float = 1e-5
) -> None:
    """In every record, bin and component. DOLfYN puts time last."""
    for name, theirs in names.items():
        mine, values = ours[name].values.squeeze(), peer[theirs].values.T.squeeze()
        _require_close(name, mine, values, tolerance)


def _seconds_apart(ours: xr.DataArray, theirs: xr.DataArray) -> NDArray[Any]:
    return (ours.values - theirs.values) / np.timedelta64(1, "s")


def _require_close(name: str, ours: NDArray[Any], theirs: Any, tolerance: float) -> None:
    np.testing.assert_allclose(ours, theirs, 2e-7, tolerance, err_msg=f"{name} differs")


_AGREEMENT = {"PD0": _pd0_agrees, "AD2CP": _ad2cp_agrees, "Vector": _vector_agrees}
