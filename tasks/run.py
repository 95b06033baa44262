"""What all the stages of one run share, and their one way to a segment."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

from tideatlas.errors import DamagedSegmentError
from tideatlas.site.load import SiteFile
from tideatlas.store.credentials import using
from tideatlas.store.filesystems import list_folders
from tideatlas.store.marker_copies import MarkerCopies
from tideatlas.store.segments import Segment, find_segment, read_marker
from tideatlas.tasks.running.runners import JobRunner
from tideatlas.tasks.running.time_limit import check_time
from tideatlas.tasks.steps import Step

Report = TypeVar("Report")
# Says in words how much work some missing steps are.
Size = Callable[[Sequence[Step[Any]]], str]


class Run:
    """One run of a site. With `full`, nothing that the store held before it is reused.

    `used` gathers the folder of every segment that was asked for, which is what `gc` must leave.
    `made` has those that this run made, and `damaged` those that it found to be so.
    """

    writes = True

    def __init__(self, site_file: SiteFile, workers: JobRunner, full: bool) -> None:
        self.site_file, self.workers, self.full = site_file, workers, full
        self.site, self.store = site_file.site, site_file.store
        self.used: set[str] = set()
        self.made: set[str] = set()
        self.damaged: set[str] = set()
        self._segments: dict[str, Segment[Any]] = {}
        self._markers = MarkerCopies(self.store)

    def ensure(
        self, label: str, steps: Sequence[Step[Report]], size: Size | None = None
    ) -> list[Segment[Report]]:
        """The segment of each step, from the store or else made now.

        `label` names the work while it goes on, and `size` describes it for a preview.
        """
        check_time()
        self.used.update(step.folder for step in steps)
        if missing := self.lacks(steps):
            with using(self.site_file.keys):
                self._make(label, missing, size or partial(_counted, len(steps)))
        return [self._segments[step.folder] for step in steps]

    def lacks(self, steps: Sequence[Step[Report]]) -> list[Step[Report]]:
        """Those whose segments would have to be made."""
        unknown = [step for step in steps if step.folder not in self._segments]
        with using(self.site_file.keys):
            found = [] if self.full else self._find_all(unknown)
        pairs = zip(unknown, found, strict=False)
        self._segments.update({step.folder: segment for step, segment in pairs if segment})
        return [step for step in unknown if step.folder not in self._segments]

    def ensure_one(
        self, label: str, step: Step[Report], size: Size | None = None
    ) -> Segment[Report]:
        """As `ensure`, for a single step."""
        return self.ensure(label, [step], size)[0]

    def adopt(self, stage: str, segments: Sequence[Segment[Any]]) -> None:
        """Use these too, which an earlier run made and no step of this one names."""
        folders = {f"{stage}/{segment.key}": segment for segment in segments}
        self._segments.update(folders)
        self.used.update(folders)

    def forget_damaged(self) -> set[str]:
        """Check every segment that it has used. Returns the folders of the damaged ones."""
        held = {folder: self._segments.get(folder) for folder in self.used}
        # Those that only jobs ask for, and those that a failed stage did not get to.
        held |= {f"sums/{key}": None for key in list_folders(self.store.url("sums"))}
        held |= {f: find_segment(self.store, *f.split("/")) for f, s in held.items() if not s}
        found = self.store.map(
            lambda segment: segment and segment.damage(self.store), held.values()
        )
        damaged = {folder for folder, damage in zip(held, found, strict=True) if damage}
        self._segments = {f: s for f, s in self._segments.items() if f not in damaged}
        self.damaged |= damaged
        return damaged

    def note_plan(
        self, deployment: str, sources: dict[str, list[str]], set_aside: dict[str, str]
    ) -> None:
        """Hear of the files that an ingest is about to take. Only a preview has use for that."""

    def keep_markers(self) -> None:
        """Leave the next run copies of the markers that this one used."""
        self._markers.keep(self._segments[each] for each in self.used & self._segments.keys())

    def _find_all(self, steps: Sequence[Step[Any]]) -> list[Segment[Any] | None]:
        copies = self._markers.find([step.folder for step in steps])

        def find(step: Step[Any]) -> Segment[Any] | None:
            try:
                return read_marker(self.store, step.recipe.stage, step.key, copies.get(step.folder))
            except DamagedSegmentError:
                self.damaged.add(step.folder)
                return None

        return list(self.store.map(find, steps))

    def _make(self, label: str, steps: Sequence[Step[Any]], size: Size) -> None:
        sent = [step for step in steps if step.recipe.on_worker]
        own = [step for step in steps if not step.recipe.on_worker]
        jobs = [partial(step.make_with_sequel, self.store) for step in sent]
        on_workers = partial(self.workers.run, label, jobs)
        if sent and own:
            with ThreadPoolExecutor(1) as pool:  # the workers need not wait for this process
                remote = pool.submit(copy_context().run, on_workers)
                made = [step.make_with_sequel(self.store) for step in own] + remote.result()
        else:
            made = [step.make_with_sequel(self.store) for step in own] + on_workers()
        for segments in made:
            self._segments.update(segments)
            self.made.update(segments)


def _counted(total: int, missing: Sequence[Step[Any]]) -> str:
    return f"{len(missing):,} of {total:,} segments" if total > 1 else ""
