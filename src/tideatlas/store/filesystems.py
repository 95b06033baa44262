"""One way to reach a path or URL, for raw files and stores alike."""

import contextlib
import errno
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

import fsspec
from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem

from tideatlas.errors import StoreError, TideatlasError
from tideatlas.store import disks
from tideatlas.store.credentials import ANONYMOUS, Keys, active_keys, redacted
from tideatlas.store.faults import http_status, is_full, may_pass
from tideatlas.store.object_stores import media_type, served_as, service_of

PathOrUrl = str | os.PathLike[str]
Item = TypeVar("Item")
Result = TypeVar("Result")

BROKEN_LINK = "broken link"
_FILE_URL = re.compile(r"(?:file|local)://(?:localhost(?=/))?(.*)", re.DOTALL)
# In these, "::" is part of an object's name. Elsewhere fsspec takes it to chain file systems.
_UNCHAINED = ("s3://", "s3a://", "gs://", "gcs://", "az://", "abfs://", "http://", "https://")
_DENIED = (401, 403)
_READS_AT_ONCE = 8


def is_url(location: str) -> bool:
    return "://" in location


def is_remote(location: str) -> bool:
    return is_url(without_file_scheme(location))


def without_file_scheme(location: str) -> str:
    """A file:// URL as its path, and any other location as it is."""
    if not (found := _FILE_URL.fullmatch(location)):
        return location
    # fsspec takes "%20" as it is written, and a folder may truly be named so.
    escaped = re.match(r"[^%]*%[^/]*", found[1])
    is_escaped = escaped and not Path(escaped[0]).exists()
    return unquote(found[1], errors="surrogateescape") if is_escaped else found[1]


def portable(location: str) -> str:
    """Absolute, and as a file:// URL if it is a path that JSON could not carry."""
    if is_url(location):
        return location
    path = locate(location)[1]
    return path if readable(path) == path else Path(path).as_uri()


def readable(name: str) -> str:
    """With any byte that is not UTF-8 spelt out, as in "caf\\xe9", so that it can be sent."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def without_secrets(location: str) -> str:
    """A location that is safe to print: no user, password or query."""
    if not is_url(location):
        return readable(location)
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
    location = without_file_scheme(os.fspath(location))
    if not is_url(location):
        return fsspec.filesystem("file"), os.path.normpath(_expanded(location).absolute())
    try:
        if "::" in location and location.startswith(_UNCHAINED):
            filesystem = locate(location.replace("::", "_"))[0]
            return filesystem, filesystem._strip_protocol(location)
        return fsspec.url_to_fs(location, **storage_options(location))
    except (ValueError, ImportError) as error:
        raise TideatlasError(
            f"{without_secrets(location)}: {error}. Use a folder, s3://, or a protocol whose "
            "fsspec package is installed."
        ) from error


def _expanded(path: str) -> Path:
    try:
        return Path(path).expanduser()
    except (RuntimeError, ValueError):
        raise TideatlasError(
            f'{path}: "{path.split("/")[0]}" is the home folder of no user here. Give the whole '
            'path, or put "./" before a name that starts with "~".'
        ) from None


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


def list_files(
    location: str, enters: Callable[[str], bool] | None = None
) -> dict[str, dict[str, Any]]:
    """fsspec's details of each file below a folder, by its path from there. Links are followed.

    `enters` says by its path whether a folder is wanted; by default all are. A fault is raised,
    never taken for an empty folder as `find` and `os.walk` would. A link that leads nowhere has
    the type `BROKEN_LINK`.
    """
    filesystem, folder = locate(location)
    folder = folder.rstrip("/")
    if not isinstance(filesystem, LocalFileSystem):
        listing = _remote_files(filesystem, folder, enters)
        return {path.removeprefix(f"{folder}/"): details for path, details in listing.items()}
    names = disks.walk(folder or "/", enters or (lambda _: True))
    return {name: _local_details(f"{folder}/{name}") for name in names}


def _local_details(path: str) -> dict[str, Any]:
    """Those of fsspec's that we use. It would take five times as long over an archive's files."""
    try:
        about = os.stat(path)  # noqa: PTH116
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP):
            raise
        return {"size": 0, "type": BROKEN_LINK}
    created = getattr(about, "st_birthtime", about.st_ctime)
    return {"size": about.st_size, "type": "file", "mtime": about.st_mtime, "created": created}


def _remote_files(
    filesystem: AbstractFileSystem, folder: str, enters: Callable[[str], bool] | None
) -> dict[str, Any]:
    if enters is None and service_of(filesystem):  # one request gives a thousand, at any depth
        listed = filesystem.find(folder, detail=True)
        return listed if isinstance(listed, dict) else {}  # adlfs gives a list for a file
    found, waiting = {}, [folder]
    while waiting:
        try:
            inside = filesystem.ls(here := waiting.pop(), detail=True)
        except OSError as error:
            _raise_unless_absent(error)
            continue
        for each in inside:
            path = each["name"].rstrip("/")
            if each["type"] != "directory":
                found[each["name"]] = each
            elif path.startswith(f"{here}/") and (not enters or enters(path[len(folder) + 1 :])):
                waiting.append(path)
    return found


def _raise_unless_absent(error: OSError) -> None:
    _raise_faults(error)
    absent = isinstance(error, FileNotFoundError | NotADirectoryError)
    if not absent or http_status(error.__cause__) in _DENIED:
        raise error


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
    for parent, _, names in os.walk(folder, onerror=_raise_unless_absent):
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


def several_at_once(read: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Each item's result, in order, from threads that wait for storage together."""
    context = copy_context()  # which holds the keys
    with ThreadPoolExecutor(_READS_AT_ONCE) as pool:
        yield from pool.map(lambda item: context.copy().run(read, item), items)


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


def write_files(location: str, contents: Mapping[str, bytes]) -> set[str]:
    """Each under its path from a folder. Returns those that the server shows to be whole."""
    filesystem, root = locate(location)
    files = {f"{root}/{path}": data for path, data in contents.items()}
    if isinstance(filesystem, LocalFileSystem):
        disks.write_new_files(files)
        return set()
    confirmed = set()
    for kind in {media_type(path) for path in files}:
        own = {path: data for path, data in files.items() if media_type(path) == kind}
        answers = filesystem.pipe(own, **served_as(filesystem, kind)) or ()
        for (path, data), answer in zip(own.items(), answers, strict=False):
            if _has_digest(answer, data):
                confirmed.add(path.removeprefix(f"{root}/"))
    return confirmed


def _has_digest(answer: Any, data: bytes) -> bool:
    """S3 answers a write with the MD5 of what it stored, unless a key service encrypts that."""
    tag = answer.get("ETag", "") if isinstance(answer, dict) else ""
    return bool(tag) and tag.strip('"') == etag_of(data)


def etag_of(data: bytes) -> str:
    """The ETag that S3 gives these bytes, without its quotation marks."""
    return hashlib.md5(data, usedforsecurity=False).hexdigest()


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
    if isinstance(error, disks.BrokenLinkError):
        return "Bring its disk back, or remove the link if its files are gone for good."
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
