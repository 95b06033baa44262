"""Finding a deployment's raw files."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from fsspec.utils import glob_translate

from tideatlas.errors import SiteError, UnreadableFileError
from tideatlas.instruments.bundles import BUNDLE
from tideatlas.instruments.files import files_within, without_companions
from tideatlas.instruments.netcdf.schism_stacks import layer_files
from tideatlas.instruments.nortek.exports import SUFFIXES
from tideatlas.instruments.raw_file import RawFile, companion_names
from tideatlas.site.load import SiteFile
from tideatlas.store.disks import require_unbroken_links
from tideatlas.store.filesystems import (
    BROKEN_LINK,
    file_details,
    is_url,
    list_files,
    locate,
    reaching,
    readable,
    without_secrets,
)
from tideatlas.store.object_stores import service_of

# What each kind of storage changes when a file's content changes.
_CHANGE_MARKS = ("mtime", "created", "LastModified", "Last-Modified", "last_modified")
# What programs call a file until all of it has arrived.
_UPLOADING = (".part", ".partial", ".filepart", ".crdownload", ".tmp", ".uploading")


@dataclass(frozen=True)
class Source:
    """`name` starts at the glob's fixed folder, so it is the same wherever the files are kept.

    `stamp` changes when the content may have. It is None where the storage gives no such sign.
    """

    name: str
    file: RawFile
    stamp: str | None


def list_sources(site_file: SiteFile, deployment: str, key: str = "files") -> list[Source]:
    """The files that the globs under a deployment's key match. Each glob must match some."""
    sources: dict[str, Source] = {}
    inside_store = site_file.store.url("")
    for pattern in getattr(site_file.site.deployments[deployment], key, None) or ():
        with reaching(site_file.resolve(pattern), SiteError):
            found = match_files(pattern, site_file.resolve)
        outside = [each for each in found if not each.file.url.startswith(inside_store)]
        if found and not outside:
            raise SiteError(
                f"{site_file}: store: the files of {deployment} lie inside {site_file.store}. "
                'Give the store a folder of its own, such as "store".'
            )
        if not found:
            raise SiteError(
                f"{site_file}: deployments.{deployment}.{key}: no file matches "
                f"{without_secrets(site_file.resolve(pattern))}. Check the spelling and the case. "
                'For all that a folder holds, end with "/**".'
            )
        sources = {source.file.url: source for source in outside} | sources
    return sorted(sources.values(), key=lambda source: (source.name, source.file.url))


def match_files(pattern: str, resolve: Callable[[str], str]) -> list[Source]:
    """The files that a path or glob names. `resolve` makes a relative path absolute.

    A zip or tar stands for its members, and a glob may go on into one.
    """
    inside = re.fullmatch(rf"(.*?{BUNDLE})/(.+)", pattern)
    if inside and (bundles := _match_stored(inside[1], resolve)):
        matches = _matcher(inside[2])
        found = [m for b in bundles for m in _members(b) if matches(m.name[len(b.name) + 1 :])]
    else:
        found = [member for each in _match_stored(pattern, resolve) for member in _members(each)]
    kept = set(without_companions(each.file.url for each in found))
    return [
        replace(each, stamp=_with_companions(each.file, each.stamp))
        for each in found
        if each.file.url in kept
    ]


def _matcher(glob: str) -> Callable[[str], object]:
    return re.compile(glob_translate(re.sub(r"\*\*(?=[^/])", "**/*", glob))).match


def _members(source: Source) -> list[Source]:
    """A bundle that cannot be opened stays as it is, and is set aside with the reason."""
    try:
        files = files_within(source.file, source.stamp)
    except (UnreadableFileError, PermissionError):
        return [source]
    inner = (readable(each.url.removeprefix(source.file.url)) for each in files)
    return [
        Source(source.name + n, each, source.stamp) for n, each in zip(inner, files, strict=True)
    ]


def _with_companions(file: RawFile, stamp: str | None) -> str | None:
    """One of Nortek's exports, or of SCHISM's stacks, changes when any of its files does."""
    if not stamp or file.url != file.stored_url:
        return stamp
    beside = [*layer_files(file.url).values()]
    if re.search(r"(?i)\.(hdr|sen)(\.gz)?$", file.url):
        beside = [url for suffix in SUFFIXES for url in companion_names(file.url, suffix)]
    found = filter(None, (file_details(*locate(url)) for url in beside))
    return "|".join([stamp, *(f"{details['size']} {_stamp(details)}" for details in found)])


def _match_stored(pattern: str, resolve: Callable[[str], str]) -> list[Source]:
    url = resolve(pattern)
    filesystem, path = locate(url)
    if details := file_details(filesystem, path):
        return [_source(without_secrets(url).rsplit("/", 1)[-1], url, details)]

    # The glob is split off before the site's folder is joined, whose name may hold a [ or a *.
    parts = (pattern if is_url(pattern) else pattern.replace("\\", "/")).split("/")
    fixed = next((n for n, part in enumerate(parts) if re.search(r"[*?[]", part)), None)
    if fixed is None:
        return []
    folder_url = resolve("/".join(parts[:fixed]) or ("/" if fixed else "."))
    glob = "/".join(parts[fixed:])
    matches = _matcher(glob)
    enters = partial(_may_hold_matches, parts[fixed:])
    # Object storage has no folders to pass over, and lists all depths at once.
    flat = parts[fixed].startswith("**") and service_of(filesystem)
    listed = list_files(folder_url, None if flat else enters)
    for name in (name for name, details in listed.items() if details.get("type") == BROKEN_LINK):
        # One that is named like a wanted file is set aside as that. Any other may be to a folder.
        if enters(name) and not (matches(name) and "." in name.rpartition("/")[2]):
            require_unbroken_links(Path(folder_url, name))
    return [
        _source(name, f"{folder_url.rstrip('/')}/{name}", details)
        for name, details in listed.items()
        if matches(name)
        and not re.search(r"(^|/)\.|/$", name)
        and (glob.endswith(_UPLOADING) or not name.endswith(_UPLOADING))
    ]


def _may_hold_matches(glob: list[str], folder: str) -> bool:
    """By the parts of a glob, and a folder's path from where that starts."""
    names = folder.split("/")
    if names[-1].startswith("."):
        return False
    for number, (name, part) in enumerate(zip(names, glob, strict=False), start=1):
        if "**" in part:
            return True
        if number == len(glob) or not fnmatchcase(name, part):
            return False
    return True


def has_changed(file: RawFile, stamp: str | None) -> bool:
    """Since it was listed with this stamp."""
    if (details := file_details(*locate(file.stored_url))) is None:
        return True
    return stamp is not None and _with_companions(file, _stamp(details)) != stamp


def _source(name: str, url: str, details: dict[str, Any]) -> Source:
    stamp = _stamp(details)
    return Source(readable(name), RawFile(url, details["size"] or 0, edition=stamp), stamp)


def _stamp(details: dict[str, Any]) -> str | None:
    # A listing and a look at one object agree on its tag, but not on the digits of its time.
    times = " ".join(str(details[mark]) for mark in _CHANGE_MARKS if details.get(mark))
    return details.get("ETag") or details.get("etag") or times or None
