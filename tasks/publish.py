"""Products into a new atlas version: write it whole, read it back, then point to it."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import xarray as xr

from tideatlas import __version__
from tideatlas.errors import StoreError, TideatlasError
from tideatlas.store import versions
from tideatlas.store.keys import content_key
from tideatlas.store.manifests import corrections
from tideatlas.store.root import FORMAT_VERSION
from tideatlas.store.stitching import copy_tree, stitch
from tideatlas.store.zarr_io import listed_nodes, root_attributes, write_tree
from tideatlas.tasks import progress
from tideatlas.tasks.results import Archive, Product, RunSummary
from tideatlas.tasks.run import Run

# Raise when the same products would give another atlas.
_VERSION = 1


def publish(
    run: Run, archives: list[Archive], products: list[Product], previous: str | None
) -> RunSummary:
    """`previous` is the version that was latest when the run began."""
    if not products:
        raise TideatlasError(_nothing_to_publish(archives))
    content = content_key(
        version=_VERSION,
        name=run.site.name,
        products={
            each.group: [each.segment.key, each.deployments, [s.key for s in each.more]]
            for each in products
        },
    )
    version = versions.latest_version(run.store)
    published = run.full or _content_of(run, version) != content
    if version is None or published:
        progress.report("Publish", 0, 1)
        version = _write_version(run, archives, products, content)
        if not versions.swap_latest(run.store, previous, version):
            version, published = _accept_rival(run, content), False
        progress.report("Publish", 1, 1)
    atlas = f"{run.store}/{versions.zarr_path(version)}"
    return RunSummary([each.summary() for each in archives], products, version, atlas, published)


def _content_of(run: Run, version: str | None) -> str | None:
    manifest = run.store.read_json(versions.manifest_path(version)) if version else None
    return manifest["content"] if manifest else None


def _accept_rival(run: Run, content: str) -> str:
    rival = versions.latest_version(run.store)
    if rival is None or _content_of(run, rival) != content:
        raise StoreError(
            f"Another run published {rival} in {run.store} meanwhile, and it was left in place. "
            "Run again: the work of this run is kept."
        )
    return rival


def _write_version(run: Run, archives: list[Archive], products: list[Product], content: str) -> str:
    version = versions.new_version()
    identity = {
        "title": run.site.name,
        "version": version,
        "format_version": FORMAT_VERSION,
        "date_created": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        "source": f"tideatlas {__version__}",
    }
    url = run.store.url(versions.zarr_path(version))
    copied = {
        f"{product.group}/{path}": metadata
        for product in products
        for path, metadata in _copy(run, product, f"{url}/{product.group}").items()
    }
    by_name = {archive.name: archive for archive in archives}
    groups = {each.group: xr.Dataset(attrs=_about(run, each, by_name)) for each in products}
    write_tree(url, xr.DataTree.from_dict({"/": xr.Dataset(attrs=identity)} | groups), {}, copied)
    if not {path.removesuffix("/zarr.json") for path in copied} <= listed_nodes(url):
        raise OSError(f"{run.store}: version {version} did not read back as it was written")
    provenance = {archive.name: _provenance(run, archive) for archive in archives}
    settings = run.site.model_dump(mode="json", exclude={"store", "deployments"})
    manifest = identity | {"content": content, "settings": settings, "deployments": provenance}
    run.store.write_json(versions.manifest_path(version), manifest)
    return version


def _copy(run: Run, product: Product, url: str) -> dict[str, bytes]:
    metadata: dict[str, bytes] = {}
    for segment in (each for each in (product.segment, *product.more) if each.data):
        metadata |= copy_tree(run.store.url(str(segment.data)), url)
    if product.tiles:
        tiles = [run.store.url(str(tile.data)) for tile in product.tiles.segments]
        metadata |= stitch(tiles, url, product.tiles.dim, product.tiles.size)
    return metadata


def _about(run: Run, product: Product, archives: dict[str, Archive]) -> dict[str, Any]:
    warnings = product.warnings + [
        f"{name}: {text}"
        for name in product.deployments
        for text in archives[name].summary().warnings
    ]
    own = root_attributes(run.store.url(str(product.segment.data)))
    return own | {"deployments": product.deployments, "warnings": warnings}


def _provenance(run: Run, archive: Archive) -> dict[str, Any]:
    """This is public, so it names files without their locations."""
    summary = asdict(archive.summary())
    for about_this_run in ("name", "files_read", "files_reused"):
        del summary[about_this_run]
    sources: dict[str, list[str]] = {}
    for piece in archive.pieces():
        sources.setdefault(piece["file"], []).append(piece["digest"])
    settings = run.site.deployments[archive.name].model_dump(
        mode="json", exclude={"files", "track"}
    )
    settings |= archive.settings
    return summary | {
        "settings": settings,
        "corrections": corrections(archive.segments),
        "sources": sources,
    }


def _nothing_to_publish(archives: list[Archive]) -> str:
    reasons = [
        f"{archive.name}: {file}: {reason}"
        for archive in archives
        for file, reason in list(archive.summary().set_aside.items())[:5]
    ]
    return "\n".join(["Nothing was published, because every file was set aside.", *reasons])
