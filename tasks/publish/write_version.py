"""Products into a new atlas version: write it whole, read it back, and say where it came from."""

import json
from functools import partial
from typing import Any

from tideatlas import __version__
from tideatlas.atlas.flaws import find_flaws
from tideatlas.atlas.metadata.discovery import identification
from tideatlas.atlas.metadata.locating import locate_groups
from tideatlas.atlas.metadata.stac import ITEM, stac_item
from tideatlas.atlas.open import read_atlas
from tideatlas.atlas.page import page_files
from tideatlas.store import versions
from tideatlas.store.root import FORMAT_VERSION, now
from tideatlas.store.segments import removing_if_full
from tideatlas.store.stitching import Stitcher
from tideatlas.tasks.publish import provenance, shoreline
from tideatlas.tasks.publish.coverage import coverage
from tideatlas.tasks.publish.gate import Judgement, emptiness
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run
from tideatlas.tasks.running.code_version import code_version
from tideatlas.upkeep.wording import changes_since


def write_version(
    run: Run,
    archives: list[Archive],
    products: list[Product],
    content: str,
    judged: Judgement,
    previous: str | None,
) -> dict[str, Any]:
    """Write a new atlas version and return its manifest, which is written last to mark it whole.

    Its page says what changed since the `previous` version.
    """
    version = versions.new_version()
    identity = {
        "title": run.site.name,
        "version": version,
        "format_version": FORMAT_VERSION,
        "date_created": now(),
        "source": f"tideatlas {__version__}",
    }
    with removing_if_full(run.store, versions.version_folder(version)):
        tree = Stitcher(run.store, run.store.url(versions.version_folder(version)))
        _write_tree(run, tree, {each.name: each for each in archives}, products, identity)
        written = read_atlas(run.store.location, version, lazy=False)
        manifest = identity | {
            "content": content,
            "code": code_version(),
            "coverage": coverage(archives, products),
            "most_held": judged.most.coverage,
            "losses": judged.losses,
            "flaws": find_flaws(written) + emptiness(archives),
            "settings": provenance.site_settings(run.site),
            "deployments": {
                each.name: provenance.of_deployment(run.site, each) for each in archives
            },
        }
        changes = partial(changes_since, run.store, previous, manifest)
        tree.write(page_files(written, manifest, shoreline.lines_about(run, written), changes))
        run.store.write_json(versions.checksums_path(version), tree.checksums)
        run.store.write_json(versions.manifest_path(version), manifest)
    return manifest


def _write_tree(
    run: Run,
    tree: Stitcher,
    archives: dict[str, Archive],
    products: list[Product],
    identity: dict[str, Any],
) -> None:
    for product in products:
        for segment in (each for each in (product.segment, *product.more) if each.data):
            tree.add(product.group, segment)
        if product.tiles:
            fan_out = partial(run.workers.run, f"Publish {product.name}")
            tree.add_tiled(product.group, *product.tiles, fan_out)
    sources = {each.group: _about(run, each, archives) for each in products}
    metadata = run.site.metadata
    root = identification(identity, metadata.attributes(), run.site.slug)
    root |= locate_groups(tree, sources, metadata.vertical_datum)
    tree.finish({"": root} | sources)
    tree.write({ITEM: json.dumps(stac_item(root, sources), indent=1).encode()})


def _about(run: Run, product: Product, archives: dict[str, Archive]) -> dict[str, Any]:
    warnings = product.warnings + [
        f"{name}: {text}"
        for name in product.deployments
        for text in archives[name].summary().warnings
    ]
    own = product.segment.attributes(run.store)
    return own | product.attributes | {"deployments": product.deployments, "warnings": warnings}
