"""STAC 1.1: an Item for each version, and a catalogue of the published ones. Links are relative."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

from tideatlas.atlas.metadata.discovery import Box, box_of, enclosing, rings, summary_of
from tideatlas.store.ledger import Ledger
from tideatlas.store.root import Store
from tideatlas.store.versions import ZARR, latest_version, version_folder

Document = dict[str, Any]

ITEM = "item.json"
_CATALOGUE, _COLLECTION = "catalog.json", "collection.json"
# An Item never changes, so it names a collection that outlasts a change of the site's name.
_COLLECTION_ID = "versions"
_VERSION = {"stac_version": "1.1.0"}
_VERSION_EXTENSION = "https://stac-extensions.github.io/version/v1.2.0/schema.json"
_JSON, _GEOJSON = "application/json", "application/geo+json"
_ZARR = "application/vnd.zarr; version=3"
# On an Item's link: what the collection needs of it, so that a run need not read every Item.
_NOTED = "tideatlas:item"


def stac_item(root: Mapping[str, Any], sources: Iterable[str]) -> Document:
    """A version's STAC Item, from its root's attributes. It goes in its folder, as `ITEM`."""
    box, sources = box_of(root), sorted(sources)
    start, end = (root.get(f"time_coverage_{e}", root["date_created"]) for e in ("start", "end"))
    properties = {
        "title": root["title"],
        "description": summary_of(root, sources),
        "datetime": None,
        "start_datetime": start,
        "end_datetime": end,
        "created": root["date_created"],
        "version": root["version"],
        "keywords": root["keywords"].split(", "),
        "tideatlas:sources": sources,
    }
    links = [
        _link("root", f"../{_CATALOGUE}"),
        *(_link(relation, f"../{_COLLECTION}") for relation in ("parent", "collection")),
    ]
    if terms := root.get("license"):
        properties["license"] = _spdx(terms)
        if properties["license"] == "other":
            # An address, or else the root of the Zarr, which has the terms in full.
            address = re.fullmatch(r"https?://\S+", terms)
            href = terms if address else f"./{ZARR}/zarr.json"
            links.append({"rel": "license", "href": href, "title": terms})
    if providers := _providers(root):
        properties["providers"] = providers
    if "acknowledgement" in root:
        properties["tideatlas:acknowledgement"] = root["acknowledgement"]
    return {
        "type": "Feature",
        **_VERSION,
        "stac_extensions": [_VERSION_EXTENSION],
        "id": root["version"],
        "collection": _COLLECTION_ID,
        **({"bbox": list(box), "geometry": _geometry(box)} if box else {"geometry": None}),
        "properties": properties,
        "links": links,
        "assets": {
            "zarr": _asset(ZARR, _ZARR, "The atlas", "data"),
            "manifest": _asset("manifest.json", _JSON, "Settings, sources and QC", "metadata"),
            "page": _asset("index.html", "text/html", "The atlas as a web page", "overview"),
        },
    }


def write_catalogue(store: Store, ledger: Ledger) -> None:
    """List the published versions, newest first. Call it under the lock, after any change."""
    # Not the ledger's, which is from before any swap that the caller has made.
    latest = latest_version(store)
    published = [each.version for each in reversed(ledger.entries) if each.state == "published"]
    if latest is None:
        return
    before = store.read_json(f"atlas/{_COLLECTION}", or_remake=True)
    known = _links_by_version(before)
    links = {version: known.get(version) or _version_link(store, version) for version in published}
    items = [version for version, link in links.items() if _NOTED in link]
    marks = [
        _link("latest-version", link["href"], link["type"], title=latest)
        for link in [links.get(latest)]
        if link
    ]
    root = _link("root", f"./{_CATALOGUE}")
    about = {"title": "Tidal-stream atlas", "description": "The published versions of an atlas."}
    listed = list(links.values())
    if item := items and _item(store, latest if latest in items else items[0]):
        about = {name: item["properties"][name] for name in about}
        own = [root, _link("parent", f"./{_CATALOGUE}"), *marks, *listed]
        store.update_json(f"atlas/{_COLLECTION}", _collection(item, own))
        listed = [_link("child", f"./{_COLLECTION}", title="Versions")]
    catalogue = {"type": "Catalog", **_VERSION, "id": "tideatlas", **about}
    store.update_json(f"atlas/{_CATALOGUE}", catalogue | {"links": [root, *marks, *listed]})
    if before and not item:
        store.remove([f"atlas/{_COLLECTION}"])


def _links_by_version(collection: Any) -> dict[str, Document]:
    links = collection.get("links", []) if isinstance(collection, dict) else []
    return {link["title"]: link for link in links if link["rel"] in ("item", "related")}


def _item(store: Store, version: str) -> Document | None:
    return store.read_json(f"{version_folder(version)}/{ITEM}", or_remake=True)


def _version_link(store: Store, version: str) -> Document:
    """A version from before there were Items is linked by its Zarr."""
    if not (item := _item(store, version)):
        return _link("related", f"./{version}/{ZARR}", _ZARR, title=version)
    properties = item["properties"]
    noted = {
        "bbox": item.get("bbox"),
        "interval": [properties["start_datetime"], properties["end_datetime"]],
        "license": properties.get("license", "other"),
    }
    return _link("item", f"./{version}/{ITEM}", _GEOJSON, title=version) | {_NOTED: noted}


def _collection(item: Document, links: list[Document]) -> Document:
    noted, properties = [link[_NOTED] for link in links if _NOTED in link], item["properties"]
    boxes = [each["bbox"] for each in noted if each["bbox"]] or [(-180, -90, 180, 90)]
    times = [time for each in noted for time in each["interval"]]
    licences = {each["license"] for each in noted}
    shared = ("title", "description", "keywords", "providers")
    return {
        "type": "Collection",
        **_VERSION,
        "id": _COLLECTION_ID,
        **{name: properties[name] for name in shared if name in properties},
        # STAC requires one. "other" grants nothing.
        "license": licences.pop() if len(licences) == 1 else "other",
        "extent": {
            "spatial": {"bbox": [list(enclosing(boxes))]},
            "temporal": {"interval": [[min(times), max(times)]]},
        },
        "links": links,
    }


def _spdx(terms: str) -> str:
    """STAC's schema takes one identifier, or "other"."""
    try:
        identifier = str(canonicalize_license_expression(terms))
    except InvalidLicenseExpression:
        return "other"
    return identifier if re.fullmatch(r"[\w.+-]+", identifier) else "other"


def _providers(root: Mapping[str, Any]) -> list[Document]:
    parties = [
        ("creator_name", "creator_url", "producer"),
        ("institution", "", "producer"),
        ("publisher_name", "publisher_url", "host"),
    ]
    return [
        {"name": root[name], "roles": [role]} | ({"url": root[url]} if url in root else {})
        for name, url, role in parties
        if name in root
    ]


def _geometry(box: Box) -> Document:
    if box[:2] == box[2:]:
        return {"type": "Point", "coordinates": box[:2]}
    if len(outlines := rings(box)) == 1:
        return {"type": "Polygon", "coordinates": outlines}
    return {"type": "MultiPolygon", "coordinates": [[each] for each in outlines]}


def _link(relation: str, href: str, media_type: str = _JSON, **more: str) -> Document:
    return {"rel": relation, "href": href, "type": media_type, **more}


def _asset(path: str, media_type: str, title: str, role: str) -> Document:
    return {"href": f"./{path}", "type": media_type, "title": title, "roles": [role]}
