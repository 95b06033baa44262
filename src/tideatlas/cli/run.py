"""`tideatlas run`."""

from tideatlas.cli.console import notes, progress_display
from tideatlas.cli.prefect_server import INTERRUPTED, prepare_prefect
from tideatlas.cli.summary import print_summary
from tideatlas.site.load import load_site
from tideatlas.store.credentials import holds_credentials
from tideatlas.store.filesystems import is_url, locate
from tideatlas.tasks.check.preflight import check_site
from tideatlas.tasks.running.progress import listening


def run_site(
    site: str,
    deployment: str | None = None,
    full: bool = False,
    scheduler: str | None = None,
    force: bool = False,
) -> None:
    # The flow checks too, but only once its server is up, and it notifies of what it finds.
    settings = load_site(site).site
    if not (settings.credentials or settings.notify.block) or holds_credentials(site):
        check_site(site, deployment)
    prepare_prefect()
    from tideatlas.flows import update_atlas

    location = site if is_url(site) else locate(site)[1]
    try:
        with progress_display() as display, listening(display):
            summary = update_atlas(location, deployment, full, scheduler, force)
    except KeyboardInterrupt:
        notes.print(INTERRUPTED)
        raise
    print_summary(summary)
