"""The variables of numbered columns, laid out as the atlas's groups."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.analysis.profiles import Columns, Profile
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings
from tideatlas.analysis.tide_model import MODEL_AXES
from tideatlas.analysis.tides import constituent_axis, names_to_list
from tideatlas.analysis.yields import loss_names
from tideatlas.schema.products import COORDINATES, PRODUCTS
from tideatlas.schema.resource import NODAL_PERIOD
from tideatlas.schema.variables import Variable, describe
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.resource.energy import CAUSES
from tideatlas.science.tides.result import FitStatus


class Layout:
    """The cells of a station, a grid or part of a model, which results are laid out on.

    `place` holds their coordinates. `dims` names the levels, then the axes that number columns.
    The variables named in `without` are left out of every group.
    """

    def __init__(self, place: xr.Dataset, dims: Sequence[str], without: Sequence[str] = ()) -> None:
        self._place, self._dims, self._without = place, dims, without

    def resource_groups(
        self,
        columns: Mapping[int, Columns],
        record: Record,
        fit: ColumnFitSettings,
        assessment: AssessmentSettings,
        names: Sequence[str] | None = None,
    ) -> dict[str, xr.Dataset]:
        """The groups of the tide and the resource, and those of any turbines.

        `columns` has each run of assessed columns by its first number. `names` are the constituents
        to list, by default all that were fitted.
        """
        levels = {number: run.levels for number, run in columns.items()}
        averages = {number: run.depth_average for number, run in columns.items()}
        names = names or names_to_list(
            ((run.constituents, run.values["semi_major"]) for run in levels.values()), fit
        )
        density, bearing = assessment.water_density, assessment.flood_bearing
        year = record.year_to_predict(assessment.resource.year)
        period = NODAL_PERIOD if assessment.resource.year is None else str(year)
        predicted = {"predicted_year": year, "period": period, "water_density": density}
        flood = {} if bearing is None else {"flood_bearing": bearing}
        classes = Classes(assessment.resource.max_speed).coordinates
        groups = {
            "tides": self.group("tides", levels, constituent=names).assign_attrs(
                {"mean_flow": record.mean_flow(fit)} | fit.attributes
            ),
            "tide_model": self.group("tide_model", levels, **MODEL_AXES),
            "self_test": self.group("self_test", levels),
            "resource": self.group("resource", levels).assign_attrs(predicted | flood),
            "distribution": self.group("distribution", levels, **classes).assign_attrs(predicted),
            "depth_average": self.group("depth_average", averages, constituent=names).assign_attrs(
                fit.depth_average.model_dump() | predicted
            ),
        }
        if (groups["tides"]["fit_status"].values == FitStatus.SPECIES).any():
            rest = f"; elsewhere, {record.mean_flow(fit)}"
            groups["tides"].attrs["mean_flow"] = f"fitted with the species, where those are{rest}"
        if turbines := assessment.turbines:
            rated = [turbine.curve(density).rated_power for turbine in turbines.values()]
            about = predicted | {"project_years": assessment.resource.project_years}
            axes: dict[str, dict[str, Any]] = {
                "turbines": {},
                "losses": {"loss": loss_names(turbines)},
                "uncertainty": {"cause": CAUSES},
            }
            for name, own in axes.items():
                groups[name] = self.group(name, levels, turbine=list(turbines), **own)
                groups[name].attrs = dict(about)
            groups["turbines"] = groups["turbines"].assign_coords(rated_power=("turbine", rated))
        return groups

    def group(self, product: str, profiles: Mapping[int, Profile], **axes: Any) -> xr.Dataset:
        """One product's variables. `axes` has the labels of those that come before the levels."""
        whole_column = product == "depth_average" or all(
            variable.per_column for variable in PRODUCTS[product].values()
        )
        group = self._place.drop_dims(self._dims[0]) if whole_column else self._place
        columns = np.prod([self._place.sizes[dim] for dim in self._dims[1:]], dtype=int)
        variables = {}
        for name, variable in PRODUCTS[product].items():
            if name in self._without:
                continue
            leading = {dim: len(axes[dim]) for dim in variable.dims}
            dims = self._dims[1:] if whole_column or variable.per_column else self._dims
            sizes = leading | {dim: self._place.sizes[dim] for dim in dims}
            blank = 0 if name == "samples" else variable.fill
            array = np.full(list(sizes.values()), blank, variable.dtype)
            by_column = array.reshape(*leading.values(), -1, columns)
            _fill(by_column, name, variable, profiles, axes.get("constituent", ()))
            variables[name] = (tuple(sizes), array)
        coordinates = {dim: np.array(labels) for dim, labels in sorted(axes.items())}
        if "constituent" in axes:
            coordinates |= constituent_axis(axes["constituent"])
        return xr.Dataset(variables, {**group.coords.variables, **coordinates}, group.attrs)


def layout_of_many_columns(place: xr.Dataset, dims: Sequence[str]) -> Layout:
    """The `Layout` of a grid or a model, which leaves out the samples' rose.

    Over many cells that would be the largest variable, and it shows mostly the sample times.
    """
    return Layout(place, dims, without=["observed_speed_direction"])


def product_tree(
    groups: Mapping[str, xr.Dataset],
    attributes: Mapping[str, Any] | None = None,
    axes: Mapping[str, Variable] | None = None,
    tables: Mapping[str, Mapping[str, Variable]] = PRODUCTS,
) -> xr.DataTree:
    """The groups under a root with these attributes, each described by its table.

    `axes` describes any coordinates beyond the usual ones.
    """
    described = {
        name: describe(group, {**COORDINATES, **(axes or {}), **tables[name]})
        for name, group in groups.items()
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **described})


def _fill(
    array: np.ndarray,
    name: str,
    variable: Variable,
    profiles: Mapping[int, Profile],
    names: Sequence[str],
) -> None:
    """Put one variable of each profile in its place in a (…, level, column) array."""
    row_of = {constituent: row for row, constituent in enumerate(names)}
    for first, (own, values, count, lowest) in profiles.items():
        block = values[name].reshape(count, -1, *values[name].shape[1:])
        block = block.transpose(*range(2, block.ndim), 1, 0)
        target = array[..., first : first + count]
        if not variable.per_column:
            target = target[..., lowest : lowest + block.shape[-2], :]
        if "constituent" in variable.dims:
            kept = [n for n, constituent in enumerate(own) if constituent in row_of]
            target[[row_of[own[n]] for n in kept]] = block[kept]
        else:
            target[...] = block
