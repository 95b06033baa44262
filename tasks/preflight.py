"""The checks that need no server and no cluster."""

from tideatlas.errors import SiteError, suggest
from tideatlas.site.load import SiteFile, load_site
from tideatlas.tasks.power_curves import with_power_curves
from tideatlas.tasks.sources import list_sources


def check_site(location: str, deployment: str | None) -> SiteFile:
    """Load a site, find its files and open its store, or say what stands in the way."""
    site_file = with_power_curves(load_site(location))
    deployments = site_file.site.deployments
    if deployment is not None and deployment not in deployments:
        hint = suggest(deployment, deployments)
        raise SiteError(f'{site_file} has no deployment "{deployment}". {hint}')
    for name in deployments if deployment is None else [deployment]:
        list_sources(site_file, name)
        list_sources(site_file, name, "track")
    site_file.store.prepare()
    return site_file
