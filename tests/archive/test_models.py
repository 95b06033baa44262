"""Model output into true velocities on cells: real files, and simulated ones in other forms."""

from datetime import datetime

import netCDF4
import numpy as np
import pytest
import xarray as xr
from pyproj import Proj

import tideatlas
from support.archiving import archive, as_mooring, water
from support.cases import START
from tideatlas.analysis.model import model_times
from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.files import find_file
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.netcdf import Netcdf
from tideatlas.science.arrays import from_seconds
from tideatlas.science.gridding import layer_edges
from tideatlas.science.mesh import Mesh
from tideatlas.simulate import inlet
from tideatlas.simulate.models import fvcom_output, roms_output
from tideatlas.site.deployments import Model

SECONDS = START + 600.0 * np.arange(5)
PLAN = np.linspace(1000, 3000, 5), np.linspace(0, 900, 4)
CURRENT = 0.8 - 0.3j


def uniform(seconds, x, z):
    return CURRENT + 0 * (seconds + x + z)


def fvcom(flow=uniform):
    return fvcom_output(flow, SECONDS, *PLAN, layers=4)


def roms(flow=uniform):
    return roms_output(flow, SECONDS, *PLAN, layers=4)


def archived(path, **settings):
    return archive(
        tideatlas.read(path, time_origin=settings.get("time_origin")),
        Model(kind="model", files="x", **settings),
    )


@pytest.fixture
def written(tmp_path):
    def write(dataset, **settings):
        dataset.to_netcdf(tmp_path / "model.nc")
        return archived(tmp_path / "model.nc", **settings)

    return write


def test_the_real_fvcom_file(data):
    records = archived(data / "models/tri_grid_example-FVCOM.nc").records
    with netCDF4.Dataset(data / "models/tri_grid_example-FVCOM.nc") as file:
        np.testing.assert_array_equal(records.u, file["u"][:, ::-1])
        np.testing.assert_allclose(records.lon, file["lonc"][:] - 360, atol=5e-5)
        np.testing.assert_allclose(records.lat, file["latc"][:], atol=5e-5)
    hours = np.datetime64("2024-05-23T00") + np.arange(10)
    np.testing.assert_array_equal(records.time, hours)
    mesh = Mesh(records.corner_lat.values, records.corner_lon.values)
    np.testing.assert_array_equal(mesh.holding(records.lat.values, records.lon.values), range(903))
    assert mesh.beside(np.array([37.8]), np.array([-122.5])) == -1


def test_the_real_roms_file(data):
    records, warnings, _ = archived(data / "models/ROMS3D_00.nc")
    cell = records.isel(cell=np.flatnonzero((records.eta == 5) & (records.xi == 12))[0])
    with netCDF4.Dataset(data / "models/ROMS3D_00.nc") as file:
        along, across = file["u"][:, :, 5, 11:13].mean(-1), file["v"][:, :, 4:6, 12].mean(-1)
        lon, lat = (np.diff(file[name][5, 11:13])[0] for name in ("lon_u", "lat_u"))
        assert records.sizes["cell"] == np.count_nonzero(file["mask_rho"][:] > 0.5)
    turn = np.exp(1j * np.arctan2(lat, lon * np.cos(np.radians(float(cell.lat)))))
    np.testing.assert_allclose(water(cell), (along + 1j * across) * turn, atol=1e-3)
    assert np.isfinite(records.u).all()
    assert "lacks Cs_r or hc" in warnings[0]


@pytest.mark.parametrize("model", [fvcom, roms])
def test_each_layer_is_at_the_height_whose_flow_it_holds(written, model):
    records = written(model(lambda seconds, x, z: z / 100 * inlet.FLOOD + 0 * seconds)).records
    np.testing.assert_array_equal(records.time, from_seconds(SECONDS))
    z = (records.sigma * -records.bed).values
    assert (np.diff(z, axis=0) > 0).all()
    np.testing.assert_allclose((water(records)[0] / inlet.FLOOD).real * 100, z, rtol=0.02)


def test_roms_s_first_transform(written):
    file = roms().assign(Vtransform=1)
    depth = file.h.values.ravel()
    z = 20 * file.s_rho.values[:, None] + (depth - 20) * file.Cs_r.values[:, None]
    np.testing.assert_allclose(written(file).records.sigma * depth, z, rtol=1e-5)


def test_cf_s_plain_s_coordinate_is_the_first_transform(written):
    file = roms().drop_vars(["Vtransform", "Cs_r"]).assign(theta_s=5.0, theta_b=0.0)
    file.s_rho.attrs["standard_name"] = "ocean_s_coordinate"
    found = written(file)
    s, depth = file.s_rho.values[:, None], -found.records.bed.values
    z = 20 * s + (depth - 20) * np.sinh(5 * s) / np.sinh(5)
    np.testing.assert_allclose(found.records.sigma, z / depth, atol=1e-6)
    assert not found.warnings


def test_roms_on_fixed_depths(written):
    file = roms().drop_vars(["s_rho", "Cs_r"]).rename_dims(s_rho="depth")
    records = written(file.assign_coords(depth=[30.0, 20, 10, 0])).records
    np.testing.assert_allclose(
        records.sigma * records.bed, [[30], [20], [10], [0]] + 0 * records.sigma.values, atol=1e-4
    )


@pytest.mark.parametrize("hours", [1, 3])
def test_averages_with_a_file_each_are_judged_by_their_spacing(written, hours):
    file = roms_output(uniform, START + 3600.0 * hours * np.arange(3), *PLAN, layers=2)
    file.attrs["type"] = "ROMS/TOMS nonlinear model averages file"
    parts = [written(file.isel(ocean_time=[n])).records for n in range(3)]
    if hours == 1:
        assert model_times(parts).report["times"] == 3
    else:
        with pytest.raises(tideatlas.TideatlasError, match="history files"):
            model_times(parts)


@pytest.mark.parametrize(
    "region", [[-122.9, 48, -122.7, 48.2], [[237.1, 48], [-122.7, 48], [-122.7, 49], [-122.9, 49]]]
)
def test_cells_and_layers_are_chosen_before_they_are_stored(written, region):
    whole = written(fvcom()).records
    east = float(whole.lon.median())
    region = np.where(np.array(region) == -122.7, east, region).tolist()
    part = written(fvcom(), region=region, layers=[-1, -2]).records
    xr.testing.assert_equal(part, whole.isel(cell=whole.lon.values < east, layer=[2, 3]))
    for key, message in (({"region": [48, 0, 49, 1]}, "No cell lies"), ({"layers": [4]}, "to 3")):
        with pytest.raises(UnreadableFileError, match=message):
            written(fvcom(), **key)


def test_roms_without_angle_is_turned_by_its_positions(written):
    np.testing.assert_allclose(
        water(written(roms().drop_vars("angle")).records), CURRENT, atol=2e-3
    )


def test_roms_is_turned_once_whatever_its_labels_say(written):
    file = roms()
    file.u.attrs["standard_name"] = "eastward_sea_water_velocity"
    np.testing.assert_allclose(water(written(file).records), CURRENT, atol=1e-6)
    flow = CURRENT * xr.ones_like(file.zeta * file.s_rho)
    labels = {"units": "m/s", "long_name": "Eastward velocity"}
    turned = file.assign(u=flow.real.assign_attrs(labels), v=flow.imag.assign_attrs(units="m/s"))
    turned = turned.transpose("ocean_time", "s_rho", ...)
    np.testing.assert_allclose(water(written(turned).records), CURRENT, atol=1e-6)
    records, warnings, _ = written(
        file.assign(angle=(file.angle.dims, np.degrees(file.angle.values)))
    )
    np.testing.assert_allclose(water(records), CURRENT, atol=2e-3)
    assert "disagrees with its positions" in warnings[0]


def test_croco_s_names_and_a_clock_with_no_date(written):
    file = roms()
    attributes = {"hc": 20.0, "VertCoordType": "NEW"}
    croco = file.rename(Cs_r="Cs_rho").drop_vars(["hc", "Vtransform"]).assign_attrs(attributes)
    croco["ocean_time"] = croco.ocean_time.assign_attrs(units="second")
    with pytest.raises(UnreadableFileError, match="Set time_origin"):
        written(croco)
    found = written(croco, time_origin=datetime(2016, 1, 1))
    file.ocean_time.attrs["calendar"] = "gregorian_proleptic"
    xr.testing.assert_identical(found.records, written(file).records)
    assert not found.warnings


def test_a_subset_with_as_many_faces_as_cells(written):
    x, y = PLAN
    faces = inlet.FRAME.to_lat_lon(*np.meshgrid((x[1:] + x[:-1]) / 2, y))
    file = roms().assign(lat_u=(("eta_u", "xi_u"), faces[0]), lon_u=(("eta_u", "xi_u"), faces[1]))
    cut = file.isel(xi_rho=slice(1, 4), xi_v=slice(1, 4))
    np.testing.assert_allclose(
        water(written(cut.isel(xi_u=slice(1, 4))).records), CURRENT, atol=1e-6
    )
    with pytest.raises(UnreadableFileError, match="from the same start"):
        written(cut.isel(xi_u=slice(3)))


def test_a_blow_up_is_left_out(written):
    file = fvcom()
    file.u[3:, 1, 7] = [30, -999]
    records, warnings, _ = written(file)
    assert np.isnan(records.u[3:, :, 7]).all()
    assert records.u.isnull().sum() == 8
    assert "first at 2016-01-01T00:30" in warnings[0]


@pytest.mark.parametrize(
    ("centres", "edges"),
    [
        ([-30, -14, -4, -1], [-40, -22, -9, -2.5, 0]),
        ([-12, -4], [-16, -8, 0]),
        ([-20], [-40, 0]),
        ([-1], [-2, 0]),
    ],
)
def test_layers_reach_the_bed_only_if_all_were_kept(centres, edges):
    assert layer_edges(np.array([centres]), np.array([-40]), np.zeros(1))[0].tolist() == edges


def test_land_is_left_out_and_nothing_flows_into_it(written):
    file = roms(lambda *place: uniform(*place) / CURRENT * np.exp(1j * np.radians(48)))
    file.mask_rho[1, 2] = 0
    file.u[:, :, 1, 1:3] = 1e37
    records = written(file).records
    assert records.sizes["cell"] == 19
    np.testing.assert_allclose(
        abs(water(records))[0, 0, records.eta == 1], [1, 0.5, 0.5, 1], atol=1e-5
    )


def test_a_dry_cell_has_no_flow_and_no_level(written):
    file = fvcom()
    wet = np.ones((5, file.sizes["nele"]), np.int32)
    wet[2, 3] = 0
    records = written(file.assign(wet_cells=(("time", "nele"), wet))).records
    np.testing.assert_allclose(water(records)[:, 0], wet * CURRENT, atol=1e-6)
    np.testing.assert_array_equal(records.water_level.notnull(), wet)


def test_depth_averaged_output_is_one_layer(written):
    file = fvcom().isel(siglay=0).rename(u="ua", v="va").drop_vars("siglay")
    records, warnings, _ = written(file)
    assert water(records).shape == (5, 1, 24)
    assert "one layer" in warnings[0]


def test_times_in_single_precision_are_warned_of(written):
    assert "rounded to 338 s" in written(fvcom().drop_vars(["Itime", "Itime2"])).warnings[0]


def test_a_mesh_in_metres_needs_its_projection_and_is_turned_to_true_north(written):
    file, projection = fvcom(), Proj("EPSG:32611")
    x, y = projection(file.lon.values, file.lat.values)
    convergence = projection.get_factors(-122.74, 48.11).meridian_convergence
    assert convergence < -4
    on_grid = CURRENT * np.exp(1j * np.radians(convergence))
    metres = file.assign(x=("node", x), y=("node", y), lat=0 * file.lat, lon=0 * file.lon)
    metres.u[:], metres.v[:] = on_grid.real, on_grid.imag
    with pytest.raises(UnreadableFileError, match="Set crs"):
        written(metres)
    records = written(metres, crs="EPSG:32611").records
    np.testing.assert_allclose(water(records), CURRENT, atol=1e-3)
    np.testing.assert_allclose(records.lat, written(fvcom()).records.lat, atol=1e-6)
    both = metres.assign(lat=file.lat, lon=file.lon).assign_attrs(CoordinateSystem="Cartesian")
    np.testing.assert_allclose(water(written(both).records), CURRENT, atol=3e-3)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (fvcom().drop_vars("h"), 'lacks "h"'),
        (fvcom().drop_vars("v"), "without currents"),
        (fvcom().isel(node=slice(9)), "not renumbered"),
        (roms().isel(xi_u=slice(2)), "does not lie between the rho points"),
        (roms().drop_vars("lon_rho"), 'lacks "lon_rho"'),
        (fvcom().assign(siglay=lambda file: -file.siglay), "from -1 at the bed"),
        (fvcom().assign(h=lambda file: -file.h), "positive down"),
        (roms().assign(lat_rho=lambda file: 1e5 * file.lat_rho), "Set crs"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(written, file, message):
    with pytest.raises(UnreadableFileError, match=message):
        written(file)


def test_a_model_given_as_a_mooring_is_sent_home(data):
    with pytest.raises(UnreadableFileError, match='kind "model"'):
        as_mooring(tideatlas.read(data / "models/ROMS3D_00.nc"))


@pytest.mark.parametrize("model", [fvcom, roms])
def test_spans_smaller_than_a_step_lose_nothing(tmp_path, model):
    model(lambda seconds, x, z: (seconds - START) / 1e4 + 0j * z).to_netcdf(tmp_path / "model.nc")
    parts = list(Netcdf(span_bytes=400).read(find_file(tmp_path / "model.nc"), ReadOptions()))
    assert len(parts) > len(SECONDS)
    assert parts[0][1].streams
    joined = xr.concat([s for _, decoded in parts for s in decoded.streams], "time")
    xr.testing.assert_equal(joined, *tideatlas.read(tmp_path / "model.nc").values())


def test_a_mesh_across_the_date_line():
    mesh = Mesh(
        np.array([[0, 0, 1.0], [0, 1, 1]]), np.array([[179, -179, -179.0], [179, -179, 179]])
    )
    found = mesh.holding(np.array([0.2, 0.8, 0.5]), np.array([180.0, -180, 178]))
    assert found.tolist() == [0, 1, -1]
