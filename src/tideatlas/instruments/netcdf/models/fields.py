"""The currents, level and dry cells of a model that follows CF, on a mesh or on a grid."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.models.stream import THINNEST_WATER, Fields, Layers
from tideatlas.instruments.netcdf.models import names
from tideatlas.instruments.netcdf.models.finding import fixed, matching, model_time
from tideatlas.instruments.netcdf.models.names import Velocity
from tideatlas.instruments.netcdf.source import Source
from tideatlas.instruments.units import has_word, length_scale
from tideatlas.science.arrays import Complexes, Floats

_FILL_OF_ADCIRC = -99999


def find_velocity(source: Source, suits: Callable[[tuple[str, ...]], bool]) -> Velocity | None:
    """The variables that hold the currents, among those whose dimensions `suits` accepts.

    They are the user's choice, or else the first pair of `names.VELOCITIES` that the file has.
    """
    chosen = [source.find(role) for role in "uv" if role in source.options.variables]
    for custom in (*names.VELOCITIES, *[Velocity(".*", ".*")] * (len(chosen) == 2)):
        found = [
            [name for name in matching(source, pattern) if suits(_dims(source, name))]
            for pattern in custom[:2]
        ]
        pair = [str(name) for name in chosen] if len(chosen) == 2 else [*map(_first, found)]
        if all(name in own for name, own in zip(pair, found, strict=True)):
            return _described(source, custom._replace(u=pair[0], v=pair[1]))
    return None


def _first(found: list[str]) -> str:
    return found[0] if found else ""


def _dims(source: Source, name: str) -> tuple[str, ...]:
    return tuple(map(str, source.dataset.variables[name].dims))


def _described(source: Source, velocity: Velocity) -> Velocity:
    """With what its own labels say."""
    label = source.label(velocity.u)
    return velocity._replace(
        by_true_north=has_word(label, "eastward|zonal")
        or (velocity.by_true_north and not has_word(label, "x")),
        depth_mean=velocity.depth_mean
        or has_word(label, r"barotropic|depth (?:averaged?|mean)|vertically \w+"),
    )


@dataclass(frozen=True)
class Plan:
    """Reads variables over the `dims` of a model's plan, at the `kept` places of them."""

    source: Source
    velocity: Velocity
    dims: tuple[str, ...]
    kept: np.ndarray | slice

    @property
    def layer_dim(self) -> str | None:
        """A lone level has one too, if its file gives it."""
        own = _dims(self.source, self.velocity.u)
        own = own[:-1] if self.velocity.u == self.velocity.v else own
        others = [dim for dim in own if dim not in (*self.dims, self._time_dim)]
        return max(others, key=self.source.dataset.sizes.__getitem__, default=None)

    @property
    def _time_dim(self) -> str:
        return model_time(self.source, self.velocity.u)[0]

    def find(self, patterns: tuple[str, ...], role: str = "", *more: str) -> str | None:
        """The user's choice for a role, else a variable over the plan and any `more` dimensions."""
        if role in self.source.options.variables:
            return self.source.find(role)
        found = (name for pattern in patterns for name in matching(self.source, pattern))
        return next((n for n in found if {*self.dims, *more} <= {*_dims(self.source, n)}), None)

    def fixed(self, name: str, *layer: str) -> Floats:
        """A variable's values in the kept cells, at the file's first time."""
        return self._at_cells(fixed(self.source, name, *layer, *self.dims))

    def depth(self) -> Floats | None:
        """Each cell's depth in metres below the datum; None if the file does not give it."""
        for patterns, sign in ((names.BED_DEPTH, 1), (names.BED_HEIGHT, -1)):
            if name := self.find(patterns, "depth"):
                said = self.source.attribute(name, "positive")
                upward = said == "up" or (
                    not said and matching(self.source, *names.BED_HEIGHT, only=name)
                )
                scale = length_scale(self.source.attribute(name, "units"), "m")
                return self.fixed(name) * scale * (-1 if upward else sign)
        return None

    def level_at_first(self) -> Floats | None:
        name = self.find(names.LEVEL, "water_level", self._time_dim)
        return None if name is None else self.fixed(name)

    def fields(self, layers: Layers) -> Fields:
        time_dim, time, undated = model_time(self.source, self.velocity.u)
        level, water, flag = (
            self._series(self.find(patterns, role, time_dim), time_dim)
            for patterns, role in (
                (names.LEVEL, "water_level"),
                (names.WATER_DEPTH, ""),
                (names.DRY, ""),
            )
        )
        flow = self._flow(time_dim).reshape(len(time), -1, len(layers.depth))
        if level is not None:
            level[level == _FILL_OF_ADCIRC] = np.nan
        elif water is not None:
            level = water - layers.depth
        dry = np.zeros(flow.shape[::2], bool) if flag is None else flag > 0.5
        if level is not None:
            # A cell with no level is dry, unless the whole step lacks one.
            dry |= np.isnan(level) & np.isfinite(level).any(axis=1, keepdims=True)
            dry |= (level + layers.depth if water is None else water) < THINNEST_WATER
        methods = self.source.attribute(self.velocity.u, "cell_methods")
        return Fields(
            time,
            flow,
            level,
            dry,
            undated=undated,
            in_utc=not undated and self.source.units_have_zone(self.velocity.u),
            averaged=bool(re.search(rf"\b(?:time|{re.escape(time_dim)}): mean", methods)),
            by_true_north=self.velocity.by_true_north,
        )

    def _flow(self, time_dim: str) -> Complexes:
        source, (u, v), layer = self.source, self.velocity[:2], self.layer_dim
        if source.dataset.variables[u].dims != source.dataset.variables[v].dims:
            raise UnreadableFileError(
                f'"{u}" and "{v}" lie at different points. Move them to the centres of the cells.'
            )
        units = source.options.velocity_units or self.velocity.units
        source = replace(source, options=replace(source.options, velocity_units=units))
        dims = (time_dim, *([layer] if layer else []), *self.dims)
        if u == v:
            both = source.speeds(u, time_dim, _dims(source, u)[-1], *dims[1:])
            east, north = both[:, 0], both[:, -1]
        else:
            east, north = (source.speeds(name, *dims) for name in (u, v))
        flow = self._at_cells(east + 1j * north)
        return np.where(flow.real == _FILL_OF_ADCIRC, np.nan, flow)

    def _series(self, name: str | None, time_dim: str) -> Floats | None:
        values = self.source.optional(name, time_dim, *self.dims)
        return None if values is None else self._at_cells(values)

    def _at_cells(self, values: np.ndarray) -> np.ndarray:
        cells = np.prod([self.source.dataset.sizes[dim] for dim in self.dims])
        return values.reshape(*values.shape[: -len(self.dims)], cells)[..., self.kept]
