"""What an atlas says of itself: its licence, its makers and its datum."""

import re
from typing import Annotated

from pydantic import AfterValidator

from tideatlas.site.fields import Location, Section, Text


def _check_text(text: str) -> str:
    if not text.strip():
        raise ValueError("it is blank. Fill it in, or leave the key out.")
    # netCDF and TIFF end their text at a NUL, and XML cannot hold the others.
    if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", text):
        raise ValueError("it holds a control character. Take that out.")
    return text.strip()


def _check_keyword(word: str) -> str:
    if "," in word:
        raise ValueError('commas part keywords. Write each by itself, as in ["ADCP", "ferry"].')
    return word


def _check_address(url: str) -> str:
    # It becomes a link on a public page.
    if not re.fullmatch(r"https?://[^\s/]\S*", url):
        raise ValueError("give a web address that starts with https:// and has no spaces.")
    return url


def _check_email(address: str) -> str:
    if not re.fullmatch(r"[^@\s]+@[^@\s]+", address):
        raise ValueError("give one address, such as data@example.org.")
    return address


_Prose = Annotated[Text, AfterValidator(_check_text)]
_Address = Annotated[Location, AfterValidator(_check_text), AfterValidator(_check_address)]
_Email = Annotated[_Prose, AfterValidator(_check_email)]


class Metadata(Section):
    """`[metadata]`. These keys describe the atlas to its readers, and all of them are public. A
    change publishes a new version, but redoes no analysis. See
    [Exporting](exporting.md#metadata)."""

    summary: _Prose | None = None
    """A paragraph on what the atlas holds."""
    keywords: tuple[Annotated[_Prose, AfterValidator(_check_keyword)], ...] = ()
    """Words to find the atlas by, in addition to those that every atlas has."""
    license: _Prose | None = None
    """An SPDX identifier such as `"CC-BY-4.0"`, a web address, or the terms themselves."""
    creator_name: _Prose | None = None
    """Whom to credit."""
    creator_url: _Address | None = None
    """The creator's web address."""
    creator_email: _Email | None = None
    """The creator's e-mail address."""
    institution: _Prose | None = None
    """Where the data were produced."""
    acknowledgement: _Prose | None = None
    """Funders, and the owners of the measurements."""
    project: _Prose | None = None
    """The project that the atlas belongs to."""
    publisher_name: _Prose | None = None
    """Who hosts the atlas."""
    publisher_url: _Address | None = None
    """The publisher's web address."""
    publisher_email: _Email | None = None
    """The publisher's e-mail address."""
    naming_authority: _Prose | None = None
    """Who vouches for the atlas's `id`, such as `"org.example"`."""
    references: _Prose | None = None
    """Papers or pages on the data."""
    comment: _Prose | None = None
    """Anything else that a reader should know."""
    vertical_datum: _Prose | None = None
    """The name of the datum of the water levels, such as `"MLLW"`. It is only a label: no level is
    converted."""

    def attributes(self) -> dict[str, str]:
        """Those that were given, as ACDD spells them."""
        given = self.model_dump() | {"keywords": ", ".join(self.keywords)}
        return {name: text for name, text in given.items() if text}
