"""What in a batch of bursts is not turbulence: waves, and the frame's own motion."""

from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, finite_mean
from tideatlas.science.turbulence.layers import Layers, pressure_spectra
from tideatlas.science.turbulence.moments import TOTAL, interval_of
from tideatlas.science.turbulence.peaks import find_peaks, no_peaks
from tideatlas.science.turbulence.samples import AlongBeams, Beams, Combined, Frame, Options
from tideatlas.science.turbulence.sea_state import SeaState, sea_state
from tideatlas.science.turbulence.separation import Separation

_LEAST_NYQUIST = 0.2  # Hz
_SHORTEST_BURST = 60.0  # s
# A burst's ends leak about 0.3% of the waves' variance into slower bands.
_MOST_WAVES = 100.0  # times the turbulence


class WaveStatus(IntEnum):
    """Atlases store these values: add to them, never renumber."""

    NONE_FOUND = 1
    SEPARATED = 2
    INSEPARABLE = 3
    NOT_SOUGHT = 9


class MotionStatus(IntEnum):
    """Atlases store these values: add to them, never renumber."""

    NONE_FOUND = 1
    REMOVED = 2
    BANDS_LEFT_OUT = 3
    NOT_REMOVED = 4
    UNKNOWN = 9


class Disturbances(NamedTuple):
    """Peaks were `sought` in some (burst, height), and may `reach_the_top` of its spectrum.

    A burst's are `witnessed` if it has a pressure or several heights to tell what they are.
    """

    layers: Layers
    separation: Separation
    sea: SeaState
    sought: Booleans
    reach_the_top: Booleans
    witnessed: Booleans
    edges: Floats

    @classmethod
    def of(
        cls,
        combined: Combined,
        along: AlongBeams | None,
        beams: Beams | None,
        heights: Floats,
        frame: Frame,
        options: Options,
    ) -> Self:
        sampling = options.sampling
        layers = Layers.of(combined, along, beams, sampling)
        spectra, sea = layers.spectra, SeaState(*np.full((3, len(frame.depth)), np.nan))
        resolved = (
            sampling.edges[-1] >= _LEAST_NYQUIST and sampling.burst_seconds >= _SHORTEST_BURST
        )
        if seeking := options.separate_waves and resolved:
            pressure = pressure_spectra(frame.depth, spectra, sampling)
            peaks = find_peaks(
                spectra, layers.weights @ heights, pressure, finite_mean(frame.depth, 1)
            )
        else:
            peaks = no_peaks(spectra)
        if peaks.waves.any():
            # A profiler that looks down may hang from a buoy, which rides the waves.
            base = frame.height if heights.min() >= 0 else np.nan * frame.height
            sea = sea_state(layers, peaks, heights, base, frame.water_depth)
        own = np.arange(len(frame.depth))[:, None], layers.of_height
        sought = np.isfinite(spectra.speed)[own] & seeking
        separation = Separation.of(spectra, peaks, layers.of_height)
        witnessed = (np.ptp(np.nan_to_num(frame.depth), axis=1) > 0) | (len(heights) > 1)
        return cls(
            layers, separation, sea, sought, peaks.inseparable[own], witnessed, sampling.edges
        )

    def inseparable(self, turbulence: Floats, waves: Floats) -> Booleans:
        """From the (burst, height, 3, 3, slot) stresses of each."""
        own, theirs = (
            np.einsum("...iis->...s", np.nan_to_num(each)) for each in (turbulence, waves)
        )
        most = _MOST_WAVES * (own[..., TOTAL].clip(min=0) + interval_of(own))
        bare = ~self.witnessed[:, None] & (own[..., TOTAL] < interval_of(own))
        return self.reach_the_top | (theirs[..., TOTAL] > np.where(bare, 0, most))

    def findings(
        self, inseparable: Booleans, along: AlongBeams | None, sways: bool, speed: Floats
    ) -> dict[str, Floats]:
        """Named as in the atlas, wherever there is a `speed`."""
        bands = self.separation.waves
        waves, motion = bands.any(axis=-1), self.separation.motion.any(axis=-1)
        unknown, steadied = np.isnan(speed), along.steadied[:, None] if along else False
        statuses: dict[str, dict[int, Any]] = {
            "wave_status": {
                WaveStatus.NOT_SOUGHT: unknown | ~self.sought,
                WaveStatus.INSEPARABLE: waves & inseparable,
                WaveStatus.SEPARATED: waves,
                WaveStatus.NONE_FOUND: True,
            },
            "motion_status": {
                MotionStatus.UNKNOWN: unknown,
                MotionStatus.NOT_REMOVED: sways | inseparable & ~waves,
                MotionStatus.BANDS_LEFT_OUT: motion,
                MotionStatus.REMOVED: steadied,
                MotionStatus.NONE_FOUND: self.sought,
            },
        }
        found = {
            name: np.select(list(cases.values()), list(cases), MotionStatus.UNKNOWN).astype(float)
            for name, cases in statuses.items()
        }
        blank = np.where(waves, 0 * speed, np.nan)
        return found | {
            "wave_band_low": blank + self.edges[bands.argmax(axis=-1)],
            "wave_band_high": blank + self.edges[::-1][bands[..., ::-1].argmax(axis=-1)],
            **{
                f"wave_{name}": each[:, None] + np.zeros(speed.shape)
                for name, each in self.sea._asdict().items()
            },
        }
