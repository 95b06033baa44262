"""Loops that NumPy cannot do in a few passes, compiled by Numba when they are first called.

Numba takes half a second to load, so a process that runs no such loop never imports it.
"""

import hashlib
import inspect
import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from tideatlas.importing import imported

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Precision = type[np.floating[Any]]

# Sums may be reordered and fused. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc"},
    "error_model": "numpy",
    "nogil": True,
}
# Threads that first call a loop together must not each rename it.
_LOOKING_UP = threading.Lock()


def compiled(
    *kinds: type,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Each argument is converted to its kind: `int`, `float`, or a contiguous array of a dtype.

    So a loop is compiled just once, and processes that share its cache write the same thing. It
    checks no index, and may use only the constants of its own module, which the cache watches.
    """

    def decorate(loop: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(loop)
        def call(*arguments: Any) -> Result:
            with _LOOKING_UP:
                code = _machine_code(loop)
            return code(*map(_converted, arguments, kinds))

        return call  # type: ignore[return-value]

    return decorate


def compiled_in_each_precision(
    loop_in: Callable[[Precision], Callable[Arguments, Result]], *kinds: type
) -> dict[Precision, Callable[Arguments, Result]]:
    """As `compiled`, for a loop that is made to sum in single or in double precision."""
    loops: dict[Precision, Callable[Arguments, Result]] = {}
    for precision in (np.float32, np.float64):
        loop = loop_in(precision)
        loop.__qualname__ += f"_{precision.__name__}"  # which names its machine code's file
        loops[precision] = compiled(*kinds)(loop)
    return loops


def load_compiler() -> None:
    """Ahead of its first use, for a process that others will be forked from."""
    _nothing()


def _converted(argument: Any, kind: type) -> Any:
    if kind in (int, float):
        return kind(argument)
    array: NDArray[Any] = np.asarray(argument, kind, order="C")
    return array if array.flags.carray else array.copy()


@cache
def _machine_code(loop: Callable[..., Any]) -> Any:
    numba = imported("numba")
    # Numba would reuse an older source's file name, and list it as new before it had rewritten it.
    source = Path(inspect.getfile(loop)).read_bytes() + Path(__file__).read_bytes()
    loop.__qualname__ += f"_{hashlib.sha256(source).hexdigest()[:8]}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(loop)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        return numba.njit(**_OPTIONS)(loop)


@compiled()
def _nothing() -> None:
    pass
