"""Turbulence among waves, rocking and shared noise: Mann's simulated eddies, and real files."""

import numpy as np
import pytest
import xarray as xr

import tideatlas
from benchmarks.seas import EDDIES, PLACE, SEA, SPEED, UNCORRECTED, held, over_the_truth, recorded
from tideatlas.schema.turbulence import IntensityStatus
from tideatlas.science.arrays import from_seconds
from tideatlas.science.turbulence.dissipation import DissipationStatus
from tideatlas.science.turbulence.disturbances import MotionStatus, WaveStatus
from tideatlas.science.turbulence.rates import Agreement
from tideatlas.simulate.five_beam import Rocking
from tideatlas.simulate.waves import Sea

pytestmark = pytest.mark.slow

BURSTS = 12


def analysed(records, **turbulence):
    station = tideatlas.analyse(records, turbulence=turbulence)
    return station["turbulence"].to_dataset(), " ".join(station.attrs["warnings"])


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    return analysed(recorded(tmp_path_factory.mktemp("calm") / "a.ad2cp", BURSTS))


def assert_as_if_calm(bursts, calm):
    found, twin = over_the_truth(bursts), over_the_truth(calm[0])
    assert found["intensity"] == pytest.approx(1, abs=0.08)
    for name, share in {"intensity": 0.04, "tke": 0.06, "stress_uw": 0.1}.items():
        assert found[name] == pytest.approx(twin[name], rel=share), name
    assert found["spectral"] == pytest.approx(1, abs=0.15)
    assert found["structure"] == pytest.approx(1, abs=0.2)


def test_calm_eddies_seen_through_range_cells_have_their_dissipation_and_draw_no_note(calm):
    bursts, notes = calm
    assert_as_if_calm(bursts, calm)
    for name in ("dissipation_spectral", "dissipation_structure"):
        assert held(bursts, name, EDDIES.dissipation) > 0.8
    assert (bursts.wave_status == WaveStatus.NONE_FOUND).all()
    assert (bursts.motion_status == MotionStatus.NONE_FOUND).all()
    assert (bursts.wave_intensity == 0).all()
    agreement = bursts.dissipation_agreement.values
    assert np.sum(agreement == Agreement.AGREE) > 10 * np.sum(agreement == Agreement.DISAGREE)
    assert "of its bursts" not in notes


@pytest.mark.parametrize("senses_waves", [True, False])
def test_waves_are_taken_out_and_published_apart(tmp_path, calm, senses_waves):
    records = recorded(tmp_path / "a.ad2cp", BURSTS, SEA, senses_waves=senses_waves)
    (bursts, notes), mixed = analysed(records), analysed(records, **UNCORRECTED)[0]
    assert over_the_truth(mixed)["intensity"] > 1.2
    assert mixed.wave_intensity.isnull().all()
    assert_as_if_calm(bursts, calm)
    assert (bursts.wave_status == WaveStatus.SEPARATED).all()
    assert "Waves were found in 100% of its bursts" in notes

    points = np.column_stack([0 * bursts.height, 0 * bursts.height, bursts.height])
    orbits = SEA.field(SPEED, 30, points, np.arange(6000.0), np.random.default_rng(0)).velocity
    true = orbits.var(axis=0).mean(axis=0)
    assert bursts.wave_kinetic_energy.mean() == pytest.approx(true.sum() / 2, rel=0.2)
    assert bursts.wave_stress_ww.mean() == pytest.approx(true[2], rel=0.2)
    assert (bursts.wave_orbital_velocity**2).mean() == pytest.approx(4 * true[:2].sum(), rel=0.2)
    assert bursts.wave_height.mean() == pytest.approx(SEA.height, rel=0.1)
    assert held(bursts, "wave_height", SEA.height) > 0.8
    # A current of 2 m/s carries them past 0.9 s sooner.
    assert bursts.wave_period.median() == pytest.approx(7.1, abs=0.4)


def test_noise_that_neighbouring_cells_share_adds_no_dissipation(tmp_path, calm):
    records = recorded(tmp_path / "a.ad2cp", BURSTS, shared_noise=0.4, noise=0.05)
    assert_as_if_calm(analysed(records)[0], calm)


@pytest.mark.parametrize(
    ("rocking", "maker", "status", "note"),
    [
        (Rocking(), "nortek", MotionStatus.REMOVED, "taken out by its attitude"),
        (Rocking(2.5, 0.25, 2), "trdi", MotionStatus.REMOVED, "taken out by its attitude"),
        (Rocking(0.7, 0.7, sensed=False), "nortek", MotionStatus.BANDS_LEFT_OUT, "is no wave's"),
    ],
)
def test_rocking_is_removed_or_its_frequencies_are_left_out(
    tmp_path, calm, rocking, maker, status, note
):
    records = recorded(tmp_path / "a", BURSTS, rocking=rocking, maker=maker)
    (bursts, notes), mixed = analysed(records), analysed(records, **UNCORRECTED)[0]
    peak = {"frequency": rocking.hertz, "method": "nearest"}
    assert mixed.spectrum_w.sel(**peak).mean() > 1.5 * bursts.spectrum_w.sel(**peak).mean()
    assert_as_if_calm(bursts, calm)
    assert (bursts.motion_status[:, 1:-1] == status).all()
    assert (bursts.wave_status[:, 1:-1] == WaveStatus.NONE_FOUND).all()
    assert note in notes


def test_what_cannot_be_corrected_is_flagged_with_the_reason(tmp_path):
    bursts, notes = analysed(recorded(tmp_path / "a", 2, rocking=Rocking(6, 0.2)))
    assert (bursts.turbulence_intensity_status[:, 2:-2] == IntensityStatus.MOTION_LEFT_IN).all()
    assert "it moved too much" in notes

    chop = recorded(tmp_path / "b", 2, Sea(1.5, 4.5, 0), depth=16.0, interval=1.0)
    bursts, notes = analysed(chop)
    top = bursts.isel(height=-2)
    assert (top.turbulence_intensity_status == IntensityStatus.HIDDEN_BY_WAVES).all()
    assert (
        top[["turbulence_intensity", "tke", "dissipation_spectral"]].to_dataarray().isnull().all()
    )
    assert top.turbulence_intensity_raw.notnull().all()
    assert "waves cannot be told from the turbulence" in notes


def test_a_velocimeter_s_waves_are_found_from_its_spectrum_alone():
    seconds, random, place = np.arange(0, 300, 0.25), np.random.default_rng(0), np.zeros((1, 3))
    eddies = np.concatenate([EDDIES.burst(SPEED, place, 1200, 0.25, random) for _ in range(12)])
    waves = np.concatenate(
        [SEA.field(SPEED, 30, place + 15, seconds, random).velocity for _ in range(12)]
    )
    time = from_seconds(1.6e9 + (1200 * np.arange(12)[:, None] + seconds).ravel())

    def bursts(flow):
        flow = dict(zip("uvw", (flow[:, 0] + [SPEED, 0, 0]).T, strict=True))
        dataset = xr.Dataset({name: ("time", each) for name, each in flow.items()}, {"time": time})
        return tideatlas.analyse(dataset, lat=48, lon=-122)["turbulence"].to_dataset()

    still, wavy = bursts(eddies), bursts(eddies + waves)
    assert wavy.turbulence_intensity_raw.mean() > 1.4 * still.turbulence_intensity.mean()
    assert wavy.turbulence_intensity.mean() == pytest.approx(
        float(still.turbulence_intensity.mean()), rel=0.05
    )
    assert wavy.wave_stress_uu.mean() == pytest.approx(waves[..., 0].var(), rel=0.1)


def test_the_two_dissipations_are_said_to_disagree_where_eddies_outrun_the_flow(tmp_path):
    bursts, notes = analysed(recorded(tmp_path / "a", 6, current=0.4))
    assert (bursts.dissipation_agreement == Agreement.DISAGREE).sum() > 15
    assert "two rates of dissipation disagree" in notes


def test_real_waves_over_a_slack_current_give_no_negative_variance_and_no_wild_intensity(data):
    station = tideatlas.analyse(tideatlas.load(data / "sea/bbasit_waves.ad2cp.gz", **PLACE))
    bursts = station["turbulence"].to_dataset().sel(height=[2, 6, 9])
    assert "Waves were found in 100%" in " ".join(station.attrs["warnings"])
    assert (bursts.turbulence_intensity_status == IntensityStatus.NEAR_SLACK).all()
    assert bursts.turbulence_intensity_combined.max() > 3
    assert bursts.turbulence_intensity.max() <= 0.5
    assert not (bursts.dissipation_spectral_status == DissipationStatus.COMPUTED).any()
    for group in ("turbulence", "turbulence_by_speed"):
        for name, values in station[group].to_dataset().items():
            if "tke" in name or "spectrum" in name or name[-3:] in ("_uu", "_vv", "_ww"):
                assert not (values < 0).any(), name
    last = bursts.isel(time=slice(6, None))
    assert (last.wave_kinetic_energy.sel(height=6) > 10 * last.tke.sel(height=6).fillna(0)).all()
    assert ((last.wave_band_low < 1 / 5.1) & (last.wave_band_high > 1 / 5.1)).all()
    np.testing.assert_allclose(last.wave_period, 4.6, atol=0.6)


def test_the_real_vector_s_gust_and_its_mooring_s_sway(data):
    """Its peak at 5 s is no wave's, since those do not reach 47 m."""
    station = tideatlas.analyse(tideatlas.load(data / "nortek/vector_data01.VEC", **PLACE))
    assert station["resource/observed_speed_max"].item() == pytest.approx(0.94, abs=0.005)
    assert station["design/gust_speed_max"][0].item() == pytest.approx(1.04, abs=0.01)
    assert (station["turbulence/motion_status"] == MotionStatus.BANDS_LEFT_OUT).all()
    assert (station["turbulence/wave_status"] == WaveStatus.NONE_FOUND).all()
