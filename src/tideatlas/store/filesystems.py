"""One way to reach a path or URL, for raw files and stores alike."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fsspec
from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem

from tideatlas.errors import TideatlasError

PathOrUrl = str | os.PathLike[str]


def is_url(location: str) -> bool:
    return "://" in location


def without_secrets(location: str) -> str:
    """A location that is safe to print: no user, password or query."""
    if not is_url(location):
        return location
    return re.sub(r"(?<=://)[^/]*@", "", location).split("?")[0]


def storage_options(url: str) -> dict[str, Any]:
    """Listings are never cached, since other processes write."""
    # Otherwise s3fs asks for each object's size before it reads it.
    one_request = {"max_concurrency": 1} if url.startswith("s3://") else {}
    return {"use_listings_cache": False, **one_request}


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


def list_files(location: str, depth: int | None = None) -> dict[str, dict[str, Any]]:
    """fsspec's details of each file below a folder, by its path from there. Links are followed."""
    filesystem, folder = locate(location)
    folder = folder.rstrip("/")
    if not isinstance(filesystem, LocalFileSystem):
        listing = filesystem.find(folder, maxdepth=depth, detail=True)
        return {path.removeprefix(f"{folder}/"): details for path, details in listing.items()}
    found = {}
    for parent, folders, names in os.walk(folder or "/", followlinks=True):
        here = Path(parent)
        level = len(here.relative_to(folder or "/").parts) + 1
        above = {each.resolve() for each in (here, *here.parents[: level - 1])}
        # A link to a folder above would be a loop.
        folders[:] = [n for n in folders if level != depth and (here / n).resolve() not in above]
        for path in (here / name for name in names):
            details = filesystem.info(str(path)) if path.exists() else {"size": 0}
            found[path.relative_to(folder or "/").as_posix()] = details
    return found


def write_files(location: str, contents: Mapping[str, bytes]) -> None:
    """Each under its path from a folder."""
    filesystem, root = locate(location)
    files = {f"{root}/{path}": data for path, data in contents.items()}
    if isinstance(filesystem, LocalFileSystem):
        for folder in {Path(path).parent for path in files}:
            folder.mkdir(parents=True, exist_ok=True)
    filesystem.pipe(files)


@contextmanager
def reaching(location: str, error_type: type[TideatlasError]) -> Iterator[None]:
    """Report a failed first contact with storage as the user's to mend."""
    try:
        yield
    except TideatlasError:
        raise
    except Exception as error:  # each storage library has exceptions of its own
        if location.startswith("s3://"):
            remedy = (
                "Check that the bucket exists, and the variables AWS_ACCESS_KEY_ID, "
                "AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL."
            )
        else:
            remedy = "Check the location and its permissions."
        cause = (str(error) or type(error).__name__).replace(location, without_secrets(location))
        raise error_type(f"Cannot use {without_secrets(location)}: {cause}. {remedy}") from error
