"""The user's own projection, for files that a GIS lays over other maps."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from tideatlas.errors import TideatlasError
from tideatlas.science.arrays import Floats

_METRES_IN_A_DEGREE = 111_195.0
_FARTHEST = 10.0  # degrees beyond the area that a projection was made for


@dataclass(frozen=True)
class Projection:
    """From WGS 84 to a `crs`."""

    crs: CRS
    transformer: Transformer

    @classmethod
    def named(cls, name: Any) -> Self:
        try:
            crs = CRS.from_user_input(name).to_2d()
        except CRSError:
            raise TideatlasError(
                f'"{name}" is no reference system that PROJ knows. Give one such as EPSG:32610.'
            ) from None
        crs = crs.sub_crs_list[0] if crs.is_compound else crs
        if not (crs.is_projected or crs.is_geographic):
            raise TideatlasError(f"{crs.name} is not for maps. Give one such as EPSG:32610.")
        return cls(crs, Transformer.from_crs("EPSG:4326", crs, always_xy=True))

    @property
    def name(self) -> str:
        """Its authority's code, or else its name."""
        return ":".join(self.crs.to_authority() or [self.crs.name])

    @property
    def units(self) -> str:
        units = self.crs.axis_info[0].unit_name
        return "m" if units == "metre" else units

    @property
    def metres_in_a_unit(self) -> float:
        """Northward."""
        if self.crs.is_geographic:
            return _METRES_IN_A_DEGREE
        return self.crs.axis_info[0].unit_conversion_factor

    def to_xy(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Easting and northing."""
        x, y = map(np.asarray, self.transformer.transform(lon, lat))
        known = np.isfinite(lat + lon)
        if not (np.isfinite(x + y)[known].all() and self._is_near(lat[known], lon[known])):
            area = self.crs.area_of_use
            made_for = f" It was made for: {area.name.rstrip('.')[:200]}." if area else ""
            raise TideatlasError(
                f"{self.name} does not reach this site.{made_for} Give the site's own projection."
            )
        return x, y

    def _is_near(self, lat: Floats, lon: Floats) -> bool:
        if not (area := self.crs.area_of_use):
            return True
        width = (area.east - area.west) % 360 or 360
        within = (lon - area.west + _FARTHEST) % 360 <= width + 2 * _FARTHEST
        return bool(
            (within & (lat > area.south - _FARTHEST) & (lat < area.north + _FARTHEST)).all()
        )
