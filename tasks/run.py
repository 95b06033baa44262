"""What all the stages of one run share."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor

from tideatlas.site.load import SiteFile
from tideatlas.store.credentials import using
from tideatlas.store.segments import Segment, find_segment
from tideatlas.tasks.running.runners import JobRunner

_LOOKUPS_AT_ONCE = 16


class Run:
    """With `full`, nothing that the store already holds is reused.

    `used` gathers the folder of every segment asked for, which is what `gc` must leave.
    """

    writes = True

    def __init__(self, site_file: SiteFile, workers: JobRunner, full: bool) -> None:
        self.site_file, self.workers, self.full = site_file, workers, full
        self.site, self.store = site_file.site, site_file.store
        self.used: set[str] = set()

    def existing(self, stage: str, key: str) -> Segment | None:
        return self.look_up(stage, [key])[key]

    def look_up(self, stage: str, keys: Iterable[str]) -> dict[str, Segment | None]:
        def find(key: str) -> Segment | None:
            self.used.add(f"{stage}/{key}")
            with using(self.site_file.keys):
                return None if self.full else find_segment(self.store, stage, key)

        keys = list(keys)
        with ThreadPoolExecutor(_LOOKUPS_AT_ONCE) as pool:
            return dict(zip(keys, pool.map(find, keys), strict=True))

    def ensure(
        self,
        label: str,
        stage: str,
        jobs: Mapping[str, Callable[[], Segment]],
        size: Callable[[list[str]], str] | None = None,
    ) -> tuple[list[Segment], set[str]]:
        """The segment of each key, running the job of any that is missing; and the missing keys."""
        found = self.look_up(stage, jobs)
        missing = [key for key in jobs if found[key] is None]
        made = dict(zip(missing, self.workers.run(label, [jobs[k] for k in missing]), strict=True))
        return [found[key] or made[key] for key in jobs], set(missing)

    def note_plan(
        self, deployment: str, sources: dict[str, list[str]], set_aside: dict[str, str]
    ) -> None:
        """Hear of the files that an ingest is about to take. Only a preview has use for that."""
