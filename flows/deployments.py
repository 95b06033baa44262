"""A site's two Prefect deployments: on a schedule, and on demand."""

from collections.abc import Sequence
from typing import Any, cast

from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from tideatlas import __version__
from tideatlas.errors import SiteError
from tideatlas.flows.update import update_atlas
from tideatlas.site.load import SiteFile


def site_deployments(
    sites: Sequence[SiteFile],
    scheduler: str | None = None,
    pool: str | None = None,
    job_variables: dict[str, Any] | None = None,
) -> list[RunnerDeployment]:
    """Runs read site.toml afresh, so only a change of name or schedule needs these made again."""
    _require_apart(sites)
    made = []
    for site_file in sites:
        site = site_file.site
        given = {"site": site_file.location, "scheduler": scheduler, "notify": site.notify.block}
        nightly = Cron(site.schedule.cron, timezone=site.schedule.timezone, slug="nightly")
        names = ", ".join(site.deployments)
        for suffix, schedules, description in (
            ("nightly", [nightly], "Brings the whole atlas up to date."),
            ("on-demand", None, f"Set `deployment` to take in one of: {names}."),
        ):
            deployment = update_atlas.to_deployment(
                f"{site.slug}-{suffix}",
                schedules=schedules,
                parameters={name: value for name, value in given.items() if value},
                description=description,
                tags=["tideatlas", site.slug],
                version=__version__,
                work_pool_name=pool,
                job_variables=job_variables,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
            made.append(cast(RunnerDeployment, deployment))
    return made


def _require_apart(sites: Sequence[SiteFile]) -> None:
    for number, one in enumerate(sites):
        for other in sites[:number]:
            if one.site.slug == other.site.slug:
                raise SiteError(
                    f'{other} and {one} would both be deployed as "{one.site.slug}". Change a name.'
                )
            if one.store == other.store:
                raise SiteError(f"{other} and {one} share {one.store}. Give each its own store.")
