"""The best places in an atlas."""

from enum import IntEnum
from itertools import groupby

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.atlas import coverage
from tideatlas.atlas.coverage import group_of, period_of, why_unfitted
from tideatlas.atlas.open import AtlasOrStore, as_atlas
from tideatlas.atlas.siting import Area, Limits
from tideatlas.errors import CoverageError, TideatlasError, suggest
from tideatlas.schema.families import Family
from tideatlas.science.resource.rotor import RotorStatus
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.tides.periods import HOURS_PER_YEAR
from tideatlas.science.tides.result import FitStatus

_ORDERS = {"p50": "annual_energy_p50", "p90": "annual_energy_p90", "power": "power_density"}
_YIELD = (
    "annual_energy_p50",
    "annual_energy_p90",
    "capacity_factor",
    "mean_power",
    "operating_time",
)
# An earlier release's atlas lacks these.
_LATER_YIELD = (
    *("annual_energy_gross", "annual_energy_p75", "annual_energy_p99"),
    *("lifetime_energy_p50", "lifetime_energy_p90"),
)
_POWER = ("power_density", "power_density_ci", "speed_mean", "speed_max")
# The 95% half-widths of what is ranked: against another source, and against the source's own cells.
_MARGIN, _LOCAL_MARGIN = "margin", "local_margin"


def rank(
    atlas: AtlasOrStore,
    turbine: str | None = None,
    *,
    by: str | None = None,
    top: int = 10,
    source: str | None = None,
    min_water_depth: float | None = None,
    max_water_depth: float | None = None,
    spacing: float | None = None,
    within: Area | None = None,
    avoid: Area | None = None,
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
        One map, grid, station or model. Default: the maps, or else all.
    min_water_depth, max_water_depth : float, optional
        Metres from the mean surface to the bed. With either, a place of unknown depth is left out.
    spacing : float, optional
        The least distance in metres between two places of the list. The better one is kept.
    within, avoid : str, path or mapping, optional
        GeoJSON polygons in WGS 84, as a file or as its content. A column's centre must lie in one
        of `within`, and in none of `avoid`.

    Returns
    -------
    pandas.DataFrame
        A row for each column, with the atlas's names and units. `depth` and `water_depth` are
        metres below the mean surface. `tied_with` has the ranks that the row cannot be told from,
        at 95%, and `period` says what its figures are means of. `evidence` is "measured", "map",
        "validated model" or "unvalidated model". The attribute `left_out` counts the
        places that broke each limit.

    Raises
    ------
    CoverageError
        If no column has that figure, or none is within the limits.
    TideatlasError
        If `turbine`, `by` or `top` is not one that the atlas can rank by, or a limit is wrong.

    Examples
    --------
    >>> import tideatlas
    >>> best = tideatlas.rank("demo/store", top=3, max_water_depth=60, spacing=500)
    >>> best["annual_energy_p50"].is_monotonic_decreasing, bool(best["water_depth"].max() <= 60)
    (True, True)
    """
    sources = coverage.sources(as_atlas(atlas), "currents", source)
    sources = [each for each in sources if coverage.family_of(each) is Family.MAPS] or sources
    turbines = turbine_names(sources[0])
    by = by or ("p50" if turbines or turbine else "power")
    if by not in _ORDERS:
        raise TideatlasError(f'Places cannot be ranked by "{by}". {suggest(by, _ORDERS)}')
    if not isinstance(top, int | np.integer) or top < 1:
        raise TideatlasError(f"top is {top}. Ask for a whole number of places, 1 or more.")
    if turbine and by == "power":
        raise TideatlasError('Power density takes no turbine. Leave it out, or rank by "p50".')
    chosen = None if by == "power" else _choose(turbine, turbines)
    limits = Limits(min_water_depth, max_water_depth, spacing, within, avoid)
    places = pd.concat([_places(each, chosen, _ORDERS[by]) for each in sources], ignore_index=True)
    if places.empty:
        raise CoverageError(_why_none(sources, chosen))
    places, left_out = limits.allowed(places)
    if places.empty:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in left_out.items())
        raise CoverageError(f"No place is within the limits ({reasons}). Widen them.")
    table = limits.spaced(places.sort_values(_ORDERS[by], ascending=False, kind="stable"), top)
    table = _named(table, sources).assign(tied_with=_ties(table, _ORDERS[by]))
    table = table.drop(columns=[_MARGIN, _LOCAL_MARGIN])
    table.index = pd.RangeIndex(1, len(table) + 1, name="rank")
    table.attrs = {"by": _ORDERS[by], "turbine": chosen, "left_out": left_out}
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


def _places(source: xr.DataTree, turbine: str | None, order: str) -> pd.DataFrame:
    """A row for each of its columns that has the figure, with the column's number as `cell`."""
    figures = _best_levels(source) if turbine is None else _yields(source, turbine)
    water = group_of(source, "resource")

    def flat(values: xr.DataArray) -> np.ndarray:
        return values.values.astype(float).ravel()

    bed, surface = flat(water["bed"]), flat(water["surface"])
    table = pd.DataFrame(
        {"source": coverage.path_of(source), "cell": np.arange(len(bed))}
        | {name: flat(figures[name]) for name in ("lat", "lon")}
        | {"water_depth": surface - bed, "depth": surface - flat(figures["level"])}
        | {name: flat(values) for name, values in figures.data_vars.items() if name != "level"}
        | {"period": period_of(water), "evidence": _evidence(source)}
    )
    return table[table[order].notna()]


def _evidence(source: xr.DataTree) -> str:
    """An earlier release's intervals never held a model's error."""
    if (family := coverage.family_of(source)).traits.measured:
        return "measured"
    if family is Family.MAPS and source.attrs["sources"]:
        return "map"
    return f"{source.attrs.get('validation', 'unvalidated')} model"


def _named(table: pd.DataFrame, sources: list[xr.DataTree]) -> pd.DataFrame:
    """With each column's coordinates in place of its number."""
    by_path, cells = {coverage.path_of(source): source for source in sources}, []
    for path, number in zip(table["source"], table["cell"], strict=True):
        index = coverage.column_at(number, group_of(by_path[path], "resource")["bed"])
        cells.append(coverage.Place(by_path[path], index).cell)
    return table.assign(cell=cells)


def _ties(table: pd.DataFrame, order: str) -> list[str]:
    """For each row, the ranks that it differs from by less than chance might give, as "1-3, 5".

    The cells of one source share their season and their instrument, so only their own errors count.
    """
    score, source = table[order].to_numpy(), table["source"].to_numpy()
    whole, local, ties = table[_MARGIN].to_numpy(), table[_LOCAL_MARGIN].to_numpy(), []
    for row in range(len(table)):
        margin = np.where(source == source[row], *(np.hypot(m, m[row]) for m in (local, whole)))
        ranks = [n + 1 for n in np.flatnonzero(np.abs(score - score[row]) <= margin) if n != row]
        runs = ([n for _, n in run] for _, run in groupby(enumerate(ranks), lambda p: p[1] - p[0]))
        ties.append(", ".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else f"{r[0]}" for r in runs))
    return ties


def _yields(source: xr.DataTree, turbine: str) -> xr.Dataset:
    group = group_of(source, "turbines").sel(turbine=turbine)
    shown = group[[*_YIELD, *(name for name in _LATER_YIELD if name in group), "hub"]].load()
    whole = group["mean_power_ci"].load()
    margins = {_MARGIN: whole, _LOCAL_MARGIN: group.get("mean_power_local_ci", whole)}
    in_mwh = {name: watts * HOURS_PER_YEAR / 1e6 for name, watts in margins.items()}
    return shown.rename(hub="level").assign(in_mwh)


def _best_levels(source: xr.DataTree) -> xr.Dataset:
    resource = group_of(source, "resource")
    group = resource[list(_POWER)].load()
    local = resource.get("power_density_local_ci", group["power_density_ci"]).load()
    group = group.assign({_MARGIN: group["power_density_ci"], _LOCAL_MARGIN: local})
    samples = coverage.support(group_of(source, "tides"))
    group = group.where(samples.copy(data=well_sampled(samples.values, axis=0)).variable)
    vertical = str(samples.dims[0])
    best = group.isel({vertical: group["power_density"].fillna(-1).argmax(vertical)})
    return best.assign(level=best["z" if "z" in best.coords else "height"].variable)


def _why_none(sources: list[xr.DataTree], turbine: str | None) -> str:
    fits = np.concatenate(
        [group_of(each, "tides")["fit_status"].values.ravel() for each in sources]
    )
    powers = (group_of(each, "resource")["power_density"] for each in sources)
    if turbine is None or not any(each.notnull().any() for each in powers):
        counts = _counted(fits, FitStatus)
        remedy = f" {why_unfitted(sources)}" if FitStatus.SPECIES in fits else ""
        return f"No well-sampled cell has a tidal fit ({counts}), so none can be ranked.{remedy}"
    status = np.concatenate(
        [
            group_of(each, "turbines")["turbine_status"].sel(turbine=turbine).values.ravel()
            for each in sources
        ]
    )
    counts = _counted(status, RotorStatus)
    notes = (text for each in sources for text in each.attrs.get("warnings", []))
    why = next((text for text in notes if text.startswith(f"{turbine} has no yield")), "")
    remedy = why.partition(". ")[2] or "See turbine_status in the manual."
    return f"No place has a yield for {turbine} ({counts}). {remedy}"


def _counted(values: np.ndarray, meanings: type[IntEnum]) -> str:
    return ", ".join(
        f"{count:,} {meanings(value).name.lower().replace('_', ' ')}"
        for value, count in zip(*np.unique(values, return_counts=True), strict=True)
    )
