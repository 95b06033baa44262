"""Reading the power curves that site.toml names by path."""

from dataclasses import replace

from pydantic import ValidationError

from tideatlas.errors import SiteError, UnreadableFileError
from tideatlas.instruments.files import find_file
from tideatlas.instruments.tables.power_curves import read_power_curve
from tideatlas.site.load import SiteFile
from tideatlas.site.messages import explain
from tideatlas.site.turbines import Turbine
from tideatlas.store.filesystems import without_secrets

_LARGEST = 2**20


def with_power_curves(site_file: SiteFile) -> SiteFile:
    """With each path replaced by its points, so that they go into keys and the manifest."""
    turbines = {
        name: _filled(site_file, name, each) for name, each in site_file.site.turbines.items()
    }
    return replace(site_file, site=site_file.site.model_copy(update={"turbines": turbines}))


def _filled(site_file: SiteFile, name: str, turbine: Turbine) -> Turbine:
    if not isinstance(turbine.power_curve, str):
        return turbine
    key, path = f"{site_file}: turbines.{name}.power_curve", site_file.resolve(turbine.power_curve)
    try:
        file = find_file(path)
    except UnreadableFileError as error:
        raise SiteError(f"{key}: {error}") from None
    try:
        with file.open() as content:
            points = read_power_curve(content.between(0, _LARGEST))
        given = turbine.model_dump(exclude_unset=True)
        return Turbine.model_validate(given | {"power_curve": points})
    except (UnreadableFileError, ValidationError) as error:
        cause = explain(error)[0] if isinstance(error, ValidationError) else error
        raise SiteError(f"{key}: {without_secrets(path)}: {cause}") from None
