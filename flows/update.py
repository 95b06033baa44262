"""The flow that brings a site's atlas up to date."""

from prefect import flow
from prefect.context import FlowRunContext

from tideatlas.tasks.pipeline import update_site
from tideatlas.tasks.results import RunSummary
from tideatlas.tasks.running.alerts import announce_failure
from tideatlas.tasks.running.prefect_runner import PrefectRunner
from tideatlas.tasks.running.processes import expendable_process


@flow(
    name="update-atlas",
    persist_result=False,
    on_failure=[announce_failure],
    on_crashed=[announce_failure],
)
def update_atlas(
    site: str,
    deployment: str | None = None,
    full: bool = False,
    scheduler: str | None = None,
    force: bool = False,
    notify: str | None = None,
) -> RunSummary:
    """Ingest, grid, analyse and publish whatever has changed.

    Args:
        site: The path or URL of a site.toml.
        deployment: Look at this one's files only. The others stay as last ingested.
        full: Redo the work that the store holds.
        scheduler: A Dask address, in place of the site's cluster.
        force: Publish even a version that would be held back.
        notify: The notification block to use if site.toml names none, or cannot be read.
    """
    with expendable_process(_has_a_process_of_its_own()):
        return update_site(PrefectRunner(scheduler, notify), site, deployment, full, force)


def _has_a_process_of_its_own() -> bool:
    """As the run of a deployment has. One that a program calls shares the program's."""
    context = FlowRunContext.get()
    return bool(context and context.flow_run and context.flow_run.deployment_id)
