"""`atlas.tideatlas`: the package's functions, as methods of an open atlas."""

from functools import partial, update_wrapper
from importlib import import_module
from typing import Any

import xarray as xr

_FUNCTIONS = (
    *("versions", "select", "predict", "predict_level"),
    *("rank", "survey_tides", "plot", "export", "report"),
)


@xr.register_datatree_accessor("tideatlas")
class AtlasAccessor:
    """`atlas.tideatlas.rank(top=3)` is `tideatlas.rank(atlas, top=3)`."""

    def __init__(self, atlas: xr.DataTree) -> None:
        self._atlas = atlas.root

    def __getattr__(self, name: str) -> Any:
        if name not in _FUNCTIONS:
            raise AttributeError(f"An atlas has no {name}. It has: {', '.join(_FUNCTIONS)}.")
        # By way of the package, which loads each on first use: plotting takes a second to import.
        function = getattr(import_module("tideatlas"), name)
        return update_wrapper(partial(function, self._atlas), function, updated=())

    def __dir__(self) -> list[str]:
        return list(_FUNCTIONS)
