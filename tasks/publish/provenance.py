"""What a version's manifest says it was made from. It is public, so it holds no file's location."""

from dataclasses import asdict
from typing import Any

from tideatlas.site.model import Site
from tideatlas.store.manifests import by_month, corrections, last_good_time, sources_of
from tideatlas.tasks.results import Archive


def site_settings(site: Site, with_defaults: bool = True) -> dict[str, Any]:
    """The tables of site.toml that reach the atlas, apart from its deployments."""
    left_out = {"store", "deployments"}
    return site.model_dump(mode="json", exclude=left_out, exclude_defaults=not with_defaults)


# Each key whose default has changed, with the old one and the new.
_NEW_DEFAULTS = [("hull_bins", 5, None)]


def inputs_of(site: Site, archive: Archive, with_defaults: bool = True) -> dict[str, Any]:
    """A deployment's settings, and the digests of its files."""
    settings = site.deployments[archive.name].model_dump(
        mode="json", exclude={"files", "track"}, exclude_defaults=not with_defaults
    )
    return {
        "settings": settings | archive.settings if with_defaults else settings,
        "sources": sources_of(archive.segments),
        "track_sources": sources_of(archive.tracks),
    }


def of_deployment(site: Site, archive: Archive) -> dict[str, Any]:
    """A deployment's entry in the manifest: its inputs, and what ingest made of them."""
    summary = asdict(archive.summary())
    for about_this_run in ("name", "files_read", "files_reused"):
        del summary[about_this_run]
    found = {
        "last_good": last_good_time(archive.segments),
        "months": by_month(archive.segments),
        "corrections": corrections(segment.report for segment in archive.segments),
    }
    return summary | found | inputs_of(site, archive)


def is_within(part: Any, whole: Any) -> bool:
    """Whether `whole` has all that `part` has, at every depth of their tables and lists."""
    if isinstance(part, dict) and isinstance(whole, dict):
        return all(
            key in whole and (is_within(own, whole[key]) or (key, own, whole[key]) in _NEW_DEFAULTS)
            for key, own in part.items()
        )
    if isinstance(part, list) and isinstance(whole, list):
        return len(part) == len(whole) and all(map(is_within, part, whole))
    return bool(part == whole)
