"""Surveys through the flow: simulated raw files over known flows, and the real Tanana."""

import re

import numpy as np
import pandas as pd
import pytest
from mhkit import dolfyn
from pyproj import Geod
from scipy.integrate import trapezoid

import tideatlas
from support.references import dolfyn_read
from support.sites import command, mooring, write_site
from tideatlas.cli.summary import print_summary
from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.science.surveys.peak import Fault
from tideatlas.simulate import inlet, pd0, river, stations
from tideatlas.simulate.drifter import Drifter
from tideatlas.simulate.river_site import write_drifts
from tideatlas.simulate.score import true_deficit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

START = float(to_seconds(np.datetime64("2016-06-02")))
TIDE = inlet.Tide(START, START + 4 * 86400)
PEAKS = stations.peak_times(TIDE, START, 5)
RIVER = f"""
[grids.river]
lat = {river.FRAME.lat}
lon = {river.FRAME.lon}
x_bearing = {river.FRAME.x_bearing}
x = [-48, 48, 8]
y = [-6, 6, 12]
z = [-7, 0, 0.5]
"""
TANANA = """
[grids.tanana]
lat = 64.5611
lon = -149.0653
x_bearing = 341
x = [-50, 50, 100]
y = [-90, 90, 10]
z = [-9, 0, 0.5]

[deployments.section]
kind = "drifter"
files = "{data}/trdi/tanana_*.PD0"
grid = "tanana"
transducer_depth = 0.2
declination = 20
ship_motion = "gps"

[deployments.by-bottom-track]
kind = "vessel"
files = "{data}/trdi/tanana_*.PD0"
grid = "tanana"
qc.hull_bins = 0
"""


def survey_of(name, files, more=""):
    head = f'[deployments.{name}]\nkind = "stations"\nfiles = "{files}"\n'
    return f"{head}{stations.targets_text()}{more}\n"


def drifter_of(name, files, more=""):
    return (
        f'[deployments.{name}]\nkind = "drifter"\nfiles = "{files}.ad2cp"\ntrack = "{files}.csv"\n'
        f'grid = "river"\ntimezone = "UTC"\ndeclination = 0\n{more}\n'
    )


@pytest.fixture(scope="module")
def site(run, tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("surveys"), np.random.default_rng(0)
    plans = {f"sound-{n}": (6, PEAKS[n]) for n in range(4)}
    plans |= {"faulty-late": (6, PEAKS[0] + 4500), "faulty-short": (4, PEAKS[4])}
    for name, (rounds, middle) in plans.items():
        ensembles = stations.Survey(rounds).around(TIDE, middle, random)
        if name == "sound-3":  # its lowest bins are lost from before the peak
            ensembles.velocity[len(ensembles.time) * 2 // 5 :, 11:] = np.nan
        (folder / f"{name}.ENX").write_bytes(pd0.encode(stations.SETUP, ensembles))
    for day, flow in enumerate((river.River(), river.CONDITIONS["operating"])):
        # The baseline's tides are 8% weaker, within the same classes.
        tides = np.repeat([1.15, -0.65], 20) * (0.92 + 0.08 * day)
        write_drifts(
            folder / f"tidal-{day}",
            (
                Drifter(56, 110, 0.25).drift(
                    river.River(flow.drag, flow.stirring, tide),
                    START + 86400 * day + 400 * n,
                    random.uniform(-2, 2),
                    random,
                )
                for n, tide in enumerate(tides)
            ),
        )
    minutes = np.arange(6 * 1440)
    flow = np.outer(2 * np.cos(2 * np.pi * minutes / 745), [0.4, 1]) * random.normal(
        1, 0.03 * 5**0.5, (len(minutes), 2)
    )
    table = {
        "time (UTC)": from_seconds(START + 60 * minutes.repeat(2)),
        "height (m)": np.resize([2, 20], flow.size),
    }
    pd.DataFrame(table | {"u (m/s)": flow.ravel(), "v (m/s)": 0.0}).to_csv(
        folder / "m.csv", index=False
    )
    rotor = f"rotor = {{z = {river.HUB}, width = {river.WIDTH}, height = {river.HEIGHT}}}\n"
    conditions = (
        "conditions.on = {periods = [2016-06-03, 2016-06-04], power_coefficient = 0.3}\n"
        'conditions.off = {periods = [[2016-06-02, 2016-06-03]]}\nbaseline = "off"\n'
    )
    path = write_site(
        folder,
        survey_of("sound", "sound-*.ENX", 'reference = "B"'),
        survey_of("faulty", "faulty-*.ENX", 'fit = "sinusoid"\ntargets.F = {lat = 48, lon = -122}'),
        drifter_of("tidal", "tidal-*", rotor + conditions + "inflow_step = 1"),
        drifter_of(
            "mistaken",
            "tidal-1",
            rotor + "conditions.on.periods = [2016-06-03, 2016-06-03T04:00:00]",
        ),
        mooring("m", "m.csv"),
        RIVER,
    )
    return path, run(path)


@pytest.fixture(scope="module")
def surveys(site):
    return tideatlas.open_atlas(site[0].parent / "store")["surveys"].load()


def true_energies(height):
    """As (survey, station), over the two hours around each peak."""
    seconds = PEAKS[:4, None, None] + np.arange(-3600, 3601, 60)
    places = np.array(list(stations.TARGETS.values()))[:, None]
    return trapezoid(
        1025 / 2 * abs(stations.flow(TIDE, seconds, places, np.array(height))) ** 3, dx=60
    )


def test_five_stations_get_their_ranking_and_their_ratios(site, surveys, capsys):
    survey = surveys["sound"].sel(height=slice(18, 42))
    ranking, energy = survey["ranking"].to_dataset(), survey["energy"].to_dataset()
    truth = np.stack([true_energies(each) for each in energy.height.values], axis=-1)
    ratios = truth / truth[:, [1]]
    assert (ranking["rank"].median("height").values == [4, 5, 1, 2, 3]).all()
    assert (abs(ranking.energy_ratio - ratios.mean(axis=0)) <= ranking.energy_ratio_ci).mean() > 0.9
    assert (ranking.energy_ratio_ci / ranking.energy_ratio).max() < 0.09
    assert (abs(energy.energy_ratio - ratios) <= energy.energy_ratio_ci).mean() > 0.9
    assert float((energy.energy_density / truth).mean()) == pytest.approx(1, abs=0.03)
    assert abs(to_seconds(energy.peak_time.values) - PEAKS[:4, None, None]).mean() < 600
    assert (energy.occupations == 6).all()
    assert not energy.faults.any()
    assert surveys["sound/ranking/surveys"].sel(station="A", height=[10, 18]).values.tolist() == [
        3,
        4,
    ]
    growing = survey["convergence/energy_ratio_ci"].sel(station="C").mean("height")
    assert float(growing[3] / growing[0]) == pytest.approx(0.5, rel=0.3)
    print_summary(site[1])
    assert "surveys/sound: 120 occupations in 4 surveys" in capsys.readouterr().out


def test_stations_52_m_apart_are_not_independent_at_depth(surveys):
    found = surveys["sound/positions"].to_dataset()
    # The wander is 16 m, and the vessel also arrives and leaves within the radius.
    assert found.track_error.values == pytest.approx(17.5, abs=1.5)
    assert found.target_offset.max() < 6
    low = found.sel(station="A", height=22)
    assert low.beam_spread == pytest.approx(2 * 36 * np.tan(np.radians(20)), abs=0.2)
    assert low.separation.sel(other="B") == pytest.approx(52, abs=5)
    assert low.independent.values.tolist() == [False, False, True, True, True]
    assert "not independent: A and B up to" in surveys["sound"].attrs["warnings"][0]


def test_a_survey_that_breaks_the_rules_is_warned_of_and_a_missed_peak_is_not_ranked(surveys):
    survey, warnings = surveys["faulty"], " ".join(surveys["faulty"].attrs["warnings"])
    late, short = survey["energy/faults"].values[[0, -1], :5]
    assert (late & Fault.PEAK_NOT_BRACKETED).all()
    assert (short & Fault.FEW_OCCUPATIONS).all()
    for text in (
        "Fewer than 5 occupations",
        "not bracketed",
        "F was never held: the vessel came no nearer",
    ):
        assert text in warnings
    assert survey["convergence/energy_ratio"][0].isnull().all()
    assert survey["ranking/rank"].sel(station="F").max() == 0


def test_plan_mimics_surveys_in_a_mooring_s_five_minute_means(site):
    result = command("plan", site[0], "--mooring", "m", "--offset", "18")
    assert "at an offset of 20.0 m" in result.stdout, result.stderr
    errors = [float(each) for each in re.findall(r"standard error of ([\d.]+)%", result.stdout)]
    assert errors == pytest.approx([4.5, 4.5], rel=0.3)
    for text in ("143 samples", "break even at 7.0 days"):
        assert text in result.stdout


def test_a_tidal_wake_is_mapped_for_each_inflow_and_on_its_own_side(surveys):
    survey = surveys["tidal"].sel(condition="on")
    assert survey["wake/inflow"].values.tolist() == [-1.5, 2.5]
    for inflow, tide in ((-1.5, -0.65), (2.5, 1.15)):
        wake, speed = survey["wake"].to_dataset().sel(inflow=inflow), abs(tide) * river.INFLOW
        assert wake.inflow_speed == pytest.approx(speed, rel=0.04)
        truth = true_deficit(river.River(0.55, 0, tide), wake)
        error = (wake.velocity_deficit - truth).sel(z=slice(-3.5, -2)).mean("z") / speed
        assert abs(error.mean()) < 0.025
        assert wake.relative_deficit.sel(z=river.HUB, x=12 * np.sign(tide)) > 0.3
        assert not wake.wake_recovered
        passing = 1025 / 2 * river.WIDTH * river.HEIGHT * wake.inflow_speed**3
        assert float(wake.power_extracted / passing) == pytest.approx(0.3, rel=1e-5)


def test_a_tide_that_is_taken_for_steady_is_warned_of(surveys):
    assert surveys["mistaken"].attrs["steadiness"] == "unsteady"
    warnings = " ".join(surveys["mistaken"].attrs["warnings"])
    for text in (
        "4 of 40 drifts are in no condition",
        "not steady",
        "16 drifts flow against x",
        "cuts it short",
    ):
        assert text in warnings


def test_new_settings_of_a_survey_read_no_file(site, surveys, run):
    path = site[0]
    text = path.read_text().replace('reference = "B"', 'reference = "C"')
    path.write_text(text.replace('baseline = "off"', 'baseline = "on"'))
    assert not any(each.files_read for each in run(path).deployments)
    changed = tideatlas.open_atlas(path.parent / "store")["surveys"]
    assert changed["sound/ranking/energy_ratio"].sel(station="C", height=22) == 1
    assert changed["tidal/wake/relative_deficit"].sel(condition="off").min() < -0.3


def test_the_real_tanana_is_a_steady_section_with_dolfyn_s_velocities(run, data, tmp_path):
    summary = run(write_site(tmp_path, TANANA.format(data=data)))
    by_gps, by_bottom = (" ".join(each.warnings) for each in summary.deployments)
    assert "The bed seems to move downstream" in by_bottom
    assert "The bed" not in by_gps
    survey = tideatlas.open_atlas(tmp_path / "store")["surveys/section"].load()
    flow = survey["flow"].to_dataset().squeeze()
    assert survey.attrs["steadiness"] == "untested"

    tables = []
    for name in ("tanana_002.PD0", "tanana_003.PD0"):
        theirs = dolfyn.rotate2(dolfyn_read(data / "trdi" / name), "earth", inplace=False)
        east, north = theirs.vel.values[:2]
        boat = theirs.speed_over_grnd_gps.values * np.cos(
            np.radians(theirs.dir_over_grnd_gps.values - 341)
        )
        fixes = theirs.longitude_gps.values, theirs.latitude_gps.values
        bearing, _, metres = Geod(ellps="WGS84").inv(
            0 * fixes[0] - 149.0653, 0 * fixes[1] + 64.5611, *fixes
        )
        across = metres * np.sin(np.radians(341 - bearing))
        y, z = np.broadcast_arrays(
            across // 10 * 10 + 5, (-0.2 - theirs.range.values[:, None]) // 0.5 / 2 + 0.25
        )
        u = east * np.sin(np.radians(341 - 20)) + north * np.cos(np.radians(341 - 20)) + boat
        tables.append(pd.DataFrame({"z": z.ravel(), "y": y.ravel(), "u": u.ravel()}))
    theirs = pd.concat(tables).query("abs(u) < 8").groupby(["z", "y"]).u.mean().to_xarray()
    well_sampled = flow.where(flow.samples > 30)
    apart = abs(well_sampled.u - theirs)
    assert apart.count() > 100
    assert apart.median() < 0.03
    assert abs(flow.v.sum()) < 0.15 * flow.u.sum()
    assert (well_sampled.u > 0).sum() == well_sampled.u.count()
    assert flow.stress_uu.isnull().all()
    assert (flow.z > flow.bed).where(flow.u.notnull(), True).mean() > 0.98
