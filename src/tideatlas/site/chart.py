"""The chart of a site's bed."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from tideatlas.site.fields import Number, Section, Text, checked_crs


class Chart(Section):
    """`[chart]`: the [bed and the shore](maps.md#the-chart), for maps, grids and the page's
    shoreline."""

    file: Text
    """The chart's file: a GeoTIFF, a netCDF grid, or text with x, y and z on each line."""
    mean_level: Annotated[Number, Field(gt=-1000, lt=5000)]
    """Metres from the chart's zero up to the mean sea surface."""
    positive: Literal["up", "down"] | None = None
    """Which way the chart's values count. Give `"down"` if they are depths. Default: what a netCDF
    file says, or else `"up"`."""
    crs: Text | None = None
    """The chart's projection, such as `"EPSG:27700"`. Default: the one that the file names, or else
    longitude and latitude."""
    variable: Text | None = None
    """The variable to read, if the file is netCDF and has several."""

    _check_crs = field_validator("crs")(checked_crs)
