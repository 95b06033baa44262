"""Where the layers of a model lie, by CF's vertical coordinates or by their own heights."""

import numpy as np

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.models.stream import Layers
from tideatlas.instruments.netcdf.models.finding import fixed
from tideatlas.instruments.netcdf.source import Source
from tideatlas.instruments.units import has_word, length_scale
from tideatlas.science.arrays import Floats

_FROM_SURFACE = "depths?|altitude|z|zt|lev|deptht"


def layers_by_axis(source: Source, dim: str, depth: Floats) -> Layers:
    """A model's layers, from a coordinate over `dim` alone, such as fixed depths or sigma."""
    if (below := fixed_depths(source, dim)) is not None:
        return Layers.at_depths(depth, below)
    for name in _axes(source, dim):
        if has_word(source.label(name), "sigma|siglay|s coordinate"):
            sigma = fixed(source, name, dim)
            upward = source.attribute(name, "positive") != "down"
            sigma = sigma if sigma.min() < 0 else sigma - 1 if upward else -sigma
            return Layers(depth, np.repeat(sigma[:, None], len(depth), axis=1))
    raise UnreadableFileError(
        f'Nothing says where the layers of "{dim}" are. Keep their depths or sigma in the file, or '
        "name a mean over the depth in `variables`."
    )


def fixed_depths(source: Source, dim: str | None) -> Floats | None:
    """Metres below the surface, if the layers lie so. With no `dim`, those of a lone level."""
    for name in _axes(source, dim):
        label, units = source.label(name), source.attribute(name, "units")
        if has_word(label, _FROM_SURFACE) and not has_word(
            label, r"sigma|s coordinate|critical|minimum"
        ):
            values = fixed(source, name, *[dim] if dim else []).reshape(-1)
            # Levels of either sign are heights, as a model's top layers may lie above its datum.
            upward = (values < 0).any() and source.attribute(name, "positive") != "down"
            return (-values if upward else np.abs(values)) * length_scale(units, "m")
    return None


def _axes(source: Source, dim: str | None) -> list[str]:
    found = [
        str(name)
        for name, each in source.dataset.variables.items()
        if each.dims == ((dim,) if dim else ()) and each.dtype.kind in "fiu"
        if dim or str(name).lower() == "depth"
    ]
    return sorted(found, key=lambda name: name != dim)
