"""What the page needs, beside a cell's constants, to predict its current."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.atlas.coverage import group_of
from tideatlas.science.arrays import Complexes
from tideatlas.science.tides import constituents
from tideatlas.science.tides.basis import exact_envelope
from tideatlas.science.tides.friction import DIURNAL, LINES, SOFTENING

_FIRST_DAY, _LAST_DAY = (np.datetime64(year, "D").astype(int) for year in ("1990", "2071"))
# The fastest nodal term takes 4.4 years, so straight lines between these err by under 0.5%.
_STEP_DAYS = 91


def astronomy_table(source: xr.DataTree) -> dict[str, Any]:
    """Constituent n is envelope[n](t) × exp(2πi × cycles_per_day[n] × t), in days since 1970.

    `lines` has the same for the lines of the frictional model, with that model's own constants.
    """
    lat = source.attrs["nodal_lat"]
    lines = _table(LINES, lat) | {"diurnal": len(DIURNAL), "softening": SOFTENING}
    return _table(group_of(source, "tides")["constituent"].values.tolist(), lat) | {"lines": lines}


def _table(names: Sequence[str], lat: float) -> dict[str, Any]:
    envelope = _envelopes(lat)[[*map(constituents.known().index, names)]]
    return {
        "first_day": int(_FIRST_DAY),
        "step_days": _STEP_DAYS,
        "cycles_per_day": (24 * constituents.frequencies(names)).tolist(),
        "real": envelope.real.tolist(),
        "imaginary": envelope.imag.tolist(),
    }


@lru_cache(maxsize=32)
def _envelopes(lat: float) -> Complexes:
    """Of every constituent, since all are worked out to give any."""
    days = np.arange(_FIRST_DAY, _LAST_DAY + _STEP_DAYS, _STEP_DAYS, dtype=float)
    return exact_envelope(days, constituents.known(), lat).T.round(4)
