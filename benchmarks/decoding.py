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

import tideatlas
from benchmarks.timing import Row, faster, timed

_DATA = Path(os.environ.get("TIDEATLAS_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
_FILES = {
    "PD0": "trdi/vmdas01_wh.ENX",
    "AD2CP": "nortek/Sig1000_IMU.ad2cp",
    "Vector": "nortek/vector_data01.VEC",
}


def dolfyn_read(path: Path, **options: Any) -> Any:
    from mhkit import dolfyn

    with contextlib.redirect_stdout(io.StringIO()):
        return dolfyn.read(str(path), userdata=False, **options)


def measure(folder: Path) -> Iterator[Row]:
    """On real files. Each side has its best of three, so DOLfYN reuses the index that it writes."""
    for name, file in _FILES.items():
        path = Path(shutil.copy(_DATA / file, folder))
        ours, streams = timed(partial(tideatlas.read, path), repeats=3)
        # DOLfYN guesses too few samples for this Vector's file, and fails unless it is told.
        options = {"nens": max(each.sizes["time"] for each in streams.values())}
        reading = partial(dolfyn_read, path, **options if name == "Vector" else {})
        theirs, peer = timed(reading, repeats=3)
        _require_agreement(streams, peer)
        yield faster(f"Decode {name}, {path.stat().st_size / 1e6:.0f} MB", ours, "DOLfYN", theirs)


def _require_agreement(streams: dict[str, Any], peer: Any) -> None:
    """In the first records of the first component, as the two end a cut-off file differently."""
    theirs = peer["vel"].values[0].T[:500]
    ours = (each["velocity"].values[:500, ..., 0].squeeze() for each in streams.values())
    assert any(
        each.shape == theirs.shape and np.allclose(each, theirs, atol=1e-6, equal_nan=True)
        for each in ours
    ), "the velocities differ"
