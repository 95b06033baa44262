"""Foreman's (1977) tables of constituents, from the file that UTide keeps them in.

Importing UTide would load most of SciPy, which is a fifth of a small analysis.
"""

import pickle
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from tideatlas.importing import imported

Table = dict[str, NDArray[Any]]


class Tables(NamedTuple):
    """Each has its columns under UTide's names, and numbers constituents from 1.

    `const` has a row for each constituent, `sat` for each satellite of an astronomical one, and
    `shallow` for each parent of a compound one.
    """

    const: Table
    sat: Table
    shallow: Table


@cache
def tables() -> Tables:
    try:
        return tables_from_file()
    except (OSError, LookupError, ValueError, pickle.UnpicklingError):  # UTide may rearrange it
        return Tables._make(imported("utide").ut_constants[name] for name in Tables._fields)


def tables_from_file() -> Tables:
    spec = find_spec("utide")
    package = Path((spec and spec.origin) or "").parent
    with ZipFile(package / "data" / "ut_constants.npz") as archive:
        return Tables._make(_table(archive, name) for name in Tables._fields)


def _table(archive: ZipFile, name: str) -> Table:
    with archive.open(f"{name}.npy") as stored:
        np.lib.format.read_magic(stored)
        np.lib.format.read_array_header_1_0(stored)
        return dict(_WithoutUtide(stored, encoding="latin1").load().item())


class _Columns(Table):
    """Takes the place of UTide's own kind of dictionary."""


class _WithoutUtide(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return _Columns if module.startswith("utide") else super().find_class(module, name)
