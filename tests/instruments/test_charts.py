"""A chart gives the same bed in each of its formats."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import Proj

from tideatlas.analysis.chart import chart_over
from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.files import find_file
from tideatlas.site.chart import Chart
from tideatlas.site.model import Grid

GRID = Grid(lat=58.6, lon=-3.2, x_bearing=70, x=(0, 400, 100), y=(0, 300, 100), z=(-9, 0, 3))
UTM = Proj("EPSG:32630")
LON, LAT = np.linspace(-3.21, -3.185, 60), np.linspace(58.61, 58.595, 70)


def height(lat, lon):
    """Above the chart's zero. It rises to land at the far end of x."""
    x, y = GRID.frame.to_xy(lat, lon)
    return -30 + x / 10 + y / 50


def geotiff(path):
    west, north = (each + step for each, step in zip(UTM(-3.2, 58.6), (-300, 600), strict=True))
    x, y = np.meshgrid(west + 10 + 20 * np.arange(50), north - 10 - 20 * np.arange(50))
    values = height(*UTM(x, y, inverse=True)[::-1]).astype("f4")
    about = {"crs": "EPSG:32630", "transform": rasterio.Affine(20, 0, west, 0, -20, north)}
    with rasterio.open(
        path, "w", "GTiff", 50, 50, 1, dtype="float32", nodata=-9999, compress="deflate", **about
    ) as file:
        file.write(np.where(values > 5, -9999, values), 1)


def netcdf(path):
    depth = -height(*np.meshgrid(LAT, LON))
    variables = {"depth": (("lon", "lat"), depth / 0.3048, {"positive": "down", "units": "ft"})}
    xr.Dataset(variables, {"lon": LON + 360, "lat": LAT}).to_netcdf(path)


def table(path):
    lat, lon = (each.ravel() for each in np.meshgrid(LAT, LON))
    np.savetxt(path, np.c_[(*UTM(lon, lat), -height(lat, lon))], delimiter=",", header="E,N,depth")


@pytest.mark.parametrize(
    ("write", "keys"),
    [(geotiff, {}), (netcdf, {}), (table, {"crs": "EPSG:32630", "positive": "down"})],
)
def test_the_bed_is_put_under_the_mean_surface(tmp_path, write, keys):
    write(path := tmp_path / "chart")
    bed = chart_over(find_file(path), Chart(file="x", mean_level=2, **keys), GRID).bed
    true = (-32 + bed.y / 50 + bed.x / 10).values
    np.testing.assert_allclose(bed.values[true < -1], true[true < -1], atol=0.05)
    assert (bed.values[true > 1] >= 0).all()


def test_depths_taken_for_heights_are_refused_and_elsewhere_is_unknown(tmp_path):
    table(path := tmp_path / "chart")
    chart, near = (
        Chart(file="x", mean_level=0, crs="EPSG:32630"),
        GRID.model_copy(update={"x": (0, 100, 50)}),
    )
    with pytest.raises(UnreadableFileError, match='positive = "down"'):
        chart_over(find_file(path), chart, near)
    assert (
        chart_over(find_file(path), chart, GRID.model_copy(update={"lat": 50})).bed.isnull().all()
    )
