"""Reading the power curves that site.toml names by path."""

from collections.abc import Callable

from pydantic import ValidationError

from tideatlas.errors import SiteError, UnreadableFileError
from tideatlas.instruments.files import find_file
from tideatlas.instruments.tables.power_curves import read_power_curve
from tideatlas.site.messages import explain
from tideatlas.site.model import Site
from tideatlas.site.turbines import Turbine
from tideatlas.store.filesystems import without_secrets

_LARGEST = 2**20


def with_power_curves(site: Site, resolve: Callable[[str], str]) -> Site:
    """The site with the path of each power curve replaced by the points in that file.

    The points then go into keys and the manifest. `resolve` makes a relative path absolute.
    """
    turbines = {name: _filled(name, turbine, resolve) for name, turbine in site.turbines.items()}
    return site.model_copy(update={"turbines": turbines})


def _filled(name: str, turbine: Turbine, resolve: Callable[[str], str]) -> Turbine:
    if not isinstance(turbine.power_curve, str):
        return turbine
    key, path = f"turbines.{name}.power_curve", resolve(turbine.power_curve)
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
