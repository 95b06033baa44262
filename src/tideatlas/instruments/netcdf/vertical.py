"""Where a processed file's levels are, and which way they run."""

import re
from typing import NamedTuple

import numpy as np

from tideatlas.errors import MissingSettingError
from tideatlas.instruments.layout import Reference
from tideatlas.instruments.netcdf.source import Source
from tideatlas.instruments.units import has_word, length_scale
from tideatlas.science.arrays import Floats

_REFERENCES: dict[str, Reference] = {"range": "instrument", "height": "bed", "depth": "surface"}
_FROM_BED = r"(?:above|from) (?:the )?(?:sea[ -]?)?(?:bed|floor|bottom)|hab|mab"
_FROM_INSTRUMENT = r"(?:above|below|from) (?:the )?(?:instrument|sensor|transducer|adcp|head)"
_REMEDY = (
    "Set variables.depth, variables.height (above the bed) or variables.range (above the "
    "instrument)."
)


class Vertical(NamedTuple):
    """The variable that places a file's levels. Without a `name`, they are only numbered."""

    name: str
    reference: Reference
    downward: bool

    def elevation(self, source: Source, *dims: str) -> Floats:
        if not self.name:
            numbers = np.arange(1.0, source.dataset.sizes[dims[1]] + 1)
            return np.tile(numbers, (source.dataset.sizes[dims[0]], 1))
        units = source.attribute(self.name, "units")
        scale = 1000 if has_word(units, "km|kilomet(?:er|re)s?") else length_scale(units, "m")
        metres = source.values(self.name, *dims) * scale
        if not self.downward:
            return metres
        return -np.abs(metres) if self.reference == "instrument" else -metres


def find_vertical(source: Source, dims: tuple[str, ...], spare: list[str]) -> Vertical | None:
    """What places a file's levels; None for a single level that the file does not place."""
    chosen = [role for role in _REFERENCES if role in source.options.variables]
    for role in chosen or _REFERENCES:
        name = source.find(role, along=dims[1] if dims[1:] else None)
        if name is None or not set(source.dataset[name].dims) <= {*dims, *spare}:
            continue
        reference = _surface_or_other(source, name) if role == "depth" else _REFERENCES[role]
        if reference == "surface":
            return Vertical(name, reference, _is_depth(source, name, dims[0]))
        return Vertical(name, reference, reference == "instrument" and _looks_down(source, name))
    if dims[1:] and re.search("(?i)bin|cell|range", dims[1]):
        return Vertical("", "bin", False)
    if dims[1:]:
        raise MissingSettingError(
            f'Nothing says where the levels of "{dims[1]}" are. {_REMEDY}', "variables"
        )
    return None


def _surface_or_other(source: Source, name: str) -> Reference:
    """Names such as "z" and "height" leave the datum to the description."""
    if source.attribute(name, "standard_name") == "depth":
        return "surface"
    label = source.label(name)
    if has_word(label, _FROM_BED):
        return "bed"
    if has_word(label, _FROM_INSTRUMENT) and "depth" not in source.options.variables:
        return "instrument"
    return "surface"


def _looks_down(source: Source, name: str) -> bool:
    attributes = source.dataset.attrs | source.dataset[name].attrs
    keys = ("positive", "orientation", "instrument_orientation", "adcp_orientation")
    said = [str(value).lower() for key, value in attributes.items() if key.lower() in keys]
    words = [each for each in said if not has_word(each, "up|upwards?")]
    return any(has_word(each, r"down\w*") for each in words) or has_word(
        source.label(name), "below"
    )


def _is_depth(source: Source, name: str, time_dim: str) -> bool:
    """Whether it grows downward. Currents lie under water, which settles levels of one sign."""
    positive = source.attribute(name, "positive").lower()
    called_depth = has_word(source.label(name), "depths?|deph") or (
        "depth" in source.options.variables
    )
    sample = source.sample(name, time_dim)
    above, below = bool((sample > 0).any()), bool((sample < 0).any())
    if above == below:
        return positive == "down" if positive else called_depth
    if above and not called_depth and positive != "down":
        raise MissingSettingError(
            f'"{name}" puts every level above the surface, or does not say what it is measured '
            f"from. {_REMEDY}",
            "variables",
        )
    return above
