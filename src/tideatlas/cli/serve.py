"""`tideatlas serve` and `tideatlas deploy`."""

import contextlib
import json
import os
from collections.abc import Sequence
from typing import Any, cast
from uuid import UUID

from tideatlas.cli.console import out
from tideatlas.cli.prefect_server import lasting_server, require_server
from tideatlas.errors import TideatlasError
from tideatlas.site.load import SiteFile, load_site
from tideatlas.store.credentials import redacted
from tideatlas.store.filesystems import portable, without_secrets


def serve_sites(sites: Sequence[str], scheduler: str | None, limit: int | None, port: int) -> None:
    for site in sites:
        load_site(site)  # a mistake is reported before a server starts
    with lasting_server(port):
        from prefect import serve

        from tideatlas.flows.deployments import site_deployments

        site_files = _checked(sites)
        deployments = site_deployments(site_files, scheduler)
        _print_deployments(site_files, "Serving")
        # The schedule outlives this process, so a night that it misses is run when it is back.
        serve(
            *deployments,
            limit=limit or 2 * len(sites),  # so that a run behind one that hangs can report it
            pause_on_shutdown=False,
            print_starting_message=False,
        )


def deploy_sites(
    sites: Sequence[str], pool: str, scheduler: str | None, job_variables: Sequence[str]
) -> None:
    variables = dict(map(_job_variable, job_variables))
    require_server()
    from prefect.client.orchestration import get_client
    from prefect.deployments.runner import DeploymentApplyError
    from prefect.exceptions import ObjectNotFound

    from tideatlas.flows.automations import watch_from_server
    from tideatlas.flows.deployments import site_deployments

    site_files = _checked(sites)
    try:
        with get_client(sync_client=True) as client:
            client.read_work_pool(pool)
        made = site_deployments(site_files, scheduler, pool, variables)
        for site_file in site_files:
            own = (each for each in made if each.parameters["site"] == site_file.location)
            watch_from_server(site_file.site, [cast(UUID, each.apply()) for each in own])
    except ObjectNotFound:
        raise TideatlasError(
            f'Prefect has no work pool "{pool}". Make one: prefect work-pool create {pool}'
        ) from None
    except DeploymentApplyError as error:
        raise TideatlasError(f"Prefect refused: {error}. Check each --job-variable.") from None
    _print_deployments(site_files, f"Deployed to the pool {pool}:")


def _checked(sites: Sequence[str]) -> list[SiteFile]:
    """All that would stop every run. Files and storage may come later, so they are left to runs."""
    from tideatlas.tasks.check.preflight import open_site
    from tideatlas.tasks.running.blocks import load_notifier

    site_files = [open_site(portable(site)) for site in sites]
    for site_file in site_files:
        if block := site_file.site.notify.block:
            try:
                load_notifier(block)
            except TideatlasError as error:
                raise TideatlasError(f"{site_file}: {error}") from None
    return site_files


def _job_variable(setting: str) -> tuple[str, Any]:
    key, equals, value = setting.partition("=")
    if not (key and equals):
        raise TideatlasError("Give each --job-variable as KEY=VALUE, such as image=tideatlas:1.")
    if redacted(setting) != setting or "SECRET_ACCESS_KEY" in setting:
        raise TideatlasError(
            f"--job-variable {key} holds a key, which Prefect would show. Put it in the workers' "
            "environment, or in a block."
        )
    with contextlib.suppress(ValueError):
        return key, json.loads(value)
    return key, value


def _print_deployments(site_files: Sequence[SiteFile], verb: str) -> None:
    for site in (each.site for each in site_files):
        out.print(f"{verb} {site.name}", style="bold")
        out.print(f"  {site.slug}-nightly runs at {site.schedule.cron} ({site.schedule.timezone})")
        out.print(
            f"  On demand: prefect deployment run update-atlas/{site.slug}-on-demand "
            f"-p deployment={next(iter(site.deployments))}"
        )
    out.print(f"PREFECT_API_URL={without_secrets(os.environ['PREFECT_API_URL'])}")
