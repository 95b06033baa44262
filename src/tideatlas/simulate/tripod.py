"""A five-beam Signature on a tripod in the simulated inlet, in turbulence made by the bed."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tideatlas.science.arrays import Complexes, Floats
from tideatlas.simulate import inlet
from tideatlas.simulate.five_beam import FiveBeam
from tideatlas.simulate.turbulence import Eddies

X, Y = 4300.0, -400.0
INSTRUMENT_HEIGHT = 0.9
BURST_SECONDS = 300
INSTRUMENT = FiveBeam(
    heading=70.0,
    pitch=2.3,
    roll=-4.0,
    cells=20,
    depth=float(inlet.bed_depth(np.array(X))) - INSTRUMENT_HEIGHT,
)


def eddies_at(speed: float) -> Eddies:
    """Those of a 2 m/s flow, scaled so that the intensity is the same at any speed."""
    usual, scale = Eddies(), max(speed, 0.05) / 2
    return Eddies(usual.dissipation * scale**3, usual.length, usual.large * scale**2)


def tripod_file(tide: inlet.Tide, starts: Floats, random: np.random.Generator) -> Iterator[bytes]:
    """One burst from each start, in seconds since 1970. The mean flow is steady within it."""

    def flow(seconds: float, above: Floats) -> Complexes:
        return tide.velocity(np.array(seconds), np.array(X), above - INSTRUMENT.depth)

    yield INSTRUMENT.header()
    for start in starts.tolist():
        profile = partial(flow, start + BURST_SECONDS / 2)
        eddies = eddies_at(float(abs(profile(np.array(INSTRUMENT.middle)))))
        yield INSTRUMENT.burst(start, BURST_SECONDS, profile, eddies, random)
