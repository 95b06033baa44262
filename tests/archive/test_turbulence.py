"""From instrument files to turbulence: simulated eddies through tilted beams, and real files."""

from dataclasses import replace

import numpy as np
import pytest
from mhkit import dolfyn
from scipy.spatial.transform import Rotation

import tideatlas
from support.archiving import as_mooring
from support.bursts import of_streams
from support.references import dolfyn_read
from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.science.turbulence.dissipation import DissipationStatus
from tideatlas.science.turbulence.statistics import Method
from tideatlas.simulate import nortek
from tideatlas.simulate.five_beam import FiveBeam
from tideatlas.simulate.turbulence import Eddies

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

START, SHEAR, EDDIES = 1.6e9 + 77, 0.01, Eddies()
STRESSES = EDDIES.stresses(2, 1200, 0.25)
INSTRUMENTS = {
    "Signature up": FiveBeam(heading=20, pitch=8, roll=-6),
    "Signature down": FiveBeam(upward=False, heading=200, pitch=-7, roll=7),
    "Sentinel up": FiveBeam("trdi", heading=75, pitch=6, roll=8),
    "Sentinel down": FiveBeam("trdi", upward=False, heading=300, pitch=-10),
}


def streams_of(folder, content):
    (folder / "file").write_bytes(content)
    return tideatlas.read(folder / "file")


def recorded(folder, instrument, bursts, eddies=EDDIES, seed=0):
    def flow(height):
        return (2 + SHEAR * (height - instrument.middle)) * np.exp(0.5j)

    random = np.random.default_rng(seed)
    records = (instrument.burst(START + 1200 * n, 300, flow, eddies, random) for n in range(bursts))
    return streams_of(folder, instrument.header() + b"".join(records))


def assert_stresses(found, *names):
    """The mean is within 5% or its sampling error, and the bursts' intervals hold the truth."""
    for name in names:
        truth, values = (
            STRESSES["uvw".index(name[0]), "uvw".index(name[1])],
            found[f"stress_{name}"],
        )
        means = np.nanmean(values, axis=1)
        error = 2.6 * means.std() / np.sqrt(len(means))
        # A burst's mean takes more of the small eddies across the flow than along it.
        bias = 0.1 if name == "vv" else 0.05
        assert abs(means.mean() - truth) < max(bias * abs(truth), error), name
        assert (abs(values - truth) < found[f"stress_{name}_ci"])[np.isfinite(values)].mean() > 0.87


def ratios(found):
    truths = {
        "turbulence_intensity": STRESSES[0, 0] ** 0.5 / 2,
        "turbulence_intensity_combined": STRESSES[0, 0] ** 0.5 / 2,
        "dissipation_spectral": EDDIES.dissipation,
        "dissipation_structure": EDDIES.dissipation,
        "beam_noise": 0.027,
        "shear": SHEAR,
    }
    return {name: np.nanmedian(found[name]) / each for name, each in truths.items()}


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_five_tilted_beams_give_back_the_turbulence(tmp_path, name):
    found = of_streams(
        recorded(tmp_path, INSTRUMENTS[name], 80, seed=list(INSTRUMENTS).index(name))
    )
    assert found["method"] == {Method.FIVE_BEAMS}
    np.testing.assert_allclose(found["time"], START + 150 + 1200 * np.arange(80))
    median = ratios(found)
    assert median["turbulence_intensity"] == pytest.approx(1, abs=0.03)
    assert median["dissipation_spectral"] == pytest.approx(1, abs=0.1)
    assert median["dissipation_structure"] == pytest.approx(1, abs=0.2)
    assert (median["beam_noise"], median["shear"]) == pytest.approx((1, 1), abs=0.02)
    assert median["turbulence_intensity_combined"] > 1.1
    assert_stresses(found, "uu", "vv", "ww", "uw", "vw")
    production = found["production"][np.isfinite(found["production"])]
    assert production.mean() == pytest.approx(-STRESSES[0, 2] * SHEAR, rel=0.15)
    assert np.nanmean(found["positive_definite"]) > 0.95
    total = found["spectrum_u"] @ np.diff(found["edges"])
    assert np.nanmedian(abs(total / found["stress_uu"] - 1)) < 0.01


def test_four_tilted_beams_give_two_stresses_and_no_others(tmp_path):
    found = of_streams(recorded(tmp_path, replace(INSTRUMENTS["Sentinel up"], fifth=False), 60))
    assert found["method"] == {Method.FOUR_BEAMS}
    assert_stresses(found, "uw", "vw")
    assert np.isnan([found[name] for name in ("stress_uu", "stress_ww", "tke", "anisotropy")]).all()
    median = ratios(found)
    assert median["dissipation_spectral"] == pytest.approx(1, abs=0.1)
    assert median["dissipation_structure"] == pytest.approx(1, abs=0.2)
    # Without a fifth beam, only about half of what the beams' spread adds can be taken out.
    assert 1 < median["turbulence_intensity"] < 1.07 < median["turbulence_intensity_combined"]


def test_four_beams_have_the_intensity_of_eddies_that_span_them(tmp_path):
    instrument = replace(INSTRUMENTS["Signature down"], fifth=False, noise=0.06)
    streams = recorded(tmp_path, instrument, 4, Eddies(dissipation=0))
    intensity = of_streams(streams)["turbulence_intensity"]
    assert np.nanmedian(intensity) == pytest.approx(np.sqrt(0.02) / 2, rel=0.03)
    given = of_streams(streams, beam_noise=0.05)
    assert np.nanmedian(given["beam_noise"]) == pytest.approx(0.05)
    horizontal = 0.05 / (np.sqrt(2) * np.sin(np.radians(25)))
    assert np.nanmedian(given["doppler_noise"]) == pytest.approx(horizontal, rel=0.02)
    assert np.nanmedian(
        of_streams(streams, doppler_noise=horizontal)["beam_noise"]
    ) == pytest.approx(0.05, rel=1e-3)


def test_a_quieter_fifth_beam_and_lost_pings_spoil_nothing(tmp_path):
    streams = recorded(tmp_path, FiveBeam(noise=0.03), 6, Eddies(dissipation=0))
    random, velocity = np.random.default_rng(1), streams["burst"].velocity
    noisy = velocity.values + random.normal(0, np.sqrt(0.08**2 - 0.03**2), velocity.shape)
    velocity.values = np.where(random.random(velocity.shape) < 0.03, np.nan, noisy)
    for given in ({}, {"beam_noise": 0.08}):
        for used in (streams, streams["burst"]):
            intensity = of_streams(used, **given)["turbulence_intensity"]
            assert np.nanmedian(intensity) == pytest.approx(np.sqrt(0.02) / 2, rel=0.03)


def test_bins_that_keep_to_their_levels_give_what_regridding_them_would(tmp_path, monkeypatch):
    streams = recorded(tmp_path, INSTRUMENTS["Signature down"], 1)
    streams["burst"] = streams["burst"].drop_isel(time=[5, 600, 601])
    direct = of_streams(streams)
    monkeypatch.setattr("tideatlas.analysis.turbulence.burst_records._own_levels", lambda *_: None)
    np.testing.assert_equal(of_streams(streams), direct)


def test_a_weak_beam_or_a_swaying_profiler_gives_no_stress(tmp_path):
    streams = recorded(tmp_path, FiveBeam(), 1)
    streams["fifth_beam"].correlation.values = (
        streams["fifth_beam"].correlation.values * (np.arange(12) != 5)[:, None]
    )
    found = of_streams(streams)
    assert np.isnan(found["stress_uw"][0]).tolist() == (np.arange(12) == 5).tolist()
    assert np.isnan(found["turbulence_intensity"][0, 5])
    assert np.isfinite(found["turbulence_intensity_combined"][0, 5])
    streams["burst"].pitch.values = 9 * np.sin(np.arange(1200) / 4)
    found = of_streams(streams)
    assert found["method"] == {Method.MOVING_PROFILER}
    assert np.isnan(found["stress_uw"]).all()
    assert (found["dissipation_spectral_status"] == DissipationStatus.NOT_APPLICABLE).all()


def test_a_slow_fifth_beam_or_averages_between_the_pings_cost_no_burst(tmp_path):
    streams = recorded(tmp_path, FiveBeam(), 1)
    whole = of_streams(streams, {"min_coverage": 1})
    assert np.isfinite(whole["stress_uw"]).all()
    averages = streams["burst"].isel(time=slice(5, None, 20)).assign_attrs(record_type="average")
    averages["time"] = averages.time + np.timedelta64(125, "ms")
    found = of_streams(streams | {"average": averages})
    np.testing.assert_allclose(found["stress_uw"], whole["stress_uw"], atol=2e-4)
    found = of_streams(streams | {"fifth_beam": streams["fifth_beam"].isel(time=slice(0, None, 2))})
    assert found["method"] == {Method.FOUR_BEAMS}
    assert np.isfinite(found["stress_uw"]).all()


@pytest.mark.parametrize(
    ("name", "compared"),
    [
        ("nortek/vector_data_imu01.VEC", "u"),
        ("nortek/BenchFile01.ad2cp", "beam_velocity"),
        ("trdi/sentinelv_b5.pd0", "beam_velocity"),
    ],
)
def test_dolfyn_s_files_keep_the_motion_and_the_fifth_beam(data, tmp_path, name, compared):
    dolfyn.save(dolfyn_read(data / name), str(tmp_path / "saved.nc"))
    raw, saved = (
        as_mooring(tideatlas.read(each)).records[compared].values[..., -1]
        for each in (data / name, tmp_path / "saved.nc")
    )
    inner = slice(len(saved) // 4, len(saved) // 2)
    assert np.isfinite(saved[inner]).mean() > 0.9
    np.testing.assert_allclose(saved[inner], raw[inner], atol=2e-3)


@pytest.mark.parametrize("cabled", [False, True])
def test_a_known_mooring_motion_is_removed(tmp_path, cabled):
    rate, seconds = 16, np.arange(16 * 600) / 16
    water = EDDIES.burst(2, np.zeros((1, 3)), len(seconds), 1 / rate, np.random.default_rng(0))[
        :, 0
    ]
    water += [2, 0, 0]
    head_axes = np.array([[0, 0, 1], [0, 1, 0], [-1, 0, 0]]) if cabled else np.eye(3)
    head = [0.4, -0.2, 0.1] if cabled else [0, 0, -0.21]

    def pose(t):
        sway = np.sin(2 * np.pi * np.outer(t, [0.25, 0.4, 0.6]) + 1) * [0.15, 0.1, 0.02]
        angles = np.sin(2 * np.pi * np.outer(t, [0.3, 0.5, 0.7])) * [0.2, 0.1, 0.1] + [1, 0.3, 0]
        return sway, Rotation.from_euler("ZYX", angles)

    step = 1e-3
    (before, early), (now, turned), (after, late) = (pose(seconds + n * step) for n in (-1, 0, 1))
    arm = np.subtract(head, [0.00635, 0.00635, 0.14986])
    moving = (after + late.apply(arm) - before - early.apply(arm)) / (2 * step)
    felt = turned.inv().apply((after - 2 * now + before) / step**2 + [0, 0, 9.81])
    turning = (early.inv() * late).as_rotvec() / (2 * step)
    seen = turned.inv().apply(water - moving) @ head_axes.T
    pings = nortek.Pings(from_seconds(1.6e9 + 200 + seconds), seen[:, None], "instrument")
    records = nortek.vector_with_imu(pings, rate, turned.as_matrix(), felt, turning)
    streams = streams_of(tmp_path, nortek.classic_settings(pings, rate=rate) + records.tobytes())

    mount = {"head_position": head, "head_axes": head_axes.tolist()} if cabled else {}
    errors = {}
    for correct in (True, False):
        archived = as_mooring(streams, motion=mount | {"correct": correct}).records
        found = np.column_stack([archived[name].values for name in "uvw"])
        errors[correct] = np.sqrt(((found - water) ** 2).sum(axis=1).mean())
    assert errors[False] > 0.25
    assert errors[True] < 0.015
    found = of_streams(streams, motion=mount)
    along = water[:, 0].reshape(2, -1)
    np.testing.assert_allclose(
        found["turbulence_intensity"][:, 0], along.std(axis=1) / along.mean(axis=1), rtol=0.03
    )


def test_motion_correction_agrees_with_dolfyn_s(data):
    path = data / "nortek/vector_data_imu01.VEC"
    theirs = dolfyn_read(path)
    theirs.velds.set_inst2head_rotmat(np.eye(3))
    theirs.attrs["inst2head_vec"] = np.array([-1, 0.5, 0.2])
    expected = dolfyn.adv.api.correct_motion(theirs, accel_filtfreq=0.03).vel.values.T
    still = dolfyn.rotate2(theirs, "earth", inplace=False).vel.values.T
    archived = as_mooring(tideatlas.read(path), motion={"head_position": [-1, 0.5, 0.2]}).records
    found = np.column_stack([archived[name].values for name in "uvw"])[: len(expected)]
    # The two treat the ends of a record differently, which shows for three minutes.
    middle = slice(6000, -6000)
    apart, moved = (np.sqrt(((each - expected)[middle] ** 2).mean()) for each in (found, still))
    assert apart < 0.02 * moved


def test_a_vector_s_intensity_spectrum_and_dissipation_agree_with_dolfyn_s(data):
    streams = tideatlas.read(data / "nortek/vector_data01.VEC")
    # DOLfYN's velocities stay on the head's axes here, so ours must not follow the compass.
    streams["currents"].heading.values = 0 * streams["currents"].heading.values
    # In that range w is well above the noise. DOLfYN leaves the mooring's sway in.
    equal = {"despike": False, "inertial_range": (0.25, 1), "separate_waves": False}
    ours = of_streams(
        streams,
        equal,
        qc=dict.fromkeys(("max_spike", "max_change", "max_vertical_velocity"), 99)
        | {"min_correlation_percent": 0},
    )
    theirs = dolfyn_read(data / "nortek/vector_data01.VEC", nens=60_000)
    binner = dolfyn.adp.api.ADPBinner(n_bin=9600, fs=32, n_fft=9600)
    for burst in (2, 3):
        first = np.searchsorted(to_seconds(theirs.time.values), ours["time"][burst] - 150.01)
        part = theirs.isel(time=slice(first, first + 9600))
        flow = part.vel.values[0] + 1j * part.vel.values[1]
        along = part.vel[0].copy(data=(flow * np.exp(-1j * np.angle(flow.mean()))).real)
        noise = float(ours["doppler_noise"][burst, 0])
        intensity = binner.turbulence_intensity(along, noise=noise).item()
        assert ours["turbulence_intensity"][burst, 0] == pytest.approx(intensity, rel=0.005)

        spectrum = binner.power_spectral_density(along, freq_units="Hz", window="boxcar")
        density = [spectrum.sel(freq=slice(low, 2 * low)).mean().item() for low in (1, 2, 4, 8)]
        variance = (ours["spectrum_u"][burst, 0] + noise**2 / 16) * np.diff(ours["edges"])
        octaves = variance[-12:].reshape(4, 3).sum(axis=1) / [1, 2, 4, 8]
        vertical = binner.power_spectral_density(part.vel[2], freq_units="Hz", window="boxcar")
        floor = binner.doppler_noise_level(vertical, pct_fN=0.9).values[:, None]
        speed = vertical.mean("freq") * 0 + abs(flow.mean())
        rate = binner.dissipation_rate_LT83(vertical, speed, [0.25, 1], 0.69, floor).item()
        np.testing.assert_allclose(octaves, density, rtol=0.01)
        assert ours["dissipation_spectral"][burst, 0] == pytest.approx(rate, rel=0.25)


def test_four_beam_stresses_agree_with_dolfyn_s_for_a_level_instrument(data):
    path = data / "trdi/RDI_test01.000"
    theirs, streams = dolfyn_read(path), tideatlas.read(path)
    binner = dolfyn.adp.api.ADPBinner(n_bin=20, fs=2)
    stresses = binner.reynolds_stress_4beam(theirs.isel(time=slice(20)), noise=np.zeros(1))
    whole = {"burst_seconds": 10, "despike": False, "min_coverage": 1}
    ours = of_streams(streams, whole, use_tilt=False, beam_noise=0)
    found = np.hypot(ours["stress_uw"], ours["stress_vw"])[0]
    assert np.isfinite(found).sum() > 10
    expected = np.hypot(*stresses.values[1:, :, 0])
    np.testing.assert_allclose(found[np.isfinite(found)], expected[np.isfinite(found)], atol=5e-5)


def test_the_awac_and_the_vector_see_one_flow_and_nothing_on_deck(data):
    awac, vector = (
        of_streams(tideatlas.read(data / "nortek" / name))
        for name in ("AWAC_test01.wpr", "vector_data01.VEC")
    )
    for found, last in ((awac, "12:52:30"), (vector, "12:27:30")):
        clock = [str(each)[11:19] for each in from_seconds(found["time"])]
        assert (clock[0], clock[-1]) == ("12:12:30", last)
    np.testing.assert_allclose(awac["mean_speed"][:3, 8], vector["mean_speed"][:3, 0], atol=0.04)
    apart = abs(awac["turbulence_intensity"][:4, 8] - vector["turbulence_intensity"][:, 0])
    assert (
        apart
        < np.hypot(awac["turbulence_intensity_ci"][:4, 8], vector["turbulence_intensity_ci"][:, 0])
    ).all()
    assert (awac["dissipation_spectral_status"] == DissipationStatus.NOT_APPLICABLE).all()
