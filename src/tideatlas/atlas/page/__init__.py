"""The web page that is published with each version. It reads the version's own Zarr."""

import json
from importlib.resources import files

import xarray as xr

from tideatlas.atlas.notes import notes_for_readers
from tideatlas.atlas.page.astronomy import astronomy_table
from tideatlas.atlas.page.summary import colour_maps, family_table, headline, mapped_sources
from tideatlas.store.root import Store

INDEX = "index.html"
_STATIC = files(__name__) / "static"
_POINTER_PAGE = {INDEX: "latest.html", "latest.js": "latest.js"}


def page_files(atlas: xr.DataTree) -> dict[str, bytes]:
    """By their paths in the version's folder. No text of a user's goes into HTML or a script."""
    own = (each for each in _STATIC.iterdir() if each.name not in _POINTER_PAGE.values())
    found = {INDEX if e.name == INDEX else f"page/{e.name}": e.read_bytes() for e in own}
    sources = mapped_sources(atlas)
    notes = {each.path[1:]: notes_for_readers(each) for each in sources}
    summary = {"sources": list(notes), "notes": notes, "colours": colour_maps()}
    summary |= {"families": family_table()} | headline(atlas)
    found["page/summary.json"] = json.dumps(summary, allow_nan=False).encode()
    for number, source in enumerate(sources):
        found[f"page/astronomy-{number}.json"] = json.dumps(astronomy_table(source)).encode()
    return found


def write_latest_page(store: Store) -> None:
    """`atlas/index.html`, which follows `latest.json`, and so needs no change with a version."""
    for name, source in _POINTER_PAGE.items():
        store.update_file(f"atlas/{name}", (_STATIC / source).read_bytes())
