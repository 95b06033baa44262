"""The list of a store's versions, and what became of each. Change it under the store's lock."""

import contextlib
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from tideatlas.errors import StoreError, suggest
from tideatlas.store.filesystems import list_folders
from tideatlas.store.root import Store
from tideatlas.store.versions import VERSION_NAME, latest_version, version_manifest

_LEDGER = "atlas/versions.json"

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
    """A store's versions as `entries`, oldest first, and the name of the `latest` one."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.latest = latest_version(store)
        listed = store.read_json(_LEDGER, or_remake=True)
        self.entries = [Entry(**each) for each in listed["versions"]] if listed else []
        self._adopt_unlisted(all_lost=listed is None)

    def find(self, version: str | None) -> Entry | None:
        return next((each for each in self.entries if each.version == version), None)

    def named(self, version: str) -> Entry:
        """By its name, or as "latest"."""
        if entry := self.find(self.latest if version == "latest" else version):
            return entry
        hint = suggest(version, [each.version for each in self.entries[-10:]])
        raise StoreError(f'{self._store} has no version "{version}". {hint}')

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
        self._store.update_json(_LEDGER, {"versions": [asdict(each) for each in self.entries]})

    def _adopt_unlisted(self, all_lost: bool) -> None:
        """A version is whole once it has a manifest, even if its run died before listing it."""
        folders = [self.latest or ""]
        if not self._store.is_on_web:
            with contextlib.suppress(PermissionError):  # the public may read, but not list
                folders = list_folders(self._store.url("atlas"))
        unlisted = set(folders) - {each.version for each in self.entries}
        for version in sorted(filter(VERSION_NAME.fullmatch, unlisted)):
            if manifest := version_manifest(self._store, version):
                entry = Entry.of(manifest)
                if all_lost:
                    # One in doubt may have had readers: it is not offered, but `gc` leaves it.
                    sure = version < (self.latest or "") and not entry.reasons
                    entry = replace(entry, state="published" if sure else "withdrawn")
                self.entries.append(entry)
        if self.latest:  # whatever a process that was killed had meant to do
            self.change(self.latest, state="published")
