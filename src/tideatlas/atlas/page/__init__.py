"""The web page that is published with each version. It maps the version's own Zarr."""

import json
from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any

import xarray as xr

from tideatlas.archive.health import RULES
from tideatlas.atlas.page.layers import layers_of
from tideatlas.atlas.page.marks import marks_of
from tideatlas.atlas.page.packs import packs_of
from tideatlas.atlas.page.sources import description_of, shown_sources
from tideatlas.atlas.page.summary import colour_maps, family_table, headline, input_tables
from tideatlas.science.arrays import Floats
from tideatlas.science.qc.flags import BEYOND_THE_WATER
from tideatlas.store.root import Store
from tideatlas.store.versions import SHORELINE

INDEX, SUMMARY = "index.html", "page/summary.json"
_STATIC = files(__name__) / "static"
_POINTER_PAGE = {INDEX: "latest.html", "latest.js": "latest.js"}


def page_files(
    atlas: xr.DataTree,
    manifest: Mapping[str, Any],
    shoreline: list[Floats],
    changes: Callable[[dict[str, Any]], Any],
) -> dict[str, bytes]:
    """The content of each of the page's files, by its path in the version's folder.

    No text of a user's goes into HTML or a script. `changes` says what is new in a version that has
    a given headline.
    """
    own = (each for each in _STATIC.iterdir() if each.name not in _POINTER_PAGE.values())
    found = {INDEX if e.name == INDEX else f"page/{e.name}": e.read_bytes() for e in own}
    sources, marks = shown_sources(atlas), []
    for number, source in enumerate(sources):
        layers, (layout, packs) = layers_of(source), packs_of(source)
        marks += marks_of(source, layers)
        about = description_of(source) | {"layers": layers, "packs": layout}
        found[f"page/source-{number}.json"] = _encoded(about)
        found |= {f"page/columns-{number}-{n}.bin": pack for n, pack in enumerate(packs)}
    best = headline(atlas)
    summary = best | {
        "sources": [source.path[1:] for source in sources],
        "marks": marks,
        "has_shoreline": bool(shoreline),
        "changes": changes(best),
        "inputs": input_tables(manifest),
        "families": family_table(),
        "rules": {rule: words for rule, (words, _) in RULES.items()},
        "beyond_the_water": BEYOND_THE_WATER,
        "colours": colour_maps(),
    }
    if shoreline:
        lines = [line.tolist() for line in shoreline]
        found[SHORELINE] = _encoded({"type": "MultiLineString", "coordinates": lines})
    return found | {SUMMARY: _encoded(summary)}


def _encoded(document: Any) -> bytes:
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


def write_latest_page(store: Store) -> None:
    """`atlas/index.html`, which follows `latest.json`, and so needs no change with a version."""
    for name, source in _POINTER_PAGE.items():
        store.update_file(f"atlas/{name}", (_STATIC / source).read_bytes())
