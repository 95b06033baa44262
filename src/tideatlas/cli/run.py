"""`tideatlas run`. Its server, workers and flow each take seconds to load, so they overlap."""

import contextlib
from typing import TYPE_CHECKING

from tideatlas.cli.console import notes, progress_display
from tideatlas.cli.prefect_server import INTERRUPTED, CommandServer
from tideatlas.errors import TideatlasError
from tideatlas.store.credentials import holds_credentials
from tideatlas.store.filesystems import portable
from tideatlas.tasks.running.garbage import lasting_objects
from tideatlas.tasks.running.processes import expendable_process
from tideatlas.tasks.running.progress import listening

if TYPE_CHECKING:
    from tideatlas.site.load import SiteFile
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
        may_skip_prefect = server.is_temporary and not (force or scheduler)
        is_idle = _look_ahead(site, deployment, full, scheduler, may_skip_prefect)
    if is_idle and (summary := _run_without_prefect(site, deployment)):
        return summary
    with lasting_objects():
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


def _run_without_prefect(site: str, deployment: str | None) -> "RunSummary | None":
    """With nothing to do, starting a server that nobody reads would take most of the time.

    None after a fault that may pass, which the flow can retry and explain.
    """
    from tideatlas.cli.summary import print_summary
    from tideatlas.tasks.pipeline import update_site
    from tideatlas.tasks.running.runners import InlineRunner

    try:
        with progress_display() as display, listening(display), expendable_process():
            summary = update_site(InlineRunner(), portable(site), deployment)
    except TideatlasError:
        raise
    except Exception:
        return None
    print_summary(summary)
    return summary


def _is_up_to_date(site_file: "SiteFile", deployment: str | None) -> bool:
    from tideatlas.tasks.preview import preview_run

    with contextlib.suppress(Exception):  # the flow meets the same fault, and mends or reports it
        return preview_run(site_file, deployment, full=False, force=False).is_idle
    return False


def _look_ahead(
    site: str, deployment: str | None, full: bool, scheduler: str | None, may_skip_prefect: bool
) -> bool:
    """Report a mistake at once, and have workers get ready if there are files for them.

    Returns whether the run may go without Prefect, having no work and no block to load.
    """
    from tideatlas.site.load import load_site
    from tideatlas.tasks.check.preflight import check_site, count_unseen
    from tideatlas.tasks.reporting import watching
    from tideatlas.tasks.running.runners import InlineRunner
    from tideatlas.upkeep.stamps import Attempt

    settings = load_site(site).site
    if (settings.credentials or settings.notify.block) and not holds_credentials(site):
        # The flow checks too, and only it has the keys, or can notify of what it finds.
        return False
    with expendable_process(), watching(InlineRunner(), site, Attempt(whole=deployment is None)):
        site_file = check_site(site, deployment)
        names = [deployment] if deployment else settings.deployments
        has_work = full or any(count_unseen(site_file, name) for name in names)
        if may_skip_prefect and not has_work and _is_up_to_date(site_file, deployment):
            return True
    if has_work and not scheduler:
        from tideatlas.tasks.running.clusters import prepare_local_workers

        prepare_local_workers(site_file)
    return False
