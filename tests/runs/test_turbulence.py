"""Simulated fast records through the flow: many bursts, across files, into series and summaries."""

import numpy as np
import pandas as pd
import pytest

import tideatlas
from support.sites import mooring, write_site
from tideatlas.science.arrays import from_seconds, to_seconds

BURSTS, HEIGHTS = 1100, np.array([2.0, 4, 6, 8])
# A burst straddles the two files, which begin in different months and so are separate segments.
SECONDS = float(to_seconds(np.datetime64("2021-01-31T22:00"))) + np.arange(10.0 * BURSTS)
CUT = 7205
SETTINGS = (
    "flood_bearing = 80\n[turbulence]\nburst_seconds = 10\ndespike = false\n"
    "[turbines.t]\ndiameter = 4\nhub_height = 5\nrated_speed = 2\nefficiency = 0.3\n"
)


@pytest.fixture(scope="module")
def flow():
    """Eastward, as (burst, sample, height): a log law whose u* changes from burst to burst."""
    random = np.random.default_rng(0)
    friction = random.choice([-1, 1], BURSTS) * random.uniform(0.02, 0.15, BURSTS)
    eddies = random.normal(size=(BURSTS, 10, 4))
    eddies = (eddies - eddies.mean(axis=1, keepdims=True)) * [0.12, 0.1, 0.08, 0.06]
    return friction, friction[:, None, None] / 0.41 * np.log(HEIGHTS / 0.01) * (1 + eddies)


@pytest.fixture(scope="module")
def site(run, flow, tmp_path_factory):
    folder = tmp_path_factory.mktemp("turbulence")
    columns = {
        "time (UTC)": from_seconds(SECONDS).repeat(4),
        "height (m)": np.resize(HEIGHTS, 40 * BURSTS),
    }
    table = pd.DataFrame(columns | {"u (m/s)": flow[1].ravel(), "v (m/s)": 0.0})
    table[: 4 * CUT].to_csv(folder / "a.csv", index=False, float_format="%.6f")
    table[4 * CUT :].to_csv(folder / "b.csv", index=False, float_format="%.6f")
    site = write_site(
        folder,
        mooring("m", "*.csv", extra="doppler_noise = 0\nqc.max_change = 9\nqc.max_spike = 9"),
        top=SETTINGS,
    )
    return site, run(site)


@pytest.fixture(scope="module")
def station(site):
    return tideatlas.open_atlas(site[0].parent / "store")["stations/m"]


def test_every_burst_is_whole_across_files_and_tiles(site, station, flow):
    assert len(list((site[0].parent / "store/bursts").iterdir())) == 2
    assert len(site[1].products[0].tiles.segments) == 2
    bursts, (friction, u) = station["turbulence"].to_dataset(), flow
    np.testing.assert_array_equal(bursts.time, from_seconds(SECONDS[::10] + 5))
    intensity = u.std(axis=1) / abs(u.mean(axis=1))
    np.testing.assert_allclose(bursts.turbulence_intensity, intensity, rtol=1e-3)
    np.testing.assert_array_equal(bursts.slack, abs(u.mean(axis=1)) < 0.8)
    np.testing.assert_allclose(
        bursts.rotor_intensity[:, 0], intensity[:, 1:3].mean(axis=1), rtol=1e-3
    )
    np.testing.assert_allclose(bursts.friction_velocity, abs(friction), rtol=1e-3)
    production = abs(friction[:, None]) ** 3 / (0.41 * HEIGHTS)
    np.testing.assert_allclose(bursts.production_log_law, production, rtol=3e-3)
    assert bursts.dissipation_spectral.isnull().all()


def test_summaries_are_those_of_a_group_by(station, flow):
    u = flow[1][..., 2]
    table = pd.DataFrame({"speed": abs(u.mean(axis=1)), "ebb": u.mean(axis=1) < 0})
    table["intensity"] = u.std(axis=1) / table.speed
    chosen = table[table.ebb & table.speed.between(1.25, 1.5)]
    found = (
        station["turbulence_by_speed"]
        .to_dataset()
        .sel(stream="ebb", speed_class=1.375, height=6)
        .load()
    )
    assert found.bursts == len(chosen) > 30
    assert found.turbulence_intensity == pytest.approx(chosen.intensity.mean(), rel=1e-3)
    assert found.turbulence_intensity_ci == pytest.approx(2 * chosen.intensity.sem(), rel=0.02)
    high = (chosen.intensity.mean() + 1.29 * chosen.intensity.std()) * chosen.speed.mean()
    assert found.characteristic_fluctuation == pytest.approx(high, rel=1e-3)
    variance = ((chosen.intensity * chosen.speed) ** 2).mean()
    assert (found.spectrum_u * found.bandwidth).sum() == pytest.approx(variance, rel=1e-3)
    assert (found.fractional_intensity**2).sum() == pytest.approx(
        (chosen.intensity**2).mean(), rel=1e-3
    )

    running = table[table.speed >= 0.8]
    found = station["turbulence_by_stream"].to_dataset().sel(height=6)
    assert found.bursts.values.tolist() == [len(running), sum(~running.ebb), sum(running.ebb)]
    assert found.mean_speed[1].values == pytest.approx(running.speed[~running.ebb].mean(), rel=1e-4)


def test_a_new_setting_reads_no_file_and_is_not_ignored(site, station, run):
    path = site[0]
    assert not run(path).published
    path.write_text(path.read_text().replace("doppler_noise = 0", "doppler_noise = 0.02"))
    assert run(path).deployments[0].files_read == 0
    bursts = tideatlas.open_atlas(path.parent / "store")["stations/m/turbulence"].to_dataset()
    variance = bursts.turbulence_intensity_raw**2 - (0.02 / bursts.mean_speed) ** 2
    np.testing.assert_allclose(
        bursts.turbulence_intensity**2, variance.where(variance >= 0), atol=1e-6
    )
