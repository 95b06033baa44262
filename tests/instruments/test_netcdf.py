"""Files in each layout. Only IMOS's and EPIC's are real; the others follow their descriptions."""

import gc
import gzip

import numpy as np
import pytest
import xarray as xr

import tideatlas
from support.archiving import as_mooring, as_vessel, failing, water
from support.records import START, times
from support.references import dolfyn_read
from tideatlas.instruments.files import find_file
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.layout import join_streams
from tideatlas.instruments.netcdf import Netcdf
from tideatlas.instruments.netcdf.roles import ROLES
from tideatlas.instruments.time_units import parse_time_units
from tideatlas.science.arrays import to_seconds
from tideatlas.science.qc.flags import Rule
from tideatlas.simulate import ferry, inlet
from tideatlas.simulate.pd0 import encode
from tideatlas.site.deployments import NETCDF_ROLES

FLOW = np.random.default_rng(0).uniform(-0.5, 0.5, (30, 3, 2)) @ [1, 1j]
DEPTHS = [2.0, 5.0, 11.0]


def cf_file(**changes):
    def current(values, name):
        return (
            ("t", "level"),
            values * 100,
            {"standard_name": f"{name}_sea_water_velocity", "units": "cm s-1"},
        )

    variables = {
        "a": current(FLOW.real, "eastward"),
        "b": current(FLOW.imag, "northward"),
        "t": ("t", np.arange(30) / 6, {"units": "hours since 2021-03-01 04:00:00 -08:00"}),
        "level": ("level", DEPTHS, {"standard_name": "depth", "units": "m"}),
        "y": ((), 48.1, {"standard_name": "latitude"}),
        "x": ((), -122.7, {"standard_name": "longitude"}),
    }
    return xr.Dataset(
        {name: each for name, each in (variables | changes).items() if each is not None}
    )


@pytest.fixture
def read(tmp_path):
    def read(dataset, packed=False, format="NETCDF4", **options):
        path = tmp_path / "file"
        dataset.to_netcdf(path, format=format, engine="netcdf4")
        if packed:
            path.write_bytes(gzip.compress(path.read_bytes()))
        return tideatlas.read(path, **options)

    return read


def assert_is_the_flow(streams):
    records = as_mooring(streams).records
    np.testing.assert_allclose(water(records), FLOW, atol=1e-6)
    np.testing.assert_array_equal(records.time, times(30, 600))
    np.testing.assert_array_equal(records.offset[0], np.negative(DEPTHS))
    return records


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
def test_any_cf_file_by_its_standard_names(read, format, packed):
    streams = read(cf_file().transpose("level", "t"), packed, format)
    assert_is_the_flow(streams)
    assert streams["currents"].position == [48.1, -122.7]


def test_speed_and_direction_with_time_bounds_and_the_producer_s_flags(read):
    flags = np.ones((30, 3), "i1")
    flags[4, 1], flags[5, 1], flags[6, 1] = 4, 3, 2
    dataset = cf_file(
        a=(
            ("t", "level"),
            abs(FLOW),
            {"standard_name": "sea_water_speed", "units": "m/s", "ancillary_variables": "a_qc"},
        ),
        b=(
            ("t", "level"),
            90 - np.angle(FLOW, deg=True),
            {"standard_name": "sea_water_velocity_to_direction"},
        ),
        a_qc=(("t", "level"), flags),
        t=(
            "t",
            np.arange(30) * 10 - 5,
            {"units": "minutes since 2021-03-01T12:00Z", "bounds": "edges"},
        ),
        edges=(("t", "two"), np.arange(30)[:, None] * 10 + [-5, 5]),
    )
    assert np.argwhere(failing(assert_is_the_flow(read(dataset)), Rule.SOURCE_FLAG)).tolist() == [
        [4, 1],
        [5, 1],
    ]


def test_a_variable_map_and_units_serve_a_file_that_has_neither(read):
    bare = cf_file(
        a=(("t", "level"), FLOW.real), b=(("t", "level"), FLOW.imag), level=("level", DEPTHS)
    )
    with pytest.raises(tideatlas.TideatlasError, match=r"variables = \{ u = .*The file has: a, b"):
        read(bare)
    with pytest.raises(
        tideatlas.TideatlasError, match=r'variables\.u: there is no "aa". Did you mean "a"'
    ):
        read(bare, variables={"u": "aa", "v": "b"})
    with pytest.raises(tideatlas.TideatlasError, match="Set velocity_units"):
        read(bare, variables={"u": "a", "v": "b"})
    with pytest.raises(tideatlas.TideatlasError, match=r"variables\.depth"):
        read(bare, variables={"u": "a", "v": "b"}, velocity_units="m/s")
    assert_is_the_flow(
        read(bare, variables={"u": "a", "v": "b", "depth": "level"}, velocity_units="m/s")
    )
    assert set(NETCDF_ROLES) == set(ROLES)


def test_water_level(read):
    level = (
        "t",
        np.arange(30.0),
        {"standard_name": "sea_surface_height_above_mean_sea_level", "units": "ft"},
    )
    stream = read(cf_file(a=level, b=None))["water_level"]
    np.testing.assert_allclose(stream.water_level, 0.3048 * np.arange(30))


@pytest.mark.parametrize(
    ("units", "calendar", "origin"),
    [
        ("seconds since 2004-5-19 2:42:30.000000 0:00", "", "2004-05-19T02:42:30"),
        ("days since 1950-01-01T00:00:00Z", "gregorian", "1950-01-01"),
        ("hours since 2020-01-01 00:00 +5:30", "", "2019-12-31T18:30"),
        ("days since 0001-01-01", "proleptic_gregorian", "0001-01-01"),
        ("days since 0001-01-01", "standard", "0000-12-30"),
    ],
)
def test_time_origins(units, calendar, origin):
    assert parse_time_units(units, calendar)[0] == np.datetime64(origin, "s").astype(int)


def test_model_calendars_grids_and_damage_are_refused_with_a_remedy(read, tmp_path):
    with pytest.raises(tideatlas.TideatlasError, match="360_day"):
        read(
            cf_file(
                t=("t", np.arange(30), {"units": "days since 2000-01-01", "calendar": "360_day"})
            )
        )
    with pytest.raises(tideatlas.TideatlasError, match="Extract one place"):
        read(cf_file().assign(a=lambda d: d.a.expand_dims(node=2)))
    for format in ("NETCDF4", "NETCDF3_CLASSIC"):
        read(cf_file(), format=format)
        (tmp_path / "cut").write_bytes((tmp_path / "file").read_bytes()[:700])
        with pytest.raises(tideatlas.TideatlasError, match=r"cut: The netCDF .*Copy it again"):
            tideatlas.read(tmp_path / "cut")


def test_a_cut_off_netcdf_3_leaves_no_warning_after_its_error(tmp_path, recwarn):
    whole = bytes(xr.Dataset({"u": ("time", np.ones(99))}).to_netcdf(engine="scipy"))
    (tmp_path / "cut").write_bytes(whole[:-8])
    with pytest.raises(tideatlas.TideatlasError, match="Copy it again"):
        tideatlas.read(tmp_path / "cut")
    gc.collect()
    assert not [each for each in recwarn if each.category is RuntimeWarning]


def test_a_large_file_is_read_in_shares_that_make_the_whole(data):
    file, format = find_file(data / "netcdf" / "SOFS-4_IMOS.nc"), Netcdf(span_bytes=3 * 2**20)
    parts = [format.load(file, span, ReadOptions()).streams[0] for span in format.spans(file)]
    assert max(part.sizes["time"] for part in parts) < 1300
    xr.testing.assert_identical(
        join_streams(parts)["currents"], tideatlas.read(file.url)["currents"]
    )


def test_imos_s_file_gives_the_archive_of_the_raw_one(data):
    place = {"lat": -46.7771, "lon": 141.9931, "declination": None}
    raw, processed = (
        as_mooring(tideatlas.read(data / name), **place).records
        for name in ("trdi/SOFS-4-DPL1_001.000", "netcdf/SOFS-4_IMOS.nc")
    )
    np.testing.assert_allclose(water(processed), water(raw), atol=1e-5)
    assert (processed.qc_flag.values == raw.qc_flag.values).mean() > 0.999


def test_epic_in_centimetres_with_its_overflowed_time(data):
    path = data / "netcdf" / "py9991whEPICtime.nc"
    records = as_mooring(tideatlas.read(path), declination=None).records
    with xr.open_dataset(path, decode_times=False) as file:
        assert [str(each)[:19].replace("T", " ") for each in records.time.values[[0, -1]]] == [
            file.start_time,
            file.stop_time,
        ]
        np.testing.assert_allclose(
            water(records), (file.u_1205 + 1j * file.v_1206).squeeze() / 100, atol=1e-6
        )
    # From 30.7 m deep, 20° beams are clean to 28.8 m: the 2 m bins from 4.22 m reach that at 12.
    assert np.flatnonzero((records.qc_flag == 1).any("time")).tolist() == list(range(12))


def test_epic_s_own_two_part_time(read):
    milliseconds = 43_200_000 + 600_000 * np.arange(30)
    dataset = xr.Dataset(
        {
            "time": ("time", np.full(30, 2459275, "i4"), {"units": "True Julian Day"}),
            "time2": ("time", milliseconds.astype("i4")),
            "depth": ("depth", DEPTHS),
            "u_1205": (("time", "depth", "lat"), FLOW.real[..., None] * 100, {"units": "cm/s"}),
            "v_1206": (("time", "depth", "lat"), FLOW.imag[..., None] * 100, {"units": "cm/s"}),
        }
    )
    assert_is_the_flow(read(dataset))


def test_uhdas_has_its_ship_motion_removed_already(read):
    cells = ("time", "depth_cell")
    u, edited = FLOW.real.copy(), np.zeros((30, 3), "i1")
    u[0, 2], edited[1, 2] = 1e38, 4
    dataset = xr.Dataset(
        {
            "time": (
                "time",
                59.5 + np.arange(30) / 144,
                {"units": "days since 2021-01-01 00:00:00"},
            ),
            "lat": ("time", 48 + np.arange(30) / 100, {"standard_name": "latitude"}),
            "lon": ("time", np.full(30, 237.3), {"standard_name": "longitude"}),
            "depth": (cells, np.tile(DEPTHS, (30, 1)), {"units": "meter", "positive": "down"}),
            "u": (cells, u, {"units": "meter second-1", "long_name": "Zonal velocity component"}),
            "v": (cells, FLOW.imag, {"units": "meter second-1"}),
            "uship": ("time", np.full(30, 5.0), {"units": "meter second-1"}),
            "pflag": (cells, edited),
        }
    )
    records = as_vessel(read(dataset)).records
    np.testing.assert_array_equal(records.time, times(30, 600))
    np.testing.assert_allclose(water(records)[1:], FLOW[1:], atol=1e-6)
    np.testing.assert_allclose(records.lon, -122.7)
    np.testing.assert_array_equal(
        (records.offset - records.instrument_depth)[0], np.negative(DEPTHS)
    )
    assert records.qc_flag[:3, 2].values.tolist() == [9, 4, 1]


def test_the_ferries_product_gives_the_archive_of_the_raw_file(read, tmp_path):
    first = float(to_seconds(START))
    day = ferry.ferry_day(inlet.Tide(first, first + 86400), first, np.random.default_rng(0))
    (tmp_path / "day.STA").write_bytes(encode(ferry.SETUP, day))
    fixes, profile, speed = day.navigation, ("time", "depth"), {"units": "meters s-1"}
    variables = {
        "time": (
            "time",
            to_seconds(fixes.time).mean(axis=1) - 1388534400,
            {"units": "seconds since 2014-01-01"},
        ),
        "depth": ("depth", 4.05 + 2 * np.arange(60)),
        "latitude": ("time", fixes.lat.mean(axis=1)),
        "longitude": ("time", fixes.lon.mean(axis=1)),
        "heading": ("time", fixes.heading),
        "speed_made_good": ("time", abs(fixes.velocity)),
        "direction_made_good": ("time", (90 - np.angle(fixes.velocity, deg=True)) % 360),
    }
    for n, name in enumerate(("eastward", "northward", "vertical", "error")):
        ship = np.nan_to_num(-day.bottom_track.velocity[:, n].round(3), nan=-32.768).astype("f4")
        variables |= {
            f"{name}_absolute_water_velocity": (
                profile,
                np.nan_to_num(day.velocity[..., n].round(3), nan=-32768),
                speed,
            ),
            f"{name}_bottom_tracking_velocity": (profile, np.tile(ship[:, None], 60), speed),
            f"bottom_tracking_depth_beam_{n + 1}": (
                "time",
                np.nan_to_num(day.bottom_track.ranges[:, n].round(2), nan=-32768),
            ),
            f"correlation_beam_{n + 1}": (profile, day.correlation[..., n]),
            f"echo_amplitude_beam_{n + 1}": (profile, day.amplitude[..., n]),
        }
    product = as_vessel(read(xr.Dataset(variables)), transducer_depth=ferry.DRAFT).records
    raw = as_vessel(tideatlas.read(tmp_path / "day.STA")).records
    np.testing.assert_array_equal(product.time, raw.time)
    np.testing.assert_allclose(water(product), water(raw), atol=0.002)
    np.testing.assert_array_equal(product.qc_reasons, raw.qc_reasons)
    assert 0.1 < (product.qc_flag == 1).mean() < 0.3


@pytest.mark.parametrize("frame", [None, "inst", "earth", "principal"])
@pytest.mark.parametrize(
    "name",
    [
        "trdi/RDI_test01.000",
        "nortek/Sig500_last_ensemble_is_whole.ad2cp",
        "nortek/vector_data_imu01.VEC",
    ],
)
@pytest.mark.slow
def test_dolfyn_s_output_in_any_frame_gives_its_own_earth_velocity(data, tmp_path, name, frame):
    from mhkit import dolfyn

    dataset = dolfyn_read(data / name, nens=100)
    dataset.attrs["principal_heading"] = 35.0
    expected = dolfyn.rotate2(dataset, "earth", inplace=False).vel.values
    dolfyn.save(
        dolfyn.rotate2(dataset, frame, inplace=False) if frame else dataset,
        str(tmp_path / "out.nc"),
    )
    records = as_mooring(
        tideatlas.read(tmp_path / "out.nc"),
        declination=dataset.attrs.get("declination", 0),
        bin_mapping=False,
        motion={"correct": False},
    ).records
    expected = (expected[0] + 1j * expected[1]).T.reshape(records.u.shape)
    known = np.isfinite(expected)
    np.testing.assert_allclose(water(records)[known], expected[known], atol=1e-4)


def test_dolfyn_s_output_of_a_vessel_keeps_its_positions(data, tmp_path):
    from mhkit import dolfyn

    dolfyn.save(dolfyn_read(data / "trdi" / "vmdas01_wh.ENX", nens=300), str(tmp_path / "out.nc"))
    # Only the whole file has turns enough to calibrate itself.
    saved, raw = (
        as_vessel(tideatlas.read(path), calibrate=False).records.isel(time=slice(300))
        for path in (tmp_path / "out.nc", data / "trdi" / "vmdas01_wh.ENX")
    )
    np.testing.assert_allclose(water(saved)[1:], water(raw)[1:], atol=1e-4)
    assert np.abs(saved.time.values - raw.time.values).max() < np.timedelta64(1, "s")
