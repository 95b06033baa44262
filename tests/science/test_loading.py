"""How the science loads its compiler and UTide. Each case needs a process of its own."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

LOOP = """
import numpy as np
from tideatlas.science.compiled import compiled

@compiled(np.float64, float)
def total(values, start):
    return start + {factor} * values.sum()
"""
USE = "import numpy as np, loop; print(loop.total(np.arange(8)[::2], 1), loop.total([1.0], 0.5))"


def python(code, folder=None, **environment):
    own = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    options = {"cwd": folder, "env": own | environment, "capture_output": True, "text": True}
    result = subprocess.run([sys.executable, "-Bc", code], **options)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_a_loop_is_compiled_once_for_any_arguments_and_again_when_its_source_changes(tmp_path):
    (source := tmp_path / "loop.py").write_text(LOOP.format(factor=2))
    assert python(USE, tmp_path) == ["25.0", "2.5"]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1

    before = source.stat()
    source.write_text(LOOP.format(factor=3))
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert python(USE, tmp_path) == ["37.0", "3.5"]


def test_a_loop_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP.format(factor=2))
    (blocked := tmp_path / "__pycache__").touch()
    assert python(USE, tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["25.0", "2.5"]
    assert not list(tmp_path.rglob("*.nbc"))


def test_the_flow_loads_neither_numba_nor_utide_and_leaves_the_real_utide_to_others():
    code = """
import sys, tideatlas.flows
from tideatlas.science.tides.constituents import frequencies
frequencies(["M2"])
print(*(name in sys.modules for name in ("numba", "scipy.signal", "utide")))
import utide
print(utide.solve.__name__, utide.harmonics.ut_E.__name__)
"""
    assert python(code) == ["False", "False", "False", "solve", "ut_E"]
