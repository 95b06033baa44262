"""What a run says of a mooring's bursts: their waves, their motion, and their two dissipations."""

from collections import Counter

import numpy as np
import xarray as xr

from tideatlas.science.turbulence.disturbances import MotionStatus, WaveStatus
from tideatlas.science.turbulence.rates import Agreement

_NOTABLE = 0.05  # of the bursts
_OFTEN_APART, _FEWEST_PAIRS = 0.25, 20  # by chance, one pair in twenty disagrees

_NOTES = {
    ("wave_status", WaveStatus.SEPARATED): (
        "Waves were found in {} of its bursts, and taken out of the turbulence. Their own part is "
        "in the wave_ variables."
    ),
    ("wave_status", WaveStatus.INSEPARABLE): (
        "In {} of its bursts, waves cannot be told from the turbulence at some heights, which have "
        "none. A faster sampling rate would help."
    ),
    ("motion_status", MotionStatus.REMOVED): (
        "Its frame rocked in {} of its bursts. That was taken out by its attitude."
    ),
    ("motion_status", MotionStatus.BANDS_LEFT_OUT): (
        "{} of its bursts have a peak in their spectra that is no wave's, as when a frame rocks "
        "or shakes. Those frequencies were left out of the turbulence."
    ),
    ("motion_status", MotionStatus.NOT_REMOVED): (
        "In {} of its bursts it moved too much for that to be taken out of the turbulence. See "
        "motion_status."
    ),
}


class Findings:
    """Counts of bursts, which add across the parts of a series."""

    def __init__(self) -> None:
        self._counts: Counter[object] = Counter()

    def add(self, bursts: xr.Dataset) -> None:
        self._counts["bursts"] += bursts.sizes["time"]
        for name, status in _NOTES:
            self._counts[name, status] += int((bursts[name].values == status).any(axis=1).sum())
        for verdict in Agreement:
            self._counts[verdict] += int(np.sum(bursts["dissipation_agreement"].values == verdict))

    def notes(self) -> list[str]:
        shares = {key: self._counts[key] / self._counts["bursts"] for key in _NOTES}
        notes = [_NOTES[key].format(f"{own:.0%}") for key, own in shares.items() if own >= _NOTABLE]
        apart = self._counts[Agreement.DISAGREE]
        pairs = apart + self._counts[Agreement.AGREE]
        if pairs >= _FEWEST_PAIRS and apart > _OFTEN_APART * pairs:
            notes.append(
                "Its two rates of dissipation disagree beyond their intervals in "
                f"{apart / pairs:.0%} of the cases. Check any noise that was given, and the "
                "figure `spectra`."
            )
        return notes
