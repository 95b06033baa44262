"""How the principal constituents settle as a record grows."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from tideatlas.analysis.layout import Layout
from tideatlas.analysis.profiles import Profile
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import FitSettings
from tideatlas.analysis.water import Samples
from tideatlas.schema.products import CONVERGENCE
from tideatlas.science.tides.constituents import PRINCIPAL, by_frequency
from tideatlas.science.tides.ellipses import ellipses
from tideatlas.science.tides.wander import with_wander

_MONTH = np.timedelta64(2_629_800, "s")
_MONTHS = (1, 2, 3, 6, 12, 24, 48, 96, 192)


def earlier_ends(record: Record) -> dict[int, np.datetime64]:
    """The lengths in months at which the fit is repeated, and when each ends."""
    start, length = record.start_and_end[0], _months(record)
    return {months: start + months * _MONTH for months in _MONTHS if months < 0.95 * length}


def earlier_fits(
    samples: Samples, ends: Sequence[np.datetime64], lat: float, settings: FitSettings
) -> list[Profile]:
    """The variables of `convergence`, from the samples before each of these times."""
    shown, profiles = _shown(settings), []
    for end in ends:
        rows = slice(np.searchsorted(samples.time, end))
        early = samples.time[rows], samples.u[rows], samples.v[rows]
        fit = settings.fit(*early, lat, brief=shown[0] in PRINCIPAL)
        # A fit lists the principal constituents first.
        found = ellipses(*with_wander(fit, *fit.with_covariance(len(shown)), currents=True))
        values = {name: getattr(found, name) for name in CONVERGENCE}
        profiles.append(Profile(fit.names[: len(shown)], values, lowest=samples.lowest))
    return profiles


def convergence_group(
    layout: Layout,
    earlier: Mapping[int, Sequence[Profile]],
    whole: Mapping[int, Profile],
    record: Record,
    settings: FitSettings,
) -> xr.Dataset:
    """The `earlier_fits` of numbered columns, then their fits of the whole record."""
    by_length: dict[float, Mapping[int, Profile]] = {
        months: {column: fits[n] for column, fits in earlier.items()}
        for n, months in enumerate(earlier_ends(record))
    }
    by_length[round(_months(record), 2)] = whole
    stages = [
        layout.group("convergence", profiles, constituent=_shown(settings))
        for profiles in by_length.values()
    ]
    months = xr.DataArray(np.array(list(by_length), float), dims="months")
    return xr.concat(stages, months, data_vars="all", coords="minimal", compat="override")


def _months(record: Record) -> float:
    return record.days * float(np.timedelta64(1, "D") / _MONTH)


def _shown(settings: FitSettings) -> list[str]:
    """The principal constituents among those that are always listed, or else all of those."""
    return by_frequency(set(settings.always_listed) & set(PRINCIPAL) or settings.always_listed)
