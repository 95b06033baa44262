"""Reading site.toml."""

import codecs
import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tideatlas.errors import SiteError
from tideatlas.site.messages import explain
from tideatlas.site.model import Site
from tideatlas.store.credentials import Keys
from tideatlas.store.filesystems import (
    PathOrUrl,
    file_details,
    is_url,
    locate,
    reaching,
    without_secrets,
)
from tideatlas.store.root import Store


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
        if is_url(path):
            return path
        # A path typed on Windows means the same here.
        path = path.replace("\\", "/")
        if path.startswith(("/", "~")):
            return locate(path)[1]
        if is_url(self.location):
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
                "Give the path of a site.toml; `tideatlas demo` writes an example."
            )
        data = filesystem.cat_file(path)
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if utf16 else "utf-8-sig")
    return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
