"""Answers that do not come from tideatlas."""

import contextlib
import io
import shutil
import tempfile
import warnings
from copy import deepcopy
from functools import cache

import numpy as np
import utide


@cache
def _read_once(path, **options):
    from mhkit import dolfyn

    with tempfile.TemporaryDirectory() as folder:  # it writes an index beside a Signature file
        return dolfyn.read(shutil.copy(path, folder), userdata=False, **options)


def dolfyn_read(path, frame=None, beam_matrix=None, **options):
    from mhkit import dolfyn

    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        data = deepcopy(_read_once(path, **options))
        if isinstance(data, tuple):
            return data
        if beam_matrix is not None:
            data["beam2inst_orientmat"].values = beam_matrix
        if "vel_bt" in data:
            # DOLfYN leaves the marker for "no lock" in place, as a velocity of -32.768 m/s.
            data["vel_bt"] = data.vel_bt.where(data.vel_bt > -32.7)
        return dolfyn.rotate2(data, frame, inplace=False) if frame else data


def utide_solve(time, u, v, lat, names, **options):
    options = {"conf_int": "none", "trend": False, "verbose": False} | options
    options.setdefault("order_constit", list(names) if names != "auto" else "frequency")
    u, v = np.asarray(u, float), np.asarray(v, float)
    return utide.solve(time, u, v, lat=lat, constit=names, **options)


def angle_between(a, b, period=360):
    return np.abs((np.asarray(a) - b + period / 2) % period - period / 2)


def assert_agrees_with_utide(ours, theirs):
    """Within 0.1 mm/s and 0.05° for every constituent above 1 cm/s."""
    strong = theirs.Lsmaj > 0.01
    assert strong.any()
    major, minor, inclination, phase = (np.asarray(each)[strong] for each in ours)
    np.testing.assert_allclose(major, theirs.Lsmaj[strong], atol=1e-4, rtol=0)
    np.testing.assert_allclose(minor, theirs.Lsmin[strong], atol=1e-4, rtol=0)
    assert angle_between(inclination, theirs.theta[strong]).max() < 0.05
    assert angle_between(phase, theirs.g[strong]).max() < 0.05
