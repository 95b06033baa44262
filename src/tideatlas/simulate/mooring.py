"""An upward profiler on the bed, recording single pings along its beams in hourly bursts."""

import numpy as np

from tideatlas.science.arrays import Floats, from_seconds
from tideatlas.simulate import inlet
from tideatlas.simulate.beams import along_beams, instrument_axes
from tideatlas.simulate.pd0 import Ensembles, Setup

DECLINATION = 16.0
SETUP = Setup(
    frame="beam", upward=True, cell_size=4, first_range=6, ping_interval=1, heading_bias=DECLINATION
)
X, Y = 2900.0, 600.0
INSTRUMENT_HEIGHT = 0.7
BINS = 16
BURST_SECONDS = 300
TURBULENCE_INTENSITY = 0.10
BEAM_NOISE = 0.03  # m/s

_HEADING, _PITCH, _ROLL = 205.0, 3.0, -2.0
_EDDY_SECONDS = 20.0


def mooring_bursts(tide: inlet.Tide, starts: Floats, random: np.random.Generator) -> Ensembles:
    """One burst from each start, in seconds since 1970."""
    seconds = (starts[:, None] + np.arange(BURST_SECONDS)).ravel()
    ranges = SETUP.first_range + SETUP.cell_size * np.arange(BINS)
    depth = float(inlet.bed_depth(np.array(X))) - INSTRUMENT_HEIGHT
    mean = tide.velocity(seconds[:, None], np.array(X), ranges - depth)

    along, across, vertical = (eddies(len(starts), BINS, random) for _ in range(3))
    scale = TURBULENCE_INTENSITY * np.abs(mean)
    flow = mean + inlet.FLOOD * scale * (along + 0.7j * across)
    earth = np.stack([flow.real, flow.imag, 0.4 * scale * vertical], axis=-1).astype(np.float32)

    heading, pitch, roll = np.full((3, len(seconds)), [[_HEADING], [_PITCH], [_ROLL]])
    beams = along_beams(earth, instrument_axes(heading, pitch, roll, upward=True), SETUP.beam_angle)
    noise = np.where(ranges > depth * np.cos(np.radians(SETUP.beam_angle)), 0.5, BEAM_NOISE)
    beams += noise[:, None].astype(np.float32) * random.standard_normal(beams.shape, np.float32)
    amplitude = 170 - ranges + 90 * np.exp(-(((ranges - depth) / 4) ** 2))
    return Ensembles(
        from_seconds(seconds),
        beams,
        amplitude=amplitude.astype(np.uint8)[:, None],
        heading=_HEADING,
        pitch=_PITCH,
        roll=_ROLL,
        depth=depth,
    )


def eddies(bursts: int, bins: int, random: np.random.Generator) -> Floats:
    """(ping, bin) fluctuations at 1 Hz with a von Kármán spectrum and unit mean variance."""
    # Cells of 4 m average away the eddies that pass in under two pings, so none is aliased.
    power = (1 + (2 * np.pi * _EDDY_SECONDS * np.fft.rfftfreq(BURST_SECONDS)) ** 2) ** (-5 / 6)
    power[0] = 0
    gain = np.sqrt(power * BURST_SECONDS / (2 * power.sum() - power[-1])).astype(np.float32)
    white = random.standard_normal((bursts, BURST_SECONDS, bins), np.float32)
    return np.fft.irfft(np.fft.rfft(white, axis=1) * gain[:, None], axis=1).reshape(-1, bins)
