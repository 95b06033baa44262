"""The results of numbered columns, laid out as the atlas's groups."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.schema.products import COORDINATES, PRODUCTS
from tideatlas.schema.variables import Variable, describe
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.tides import constituents
from tideatlas.tasks.analyse.series import Analysis, Columns, Profile

CHUNKS = {"constituent": 16, "x": 64, "y": 64, "time": 1024}


class Layout:
    """`place` holds the coordinates. `dims` names the levels, then the axes that number columns."""

    def __init__(self, place: xr.Dataset, dims: Sequence[str], how: Analysis) -> None:
        self._place, self._dims, self._how = place, dims, how

    def groups(
        self, columns: Mapping[int, Columns], names: Sequence[str] | None = None
    ) -> dict[str, xr.Dataset]:
        """From runs of columns by their first numbers. `names` defaults to all that were fitted."""
        how, site = self._how, self._how.site
        profiles = {number: each.levels for number, each in columns.items()}
        averages = {number: each.depth_average for number, each in columns.items()}
        names = names or _fitted_constituents(profiles, how)
        predicted = {"predicted_year": how.year, "water_density": site.water_density}
        flood = {} if site.flood_bearing is None else {"flood_bearing": site.flood_bearing}
        groups = {
            "tides": self.group("tides", profiles, names).assign_attrs(
                mean_flow="mean of the samples" if how.is_snapshot else "fitted",
                method="robust" if site.tides.robust else "least squares",
                inference=how.ratios.source,
            ),
            "resource": self.group("resource", profiles).assign_attrs(predicted | flood),
            "distribution": self.group("distribution", profiles).assign_attrs(predicted),
            "depth_average": self.group("depth_average", averages, names).assign_attrs(
                site.depth_average.model_dump() | predicted
            ),
        }
        if site.turbines:
            rated = [each.curve(site.water_density).rated_power for each in site.turbines.values()]
            turbines = self.group("turbines", profiles).assign_attrs(predicted)
            groups["turbines"] = turbines.assign_coords(rated_power=("turbine", rated))
        return groups

    def group(
        self, product: str, profiles: Mapping[int, Profile], names: Sequence[str] = ()
    ) -> xr.Dataset:
        """One product's variables, with these constituents if it has any."""
        site, whole_column = self._how.site, product in ("depth_average", "turbines")
        axes = Classes(site.resource.max_speed).coordinates
        axes |= {"constituent": np.array(names), "turbine": np.array(list(site.turbines))}
        group = self._place.drop_dims(self._dims[0]) if whole_column else self._place
        variables, used = {}, set[str]()
        for name, variable in PRODUCTS[product].items():
            # Over many cells it would be the largest variable, and it is mostly the sample times.
            if name == "observed_speed_direction" and len(self._dims) > 1:
                continue
            leading = {dim: len(axes[dim]) for dim in variable.dims}
            dims = self._dims[1:] if whole_column or variable.per_column else self._dims
            sizes = leading | {dim: self._place.sizes[dim] for dim in dims}
            blank = 0 if name == "samples" else variable.fill
            array = np.full(list(sizes.values()), blank, variable.dtype)
            columns = np.prod([sizes[dim] for dim in self._dims[1:]], dtype=int)
            _fill(array.reshape(*leading.values(), -1, columns), name, variable, profiles, names)
            variables[name] = (tuple(sizes), array)
            used |= leading.keys()
        group = group.assign(variables).assign_coords({dim: axes[dim] for dim in sorted(used)})
        if "constituent" not in used:
            return group
        return group.assign_coords(frequency=("constituent", constituents.frequencies(names)))


def product_tree(
    groups: Mapping[str, xr.Dataset],
    also: Mapping[str, Variable] | None = None,
    /,
    **attributes: Any,
) -> xr.DataTree:
    """The groups, described by the registry and `also`, under a root with these attributes."""
    described = {
        name: describe(data, COORDINATES | PRODUCTS[name] | dict(also or {}))
        for name, data in groups.items()
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **described})


def survey_tree(
    groups: Mapping[str, xr.Dataset],
    tables: Mapping[str, Mapping[str, Variable]],
    axes: Mapping[str, Variable],
    attributes: dict[str, Any],
) -> xr.DataTree:
    """As `product_tree`, by a kind of survey's own tables."""
    described = {
        name: describe(data, {**COORDINATES, **axes, **tables[name]})
        for name, data in groups.items()
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **described})


def _fill(
    array: np.ndarray,
    name: str,
    variable: Variable,
    profiles: Mapping[int, Profile],
    names: Sequence[str],
) -> None:
    """`array` is (…, level, column)."""
    row_of = {each: n for n, each in enumerate(names)}
    for first, (own, values, count, lowest) in profiles.items():
        block = values[name].reshape(count, -1, *values[name].shape[1:])
        block, target = np.moveaxis(block, (0, 1), (-1, -2)), array[..., first : first + count]
        if not variable.per_column:
            target = target[..., lowest : lowest + block.shape[-2], :]
        if "constituent" in variable.dims:
            kept = [n for n, each in enumerate(own) if each in row_of]
            target[[row_of[own[n]] for n in kept]] = block[kept]
        else:
            target[...] = block


def _fitted_constituents(profiles: Mapping[int, Profile], how: Analysis) -> list[str]:
    names = set(how.always_listed)
    for profile in profiles.values():
        fitted = np.any(np.isfinite(profile.values["semi_major"]), axis=0)
        names.update(name for name, ok in zip(profile.constituents, fitted, strict=True) if ok)
    return constituents.by_frequency(names)
