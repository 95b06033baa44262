"""The list of a store's versions, and what became of each. Change it under the store's lock.

The public list has a private copy, and the pointer follows from either, so any one can be lost.
"""

import contextlib
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from tideatlas.errors import StoreError, suggest
from tideatlas.store.filesystems import list_folders
from tideatlas.store.root import Store
from tideatlas.store.versions import (
    POINTER,
    VERSION_NAME,
    pointed_version,
    swap_latest,
    version_manifest,
)

_LEDGER, _COPY = "atlas/versions.json", "versions.json"

State = Literal["published", "held", "withdrawn", "unpublished"]


@dataclass(frozen=True)
class Entry:
    """`content` is the same for versions that hold the same products.

    `reasons` say why it is held back; on a published version, they were overruled. It is
    "unpublished" if its run was killed, or if it was held and is no longer wanted. `pinned` keeps
    later versions from replacing it, `barred` keeps its content from being published again, and
    `damaged` keeps a run from taking it for its own result.
    """

    version: str
    created: str
    content: str
    state: State
    reasons: list[str] = field(default_factory=list)
    pinned: bool = False
    barred: bool = False
    damaged: bool = False

    @classmethod
    def of(cls, manifest: dict[str, Any]) -> "Entry":
        reasons = manifest.get("losses", []) + manifest.get("flaws", [])
        state: State = "held" if reasons else "unpublished"
        return cls(
            manifest["version"], manifest["date_created"], manifest["content"], state, reasons
        )


class Ledger:
    """A store's versions as `entries`, oldest first, and the name of the `latest` one.

    `lost` has the paths of the documents that are missing or damaged. What they held is then
    worked out from the rest, and `restore` writes it.
    """

    def __init__(self, store: Store) -> None:
        self._store, self._pointed = store, pointed_version(store)
        self.latest, self.lost = self._pointed, list[str]()
        self.entries = self._read(_LEDGER)
        folders, copied = [self.latest or ""], list[Entry]()
        if not store.is_on_web:
            with contextlib.suppress(PermissionError):  # the public may read, but not list
                folders, copied = list_folders(store.url("atlas")), self._read(_COPY)
        if self.entries:  # the first release removes versions, and knows of no copy
            copied = [each for each in copied if each.version in (*folders, self.latest)]
        self._adopt_copied(copied)
        self._adopt_unlisted(folders)
        self._settle_latest()

    def find(self, version: str | None) -> Entry | None:
        return next((each for each in self.entries if each.version == version), None)

    def named(self, version: str) -> Entry:
        """By its name, or as "latest"."""
        if entry := self.find(self.latest if version == "latest" else version):
            return entry
        hint = suggest(version, [each.version for each in self.entries[-10:]])
        raise StoreError(f'{self._store} has no version "{version}". {hint}')

    @property
    def published(self) -> list[Entry]:
        return [each for each in self.entries if each.state == "published"]

    def published_before(self, entry: Entry) -> Entry | None:
        earlier = reversed(self.entries[: self.entries.index(entry)])
        return next((e for e in earlier if e.state == "published" and not e.damaged), None)

    def accept(self, version: str, pinned: bool = False) -> None:
        """Note that this is now the latest, which ends any pin, and any bar on its content."""
        content = self.named(version).content
        self.entries = [
            replace(each, pinned=False, barred=each.barred and each.content != content)
            for each in self.entries
        ]
        self.change(version, state="published", pinned=pinned)

    def change(self, version: str, **changes: Any) -> None:
        self.entries = [replace(e, **changes) if e.version == version else e for e in self.entries]

    def save(self) -> None:
        for path in (_LEDGER, _COPY):
            self._store.update_json(path, {"versions": [asdict(each) for each in self.entries]})

    def point_at(self, version: str) -> None:
        """Give readers this version, unless the pointer has changed since it was read."""
        if not swap_latest(self._store, self._pointed, version):
            raise StoreError(
                f"Another version was published in {self._store} meanwhile. Try again."
            )
        self.latest = self._pointed = version

    def restore(self) -> None:
        """Write again what was `lost`."""
        self.save()
        if self.latest and self.latest != self._pointed:
            self.point_at(self.latest)

    def _read(self, path: str) -> list[Entry]:
        try:
            return [Entry(**e) for e in self._store.read_json(path, or_remake=True)["versions"]]
        except (TypeError, KeyError):
            return []

    def _adopt_copied(self, copied: list[Entry]) -> None:
        listed = {each.version for each in self.entries}
        if unlisted := [each for each in copied if each.version not in listed]:
            # The copy was saved after the last of them, so it also knows better of the rest.
            later = [each for each in self.entries if each.version > copied[-1].version]
            self.entries = copied + later if listed else unlisted
            self.lost.append(_LEDGER)

    def _adopt_unlisted(self, folders: list[str]) -> None:
        """A version is whole once it has a manifest, even if its run died before listing it."""
        unlisted = set(folders) - {each.version for each in self.entries}
        names = sorted(filter(VERSION_NAME.fullmatch, unlisted))
        found = [Entry.of(m) for name in names if (m := version_manifest(self._store, name))]
        if found and not self.entries and (self.latest or self._has_finished_a_run()):
            self._guess_states(found)
        else:
            self.entries += found

    def _has_finished_a_run(self) -> bool:
        return self._store.read_file("atlas/index.html") is not None

    def _guess_states(self, found: list[Entry]) -> None:
        """With both lists lost. One in doubt may have had readers, so `gc` must leave it."""
        self.lost.append(_LEDGER)
        for entry in found:
            later = self.latest is not None and entry.version > self.latest
            state: State = "withdrawn" if later or entry.reasons else "published"
            self.entries.append(replace(entry, state=state, barred=later and not entry.reasons))
        if self.latest and any(each.barred for each in self.entries):
            self.change(self.latest, pinned=True)  # it was rolled back to, perhaps with a pin

    def _settle_latest(self) -> None:
        if self.latest and self.find(self.latest):
            self.change(self.latest, state="published")  # whatever a killed process meant to do
        elif published := self.published:
            self.latest = ([each for each in published if not each.damaged] or published)[
                -1
            ].version
            self.lost.append(POINTER)
