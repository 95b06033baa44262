"""The library's keywords, which are site.toml's keys and are checked by the same rules."""

import os
import re
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ValidationError

from tideatlas.errors import InputError, suggest
from tideatlas.site.fields import Section
from tideatlas.site.messages import explain
from tideatlas.store.filesystems import is_url, locate

Table = TypeVar("Table", bound=Section)

# Stands for the `files` of a deployment that was given as a path or a Dataset.
GIVEN = "(given)"


def validated(table: type[Table], keys: Mapping[str, Any]) -> Table:
    """The keys as a table of site.toml. The error names each mistake by its keyword."""
    try:
        return table.model_validate(_as_in_toml(keys))
    except ValidationError as error:
        lines = (re.sub(r"^deployments\.[\w-]+(\.|: )", "", line) for line in explain(error))
        raise InputError("\n".join(lines)) from None


def require_known(function: str, given: Collection[str], known: Collection[str]) -> None:
    for keyword in given:
        if keyword not in known:
            raise InputError(f"{function} has no keyword {keyword}. {suggest(keyword, known)}")


def as_name(text: str) -> str:
    """A file's name as that of a deployment: up to its first dot, with no odd characters."""
    stem = text.rpartition("/")[2].partition(".")[0]
    return re.sub(r"[^\w-]+", "-", stem).lstrip("-_")[:100] or "station"


def resolve(path: str) -> str:
    """A relative path starts at the working folder."""
    return path if is_url(path) else locate(path)[1]


def _as_in_toml(value: Any) -> Any:
    """With NumPy's numbers and times, and paths, as Python's own. What is None is left out."""
    if isinstance(value, xr.DataArray):
        value = value.values
    if isinstance(value, np.ndarray):
        return _as_in_toml(list(value) if value.ndim else value[()])
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value).to_pydatetime(warn=False)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: _as_in_toml(member) for key, member in value.items() if member is not None}
    return [_as_in_toml(member) for member in value] if isinstance(value, list | tuple) else value
