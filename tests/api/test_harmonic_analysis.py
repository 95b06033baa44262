"""`harmonic_analysis` and `reconstruct`, against UTide. Data other than files are simulated."""

import dask
import numpy as np
import pandas as pd
import pytest
import utide
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import tideatlas
from support.references import angle_between, assert_agrees_with_utide, utide_solve
from tideatlas import InputError, harmonic_analysis, reconstruct
from tideatlas.schema.products import TIDES
from tideatlas.science.arrays import to_seconds
from tideatlas.science.tides.result import FitStatus
from tideatlas.simulate import inlet

NAMES = ["M2", "S2", "K1", "O1"]
ELLIPSE = ("semi_major", "semi_minor", "inclination", "phase")


def hours(days, start="2021-01-01"):
    return np.datetime64(start, "ns") + np.arange(24 * days) * np.timedelta64(1, "h")


def field(days=32, seed=0, **sizes):
    """A tide of many constituents, whose strength, axis and noise differ from cell to cell."""
    random, time, sizes = np.random.default_rng(seed), hours(days), sizes or {"y": 2, "x": 3}
    tide = inlet.KNOT * inlet.synthesise(inlet.PUG1624, to_seconds(time))
    shape = tuple(sizes.values())
    gain = random.uniform(0.3, 1, shape) * np.exp(1j * random.uniform(0, np.pi, shape))
    noise = random.normal(size=(2, len(time), *shape)) * random.uniform(0.02, 0.2, shape)
    flow, dims = np.multiply.outer(tide, gain) + 0.1, ("time", *sizes)
    variables = {"u": (dims, flow.real + noise[0]), "v": (dims, flow.imag + noise[1])}
    return xr.Dataset(
        variables, {"time": time} | {d: 10.0 * np.arange(n) for d, n in sizes.items()}
    )


def with_gaps(dataset, random):
    """Each cell is whole or empty, or lacks scattered samples, a block, or its nights."""
    kept, count = np.ones(dataset.u.shape, bool), dataset.sizes["time"]
    for cell in kept.reshape(count, -1).T:
        start, kind = random.integers(count), random.integers(6)
        lost = [
            [],
            slice(None),
            random.random(count) < 0.1,
            random.random(count) < random.random(),
            slice(start, start + random.integers(count)),
            np.arange(count) % 24 > 14,
        ]
        cell[lost[kind]] = False
    return dataset.where(kept)


def assert_same_fit(ours, theirs):
    """To the rounding of single precision. Angles are compared where there is an amplitude."""
    for name, values in theirs.items():
        if name.endswith(("phase", "inclination")):
            error = angle_between(ours[name], values.values, 180) * theirs.semi_major.values
            np.testing.assert_array_equal(ours[name].isnull(), values.isnull())
            assert np.nan_to_num(error).max() < 1e-3, name
        else:
            np.testing.assert_allclose(ours[name], values, rtol=1e-3, atol=1e-6, err_msg=name)


@pytest.fixture
def nothing_computes():
    def refuse(*_, **__):
        raise AssertionError("something was computed")

    return lambda: dask.config.set(scheduler=refuse)


def test_each_cell_has_utide_s_constants_whatever_its_gaps():
    data = with_gaps(field(days=60, y=3, x=4), np.random.default_rng(1))
    tides = harmonic_analysis(data, lat=48, constituents=NAMES)
    assert set(tides) == set(TIDES)
    assert tides.semi_major.dims == ("constituent", "y", "x")
    xr.testing.assert_equal(tides.x, data.x)
    np.testing.assert_array_equal(tides.samples, data.u.count("time"))
    fitted = np.argwhere(tides.fit_status.values == FitStatus.FITTED)
    assert len(fitted) >= 8
    for y, x in fitted:
        ours, cell = tides.isel(y=y, x=x).sel(constituent=NAMES), data.isel(y=y, x=x).dropna("time")
        theirs = utide_solve(cell.time.values, cell.u, cell.v, 48, NAMES)
        assert_agrees_with_utide([ours[name] for name in ELLIPSE], theirs)
        assert float(ours.mean_v) == pytest.approx(theirs.vmean, abs=1e-4)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 1000),
    days=st.sampled_from([16, 35, 80]),
    chunks=st.fixed_dictionaries({d: st.integers(1, 4) for d in "yx"}),
    time_chunk=st.sampled_from([-1, 100]),
    robust=st.sampled_from([False, False, False, True]),
)
def test_chunking_never_changes_a_result(seed, days, chunks, time_chunk, robust):
    data = with_gaps(field(16 if robust else days, seed, y=3, x=4), np.random.default_rng(seed))
    whole = harmonic_analysis(data, lat=48, robust=robust)
    chunked = harmonic_analysis(data.chunk(chunks | {"time": time_chunk}), lat=48, robust=robust)
    assert_same_fit(chunked.compute(), whole)


def test_a_cell_has_the_result_that_it_has_alone():
    data = with_gaps(field(days=20, cell=12), np.random.default_rng(2))
    data.u[:, 0], data.u[30:, 1] = np.nan, np.nan
    whole = harmonic_analysis(data, lat=48)
    assert len(np.unique(whole.fit_status)) >= 3
    for cell in range(12):
        assert_same_fit(harmonic_analysis(data.isel(cell=cell), lat=48), whole.isel(cell=cell))


def test_dask_input_gives_lazy_output_and_nothing_computes_early(nothing_computes):
    data = field().assign_coords(lat=(("y", "x"), 48 + np.arange(6.0).reshape(2, 3)))
    data["qc_flag"] = xr.ones_like(data.u, "uint8")
    with nothing_computes():
        tides = harmonic_analysis(data.chunk(time=100, x=1))
        predicted = reconstruct(tides, hours(2, "2030-01-01"))
        assert all(each.chunks for each in (*tides.values(), *predicted.values()))
    declared = {name: (each.dtype, each.shape) for name, each in tides.items()}
    assert {name: (each.dtype, each.shape) for name, each in tides.compute().items()} == declared
    eager = reconstruct(harmonic_analysis(data), hours(2, "2030-01-01"))
    xr.testing.assert_allclose(predicted.compute(), eager, atol=1e-6)


@pytest.mark.parametrize(("days", "lost"), [(16, 0), (30, 0.15), (90, 0.5)])
@pytest.mark.slow
def test_intervals_hold_the_truth_as_often_as_they_say(days, lost):
    """Each cell has another draw of the noise, of the minor constituents' phases, and of a swell of
    M2 through the year by 3% RMS. Its year differs from the long term by 2%.
    """
    random, time = np.random.default_rng(days), hours(days)
    cells, main = 120, {"M2": (1.0, 40), "S2": (0.25, 70), "K1": (0.5, 10), "O1": (0.3, 200)}
    u = inlet.synthesise(main, to_seconds(time))[:, None] + random.normal(
        0, 0.1, (len(time), cells)
    )
    for name, size in {"N2": 0.175, "L2": 0.05, "NU2": 0.04, "MU2": 0.03, "Q1": 0.05}.items():
        waves = [inlet.synthesise({name: (size, lag)}, to_seconds(time)) for lag in (0, 90)]
        u += np.column_stack(waves) @ random.normal(0, 0.5**0.5, (2, cells))
    angles = np.outer(np.arange(len(time)), [1, 2]) * 2 * np.pi / 8766
    seasons = np.c_[np.cos(angles), np.sin(angles)] @ random.normal(0, 0.03 / 2**0.5, (4, cells))
    seasons += random.normal(0, 0.02, cells)
    u += seasons * inlet.synthesise({"M2": main["M2"]}, to_seconds(time))[:, None]
    u[random.random(u.shape) < lost] = np.nan
    v = random.normal(0, 0.1, u.shape)
    data = xr.Dataset({"u": (("time", "cell"), u), "v": (("time", "cell"), v)}, {"time": time})
    m2 = harmonic_analysis(data, lat=inlet.FRAME.lat).sel(constituent="M2")
    assert 0.88 <= (abs(m2.semi_major - 1) < m2.semi_major_ci).mean() <= 0.995


def test_a_cell_that_cannot_be_fitted_has_a_status_and_no_number():
    data = field(cell=5)
    data["u"][:, 1] = np.nan
    data["u"][48:, 2] = np.nan
    data["u"][:, 3], data["v"][:, 3] = 0.0, 0.0
    data["dry"] = (data.cell == 40) & (data.time.dt.hour < 3)
    tides = harmonic_analysis(data, lat=48)
    expected = ["FITTED", "NO_DATA", "TOO_SHORT", "CONSTANT", "DRIES"]
    assert [FitStatus(each).name for each in tides.fit_status.values] == expected
    assert tides.semi_major.isel(cell=slice(1, None)).isnull().all()
    speed = reconstruct(tides, "2030-01-01").u.squeeze()
    assert speed.notnull().values.tolist() == [True, False, False, False, False]


def test_a_record_too_short_for_any_tide_has_its_plain_mean():
    data = field(days=2)
    tides = harmonic_analysis(data, lat=48)
    assert (tides.fit_status == FitStatus.TOO_SHORT).all()
    np.testing.assert_allclose(tides.mean_u, data.u.mean("time"), rtol=1e-6)
    assert tides.semi_major.sel(constituent="M2").isnull().all()


def test_each_cell_s_own_latitude_is_used():
    lat = xr.DataArray([-60.2, 6.0, 48.1], dims="cell")
    data = field(cell=3)
    tides = harmonic_analysis(data, lat=lat, constituents=NAMES).sel(constituent=NAMES)
    for cell in range(3):
        own = data.isel(cell=cell)
        theirs = utide_solve(own.time.values, own.u, own.v, float(lat[cell]), NAMES)
        assert_agrees_with_utide([tides[name][:, cell] for name in ELLIPSE], theirs)


def test_reconstruct_is_utide_s():
    data, later = field(cell=2), hours(5, "2034-06-01")
    tides = harmonic_analysis(data, lat=48, constituents=NAMES)
    fit = utide_solve(data.time.values, data.u[:, 1], data.v[:, 1], 48, NAMES)
    for chosen in (None, ["M2"]):
        theirs = utide.reconstruct(later, fit, constit=chosen or NAMES, verbose=False)
        ours = reconstruct(tides, later, constituents=chosen)
        assert ours.u.dims == ("time", "cell")
        assert np.hypot(ours.u[:, 1] - theirs.u, ours.v[:, 1] - theirs.v).max() < 1e-4


def test_port_townsend_has_utide_s_constants_and_predicts_the_next_year(data):
    position = {"lat": 48.1112, "lon": -122.7597, "level_units": "ft"}
    fitted, unseen = (
        tideatlas.load(data / f"tables/{year}_PortTownsend.csv", **position)
        for year in (2015, 2016)
    )
    tides = harmonic_analysis(fitted)
    for name, amplitude, phase in (("M2", 0.6848, 349.97), ("K1", 0.7641, 271.01)):
        assert float(tides.amplitude.sel(constituent=name)) == pytest.approx(amplitude, abs=5e-4)
        assert float(tides.phase.sel(constituent=name)) == pytest.approx(phase, abs=0.05)
    error = reconstruct(tides, unseen.time).water_level - unseen.water_level
    assert error.std() < 0.2 * unseen.water_level.std()


def test_rejected_values_are_left_out():
    data = field(cell=1)
    spoilt = data.assign(u=data.u.where(data.time.dt.day != 5, 3.0))
    spoilt["qc_flag"] = xr.where(data.time.dt.day == 5, 4, 1)
    expected = harmonic_analysis(data.where(data.time.dt.day != 5), lat=48)
    xr.testing.assert_identical(harmonic_analysis(spoilt, lat=48), expected)


def in_units(data, units, scale):
    return data.assign({name: (data[name] / scale).assign_attrs(units=units) for name in "uv"})


def in_tokyo(data):
    return data.assign_coords(time=data.indexes["time"].tz_localize("UTC").tz_convert("Asia/Tokyo"))


@pytest.mark.parametrize(
    ("change", "keywords"),
    [
        (lambda data: data.transpose("x", "time", "y"), {}),
        (lambda data: data.isel(time=np.random.default_rng(0).permutation(data.time.size)), {}),
        (lambda data: in_units(data, "cm s**-1", 0.01), {}),
        (lambda data: in_units(data, "knots", 1852 / 3600), {}),
        (lambda data: data * 100, {"velocity_units": "cm/s"}),
        (lambda data: data.rename(u="east", v="north"), {"variables": {"u": "east", "v": "north"}}),
        (lambda data: data.assign_coords(time=data.time.values.astype("datetime64[s]")), {}),
        (lambda data: data.convert_calendar("standard", use_cftime=True), {}),
        (lambda data: data.assign_coords(obs=("time", range(768))).swap_dims(time="obs"), {}),
        (in_tokyo, {}),
    ],
)
def test_the_same_currents_written_another_way_give_the_same_tides(change, keywords):
    expected = harmonic_analysis(field(), lat=48, constituents=NAMES)
    found = harmonic_analysis(change(field()), lat=48, tides={"constituents": NAMES}, **keywords)
    assert_same_fit(found.transpose(*expected.semi_major.dims), expected)


@pytest.mark.parametrize(
    ("change", "keywords", "remedy"),
    [
        (lambda data: data.drop_vars("time"), {}, r"no coordinate `time`.*assign_coords"),
        (lambda data: data.isel(time=0), {}, "no coordinate `time`"),
        (lambda data: data.isel(time=[]), {}, "no dated record"),
        (lambda data: data.rename(time="t"), {}, r'rename\({"t": "time"}\)'),
        (lambda data: data.assign_coords(time=np.arange(768.0)), {}, "bare numbers.*decode_cf"),
        (lambda data: data.assign_coords(time=["noon"] * 768), {}, '"noon", are not dates'),
        (lambda data: data.convert_calendar("noleap"), {}, "noleap calendar"),
        (
            lambda data: in_units(data, "furlongs/fortnight", 1),
            {},
            "not known units.*velocity_units",
        ),
        (lambda data: in_units(data, "m s-2", 1), {}, "not known units"),
        (lambda data: in_units(data, "m/s", 1), {"velocity_units": "cm/s"}, "says that it is in"),
        (lambda data: data * 100, {}, "too large for m/s. Give velocity_units"),
        (lambda data: data, {"level_units": "ft"}, "does not apply"),
        (lambda data: data, {"lat": None}, "no latitude.*Give lat="),
        (lambda data: data, {"lat": 122}, "from -90 to 90"),
        (lambda data: data, {"lat": [48, 49]}, "a DataArray over cells"),
        (
            lambda data: data,
            {"lat": xr.DataArray([48, np.nan], dims="y")},
            "latitude that is missing",
        ),
        (lambda data: data, {"constituents": ["M22"]}, 'Did you mean "M2"'),
        (lambda data: data, {"min_day": 3}, 'Did you mean "min_days"'),
        (lambda data: data, {"inference": "pier"}, "not known without a site"),
        (lambda data: data[["u"]], {}, "neither `u` and `v`.*variables="),
        (lambda data: data.u, {}, "both u and v"),
        (lambda data: data.assign(v=data.v.rename(x="x_v")), {}, "same points"),
        (lambda data: pd.DataFrame(), {}, "not an xarray Dataset"),
    ],
)
def test_bad_input_says_how_to_mend_it(change, keywords, remedy):
    with pytest.raises(InputError, match=remedy):
        harmonic_analysis(change(field()), **{"lat": 48} | keywords)


def test_reconstruct_says_what_it_lacks():
    tides = harmonic_analysis(field(), lat=48, constituents=NAMES)
    for given_tides, keywords, remedy in (
        (field(), {}, "holds no tidal constants"),
        (tides.drop_attrs(), {}, "no latitude"),
        (tides.sel(constituent="M2"), {}, "choose with constituents"),
        (tides, {"constituents": ["N2"]}, 'no constituent "N2"'),
    ):
        with pytest.raises(InputError, match=remedy):
            reconstruct(given_tides, "2030-01-01", **keywords)
    with pytest.raises(tideatlas.TideatlasError, match="bare number"):
        reconstruct(tides, [1.0, 2.0])
