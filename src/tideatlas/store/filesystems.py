"""One way to reach a path or URL, for raw files and stores alike."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fsspec
from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem

from tideatlas.errors import StoreError, TideatlasError
from tideatlas.store.credentials import ANONYMOUS, Keys, active_keys, redacted
from tideatlas.store.faults import is_full, may_pass

PathOrUrl = str | os.PathLike[str]

_MEDIA_TYPES = {
    "css": "text/css; charset=utf-8",
    "html": "text/html; charset=utf-8",
    "js": "text/javascript; charset=utf-8",
    "json": "application/json",
}


def is_url(location: str) -> bool:
    return "://" in location


def without_secrets(location: str) -> str:
    """A location that is safe to print: no user, password or query."""
    if not is_url(location):
        return location
    return re.sub(r"(?<=://)[^/]*@", "", location).split("?")[0]


def storage_options(url: str) -> dict[str, Any]:
    """Listings are never cached, since other processes write."""
    options: dict[str, Any] = {"use_listings_cache": False}
    if url.startswith("s3://"):
        options["max_concurrency"] = 1  # or s3fs asks for each object's size before it reads it
        options |= keys.s3_options() if (keys := active_keys.get()) else {}
    return options


def locate(location: PathOrUrl) -> tuple[AbstractFileSystem, str]:
    """A file system and the path within it."""
    location = os.fspath(location)
    if not is_url(location):
        return fsspec.filesystem("file"), os.path.normpath(Path(location).expanduser().absolute())
    try:
        return fsspec.url_to_fs(location, **storage_options(location))
    except (ValueError, ImportError) as error:
        raise TideatlasError(
            f"{without_secrets(location)}: {error}. Use a folder, s3://, or a protocol whose "
            "fsspec package is installed."
        ) from error


def keys_to_read(location: str) -> Keys | None:
    """Those in use. Someone who has no keys at all may still read what is public on S3."""
    if active_keys.get() or not location.startswith("s3://"):
        return active_keys.get()
    from botocore.exceptions import NoCredentialsError

    with reaching(location, StoreError):
        filesystem, path = locate(location)
        try:
            filesystem.url(f"{path}/any")  # signs a request, but does not send it
        except NoCredentialsError:
            return ANONYMOUS
    return None


def file_details(filesystem: AbstractFileSystem, path: str) -> dict[str, Any] | None:
    """None if it is no file. `isfile` would say that of an outage too."""
    try:
        details = filesystem.info(path)
    except (FileNotFoundError, NotADirectoryError) as error:
        _raise_faults(error)
        return None
    return dict(details) if details["type"] == "file" else None


def list_files(location: str, depth: int | None = None) -> dict[str, dict[str, Any]]:
    """fsspec's details of each file below a folder, by its path from there. Links are followed.

    A fault is raised, never taken for an empty folder as `find` and `os.walk` would.
    """
    filesystem, folder = locate(location)
    folder = folder.rstrip("/")
    if not isinstance(filesystem, LocalFileSystem):
        listing = _remote_files(filesystem, folder, depth)
        return {path.removeprefix(f"{folder}/"): details for path, details in listing.items()}
    found = {}
    for parent, folders, names in os.walk(folder or "/", onerror=_raise_faults, followlinks=True):
        here = Path(parent)
        level = len(here.relative_to(folder or "/").parts) + 1
        above = {each.resolve() for each in (here, *here.parents[: level - 1])}
        # A link to a folder above would be a loop.
        folders[:] = [n for n in folders if level != depth and (here / n).resolve() not in above]
        for name in names:
            path = f"{parent.rstrip('/')}/{name}"
            details = filesystem.info(path) if (here / name).exists() else {"size": 0}
            found[path[len(folder) + 1 :]] = details
    return found


def _remote_files(filesystem: AbstractFileSystem, folder: str, depth: int | None) -> dict[str, Any]:
    if depth is None and "s3" in filesystem.protocol:
        return dict(filesystem.find(folder, detail=True))
    try:
        inside = filesystem.ls(folder, detail=True)
    except OSError as error:
        _raise_faults(error)
        return {}
    found = {}
    for each in inside:
        path = each["name"].rstrip("/")
        if each["type"] != "directory":
            found[each["name"]] = each
        elif depth != 1 and path.startswith(f"{folder}/"):
            found |= _remote_files(filesystem, path, depth and depth - 1)
    return found


def _raise_faults(error: OSError) -> None:
    """Over HTTP, every failure comes as "not found", with the true one as its cause."""
    for each in (error, error.__cause__):
        if each and may_pass(each):
            raise each


def list_objects(location: str) -> dict[str, dict[str, Any]]:
    """As `list_files`, for a part of a store: links are not followed, since they lead out of it."""
    filesystem, folder = locate(location)
    if not isinstance(filesystem, LocalFileSystem):
        return {
            path: details
            for path, details in list_files(location).items()
            if details["name"].startswith(f"{folder}/") and not path.endswith("/")
        }
    found = {}
    for parent, _, names in os.walk(folder, onerror=_raise_faults):
        for path in (f"{parent}/{name}" for name in names):
            with contextlib.suppress(FileNotFoundError):
                about = os.lstat(path)
                found[path[len(folder) + 1 :]] = {"size": about.st_size, "mtime": about.st_mtime}
    return found


def list_folders(location: str) -> list[str]:
    """The names of the folders in one."""
    filesystem, folder = locate(location)
    try:
        inside = filesystem.ls(folder, detail=True)
    except FileNotFoundError:
        return []
    paths = (each["name"].rstrip("/") for each in inside if each["type"] == "directory")
    return sorted(path.rsplit("/", 1)[-1] for path in paths)


def read_files(location: str, paths: Sequence[str]) -> dict[str, bytes]:
    """Each by its path from a folder."""
    filesystem, root = locate(location)
    found = read_each(filesystem, [f"{root}/{path}" for path in paths])
    for error in (each for each in found if isinstance(each, BaseException)):
        raise error
    return dict(zip(paths, found, strict=True))


def read_each(filesystem: AbstractFileSystem, paths: list[str]) -> list[Any]:
    """Each file's bytes, or the error that it gave."""
    if isinstance(filesystem, LocalFileSystem):  # fsspec takes longer than a small file does
        return [_read_local(path) for path in paths]
    whole = [None] * len(paths)
    return filesystem.cat_ranges(paths, whole, whole, on_error="return") if paths else []


def _read_local(path: str) -> bytes | OSError:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        return error


def write_files(location: str, contents: Mapping[str, bytes]) -> None:
    """Each under its path from a folder."""
    filesystem, root = locate(location)
    files = {f"{root}/{path}": data for path, data in contents.items()}
    if isinstance(filesystem, LocalFileSystem):
        for folder in {path.rpartition("/")[0] for path in files}:
            Path(folder).mkdir(parents=True, exist_ok=True)
        for path, data in files.items():
            Path(path).write_bytes(data)
        return
    for kind in {media_type(path) for path in files}:
        # S3 serves an object with the type that it was given, and browsers go by that.
        typed = {"ContentType": kind} if "s3" in filesystem.protocol else {}
        filesystem.pipe({p: data for p, data in files.items() if media_type(p) == kind}, **typed)


def media_type(path: str) -> str:
    return _MEDIA_TYPES.get(path.rpartition(".")[2], "application/octet-stream")


@contextmanager
def reaching(location: str, error_type: type[TideatlasError]) -> Iterator[None]:
    """Report a failed first contact with storage as the user's to mend."""
    try:
        yield
    except TideatlasError:
        raise
    except Exception as error:  # each storage library has exceptions of its own
        cause = (str(error) or type(error).__name__).replace(location, without_secrets(location))
        failure = error_type(
            f"Cannot use {without_secrets(location)}: {redacted(cause)}. {_remedy(location, error)}"
        )
        failure.may_pass = may_pass(error)
        raise failure from error


def _remedy(location: str, error: Exception) -> str:
    if is_full(error):
        return "Free some space, as with `tideatlas gc`, and run again: finished work is kept."
    if location.startswith("s3://") and (keys := active_keys.get()):
        whose = "the keys in the site's `credentials` block" if keys.key else "that it is public"
        return f"Check that the bucket exists, and {whose}."
    if location.startswith("s3://"):
        return (
            "Check that the bucket exists, and the variables AWS_ACCESS_KEY_ID, "
            "AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL."
        )
    return "Check the location and its permissions."
