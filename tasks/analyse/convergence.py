"""How the principal constituents settle as a record grows."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from tideatlas.schema.products import CONVERGENCE
from tideatlas.science.tides.constituents import PRINCIPAL, by_frequency
from tideatlas.tasks.analyse.groups import Layout
from tideatlas.tasks.analyse.series import Analysis, Profile, Samples

_MONTH = np.timedelta64(2_629_800, "s")
_MONTHS = (1, 2, 3, 6, 12, 24, 48, 96, 192)


def earlier_ends(how: Analysis) -> dict[int, np.datetime64]:
    """The lengths in months at which the fit is repeated, and when each ends."""
    start = how.start_and_end[0]
    return {months: start + months * _MONTH for months in _MONTHS if months < 0.95 * _length(how)}


def earlier_fits(samples: Samples, how: Analysis) -> list[Profile]:
    """One for each of `earlier_ends`."""
    shown, profiles = _shown(how), []
    for end in earlier_ends(how).values():
        count = np.searchsorted(samples.time, end)
        fit = how.fit(
            samples.time[:count], samples.u[:count], samples.v[:count], brief=shown[0] in PRINCIPAL
        )
        # A fit lists the principal constituents first.
        ellipses = fit.ellipses(first=len(shown))._asdict()
        values = {name: ellipses[name] for name in CONVERGENCE}
        profiles.append(Profile(fit.names[: len(shown)], values, lowest=samples.lowest))
    return profiles


def earlier_group(
    layout: Layout, columns: Mapping[int, Sequence[Profile]], how: Analysis
) -> xr.Dataset | None:
    """From the `earlier_fits` of numbered columns. None if the record is too short for any.

    Its one coordinate is `months`.
    """
    stages = [
        _stage(layout, {number: each[n] for number, each in columns.items()}, how, months)
        for n, months in enumerate(earlier_ends(how))
    ]
    if not stages:
        return None
    return xr.concat([each.drop_vars(set(each.coords) - {"months"}) for each in stages], "months")


def convergence_group(
    layout: Layout, earlier: xr.Dataset | None, whole: Mapping[int, Profile], how: Analysis
) -> xr.Dataset:
    """The earlier fits, then those of the whole record."""
    last = _stage(layout, whole, how, round(_length(how), 2))
    if earlier is None:
        return last
    values = {
        name: (each.dims, np.concatenate([earlier[name].values, each.values]))
        for name, each in last.items()
    }
    months = np.r_[earlier["months"], last["months"]]
    return last.drop_dims("months").assign(values).assign_coords(months=months)


def _stage(
    layout: Layout, profiles: Mapping[int, Profile], how: Analysis, months: float
) -> xr.Dataset:
    return layout.group("convergence", profiles, _shown(how)).expand_dims(months=[float(months)])


def _length(how: Analysis) -> float:
    return how.days * float(np.timedelta64(1, "D") / _MONTH)


def _shown(how: Analysis) -> list[str]:
    return by_frequency(set(how.always_listed) & set(PRINCIPAL) or how.always_listed)
