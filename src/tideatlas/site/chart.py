"""The chart of a site's bed."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from tideatlas.site.fields import Number, Section, Text, checked_crs


class Chart(Section):
    """`[chart]`: the [bed and the shore](maps.md#the-chart), for maps, grids and the
    page's shoreline.
    """

    file: Text
    """A GeoTIFF, a netCDF grid, or text with x, y and z on each line."""
    mean_level: Annotated[Number, Field(gt=-1000, lt=5000)]
    """Metres from the chart's zero up to the mean sea surface."""
    positive: Literal["up", "down"] | None = None
    """`"down"` if it gives depths. Default: as a netCDF file says, and else `"up"`."""
    crs: Text | None = None
    """Its projection, such as `"EPSG:27700"`. Default: the file's, or else longitude and
    latitude."""
    variable: Text | None = None
    """The variable of a netCDF file that has several."""

    _check_crs = field_validator("crs")(checked_crs)
