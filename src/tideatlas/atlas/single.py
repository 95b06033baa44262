"""The tree that `analyse` returns, as an atlas with that one source."""

import xarray as xr

from tideatlas.atlas.metadata.discovery import identification
from tideatlas.schema.families import Family
from tideatlas.store.root import FORMAT_VERSION, now
from tideatlas.version import __version__

# The entry of such a tree's `encoding` that holds site.toml's `[metadata]`.
METADATA = "metadata"
# The entry of any atlas's `encoding` that holds its manifest, once that is known.
MANIFEST = "manifest"


def is_one_source(tree: xr.DataTree) -> bool:
    """Whether the groups of a whole station or gauge are at its root."""
    if not (tree.is_root and "tides" in tree.children and "deployments" in tree.attrs):
        return False
    tides = tree.children["tides"]
    return "height" in tides.dims or "mean_level" in tides.data_vars


def atlas_of_one(source: xr.DataTree) -> xr.DataTree:
    """An unpublished atlas that holds this one source, under its family."""
    family = Family.STATIONS if "height" in source.children["tides"].dims else Family.GAUGES
    # A netCDF file gives a list of one name back as the name.
    about = {key: _as_list(source.attrs.get(key, [])) for key in ("deployments", "warnings")}
    name = about["deployments"][0]
    identity = {
        "title": name,
        "version": "unpublished",
        "format_version": FORMAT_VERSION,
        "date_created": now(),
        "source": f"tideatlas {__version__}",
    }
    root = identification(identity, source.encoding.get(METADATA, {}), name)
    root["history"] = f"{identity['date_created']} analysed by {identity['source']}"
    atlas = xr.DataTree.from_dict({"/": xr.Dataset(attrs=root), family.path(name): source})
    atlas[family.path(name)].attrs = source.attrs | about
    atlas.encoding[MANIFEST] = source.encoding.get(MANIFEST)
    return atlas


def _as_list(texts: str | list[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)
