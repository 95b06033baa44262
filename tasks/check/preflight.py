"""The checks that need no cluster, and no server unless a block holds the site's keys."""

from dataclasses import replace

from tideatlas.archive.power_curves import with_power_curves
from tideatlas.archive.sources import list_sources
from tideatlas.errors import SiteError, suggest
from tideatlas.instruments.files import find_file
from tideatlas.instruments.shorelines import check_shoreline
from tideatlas.site.load import SiteFile, load_site
from tideatlas.store.credentials import holds_credentials, using
from tideatlas.store.filesystems import without_secrets
from tideatlas.tasks.ingest.plan import unseen


def open_site(location: str) -> SiteFile:
    """A site with the keys of its block. They apply inside `using(site_file.keys)`."""
    if holds_credentials(location):
        raise SiteError(
            f"The URL of {without_secrets(location)} holds a password or token, which Prefect "
            "would keep with the run. Take it out, and give it in the environment."
        )
    site_file = load_site(location)
    if site_file.site.credentials is None:
        return site_file
    from tideatlas.tasks.running.blocks import load_keys

    return replace(site_file, keys=load_keys(site_file, site_file.site.credentials))


def check_site(location: str, deployment: str | None, create: bool = True) -> SiteFile:
    """Load a site, find its files and open its store, or say what stands in the way."""
    site_file = open_site(location)
    deployments = site_file.site.deployments
    if deployment is not None and deployment not in deployments:
        hint = suggest(deployment, deployments)
        raise SiteError(f'{site_file} has no deployment "{deployment}". {hint}')
    with using(site_file.keys):
        try:
            site = with_power_curves(site_file.site, site_file.resolve)
        except SiteError as error:
            raise SiteError(f"{site_file}: {error}") from None
        site_file = replace(site_file, site=site)
        for name in deployments if deployment is None else [deployment]:
            list_sources(site_file, name)
            list_sources(site_file, name, "track")
        if site.chart:
            find_file(site_file.resolve(site.chart.file))
        if site.shoreline:
            check_shoreline(find_file(site_file.resolve(site.shoreline)))
        site_file.store.prepare(create)
    return site_file


def count_unseen(site_file: SiteFile, deployment: str) -> int:
    """How many of a deployment's raw files and GPS tables no run has looked at as they are now."""
    indexes = {deployment: "files", f"{deployment}/track": "track"}
    listed = {index: list_sources(site_file, deployment, key) for index, key in indexes.items()}
    return sum(len(unseen(site_file.store, index, each)) for index, each in listed.items() if each)
