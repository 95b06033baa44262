"""A fit as the variables of a `tides` group, for currents and for water levels.

Each variable has the fit's series on its first axis, and any constituents on its second.
`analysis.columns` turns such variables back into constants that predict.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.analysis.settings import FitSettings
from tideatlas.schema.variables import Variable
from tideatlas.science.arrays import Floats, Times
from tideatlas.science.tides import constituents
from tideatlas.science.tides.ellipses import ellipses, signal_to_noise, waves
from tideatlas.science.tides.result import FitStatus, Resolution, TidalFit
from tideatlas.science.tides.wander import with_wander

Values = dict[str, NDArray[Any]]


def fit_levels(time: Times, level: Floats, lat: float, settings: FitSettings) -> TidalFit:
    """The fit of (time, series) water levels. A level is fitted as a current with no north."""
    return settings.fit(time, level, 0 * level, lat, currents=False, with_untried=False)


def current_values(fit: TidalFit) -> Values:
    """The ellipses, east and north waves and mean of currents, with intervals and the outcome."""
    own, interval = fit.with_covariance(), fit.mean_ci
    constants = with_wander(fit, *own, currents=True)
    values = ellipses(*constants)._asdict() | _outcome(fit, *own)
    for component, name in enumerate("uv"):
        found = waves(*constants, component)._asdict()
        values |= {f"{name}_{key}": wave for key, wave in found.items()}
        values[f"mean_{name}"] = fit.mean[:, component]
        values[f"mean_{name}_ci"] = interval[:, component]
    return values


def with_species(
    names: Sequence[str], values: Values, waves: TidalFit
) -> tuple[Sequence[str], Values]:
    """Some `current_values` and their constituents, with those of the series that have `waves`."""
    rows, listed = waves.status == FitStatus.SPECIES, list(dict.fromkeys([*names, *waves.names]))
    found = current_values(waves)
    del found["samples"]
    merged = dict(values)
    for name, own in found.items():
        if own.ndim == 1:
            merged[name] = np.where(rows, own, values[name])
            continue
        fill = Resolution.UNRESOLVED if name == "resolution" else np.nan
        merged[name] = np.full((len(rows), len(listed)), fill)
        merged[name][:, : len(names)] = values[name]
        merged[name][np.ix_(rows, [*map(listed.index, waves.names)])] = own[rows]
    return listed, merged


def level_values(fit: TidalFit) -> Values:
    """The amplitudes, phases and mean of water levels, with their intervals and the outcome."""
    own = fit.with_covariance()
    constants = with_wander(fit, *own, currents=False)
    mean = {"mean_level": fit.mean[:, 0], "mean_level_ci": fit.mean_ci[:, 0]}
    return waves(*constants, 0)._asdict() | mean | _outcome(fit, *own)


def _outcome(fit: TidalFit, coefficients: Floats, covariance: Floats) -> Values:
    return {
        "resolution": fit.resolution,
        "snr": signal_to_noise(coefficients, covariance),
        "variance_inflation": fit.variance_inflation,
        "samples": fit.samples,
        "fit_status": fit.status,
        "variance_explained": fit.variance_explained,
        "condition_number": fit.condition_number,
    }


def names_to_list(
    fitted: Iterable[tuple[Sequence[str], Floats]], settings: FitSettings
) -> list[str]:
    """The constituents of a `tides` group, by frequency: any fitted, and those always listed.

    `fitted` has each fit's constituents and its (series, constituent) amplitudes.
    """
    names = set(settings.always_listed)
    for own, amplitudes in fitted:
        names.update(np.array(own)[np.isfinite(amplitudes).any(axis=0)].tolist())
    return constituents.by_frequency(names)


def on_constituents(
    values: Values, own: Sequence[str], names: Sequence[str], table: Mapping[str, Variable]
) -> Values:
    """The `values` that are in the `table`, moved from their `own` constituents onto `names`.

    A constituent that was not fitted gets the variable's fill.
    """
    shared = [name for name in names if name in own]
    source, target = ([listed.index(name) for name in shared] for listed in (own, names))
    moved = {}
    for name, variable in table.items():
        if name not in values:
            continue
        moved[name] = values[name].astype(variable.dtype)
        if "constituent" in variable.dims:
            moved[name] = np.full((len(values[name]), len(names)), variable.fill, variable.dtype)
            moved[name][:, target] = values[name][:, source]
    return moved


def series_group(values: Values, names: Sequence[str], dim: str) -> xr.Dataset:
    """Variables that are on these constituents as a Dataset, with their series along `dim`."""
    variables = {
        name: (("constituent", dim)[-array.ndim :], array.T) for name, array in values.items()
    }
    return xr.Dataset(variables, constituent_axis(names))


def constituent_axis(names: Sequence[str]) -> dict[str, Any]:
    """The coordinates `constituent` and `frequency`."""
    frequency = ("constituent", constituents.frequencies(names))
    return {"constituent": np.array(names), "frequency": frequency}
