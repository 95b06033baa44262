"""The best places in an atlas."""

from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.atlas import coverage
from tideatlas.atlas.coverage import group_of
from tideatlas.atlas.open import AtlasOrStore, as_atlas
from tideatlas.errors import CoverageError, TideatlasError, suggest
from tideatlas.science.resource.rotor import RotorStatus
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.tides.result import FitStatus

_ORDERS = {"p50": "annual_energy_p50", "p90": "annual_energy_p90", "power": "power_density"}
_YIELD = (
    "annual_energy_p50",
    "annual_energy_p90",
    "capacity_factor",
    "mean_power",
    "operating_time",
)
_POWER = ("power_density", "power_density_ci", "speed_mean", "speed_max")


def rank(
    atlas: AtlasOrStore,
    turbine: str | None = None,
    *,
    by: str | None = None,
    top: int = 10,
    source: str | None = None,
) -> pd.DataFrame:
    """List the best columns of water for a turbine, from the best.

    Parameters
    ----------
    atlas : str, path or xarray.DataTree
        A store, or what `open_atlas` or `analyse` gave.
    turbine : str, optional
        Its name in site.toml. Default: the atlas's only one.
    by : {"p50", "p90", "power"}, optional
        A turbine's annual energy, or the power density of each column's best well-sampled level.
        Default: "p50" if the atlas has a turbine.
    top : int
        How many to list.
    source : str, optional
        One grid, station or model. Default: all.

    Returns
    -------
    pandas.DataFrame
        A row for each column, with the atlas's names and units. `depth` and `water_depth` are
        metres below the mean surface.

    Raises
    ------
    CoverageError
        If no column has that figure.
    TideatlasError
        If `turbine`, `by` or `top` is not one that the atlas can rank by.

    Examples
    --------
    >>> import tideatlas
    >>> best = tideatlas.rank("demo/store", top=3)
    >>> best["annual_energy_p50"].is_monotonic_decreasing
    True
    """
    sources = coverage.sources(as_atlas(atlas), "currents", source)
    turbines = turbine_names(sources[0])
    by = by or ("p50" if turbines or turbine else "power")
    if by not in _ORDERS:
        raise TideatlasError(f'Places cannot be ranked by "{by}". {suggest(by, _ORDERS)}')
    if not isinstance(top, int | np.integer) or top < 1:
        raise TideatlasError(f"top is {top}. Ask for a whole number of places, 1 or more.")
    if turbine and by == "power":
        raise TideatlasError('Power density takes no turbine. Leave it out, or rank by "p50".')
    chosen = None if by == "power" else _choose(turbine, turbines)
    rows = [row for each in sources for row in _best(each, chosen, _ORDERS[by], top)]
    if not rows:
        raise CoverageError(_why_none(sources, chosen))
    table = pd.DataFrame(rows).sort_values(_ORDERS[by], ascending=False, kind="stable").head(top)
    table.index = pd.RangeIndex(1, len(table) + 1, name="rank")
    table.attrs = {"by": _ORDERS[by], "turbine": chosen}
    return table


def turbine_names(source: xr.DataTree) -> list[str]:
    return group_of(source, "turbines")["turbine"].values.tolist() if "turbines" in source else []


def _choose(turbine: str | None, turbines: list[str]) -> str:
    if not turbines:
        raise TideatlasError("The atlas has no turbine. Add [turbines.NAME] to site.toml and run.")
    if turbine is None and len(turbines) == 1:
        return turbines[0]
    if turbine is None:
        raise TideatlasError(f"Name the turbine to rank for: {', '.join(turbines)}.")
    if turbine not in turbines:
        raise TideatlasError(f'The atlas has no turbine "{turbine}". {suggest(turbine, turbines)}')
    return turbine


def _best(source: xr.DataTree, turbine: str | None, order: str, top: int) -> list[dict[str, Any]]:
    figures = _best_levels(source) if turbine is None else _yields(source, turbine)
    water = group_of(source, "resource")[["bed", "surface"]].load()
    scores = figures[order].values.ravel()
    rows = []
    for number in np.argsort(-scores, kind="stable")[: min(top, np.isfinite(scores).sum())]:
        index = coverage.column_at(number, figures[order])
        here, (bed, surface) = figures.isel(index), map(float, water.isel(index).values())
        rows.append(
            {"source": coverage.path_of(source), "cell": coverage.Place(source, index).cell}
            | {name: float(here[name]) for name in ("lat", "lon")}
            | {"water_depth": surface - bed, "depth": surface - float(here["level"])}
            | {name: float(here[name]) for name in (_POWER if turbine is None else _YIELD)}
        )
    return rows


def _yields(source: xr.DataTree, turbine: str) -> xr.Dataset:
    group = group_of(source, "turbines").sel(turbine=turbine)
    return group[[*_YIELD, "hub"]].rename(hub="level").load()


def _best_levels(source: xr.DataTree) -> xr.Dataset:
    group = group_of(source, "resource")[list(_POWER)].load()
    samples = group_of(source, "tides")["samples"]
    group = group.where(samples.copy(data=well_sampled(samples.values, axis=0)).variable)
    vertical = str(samples.dims[0])
    best = group.isel({vertical: group["power_density"].fillna(-1).argmax(vertical)})
    return best.assign(level=best["z" if "z" in best.coords else "height"].variable)


def _why_none(sources: list[xr.DataTree], turbine: str | None) -> str:
    fits = np.concatenate(
        [group_of(each, "tides")["fit_status"].values.ravel() for each in sources]
    )
    if turbine is None or FitStatus.FITTED not in fits:
        counts = _counted(fits, FitStatus)
        return f"No well-sampled cell has a tidal fit ({counts}), so none can be ranked."
    status = np.concatenate(
        [
            group_of(each, "turbines")["turbine_status"].sel(turbine=turbine).values.ravel()
            for each in sources
        ]
    )
    counts = _counted(status, RotorStatus)
    return f"No place has a yield for {turbine} ({counts}). See turbine_status in the manual."


def _counted(values: np.ndarray, meanings: type[IntEnum]) -> str:
    return ", ".join(
        f"{count:,} {meanings(value).name.lower().replace('_', ' ')}"
        for value, count in zip(*np.unique(values, return_counts=True), strict=True)
    )
