"""Beam velocities that wrapped at the ambiguity velocity. The data are simulated."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import tideatlas
from tideatlas.science.arrays import from_seconds
from tideatlas.science.unwrapping import ambiguity_shown, wraps
from tideatlas.simulate.pd0 import Ensembles, Setup, encode

PLACE = {"lat": 48, "lon": -122, "timezone": "UTC", "declination": 0}
SECONDS = np.arange(0, 3 * 3600, 1.0)


def wrapped(velocity, ambiguity):
    return (velocity + ambiguity) % (2 * ambiguity) - ambiguity


def beams(peak, seed=0, bins=6):
    """A tide from slack to its peak, sheared and turbulent, along two opposite beams."""
    random = np.random.default_rng(seed)
    mean = peak * np.sin(SECONDS / 7115)[:, None] * np.linspace(0.7, 1, bins)
    eddies = gaussian_filter1d(random.normal(size=(len(SECONDS), bins, 2)), 3, axis=0)
    noise = 0.05 * random.normal(size=eddies.shape)
    return (mean[..., None] * ([1, -1] + 0.3 * eddies) + noise).astype(np.float32)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("peak", "ambiguity"), [(1.6, 1.75), (2.4, 1.75), (1.3, 0.8)])
def test_every_value_is_put_back_even_where_the_mean_has_wrapped(peak, ambiguity, seed):
    true = beams(peak, seed)
    recorded = wrapped(true, ambiguity)
    recorded[np.random.default_rng(seed).random(true.shape) < 0.1] = np.nan
    found = ambiguity_shown(recorded)
    assert found == pytest.approx(ambiguity, abs=0.005)
    restored = recorded + 2 * found * wraps(SECONDS, recorded, found)
    assert np.nanmax(abs(restored - true)) < 0.01


def test_spikes_and_noise_show_no_ambiguity():
    random, velocity = np.random.default_rng(0), beams(1.6)
    assert ambiguity_shown(velocity) is None
    spikes = random.random(velocity.shape) < 0.005
    velocity[spikes] += random.normal(0, 1.5, spikes.sum())
    assert ambiguity_shown(velocity) is None
    assert ambiguity_shown(random.normal(size=velocity.shape)) is None


def write(path, frame, ambiguity=None):
    along = np.concatenate([beams(0.3, 1), beams(1.7)], axis=2)
    along = wrapped(along, ambiguity) if ambiguity else along
    if frame == "instrument":
        across, up = 1 / (2 * np.sin(np.radians(20))), 1 / (4 * np.cos(np.radians(20)))
        rows = [[1, -1, 0, 0], [0, 0, -1, 1], [1, 1, 1, 1], [1, 1, -1, -1]]
        along = along @ (np.array(rows).T * [across, across, up, across / np.sqrt(2)])
    time = from_seconds(1.6e9 + SECONDS)
    path.write_bytes(encode(Setup(frame, upward=True), Ensembles(time, along, depth=40.0)))
    return path


@pytest.mark.parametrize("frame", ["beam", "instrument"])
@pytest.mark.parametrize("keys", [{}, {"ambiguity_velocity": 1.5}])
def test_a_wrapped_file_gives_the_currents_of_a_sound_one_and_says_how_many(tmp_path, frame, keys):
    sound = tideatlas.load(write(tmp_path / "a.000", frame), **PLACE)
    mended = tideatlas.load(write(tmp_path / "b.000", frame, 1.5), **PLACE, **keys)
    np.testing.assert_allclose(mended.v, sound.v, atol=0.02)
    assert not sound.attrs["warnings"]
    (note,) = mended.attrs["warnings"]
    assert "were unwrapped. The ambiguity velocity is 1.50 m/s" in note
    beyond = np.mean(abs(np.concatenate([beams(0.3, 1), beams(1.7)], axis=2)) > 1.5)
    assert float(note.split("%")[0]) == pytest.approx(100 * beyond, abs=0.1)


def test_the_key_is_not_ignored_in_silence(tmp_path):
    records = tideatlas.load(write(tmp_path / "a.000", "earth"), ambiguity_velocity=1.5, **PLACE)
    assert "ambiguity_velocity has no effect" in records.attrs["warnings"][0]


@pytest.mark.slow
def test_a_fast_flow_from_another_simulator_gives_its_power_and_its_stress(data):
    sound, mended = (
        tideatlas.analyse(tideatlas.load(data / f"sea/{name}.000.gz", **PLACE))
        for name in ("fast_flow", "fast_flow_wrapped")
    )
    power, stress = "resource/observed_power_density", "turbulence/stress_uw"
    np.testing.assert_allclose(mended[power], sound[power], rtol=0.002)
    assert sound[stress].count() >= 6
    np.testing.assert_allclose(mended[stress], sound[stress], atol=5e-4)
