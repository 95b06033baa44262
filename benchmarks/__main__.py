"""Runs the benchmarks that are named, or all, and prints a table."""

import sys
import tempfile
import warnings
from pathlib import Path

from benchmarks import decoding, ferries, fitting

_ALL = {"decoding": decoding.measure, "fitting": fitting.measure, "ferries": ferries.measure}


def main(names: list[str]) -> None:
    if unknown := set(names) - _ALL.keys():
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(_ALL)}.")
    warnings.simplefilter("ignore")  # the peers'
    print("| Work | tideatlas | Against | Result |\n|---|---|---|---|", flush=True)
    for name in names or _ALL:
        with tempfile.TemporaryDirectory() as folder:
            for row in _ALL[name](Path(folder)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
