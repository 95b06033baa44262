"""Which code is running."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tideatlas
from tideatlas.store.keys import content_key, digest

_LIBRARIES = ("numpy", "scipy", "utide", "xarray", "zarr")


@cache
def code_digest() -> str:
    """Of the package's source, which differs between commits that share a version number."""
    root = Path(tideatlas.__file__).parent
    files = {path.relative_to(root).as_posix(): path.read_bytes() for path in root.rglob("*.py")}
    return content_key(files={name: digest(data) for name, data in files.items()})[:12]


def code_version() -> dict[str, Any]:
    own = {"tideatlas": tideatlas.__version__, "digest": code_digest()}
    return own | {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES}
