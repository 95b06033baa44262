"""The level that holds a depth, a height above the bed or a z, in each column of a group."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import xarray as xr

from tideatlas.atlas.coverage import support
from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.export.subset import cut
from tideatlas.atlas.metadata.cells import BOUND, Groups, place_of
from tideatlas.atlas.metadata.slabs import Slab, on_demand, read, slabs
from tideatlas.errors import CoverageError, TideatlasError
from tideatlas.science.resource.sampled import well_sampled

_VALUES_AT_ONCE = 2**20
_WORDS = {"depth": "a depth of {:g} m", "height": "{:g} m above the bed", "z": "z = {:g} m"}


def by_level(parts: list[Part], groups: Groups, kind: str, metres: float) -> list[Part]:
    """`kind` is "depth", "height" or "z"."""
    if np.asarray(metres).dtype.kind not in "fiu" or np.ndim(metres) or not np.isfinite(metres):
        raise TideatlasError(f"The {kind} must be one number of metres.")
    if kind != "z" and metres < 0:
        way = "down from the surface" if kind == "depth" else "up from the bed"
        raise TideatlasError(f"A {kind} is measured {way}. Give {-metres:g}, or use z.")
    select = partial(_select, groups, kind, float(metres))
    if kept := cut(parts, {"z", "height"}, f"a {kind}", select):
        return kept
    datum = {"depth": ", or the surface is not known", "height": ", or the bed is not known"}
    raise CoverageError(
        f"No level holds {_WORDS[kind].format(metres)}{datum.get(kind, '')}. Export without it to "
        "see the levels, and choose one by z."
    )


def at_best_levels(parts: list[Part], groups: Groups) -> list[Part]:
    """Each place at its well-sampled level with the most power. All groups of a source agree."""
    best = cache(partial(_best_level, groups))
    return [
        _cut_to(part, best(place_of(part.path))) if _has_levels(part) else part for part in parts
    ]


def _has_levels(part: Part) -> bool:
    return "lat" in part.data.coords and bool({"z", "height", "layer"} & set(part.data.dims))


def _best_level(groups: Groups, source: str) -> xr.Variable:
    """-1 where no level has a value. A survey's is that with the most data."""
    if (resource := groups(f"{source}/resource")) is not None:
        tides = groups(f"{source}/tides")
        assert tides is not None
        merit = resource["power_density"].variable.compute()
        merit = merit.where(
            merit.notnull().any(merit.dims[0]), resource["observed_power_density"].variable
        )
        merit = merit.where(merit.copy(data=well_sampled(support(tides).values, axis=0)))
    elif (flow := groups(f"{source}/flow")) is not None:
        states = [dim for dim in ("condition", "inflow") if dim in flow.dims]
        merit = flow["samples"].where(flow["speed"].notnull()).sum(states, min_count=1).variable
    else:
        ranking = groups(f"{source}/ranking")
        if ranking is None:
            return xr.Variable((), 0)
        merit = ranking["energy_ratio"].count("station").variable  # one level, to compare them on
    dim = next(dim for dim in ("z", "height", "layer") if dim in merit.dims)
    level = merit.fillna(-1).argmax(dim)
    assert isinstance(level, xr.Variable)
    return level.where(merit.notnull().any(dim), -1).astype(int).compute()


def _select(groups: Groups, kind: str, metres: float, part: Part) -> Part | None:
    name = "z" if "z" in part.data.coords else "height"
    if f"{name}_bounds" not in part.data.coords:
        return None
    bounds, dim = part.data.variables[f"{name}_bounds"], str(part.data[name].dims[0])
    target = xr.Variable((), metres)
    if kind != "z":
        base = _boundary(part, groups, "surface" if kind == "depth" else "bed", name)
        target = base - metres if kind == "depth" else base + metres
    level = _holding(bounds, dim, target)
    return None if (level < 0).all() else _cut_to(part, level)


def _cut_to(part: Part, level: xr.Variable) -> Part:
    name = "z" if "z" in part.data.coords else "height"
    dim = str(part.data[name].dims[0])
    if level.ndim == 0:
        return replace(part, data=part.data.isel({dim: [max(int(level), 0)]}))
    picked = {
        key: _at_level(each, dim, level, key == f"{name}_bounds")
        for key, each in part.data.variables.items()
        if dim in each.dims and key != "layer"
    }
    # With a height for each column, it is no longer an axis.
    picked[name].attrs.pop("axis", None)
    coords = {key: picked.pop(key) for key in part.data.coords if key in picked}
    data = part.data.drop_dims(dim).assign_coords(coords).assign(picked)
    return replace(part, data=data[list(part.data.data_vars)].assign_coords(data.coords))


def _boundary(part: Part, groups: Groups, which: str, name: str) -> xr.Variable:
    """The bed or the mean surface, on the group's own axis. NaN where it is not known."""
    if part.data[name].attrs.get("reference") == which:
        return xr.Variable((), 0.0)
    homes = [("resource", which), ("flow", which)]
    homes += [("positions", "water_depth")] if which == "surface" else []
    for home, variable in homes:
        water = groups(f"{place_of(part.path)}/{home}")
        if water is not None and variable in water:
            values = water[variable].reset_coords(drop=True).compute()
            if set(values.dims) <= set(part.data.coords):
                here = {dim: part.data[dim].variable.to_base_variable() for dim in values.dims}
                return values.sel(here).variable.astype(float)
    return xr.Variable((), np.nan)


def _holding(bounds: xr.Variable, dim: str, target: xr.Variable) -> xr.Variable:
    """-1 for none. A level holds its lower edge, and the top one its upper edge too."""
    sizes = {d: n for d, n in {**bounds.sizes, **target.sizes}.items() if d not in (dim, BOUND)}
    level, count = xr.Variable(tuple(sizes), np.full(list(sizes.values()), -1)), bounds.sizes[dim]
    for slab in slabs(sizes, _VALUES_AT_ONCE // count):
        edges, here = read(bounds, slab), read(target, slab)
        holds = (edges[{BOUND: 0}] <= here) & (here <= edges[{BOUND: 1}])
        numbered = xr.Variable(dim, np.arange(1, count + 1)) * holds
        level[slab] = numbered.max(dim) - 1
    return level


def _at_level(variable: xr.Variable, dim: str, level: xr.Variable, is_bounds: bool) -> xr.Variable:
    sizes = {d: n for d, n in variable.sizes.items() if d != dim}
    if is_bounds or not set(level.dims) <= set(sizes):
        sizes = {**level.sizes, **sizes}
    kind = variable.dtype.kind
    blank = {"f": np.nan, "M": np.datetime64("NaT", "ns")}.get(kind)
    blank = variable.encoding.get("fill_value", 0) if blank is None else blank

    def make(slab: Slab) -> xr.Variable:
        here = read(level, slab)
        shape = {d: len(range(n)[slab[d]]) for d, n in sizes.items()}
        values = np.full(list(shape.values()), blank, variable.dtype)
        # A level at a time, so that no more is held than was asked for.
        for number in np.unique(here.values[here.values >= 0]).tolist():
            found = read(variable, slab | {dim: slice(number, number + 1)}).squeeze(dim)
            mask = (here == number).set_dims(shape).values
            values[mask] = found.set_dims(shape).values[mask]
        return xr.Variable(tuple(shape), values)

    return on_demand(sizes, variable.dtype, make, variable.attrs)
