"""The released site of every kind, and summaries of segments that are the same on any machine."""

import functools
import json
import lzma
import subprocess

import numpy as np

from support.sites import ROOT
from tideatlas.store.filesystems import list_folders
from tideatlas.store.keys import digest
from tideatlas.store.segments import STAGES, find_segment

PINS = ROOT / "tests" / "pinned" / "segments.json"
# Compiled loops and BLAS add in another order on another processor.
_TOLERANCE = 2e-4


def unpack_released_site(folder, with_store=True):
    """Its site.toml, raw files and store. Returns the first."""
    members = ["site.toml", "raw", *(["store"] if with_store else [])]
    # `tarfile` takes seconds over the store's thousands of files.
    unpack = ["tar", "-x", "--no-same-owner", "-C", folder, *members]
    subprocess.run(unpack, input=_released_site(), check=True)
    return folder / "site.toml"


@functools.cache
def _released_site():
    return lzma.decompress(PINS.with_name("format-1.tar.xz").read_bytes())


def summaries(store):
    """For each segment by its folder, a `_summary` of its report and of each group and array."""
    return {
        f"{stage}/{key}": _summaries_of(store, find_segment(store, stage, key))
        for stage in STAGES
        for key in sorted(list_folders(store.url(stage)))
    }


def moved(pinned, found):
    """The parts of segments that differ, of the segments that both have."""
    return [
        f"{folder} {part}"
        for folder in sorted(pinned.keys() & found.keys())
        for part in sorted(pinned[folder].keys() | found[folder].keys())
        if not _agree(pinned[folder].get(part), found[folder].get(part))
    ]


def write_pins(found):
    def lines(parts):
        return ",\n".join(f'"{part}": {json.dumps(summary)}' for part, summary in parts.items())

    segments = ",\n".join(f'"{folder}": {{\n{lines(parts)}\n}}' for folder, parts in found.items())
    PINS.write_text(f"{{\n{segments}\n}}\n")


def _summaries_of(store, segment):
    found = {"report": _summary(segment.report)}
    for group in segment.tree(store).subtree if segment.data else ():
        found[group.path] = _summary(group.attrs)
        for name, variable in sorted(group.to_dataset(inherit=False).variables.items()):
            # `open_archive` gives today's descriptions, so they are no part of an archive's key.
            unpinned = ["long_name"] if segment.data.startswith("archive/") else []
            attributes = {key: each for key, each in variable.attrs.items() if key not in unpinned}
            layout = [variable.dims, variable.shape, variable.dtype.kind, attributes]
            found[f"{group.path.rstrip('/')}/{name}"] = _summary(layout, variable.values)
    return found


def _summary(document, values=()):
    """A digest of all that must be exact; then the numbers' mean size and a mean by position."""
    numbers, values = [], np.ravel(values)
    exact = json.loads(
        json.dumps(document, sort_keys=True), parse_float=lambda text: numbers.append(float(text))
    )
    if values.dtype.kind == "f":
        numbers, values = values, ()
    finite = np.isfinite(numbers := np.array(numbers, float))
    exact = json.dumps([exact, [str(each) for each in values], finite.tolist()])
    weights = np.cos(np.arange(len(numbers)))[finite]
    means = (np.abs(numbers[finite]).sum(), weights @ numbers[finite]) / np.maximum(finite.sum(), 1)
    return [digest(exact.encode())[:8], *(float(f"{each:.6g}") for each in means)]


def _agree(pinned, found):
    if pinned is None or found is None or pinned[0] != found[0]:
        return False
    return np.allclose(found[1:], pinned[1:], rtol=0, atol=_TOLERANCE * pinned[1] + 1e-12)
