"""Runs the benchmarks that are named, or all but the largest, and prints a table."""

import logging
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

_USUAL = (
    "decoding",
    "fitting",
    "library",
    "bursts",
    "ferries",
    "nights",
    "s3",
    "checks",
    "hindcasts",
    "ties",
    "seas",
    "surveys",
    "maps",
    "looks",
    "release",
)
_LARGE = ("scale", "model", "large_release")


def main(names: list[str]) -> None:
    if unknown := set(names) - {*_USUAL, *_LARGE}:
        known = ", ".join([*_USUAL, *_LARGE])
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {known}.")
    warnings.simplefilter("ignore")  # the peers'
    logging.disable(logging.INFO)  # DOLfYN turns on every library's log
    print("| Work | tideatlas | Against | Result |\n|---|---|---|---|", flush=True)
    for name in names or _USUAL:
        with tempfile.TemporaryDirectory() as folder:
            for row in import_module(f"benchmarks.{name}").measure(Path(folder)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
