"""`tideatlas run`. Its server, workers and flow each take seconds to load, so they overlap."""

from typing import TYPE_CHECKING

from tideatlas.cli.console import notes, progress_display
from tideatlas.cli.prefect_server import INTERRUPTED, CommandServer
from tideatlas.store.credentials import holds_credentials
from tideatlas.store.filesystems import portable
from tideatlas.tasks.running.garbage import lasting_objects
from tideatlas.tasks.running.processes import expendable_process
from tideatlas.tasks.running.progress import listening

if TYPE_CHECKING:
    from tideatlas.tasks.results import RunSummary


def run_site(
    site: str,
    deployment: str | None = None,
    full: bool = False,
    scheduler: str | None = None,
    force: bool = False,
) -> "RunSummary":
    server = CommandServer()
    with lasting_objects():
        _look_ahead(site, deployment, full, scheduler)
        server.open()
        import dask.array  # noqa: F401  (xarray would later, with no server to wait for)

        from tideatlas.cli.summary import print_summary
        from tideatlas.flows import update_atlas
    server.wait()

    try:
        with progress_display() as display, listening(display), expendable_process():
            summary = update_atlas(portable(site), deployment, full, scheduler, force)
    except KeyboardInterrupt:
        notes.print(INTERRUPTED)
        raise
    print_summary(summary)
    return summary


def _look_ahead(site: str, deployment: str | None, full: bool, scheduler: str | None) -> None:
    """Report a mistake at once, and have workers get ready if there are files for them."""
    from tideatlas.site.load import load_site
    from tideatlas.tasks.check.preflight import check_site, count_unseen
    from tideatlas.tasks.reporting import watching
    from tideatlas.tasks.running.clusters import prepare_local_workers
    from tideatlas.tasks.running.runners import InlineRunner
    from tideatlas.upkeep.stamps import Attempt

    settings = load_site(site).site
    if (settings.credentials or settings.notify.block) and not holds_credentials(site):
        return  # the flow checks too, and only it has the keys, or can notify of what it finds
    with expendable_process(), watching(InlineRunner(), site, Attempt(whole=deployment is None)):
        site_file = check_site(site, deployment)
        names = [deployment] if deployment else settings.deployments
        has_work = full or any(count_unseen(site_file, name) for name in names)
    if has_work and not scheduler:
        prepare_local_workers(site_file)
