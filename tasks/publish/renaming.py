"""Following a deployment or a grid to its new name, so that a new name cannot hide a loss."""

from collections.abc import Sequence

from tideatlas.errors import StoreError
from tideatlas.schema.families import Family
from tideatlas.store.manifests import digests_of, read_manifest, sources_of
from tideatlas.tasks.publish.coverage import DEPLOYMENTS, Coverage
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run


def successors(run: Run, before: Coverage, archives: Sequence[Archive]) -> dict[str, list[str]]:
    """For each deployment that has left site.toml, the new ones that may be it by another name."""
    known = _names(before, DEPLOYMENTS)
    new = [archive for archive in archives if archive.name not in known]
    return {
        name: [archive.name for archive in new if _may_be(run, name, archive)]
        for name in known
        if name not in run.site.deployments
    }


def under_new_names(
    run: Run, before: Coverage, after: Coverage, renamed: dict[str, list[str]]
) -> Coverage:
    """The earlier coverage. That of a deployment which was split is shared out as it is now."""
    found, (old_grid, new_grid) = dict(before), _renamed_grid(run, before)
    for part, measures in before.items():
        kind, _, name = part.partition("/")
        if kind == Family.GRIDS:
            names = [new_grid] if name == old_grid else []
        else:
            names = renamed.get(name, [])
        heirs = [heir for each in names if (heir := f"{kind}/{each}") in after]
        if len(heirs) == 1:
            found[heirs[0]] = measures
        elif kind == DEPLOYMENTS:
            for measure, (had, total) in measures.items():
                amounts = {heir: after[heir][measure][0] + 1 for heir in heirs}
                for heir, amount in amounts.items():
                    found[heir] = {measure: [had * amount // sum(amounts.values()), total]}
    return found


def _may_be(run: Run, name: str, archive: Archive) -> bool:
    """By a like name, by any file, or by being of the same kind in the same place."""
    try:
        manifest = read_manifest(run.store, name)
    except StoreError:
        manifest = None
    if manifest is None or manifest.damaged or name.casefold() == archive.name.casefold():
        return True
    old, new = digests_of(sources_of(manifest.segments)), digests_of(sources_of(archive.segments))
    settings = run.site.deployments[archive.name].ingest_settings()
    same_place = all(manifest.settings.get(k) == settings.get(k) for k in ("kind", "lat", "lon"))
    return same_place or not old.isdisjoint(new)


def _renamed_grid(run: Run, before: Coverage) -> tuple[str, str]:
    """Its old and new names, if just one grid has left site.toml and one has come."""
    known = set(_names(before, Family.GRIDS))
    gone, new = known - run.site.grids.keys(), run.site.grids.keys() - known
    return (gone.pop(), new.pop()) if len(gone) == len(new) == 1 else ("", "")


def _names(coverage: Coverage, kind: str) -> list[str]:
    return [part.partition("/")[2] for part in coverage if part.startswith(f"{kind}/")]
