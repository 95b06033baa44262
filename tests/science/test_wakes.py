"""The statistics of drifts, against closed forms and known random fields."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from tideatlas.science.gridding import Axis
from tideatlas.science.surveys import fields, structure, wake
from tideatlas.science.surveys.drifts import find_legs, join_legs, steadiness
from tideatlas.science.surveys.folds import Folded
from tideatlas.science.surveys.pseudo_beams import as_pseudo_beams, cell_stresses
from tideatlas.science.turbulence.dissipation import DissipationStatus
from tideatlas.science.turbulence.moments import interval_of
from tideatlas.simulate.nortek import beam_directions

STRESS = np.array([[0.04, 0.006, -0.008], [0.006, 0.02, 0.003], [-0.008, 0.003, 0.01]])


@pytest.mark.parametrize("drifts", [2, 4, 10])
def test_the_interval_is_student_s_over_drifts_however_many_pings_each_has(drifts):
    means = np.random.default_rng(0).normal(size=drifts)
    fold = np.arange(drifts).repeat(50)
    slots = Folded.of(0 * fold, 1, fold, means[fold]).slots[0]
    assert slots[0] == pytest.approx(means.mean())
    assert interval_of(slots) == pytest.approx(
        stats.t.ppf(0.975, drifts - 1) * stats.sem(means), rel=1e-5
    )
    assert np.isnan(interval_of(Folded.of(0 * fold, 1, 0 * fold, means[fold]).slots))


def seen_by_beams(headings, drifts, cells=3000):
    """Half of the variance is the same through each drift's eight pings in a cell."""
    random, passes = np.random.default_rng(1), cells * drifts
    eddies = sum(
        random.multivariate_normal([0, 0, 0], STRESS / 2, passes * 8 // n).repeat(n, axis=0)
        for n in (1, 8)
    )
    angles = np.c_[
        random.uniform(*headings, passes), random.normal([4, 180], 3, (passes, 2))
    ].repeat(8, axis=0)
    beams = np.vstack([beam_directions(4), [0, 0, 1]])
    direction = beams @ Rotation.from_euler("ZYX", angles, degrees=True).as_matrix().swapaxes(1, 2)
    flow = eddies - eddies.reshape(cells, -1, 3).mean(axis=1).repeat(8 * drifts, axis=0)
    along = (direction @ flow[..., None])[..., 0] + random.normal(0, 0.05, (len(flow), 5))
    cell, fold = np.divmod(np.arange(passes).repeat(8), drifts)
    return (
        cell,
        fold,
        flow[:, None],
        *as_pseudo_beams(along[:, None], direction),
        np.full((len(flow), 5), 0.0025),
    )


@pytest.mark.parametrize(("headings", "drifts"), [((0, 360), 10), ((0, 0), 4), ((45, 45), 10)])
def test_five_stresses_come_back_however_the_drifter_turns(headings, drifts):
    _, stress = cell_stresses(*seen_by_beams(headings, drifts, cells=12_000 // drifts))
    found, truth = (
        each[[0, 1, 2, 0, 1], [0, 1, 2, 2, 2]] for each in (stress.mean(axis=(0, 1)), STRESS)
    )
    np.testing.assert_allclose(found, truth, rtol=0.05, atol=3e-4)


def test_pseudo_beams_are_the_thesis_s_when_aligned_and_four_give_two_stresses():
    cell, fold, flow, along, direction, noise = seen_by_beams((90, 90), 10, cells=600)
    np.testing.assert_allclose(
        direction[:, :4, :2].mean(axis=0) / 0.42, [[1, 0], [0, 1], [-1, 0], [0, -1]], atol=0.2
    )
    variance, _ = cell_stresses(cell, fold, flow, along, direction, noise)
    expected = np.einsum("pbi,ij,pbj->b", direction, STRESS, direction) / len(cell)
    np.testing.assert_allclose(variance.mean(axis=(0, 1)), expected, rtol=0.04)
    along[..., 4] = np.nan
    stress = cell_stresses(cell, fold, flow, along, direction, noise)[1].mean(axis=(0, 1))
    assert np.isnan(np.diag(stress)).all()
    assert stress[0, 2] == pytest.approx(STRESS[0, 2], rel=0.06)
    assert np.isnan(cell_stresses(cell, fold % 2, flow, along, direction, noise)[1]).all()


def test_vorticity_and_shear_of_a_linear_flow():
    gradient = np.arange(9.0).reshape(3, 3) ** 2 / 100
    z, y, x = np.indices((3, 4, 5)) * np.array([0.5, 3, 2])[:, None, None, None]
    found = fields.gradients((np.stack([x, y, z], axis=-1) @ gradient.T)[..., None], (2, 3, 0.5))
    curl = gradient[[2, 0, 1], [1, 2, 0]] - gradient[[1, 2, 0], [2, 0, 1]]
    assert [each[1, 1, 1, 0] for each in found.values()] == pytest.approx([*gradient[0], *curl])
    assert np.isnan(found["vorticity_y"][0]).all()


def bends_of(rate, pings, cells, noise=0.05):
    """Kolmogorov's structure function exactly, with noise, heave, a slope and a mean bend."""
    random, z = np.random.default_rng(2), 0.5 * np.arange(5)
    covariance = 1 - 2.1 / 2 * (rate * abs(z[:, None] - z)) ** (2 / 3)
    w = random.multivariate_normal(0 * z, covariance, pings * cells)
    w += random.normal(0, noise, w.shape) + random.normal(size=(len(w), 1)) * (1 + z) + 0.3 * z**2
    cell, fold = np.arange(len(w)) // pings, np.arange(len(w)) % 10
    found = structure.mean_squares(
        cell, fold, structure.bends(w)[:, 2:3], np.full(len(w), 0.5), noise
    )
    return Folded(*(each[None, None, :, 0] for each in found))


def test_dissipation_sheds_noise_heave_and_large_eddies():
    found = structure.cell_dissipation(structure.pooled(bends_of(2e-3, 200, 300), 5))
    assert np.median(found.rate) == pytest.approx(2e-3, rel=0.05)
    assert 0.9 < (abs(found.rate - 2e-3) < found.ci).mean() < 0.99
    hiss = structure.cell_dissipation(bends_of(0, 1000, 100))
    assert (hiss.status == DissipationStatus.NO_INERTIAL_RANGE).mean() > 0.98


def test_a_sum_over_thinly_sampled_cells_is_not_inflated():
    bends = bends_of(2e-3, 30, 8000)
    slots = structure.additive_dissipation(bends).mean(axis=(0, 1, 2))
    assert slots[0] == pytest.approx(2e-3, rel=0.06)
    level = np.diff(bends.mean) / (2 ** (2 / 3) - 1)
    assert np.mean(level.clip(min=0) ** 1.5) > 1.15 * 2e-3


def test_the_volume_integral_fills_what_was_not_seen_and_says_how_much():
    axes = Axis.between(-4, 10, 2), Axis.between(-4, 4, 2), Axis.between(-4, -0.5, 0.5)
    bed = np.where(np.arange(7) == 3, np.nan, np.full((4, 7), -4.3))
    volume = wake.water_in_box(axes, np.array([[0, 7], [-3, 3]]), bed, 0)
    assert volume.sum() == pytest.approx(7 * 6 * 4.3)
    rate = np.full((7, 4, 7, 11), np.nan)
    rate[2:5] = 2
    rate[:, :, 0] = 1000  # upstream
    found = wake.integrate(rate, volume, axes)
    assert (found.whole[0], found.observed[0], found.share) == pytest.approx(
        (2 * 7 * 6 * 4.3, 2 * 63, 1.5 / 4.3)
    )
    rate[2:4] = np.nan
    assert np.isnan(wake.integrate(rate, volume, axes).whole).all()
    beyond = wake.water_in_box(axes, np.array([[0, 60], [-3, 3]]), bed, 0)
    assert beyond.sum() == pytest.approx(10 * 6 * 4.3)


def test_the_extent_of_a_gaussian_wake():
    x, y = np.arange(-9, 100, 2.0), np.arange(-15, 15, 0.5)
    fading = np.exp(-x / 20) * (x > 0)
    assert wake.wake_length(x, fading, 0.1, 10) == (pytest.approx(20 * np.log(10), rel=0.01), True)
    assert wake.wake_length(x, fading, 1e-3, 10) == (99, False)
    assert wake.wake_length(x, fading, 2, 10) == (0, True)
    assert np.isnan(wake.wake_length(x, np.where(x < 60, np.nan, fading), 0.1, 10)[0])
    twin = np.exp(-0.5 * (abs(y) - 4) ** 2) + (y == 12)
    width = wake.half_widths(y, twin[:, None], abs(y) < 6)
    assert width == pytest.approx(8 + 2.355, rel=0.01)
    disc = wake.Outline(-5, 4, 4, round=True).shares(
        Axis.between(-2, 2, 4), Axis.between(-7, -3, 1)
    )
    assert disc[0, 0] == pytest.approx(1 / 3 - np.sqrt(3) / (4 * np.pi), abs=0.005)


def test_drifts_end_at_pauses_and_not_where_a_file_does():
    seconds = np.r_[np.arange(100.0), np.arange(200, 1100)]
    legs = [find_legs(each, np.ones((len(each), 1)), 10) for each in (seconds[50:], seconds[:50])]
    assert join_legs(np.vstack(legs), 10).tolist() == [
        [0, 99, 100],
        [200, 779, 580],
        [780, 1099, 320],
    ]


def test_steadiness_tells_a_change_in_time_from_shear_and_chance():
    random, seconds = np.random.default_rng(3), 300.0 * np.arange(100)
    lane, condition = np.linspace(-20, 20, 100) * np.tile([1, -1], 50), np.arange(100) // 50

    def verdict(change, count=100):
        inflow = 2 - (lane / 30) ** 2 + random.normal(0, 0.1, 100) + change
        return steadiness(*(each[:count] for each in (seconds, inflow, lane, condition))).verdict

    assert sum(verdict(0) == "steady" for _ in range(100)) >= 97
    assert (
        verdict(0.25 * (seconds // 5000 % 2)) == verdict(0.2 * np.sin(seconds / 3000)) == "unsteady"
    )
    assert verdict(0, count=4) == "untested"
