"""Real files through the real flow."""

import numpy as np
import pandas as pd
import pytest
import utide
import xarray as xr
from pyproj import Geod
from scipy.signal import find_peaks

import tideatlas
from support.references import assert_agrees_with_utide, dolfyn_read, utide_solve
from support.sites import mooring, vessel, write_site
from tideatlas.archive.registry import ShipReference
from tideatlas.cli.planning import print_error
from tideatlas.science.surveys.planning import Schedule
from tideatlas.science.tides.result import FitStatus

SEQUIM = """
[grids.inlet]
lat = 48.0785
lon = -123.045
x_bearing = 90
x = [0, 250, 50]
y = [-100, 400, 50]
z = [-15, 0, 1]
"""


@pytest.fixture(scope="module")
def site(data, run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    summary = run(
        write_site(
            folder,
            SEQUIM,
            # The boat turns all the time, and the tests below look at every ping.
            vessel(
                "boat", data / "trdi/vmdas01_wh.ENX", "qc.max_turn_rate = 90\nqc.min_ship_speed = 0"
            ),
            mooring("s08010", data / "tables/s08010_currents.csv", 37.9162, -122.4223),
            mooring("sofs", data / "trdi/SOFS-4-DPL1_001.000", -46.7771, 141.9931),
        )
    )
    return folder / "store", {each.name: each for each in summary.deployments}


@pytest.fixture(scope="module")
def atlas(site):
    return tideatlas.open_atlas(site[0]).load()


def assert_station_agrees_with_utide(tides, time, u, v):
    tides = tides.isel(constituent=np.isfinite(tides.semi_major.values))
    theirs = utide_solve(time, u, v, float(tides.lat), tides.constituent.values.tolist())
    ours = [tides[name] for name in ("semi_major", "semi_minor", "inclination", "phase")]
    assert_agrees_with_utide(ours, theirs)
    assert float(tides.mean_u) == pytest.approx(theirs.umean, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "major", "inclination", "phase"),
    [("M2", 0.6178, 97.15, 175.60), ("S2", 0.1365, 95.25, 183.91), ("K1", 0.2133, 99.44, 171.80)],
)
def test_s08010_gives_utide_s_published_constants(atlas, name, major, inclination, phase):
    found = atlas["stations/s08010/tides"].sel(constituent=name).isel(height=0)
    assert float(found["semi_major"]) == pytest.approx(major, rel=0.01)
    assert float(found["inclination"]) == pytest.approx(inclination, abs=1)
    assert float(found["phase"]) == pytest.approx(phase, abs=1)


@pytest.fixture(scope="module")
def s08010(data):
    time, speed, direction = pd.read_csv(data / "tables/s08010_currents.csv").T.values
    flow = speed.astype(float) / 100 * np.exp(1j * np.radians(90 - direction.astype(float)))
    return time.astype("datetime64[ns]"), flow.real, flow.imag


def test_s08010_agrees_with_utide_on_the_same_constituents(atlas, s08010):
    tides = atlas["stations/s08010/tides"].to_dataset().isel(height=0)
    assert tides.samples == 18890
    assert_station_agrees_with_utide(tides, *s08010)


def test_s08010_has_its_power_density_and_a_residual_but_no_turbulence(atlas, s08010):
    station = atlas["stations/s08010"]
    assert station["resource/observed_power_density"].item() == pytest.approx(109.7, abs=0.05)
    assert station["residual/residual_v"].count() > 1000
    assert station["turbulence"].sizes["time"] == 0
    assert station["turbulence"].attrs["status"].startswith("too slow")


def test_with_no_friction_s08010_s_tide_in_a_named_year_is_utide_s(s08010):
    time, u, v = s08010
    currents = xr.Dataset({"u": ("time", u), "v": ("time", v)}, {"time": time})
    settings = {"tides": {"friction": False}, "resource": {"year": 2017}}
    station = tideatlas.analyse(currents, lat=37.9162, lon=-122.4223, **settings)
    fit = utide_solve(*s08010, 37.9162, "auto")
    hours = np.arange("2017", "2018", dtype="datetime64[h]")
    year = utide.reconstruct(hours, fit, constit=fit.name, verbose=False)
    resource, speed = station["resource"], np.hypot(year.u, year.v)
    tidal = resource["power_density"] - resource["power_density_unexplained"]
    assert tidal.item() == pytest.approx(512.5 * np.mean(speed**3), rel=1e-4)
    ours = tideatlas.predict(station, hours, events=False)
    assert (ours.attrs["tide_model"], resource.attrs["period"]) == ("harmonic", "2017")
    assert ours.speed.mean() == pytest.approx(speed.mean(), rel=1e-4)
    assert np.percentile(ours.speed, 95) == pytest.approx(np.percentile(speed, 95), rel=1e-4)


def test_s08010_is_predicted_from_its_atlas_as_utide_reconstructs_it(site, atlas, s08010):
    names = atlas["stations/s08010/tides"].to_dataset().dropna("constituent", subset=["phase"])
    fit = utide_solve(*s08010, 37.9162, names.constituent.values.tolist())
    minutes = np.arange("2031-03-01", "2031-03-06", dtype="datetime64[m]")
    theirs = utide.reconstruct(minutes, fit, constit=fit.name, verbose=False)
    ours = tideatlas.predict(site[0], minutes, 37.9162, -122.4223, harmonic=True)
    assert np.hypot(ours.u - theirs.u, ours.v - theirs.v).max() < 1e-4

    axis = np.radians(atlas["stations/s08010/resource/principal_axis"].item())
    along = theirs.u * np.sin(axis) + theirs.v * np.cos(axis)
    turns = minutes[np.flatnonzero(np.diff(along > 0))]
    for event, expected in {"slack": turns, "peak": minutes[find_peaks(abs(along))[0]]}.items():
        found = ours.event_time.values[ours.event == event]
        assert len(found) == len(expected) > 15
        assert abs(found - expected).max() <= np.timedelta64(1, "m")


def test_a_level_that_is_unknown_or_too_short_is_not_predicted(atlas):
    with pytest.raises(tideatlas.CoverageError, match="surface at stations/s08010 is unknown"):
        tideatlas.predict(atlas, "2030-01-01", source="s08010", depth=5)
    with pytest.raises(tideatlas.CoverageError, match="no tidal fit in grids/inlet"):
        tideatlas.predict(atlas, "2030-01-01", 48.0795, -123.044, source="inlet")
    with pytest.raises(tideatlas.CoverageError, match="holds no water level"):
        tideatlas.predict_level(atlas, "2030-01-01", 48, -123)


def test_with_no_turbine_places_are_ranked_by_power(atlas):
    table = tideatlas.rank(atlas)
    assert table.source.tolist() == ["stations/s08010", "stations/sofs"]
    assert table.power_density[1] == atlas["stations/s08010/resource/power_density"].item()
    with pytest.raises(tideatlas.TideatlasError, match=r"Add \[turbines.NAME\]"):
        tideatlas.rank(atlas, by="p90")


@pytest.fixture(scope="module")
def imos(data):
    return xr.load_dataset(data / "netcdf/SOFS-4_IMOS.nc")


def test_sofs_archive_is_imos_s_turned_to_true_north(site, imos):
    archive = tideatlas.open_archive(site[0], "sofs")
    assert archive.u.chunks is not None
    # IMOS stamps the first of 20 pings that are 3 s apart.
    late = (archive.time.values - imos.TIME.values) / np.timedelta64(1, "s")
    np.testing.assert_allclose(late, 28.5, atol=0.001)
    declination = archive.declination.values[:, None]
    assert 13 < declination.min() <= declination.max() < 15
    magnetic = (archive.u + 1j * archive.v).values * np.exp(1j * np.radians(declination))
    np.testing.assert_allclose(magnetic.real, imos.UCUR_MAG, atol=1e-5)
    np.testing.assert_allclose(magnetic.imag, imos.VCUR_MAG, atol=1e-5)
    np.testing.assert_allclose(archive.w, imos.WCUR, atol=1e-6)


def test_sofs_is_analysed_at_every_bin_below_the_surface_s_side_lobe(site, atlas, imos):
    tides = atlas["stations/sofs/tides"].to_dataset()
    np.testing.assert_allclose(tides.height, imos.HEIGHT_ABOVE_SENSOR, atol=0.01)
    # From 504 m, 20° beams are clean to 474 m, which bin 27 (to 465 m) is the last to lie within.
    assert (tides.fit_status[:28] == FitStatus.FITTED).all()
    assert (tides.samples[28:] == 0).all()

    archive = tideatlas.open_archive(site[0], "sofs").load()
    good = archive.where(archive.qc_flag == 1)
    assert imos.PRES_REL.values[good.u.notnull().any("bin").values].min() > 480
    for level in (0, 14, 27):
        series = good.isel(bin=level)
        assert_station_agrees_with_utide(
            tides.isel(height=level), series.time.values, series.u, series.v
        )


def test_sofs_residual_follows_a_running_mean_of_imos_s_currents(atlas, imos):
    residual = atlas["stations/sofs/residual"].isel(height=5)
    ours = np.hypot(residual["residual_u"], residual["residual_v"])
    smooth = imos[["UCUR_MAG", "VCUR_MAG"]].isel(HEIGHT_ABOVE_SENSOR=5)
    smooth = smooth.rolling(TIME=25, center=True).mean()
    theirs = np.hypot(smooth.UCUR_MAG, smooth.VCUR_MAG).interp(TIME=ours.time)
    assert ours.count() > 3800
    assert xr.corr(ours, theirs) > 0.98


def test_the_boat_s_motion_is_gone_from_its_archive(site, data):
    archive = tideatlas.open_archive(site[0], "boat").load()
    spells = tideatlas.open_atlas(site[0])["grids/inlet/calibration"].load()
    turn = spells["applied_heading_offset"].item()
    raw = dolfyn_read(data / "trdi/vmdas01_wh.ENX")
    ship = (raw.speed_made_good_gps * np.exp(1j * np.radians(90 - raw.dir_made_good_gps))).values
    measured = (raw.vel[0] + 1j * raw.vel[1]).values.T * np.exp(-1j * np.radians(turn))
    water = (archive.u + 1j * archive.v).values
    np.testing.assert_allclose(water[1:], (measured + ship[:, None])[1:], atol=1e-4)
    assert (archive.ship_reference[1:] == ShipReference.GPS).all()
    assert str(archive.time.values[0]).startswith("2020-08-19T13:57")
    # The bed's echo is loudest in bins 10 to 16 throughout.
    assert not (archive.qc_flag[:, 17:] == 1).any()
    assert (archive.qc_flag[:, 5:8] == 1).mean() > 0.9


def test_one_hour_is_gridded_but_resolves_no_tide(site, atlas):
    tides, resource = atlas["grids/inlet/tides"], atlas["grids/inlet/resource"]
    sampled = tides["samples"].values > 0
    assert sampled.sum() > 50
    assert (tides["fit_status"].values[sampled] == FitStatus.TOO_SHORT).all()
    assert (tides["fit_status"].values[~sampled] == FitStatus.NO_DATA).all()
    assert tides["semi_major"].sel(constituent="M2").isnull().all()
    assert resource["power_density"].isnull().all()
    assert (np.isfinite(resource["observed_power_density"].values) == sampled).all()

    rows = (
        tideatlas.open_archive(site[0], "boat").to_dataframe().query("qc_flag == 1").reset_index()
    )
    origin = np.full((2, len(rows)), [[-123.045], [48.0785]])
    bearing, _, distance = Geod(ellps="WGS84").inv(*origin, rows.lon, rows.lat)
    rows["x"] = distance * np.sin(np.radians(bearing)) // 50 * 50 + 25
    rows["y"] = distance * np.cos(np.radians(bearing)) // 50 * 50 + 25
    rows["z"] = (rows.offset - rows.instrument_depth) // 1 + 0.5
    cell = ["z", "y", "x"]
    by_hand = rows.groupby([*cell, "time"])[["u", "v"]].mean().groupby(cell).mean()
    gridded = tides.to_dataset()[["mean_u", "mean_v"]].to_dataframe()[["mean_u", "mean_v"]].dropna()
    np.testing.assert_allclose(gridded, by_hand, atol=1e-5)


def test_the_boat_s_faulty_compass_is_calibrated_and_its_current_then_steadier(site, atlas, data):
    assert any("It was calibrated: heading -" in text for text in site[1]["boat"].warnings)
    assert any("It was calibrated" in text for text in atlas["grids/inlet"].attrs["warnings"])
    scatter = []
    for calibrate in (True, False):
        records = tideatlas.load(data / "trdi/vmdas01_wh.ENX", calibrate=calibrate)
        flow = (records.u + 1j * records.v).where(records.qc_flag == 1).isel(bin=slice(5, 8))
        scatter.append(np.nanstd(flow.to_series().groupby(np.arange(flow.size) // 120).mean()))
    assert scatter[0] < 0.8 * scatter[1]


def test_plan_refuses_records_that_cannot_mimic_a_survey(site):
    for name, reason in (("s08010", "18 minutes apart"), ("boat", "not a mooring")):
        with pytest.raises(tideatlas.CoverageError, match=reason):
            print_error(str(site[0]), name, None, Schedule())
