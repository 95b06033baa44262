"""UTide's tables and astronomy.

`import utide` loads its solver, and with that most of SciPy, which would add over half a second to
each process. So two of its modules are loaded alone. A later `import utide` finds no trace of that.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec, module_from_spec


@contextmanager
def _without_running_init(package: str) -> Iterator[None]:
    if package in sys.modules or (spec := find_spec(package)) is None:
        yield
        return
    sys.modules[package] = module_from_spec(spec)
    try:
        yield
    finally:
        for name in [each for each in list(sys.modules) if each.partition(".")[0] == package]:
            del sys.modules[name]


with _without_running_init("utide"):
    from utide._ut_constants import constit_index_dict, ut_constants
    from utide.harmonics import ut_E

__all__ = ["constit_index_dict", "ut_E", "ut_constants"]
