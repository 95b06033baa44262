"""A fit that keeps the sums of its earlier years, on simulated ferries."""

import numpy as np
import pytest

from support.cases import DAY, admiralty_tide, ferry_times, slow_flow
from support.references import angle_between, utide_solve
from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.science.tides.fit import fit_tides
from tideatlas.simulate import inlet

NAMES = ["M2", "K1", "S2", "O1", "N2"]


class SumsCache(dict):
    def __call__(self, compute, *inputs):
        key = b"".join(np.asarray(each).tobytes() for each in inputs)
        if key not in self:
            self[key] = compute()
        return self[key]


def ferry(seed, series=4):
    """Over two years, to 80 days into a quarter. Returns which samples are of that quarter too."""
    random = np.random.default_rng(seed)
    crossings = ferry_times(830, random, per_crossing=2)
    month = from_seconds(crossings[-1, -1] - 80 * DAY).astype("datetime64[M]")
    quarter = to_seconds(month - month.astype(int) % 3)
    crossings = crossings[crossings[:, -1] < quarter + 80 * DAY]
    seconds = crossings.ravel()
    clean = admiralty_tide(seconds)[:, None] + slow_flow(seconds, series, random)
    eddies = (random.normal(size=(len(crossings), series, 2)) @ [1, 0.7j]).repeat(2, axis=0)
    noise = random.normal(0, 0.08, (len(seconds), series, 2)) @ [1, 1j]
    return seconds, (clean + 0.07 * abs(clean) * eddies + noise) * 1j**0.5, seconds >= quarter


def fit(seconds, flow, **options):
    return fit_tides(from_seconds(seconds), flow.real, flow.imag, 48.1, **options)


@pytest.mark.parametrize("names", [NAMES, None])
def test_the_coefficients_are_those_of_all_the_samples(names):
    seconds, flow, _ = ferry(0)
    flow[np.random.default_rng(0).random(flow.shape) < [0, 0.01, 0.5, 0.9]] = np.nan
    memory = SumsCache()
    kept, plain = (fit(seconds, flow, names=names, cache=each) for each in (memory, None))
    assert len(memory) == 1
    for name in ("coefficients", "condition_number", "variance_inflation", "variance_explained"):
        np.testing.assert_allclose(getattr(kept, name), getattr(plain, name), atol=1e-9)
    widths = kept.ellipses().semi_major_ci / plain.ellipses().semi_major_ci
    assert np.nanmedian(widths) == pytest.approx(1, abs=0.05)
    if names:
        theirs = utide_solve(from_seconds(seconds), flow[:, 0].real, flow[:, 0].imag, 48.1, names)
        m2 = theirs.Lsmaj[list(theirs.name).index("M2")]
        assert kept.ellipses().semi_major[0, 0] == pytest.approx(m2, abs=1e-5)


@pytest.mark.slow
def test_the_intervals_cover_the_truth():
    inside = {}
    for seed in range(8):
        memory = SumsCache()
        result = fit(*ferry(seed, series=50)[:2], cache=memory)
        assert len(memory) == 1
        ellipses = result.ellipses(first=2)._asdict()
        for n, name in enumerate(result.names[:2]):
            knots, phase = inlet.PUG1624[name]
            truth = {"semi_major": knots * 1.6 / 2.982, "semi_minor": 0, "inclination": 45}
            for field, value in (truth | {"phase": phase}).items():
                error = angle_between(ellipses[field][:, n], value)
                inside.setdefault((name, field), []).extend(error < ellipses[f"{field}_ci"][:, n])
    found = {key: float(np.mean(each)) for key, each in inside.items()}
    assert all(0.92 <= share <= 0.98 for share in found.values()), found


def test_noise_in_the_recent_samples_widens_the_intervals_as_it_would_without_a_memory():
    seconds, flow, recent = ferry(1, series=30)
    noisy = flow + recent[:, None] * np.random.default_rng(1).normal(0, 3, flow.shape)
    memory = SumsCache()
    quiet, kept, plain = (
        fit(seconds, each, cache=own).ellipses().semi_major_ci[:, 0].mean()
        for each, own in ((flow, memory), (noisy, memory), (noisy, None))
    )
    assert len(memory) == 1
    assert kept > 2 * quiet
    assert kept == pytest.approx(plain, rel=0.15)


@pytest.mark.parametrize("case", ["short", "sparse", "robust", "a new level"])
def test_nothing_is_settled_for(case):
    seconds, flow, _ = ferry(2)
    rows = {"short": seconds > seconds[-1] - 720 * DAY, "sparse": slice(None, None, 2)}
    rows = rows.get(case, slice(None))
    if case == "a new level":
        flow[seconds < seconds[-1] - 200 * DAY, 0] = np.nan
    memory = SumsCache()
    result = fit(seconds[rows], flow[rows], names=NAMES, robust=case == "robust", cache=memory)
    assert np.isfinite(result.mean_ci).all()
    assert not memory
