"""Whose store it is, so that a second site.toml cannot replace the first one's atlas.

A site is known by its name, by where its file lies, and by its data. Any one of them may change.
"""

import contextlib
import os
from dataclasses import asdict, dataclass
from pathlib import Path, PurePosixPath

from tideatlas.archive.pieces import survey_file
from tideatlas.archive.sources import list_sources
from tideatlas.errors import ForeignStoreError, SiteError, StoreError
from tideatlas.site.load import SiteFile
from tideatlas.store.filesystems import is_url, locate, without_file_scheme, without_secrets
from tideatlas.store.ledger import Ledger
from tideatlas.store.manifests import digests_of, read_manifest, sources_of
from tideatlas.store.root import Store
from tideatlas.store.versions import version_manifest

_OWNER = "site.json"
_FILES_TRIED = 3


@dataclass(frozen=True)
class Owner:
    """The site that last published. `location` is its file's, from the store if both are on disk.

    The first release did not record that.
    """

    name: str
    location: str | None
    deployments: list[str]

    @classmethod
    def of(cls, site_file: SiteFile) -> "Owner":
        location = without_file_scheme(site_file.location)
        if not is_url(location):
            path, store = Path(locate(location)[1]), site_file.store.folder
            path = path.parent.resolve() / path.name
            location = os.path.relpath(path, store.resolve()) if store else str(path)
        return cls(site_file.site.name, without_secrets(location), list(site_file.site.deployments))


def note_owner(site_file: SiteFile) -> None:
    site_file.store.update_json(_OWNER, asdict(Owner.of(site_file)))


def owner_of(store: Store, ledger: Ledger) -> Owner | None:
    """The site that a store belongs to; None if nothing was published."""
    with contextlib.suppress(TypeError):
        return Owner(**store.read_json(_OWNER, or_remake=True))
    manifest = version_manifest(store, ledger.latest) if ledger.latest else None
    return Owner(manifest["title"], None, list(manifest["deployments"])) if manifest else None


def require_own_store(site_file: SiteFile, ledger: Ledger) -> None:
    """Before anything is ingested, which would replace the other site's archive."""
    owner, mine = owner_of(site_file.store, ledger), Owner.of(site_file)
    if owner is None:
        return
    renamed, moved = owner.name != mine.name, owner.location not in (None, mine.location)
    drops = not {*owner.deployments} <= {*mine.deployments}
    in_doubt = renamed or owner.location != mine.location
    if (moved and (renamed or drops)) or (in_doubt and not _shares_data(site_file, owner)):
        where = f", at {owner.location}" if owner.location else ""
        raise ForeignStoreError(
            f'{site_file.store} holds the atlas of another site ("{owner.name}"{where}), which '
            f"{site_file} would replace. Give this one a `store` of its own. If it is the same "
            "site after all, run with --force."
        )


def _shares_data(site_file: SiteFile, owner: Owner) -> bool:
    """Whether any file has the name of one of the owner's, and its place or its content too."""
    places: dict[str, set[tuple[float | None, ...]]] = {}
    digests = set[str]()
    for name in owner.deployments:
        with contextlib.suppress(StoreError):
            if manifest := read_manifest(site_file.store, name):
                digests |= digests_of(sources := sources_of(manifest.segments))
                for file in sources:
                    place = manifest.settings.get("lat"), manifest.settings.get("lon")
                    places.setdefault(PurePosixPath(file).name, set()).add(place)
    for name, deployment in site_file.site.deployments.items():
        place = getattr(deployment, "lat", None), getattr(deployment, "lon", None)
        with contextlib.suppress(SiteError):  # with --deployment, the others' files may be away
            named = [(PurePosixPath(s.name).name, s.file) for s in list_sources(site_file, name)]
            alike = [(places[own], file) for own, file in named if own in places]
            if any(place in known for known, _ in alike):
                return True
            starts = (survey_file(file, range(1)).spans[:1] for _, file in alike[:_FILES_TRIED])
            if any(digest in digests for spans in starts for _, _, digest, *_ in spans):
                return True
    return not places
