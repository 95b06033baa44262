"""What the page cannot cheaply work out for itself."""

import contextlib
import math
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.atlas.coverage import members
from tideatlas.atlas.rank import rank, turbine_names
from tideatlas.atlas.tables import inputs
from tideatlas.atlas.tables.resource import COVERED
from tideatlas.errors import CoverageError
from tideatlas.schema.families import Family

_COLOUR_MAPS = ("matter", "speed", "amp", "tempo", "dense")
_COLOUR_STEPS = 32


def family_table() -> dict[str, dict[str, Any]]:
    """What the page says of each family."""
    return {f: {"noun": f.traits.noun, "measured": f.traits.measured} for f in Family}


def headline(atlas: xr.DataTree) -> dict[str, Any]:
    """The best place by power density, and for each turbine, as `rank` gives them."""
    sources = members(atlas, Family.MAPS, Family.GRIDS, Family.MODELS, Family.STATIONS)
    turbines = turbine_names(sources[0]) if sources else []
    yields = [{"turbine": name, "best": _best(atlas, name, "p50")} for name in turbines]
    return {"strongest": _best(atlas, None, "power"), "yields": yields, "covered": COVERED}


def input_tables(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """The `turbines`, and the `settings` of the site and of each deployment."""
    own = (inputs.deployment_settings(*pair) for pair in manifest["deployments"].items())
    turbines, settings = inputs.turbines(manifest), [inputs.settings(manifest), *own]
    return {
        "turbines": turbines and turbines._asdict(),
        "settings": [each._asdict() for each in settings if each],
    }


def _best(atlas: xr.DataTree, turbine: str | None, by: str) -> dict[str, Any] | None:
    with contextlib.suppress(CoverageError):
        row = rank(atlas, turbine, by=by, top=1).iloc[0].to_dict()
        return {k: v if isinstance(v, str) or math.isfinite(v) else None for k, v in row.items()}
    return None


@cache
def colour_maps() -> dict[str, list[list[int]]]:
    """cmocean's, read from its tables: importing it would load Matplotlib into every run."""
    spec = find_spec("cmocean")
    assert spec
    assert spec.origin
    maps = {}
    for name in _COLOUR_MAPS:
        table = np.loadtxt(Path(spec.origin).parent / "rgb" / f"{name}-rgb.txt")
        rows = np.linspace(0, len(table) - 1, _COLOUR_STEPS).round().astype(int)
        maps[name] = (255 * table[rows]).round().astype(int).tolist()
    return maps
