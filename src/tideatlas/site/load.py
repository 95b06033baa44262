"""Reading site.toml."""

import codecs
import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tideatlas.errors import SiteError, TideatlasError
from tideatlas.site.messages import explain
from tideatlas.site.model import Site
from tideatlas.store.credentials import Keys
from tideatlas.store.filesystems import (
    PathOrUrl,
    file_details,
    is_url,
    locate,
    reaching,
    without_file_scheme,
    without_secrets,
)
from tideatlas.store.root import Store

_DEEPEST = 32
_TOO_DEEP = f"lists or tables nested over {_DEEPEST} deep. Look for brackets or dots that repeat"
_TOO_LONG = "a whole number too large for TOML's 64 bits. Look for digits that repeat"


@dataclass(frozen=True)
class SiteFile:
    """A site, and the place that its relative paths start from. `keys` are its block's."""

    location: str
    site: Site
    keys: Keys | None = None

    def __str__(self) -> str:
        return without_secrets(self.location)

    @property
    def store(self) -> Store:
        return Store.at(self.resolve(self.site.store))

    def resolve(self, path: str) -> str:
        if is_url(path := without_file_scheme(path)):
            return path
        # A path typed on Windows means the same here.
        path = path.replace("\\", "/")
        if path.startswith(("/", "~")):
            try:
                return locate(path)[1]
            except TideatlasError as error:
                raise SiteError(f"{self}: {error}") from None
        if is_url(without_file_scheme(self.location)):
            return f"{self.location.rsplit('/', 1)[0]}/{path.removeprefix('./')}".rstrip("/")
        return os.path.normpath(Path(locate(self.location)[1]).parent / path)


def load_site(location: PathOrUrl) -> SiteFile:
    """Read and check a site file. The error lists every mistake, each with its key and fix."""
    location = os.fspath(location)
    shown = without_secrets(location)
    try:
        return SiteFile(location, Site.model_validate(_parse(location)))
    except ValidationError as error:
        raise SiteError("\n".join(f"{shown}: {line}" for line in explain(error))) from None
    except tomllib.TOMLDecodeError as error:
        raise SiteError(
            f'{shown} is not valid TOML: {error}. Each key appears once, text goes in "straight '
            'quotes", decimals take a point, and paths take forward slashes.'
        ) from None
    except UnicodeDecodeError:
        raise SiteError(f"{shown} is not UTF-8 text. Save it again as UTF-8.") from None


def _parse(location: str) -> dict[str, Any]:
    with reaching(location, SiteError):
        filesystem, path = locate(location)
        if not file_details(filesystem, path):
            raise SiteError(
                f"There is no site file at {without_secrets(location)}. "
                "Give the path of a site.toml, or write one with `tideatlas init FOLDER`."
            )
        data = filesystem.cat_file(path)
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if utf16 else "utf-8-sig")
    try:
        parsed = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError:
        raise
    except (RecursionError, ValueError) as error:
        excess = _TOO_DEEP if isinstance(error, RecursionError) else _TOO_LONG
    else:
        excess = _excess_in(parsed)
    if excess:
        raise SiteError(f"{without_secrets(location)} has {excess}.")
    return parsed


def _excess_in(value: Any, depth: int = 0) -> str:
    """What no setting has, and would break the checks of them or their messages."""
    if depth > _DEEPEST:
        return _TOO_DEEP
    if isinstance(value, dict | list):
        members = value.values() if isinstance(value, dict) else value
        return next(filter(None, (_excess_in(each, depth + 1) for each in members)), "")
    return _TOO_LONG if isinstance(value, int) and value.bit_length() > 64 else ""
