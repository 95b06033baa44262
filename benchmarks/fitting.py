"""The harmonic fit of a ferry's section, with intervals, against a loop over UTide."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import utide

from benchmarks.timing import Row, faster, timed
from tideatlas.science.arrays import from_seconds
from tideatlas.science.tides.fit import fit_tides
from tideatlas.simulate import inlet

_START, _DAYS, _SAMPLES = 1.4e9, 1461, 25_000
_NAMES = (
    *("M2", "S2", "N2", "K2", "K1", "O1", "P1", "Q1", "2N2", "MU2", "NU2", "L2", "LDA2"),
    *("J1", "OO1", "MK3", "MO3", "M4", "MS4", "MN4", "M6"),
)
_PEER_SERIES = 6


def utide_solve(time: Any, u: Any, v: Any, names: Any, **options: Any) -> Any:
    given = {"constit": list(names), "order_constit": list(names), "trend": False}
    return utide.solve(time, u, v, lat=inlet.FRAME.lat, verbose=False, **given, **options)


def _fit(time: Any, u: Any, v: Any) -> tuple[Sequence[str], Any]:
    fit = fit_tides(time, u, v, inlet.FRAME.lat, _NAMES)
    return fit.names, fit.ellipses()


def measure(folder: Path) -> Iterator[Row]:
    """44 columns of up to 55 depths. UTide is timed on a few series and scaled up."""
    random, tide = np.random.default_rng(0), inlet.Tide(_START, _START + _DAYS * 86400)
    ours, series, peer = 0.0, 0, []
    for number, x in enumerate(np.arange(100.0, inlet.WIDTH, 200)):
        days = random.integers(0, _DAYS, _SAMPLES) + random.uniform(0.25, 0.9, _SAMPLES)
        seconds = _START + 86400 * np.sort(days)
        z = -np.arange(1.0, inlet.bed_depth(np.array(x)), 2)
        flow = tide.velocity(seconds[:, None], np.array(x), z)
        u, v = (part + random.normal(0, 0.1, flow.shape) for part in (flow.real, flow.imag))
        given = from_seconds(seconds), u, v
        if not number:
            _fit(*given)  # which may compile its loops
        spent, (names, found) = timed(partial(_fit, *given))
        ours, series = ours + spent, series + len(z)
        if number < _PEER_SERIES:
            one = given[0], u[:, 0], v[:, 0], names
            spent, theirs = timed(partial(utide_solve, *one, white=True))
            np.testing.assert_allclose(found.semi_major[0], theirs.Lsmaj, atol=1e-4)
            peer.append(spent)
    work = f"Fit {series:,} series of {_SAMPLES:,} samples"
    yield faster(work, ours, "UTide, `white=True`, scaled", min(peer) * series)
    yield faster(
        work, ours, "UTide's default, scaled", timed(lambda: utide_solve(*one))[0] * series
    )
