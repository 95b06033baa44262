"""What s3fs, gcsfs and adlfs each need to be told, for a content type or a conditional write."""

import errno
import inspect
from collections.abc import Mapping
from typing import Any, Literal

from fsspec import AbstractFileSystem

Service = Literal["s3", "gs", "az"]
Options = dict[str, Any]

_SERVICES: tuple[Service, ...] = ("s3", "gs", "az")
_MEDIA_TYPES = {
    "css": "text/css; charset=utf-8",
    "html": "text/html; charset=utf-8",
    "js": "text/javascript; charset=utf-8",
    "json": "application/json",
}
# By name, so that no storage library is imported for its exceptions.
_REFUSALS = {"FileExistsError", "GenerationMismatchError", "ResourceModifiedError"}
_S3_REFUSALS = {"PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey"}


def service_of(filesystem: AbstractFileSystem) -> Service | None:
    protocols = filesystem.protocol
    protocols = (protocols,) if isinstance(protocols, str) else protocols
    return next((each for each in _SERVICES if each in protocols), None)


def media_type(path: str) -> str:
    return _MEDIA_TYPES.get(path.rpartition(".")[2], "application/octet-stream")


def served_as(filesystem: AbstractFileSystem, kind: str, may_change: bool = False) -> Options:
    """Keywords of `pipe`. Browsers go by an object's type, and would cache one that changes."""
    match service_of(filesystem):
        case "s3":
            return {"ContentType": kind} | ({"CacheControl": "no-cache"} if may_change else {})
        case "gs":
            uncached = {"fixed_key_metadata": {"cache_control": "no-cache"}}
            return {"content_type": kind, **(uncached if may_change else {})}
        case "az":
            from azure.storage.blob import ContentSettings

            caching = "no-cache" if may_change else None
            return {"content_settings": ContentSettings(kind, cache_control=caching)}
        case None:
            return {}


def only_if_unchanged(filesystem: AbstractFileSystem, details: Mapping[str, Any] | None) -> Options:
    """Keywords of `pipe_file`, for an object with these details, or None if there is no object.

    There are none where the library cannot make a write conditional.
    """
    match service_of(filesystem):
        case "s3":
            return {"IfMatch": details["ETag"]} if details else {"IfNoneMatch": "*"}
        case "gs":
            # An older gcsfs would take the keyword, and drop it.
            if "if_generation_match" not in inspect.signature(filesystem._pipe_file).parameters:
                return {}
            return {"if_generation_match": int(details["generation"]) if details else 0}
        case "az":
            from azure.core import MatchConditions

            if details is None:
                return {"overwrite": False}
            return {"etag": details["etag"], "match_condition": MatchConditions.IfNotModified}
        case None:
            return {}


def is_refusal(error: Exception) -> bool:
    """Whether a conditional write failed because its condition did not hold."""
    code = getattr(error.__cause__, "response", None)
    code = code.get("Error", {}).get("Code") if isinstance(code, dict) else None
    return type(error).__name__ in _REFUSALS or code in _S3_REFUSALS


def is_unsupported(error: Exception) -> bool:
    """Whether an S3 server has answered that it knows no conditional write."""
    return getattr(error, "errno", None) == errno.ENOSYS
