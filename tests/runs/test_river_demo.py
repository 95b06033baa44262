"""The wake survey that `tideatlas demo --site river` simulates, against its known flow."""

import numpy as np
import pytest
import xarray as xr

import tideatlas
from tideatlas.simulate import river
from tideatlas.simulate.score import score_wake, true_deficit

OPERATING = river.CONDITIONS["operating"]


@pytest.fixture(scope="module")
def demo(river_demo):
    return river_demo, (river_demo / "output.txt").read_text()


@pytest.fixture(scope="module")
def survey(demo):
    return tideatlas.open_atlas(demo[0] / "store")["surveys/rivgen"].load()


def points(group):
    z, y, x = xr.broadcast(group["z"], group["y"], group["x"])
    return x.values, y.values, z.values


def covered(group, name, truth):
    return (abs(group[name] - truth) < group[f"{name}_ci"]).sum() / group[f"{name}_ci"].count()


def test_it_runs_a_steady_site_without_tides_or_warnings(demo, survey):
    assert "340 of 340 drifts used; the flow was steady" in demo[1]
    assert "9.9 kW extracted" in demo[1]
    assert survey.attrs["warnings"] == []
    assert (demo[0] / "wake.png").stat().st_size > 20_000


@pytest.mark.parametrize("name", river.CONDITIONS)
def test_the_intervals_hold_the_true_flow_and_its_vorticity(survey, name):
    flow, true = survey["flow"].to_dataset().sel(condition=name), river.CONDITIONS[name]
    x, y, z = points(flow)
    truths = {
        "u": true.u(x, y, z),
        "v": 0,
        "vorticity_z": (true.u(x, y - 2, z) - true.u(x, y + 2, z)) / 4,
        "vorticity_y": true.u(x, y, z + 0.5) - true.u(x, y, z - 0.5),
    }
    for variable, truth in truths.items():
        assert covered(flow, variable, truth) > 0.92, variable
    assert abs((flow.u - truths["u"]).mean()) < 0.02
    assert float(flow.bed.mean()) == pytest.approx(-river.DEPTH, abs=0.25)


def test_the_deficit_is_within_5_percent_of_the_inflow_and_the_loss_within_20(survey):
    operating = survey.sel(condition="operating")
    score, wake = score_wake(operating, OPERATING), operating["wake"].to_dataset()
    assert score.worst_profile < 0.05
    assert 0.92 < covered(wake, "velocity_deficit", true_deficit(OPERATING, wake)) < 0.98
    assert score.loss == pytest.approx(score.true_loss, rel=0.2)
    still = score_wake(survey.sel(condition="no-turbine"), river.River())
    assert still.loss == pytest.approx(still.true_loss, rel=0.2)
    added = score.true_loss - still.true_loss
    assert abs(wake.added_dissipation_loss - added) < wake.added_dissipation_loss_ci
    assert float(wake.volume) == pytest.approx(57.5 * 28.75 * river.DEPTH, rel=0.02)
    assert float(wake.observed_fraction) == pytest.approx(2.5 / river.DEPTH, abs=0.02)
    assert float(wake.power_removed) == pytest.approx(9900 + float(wake.added_dissipation_loss))


def test_the_wake_s_extent(survey):
    operating = survey.sel(condition="operating")
    wake, near = (
        operating["wake"].to_dataset(),
        operating["wake_profile"].to_dataset().sel(x=slice(5, 25)),
    )
    truth = true_deficit(OPERATING, wake).sel(z=slice(-3.5, -2), y=slice(-6, 6)).mean(["z", "y"])
    length = truth.x[truth > 0.05 * river.INFLOW].max()
    assert float(wake.wake_length) == pytest.approx(float(length), rel=0.25)
    assert float(near.wake_width.mean()) == pytest.approx(river.WIDTH, rel=0.1)
    assert near.wake_height.isnull().all()  # its top edge lies above the first cell
    assert near.added_intensity.mean() > 0.05


def test_the_river_s_own_turbulence(survey):
    flow = survey["flow"].to_dataset().sel(condition="no-turbine")
    rate = river.River().dissipation(*points(flow))
    truth = river.LARGE.large + river.SMALL.stresses(0.6, 644, 0.125) * rate[..., None, None] ** (
        2 / 3
    )
    for name, (row, column, tolerance) in {
        "uu": (0, 0, 0.1),
        "ww": (2, 2, 0.1),
        "uw": (0, 2, 0.25),
    }.items():
        share = flow[f"stress_{name}"] / truth[..., row, column]
        assert float(share.mean()) == pytest.approx(1, abs=tolerance), name
    assert float((flow.dissipation_structure / rate).mean()) == pytest.approx(1, abs=0.1)
    np.testing.assert_allclose(
        flow.turbulence_intensity, flow.stress_uu**0.5 / flow.speed, rtol=1e-4
    )
    assert flow.pseudo_intensity.median() < flow.turbulence_intensity.median()
