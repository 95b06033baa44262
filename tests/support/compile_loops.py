"""Run a small site and a burst, so that Numba compiles its loops once for all test processes."""

import tempfile
from pathlib import Path

import numpy as np

import tideatlas
from benchmarks.seas import SEA, recorded
from support.small_site import write_small_site
from tideatlas.science.compiled import load_compiler
from tideatlas.science.residual.smoother import smooth_series
from tideatlas.simulate.five_beam import Rocking
from tideatlas.tasks.pipeline import update_site
from tideatlas.tasks.running.runners import InlineRunner

if __name__ == "__main__":
    load_compiler()
    with tempfile.TemporaryDirectory() as folder:
        update_site(InlineRunner(), str(write_small_site(Path(folder))))
        smooth_series(np.ones((9, 1), np.float32), np.ones((9, 1), np.float32), 1)
        tideatlas.analyse(recorded(Path(folder) / "sea", 1, SEA, rocking=Rocking(), cells=6))
