"""Importing a large library on its first use."""

import gc
from importlib import import_module
from types import ModuleType


def imported(name: str) -> ModuleType:
    """As `import_module`, with no collection of garbage meanwhile, since it would find none."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return import_module(name)
    finally:
        if was_collecting:
            gc.enable()
