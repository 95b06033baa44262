"""What quality control took, as counts, a figure and a cleaned series. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import tideatlas
from support.conventions import findings
from support.records import times, vectors
from support.sites import mooring, write_site
from tideatlas.archive.health import RULES, Health, health_by_month
from tideatlas.science.qc.flags import CAUSES, Rule, Tally
from tideatlas.simulate.pd0 import Ensembles, Setup, encode

HOURS, BINS, SPIKE = 59 * 24, 10, 200
PLACE = {"lat": 48.0, "lon": -122.0, "declination": 0, "instrument_height": 1.0}


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    """Two months under 18.5 m of water, so the top two bins are in the air. It leans over for the
    last week, when its correlation is poor too, and it has one spike.
    """
    time, hour = times(HOURS, 3600, np.datetime64("2021-01-01", "ns")), np.arange(HOURS)
    flow = (0.6 + 0.8j) * 1.5 * np.cos(2 * np.pi * hour / 12.4206012)
    velocity, leaning = vectors(flow, HOURS, BINS), hour >= HOURS - 168
    velocity[SPIKE, 2, 0] += 3.5
    correlation = np.broadcast_to(np.where(leaning, 10, 120)[:, None, None], velocity.shape)
    ensembles = Ensembles(time, velocity, correlation, pitch=40.0 * leaning, depth=18.5)
    path = tmp_path_factory.mktemp("qc") / "a.000"
    path.write_bytes(encode(Setup(upward=True), ensembles))
    return path


@pytest.fixture(scope="module")
def records(raw):
    return tideatlas.load(raw, **PLACE)


def named(figure, name):
    return figure.findobj(lambda each: name in (each.get_gid(), each.get_label()))[0]


def test_every_rule_has_a_place_in_the_order_and_plain_words():
    assert sorted(CAUSES) == sorted(Rule)
    assert set(RULES) == {rule.name.lower() for rule in Rule}


@given(st.lists(st.sampled_from([0, 0, 1, 4, 68, 72, 2**25 + 1, 2**26 - 1]), max_size=40))
def test_each_rejected_value_has_one_cause_among_its_rules(reasons):
    reasons = np.array(reasons, np.uint32)
    causes, every = Tally.of(reasons).causes(), Tally.of(reasons).rejections()
    assert sum(causes.values()) == np.count_nonzero(reasons)
    assert every == {r.name.lower(): n for r in Rule if (n := np.count_nonzero(reasons & r))}
    assert all(count <= every[rule] for rule, count in causes.items())


def test_a_month_s_loss_is_put_down_to_its_cause_and_the_air_is_no_loss(records):
    january, february = (Health.of([each]) for each in health_by_month(records).values())
    assert (january.water, february.water) == (31 * 24 * 8, 28 * 24 * 8)
    assert january.lost == pytest.approx({"side_lobe": 1 / 8, "spike": 1 / january.water})
    assert february.lost == pytest.approx({"tilt": 1 / 4, "side_lobe": 3 / 32})


def test_the_figure_shows_the_spike_its_rule_and_the_predicted_tide(records):
    figure = tideatlas.plot_qc(records, tideatlas.analyse(records), bin=2, end="2021-01")
    before, after, *_ = (each.collections[0].get_array() for each in figure.axes[:3])
    assert (before[2].max() > 2.5, after[2].max() < 1.51, after[7:].count()) == (True, True, 0)
    assert len(named(figure, "spike").get_xdata()) == 1
    assert named(figure, "side_lobe 12.5%")
    predicted, observed = named(figure, "pairs").get_xydata().T
    assert len(observed) == 31 * 24 - 1
    np.testing.assert_allclose(predicted, observed, atol=0.02)
    assert np.ptp(observed) == pytest.approx(3, abs=0.01)


def test_the_cleaned_series_has_only_good_values_and_reads_back(records, tmp_path):
    good = records.u.where(records.qc_flag == 1)
    assert tideatlas.export_series(records, tmp_path / "a.nc") == good.count()
    with xr.open_dataset(tmp_path / "a.nc") as written:
        np.testing.assert_array_equal(written.u, good)
        np.testing.assert_array_equal(written.time, records.time)
    assert findings(tmp_path / "a.nc", "cf:1.11")[0] == []

    tideatlas.export_series(records, tmp_path / "a.csv", start="2021-01-05", end="2021-01-20")
    table, part = pd.read_csv(tmp_path / "a.csv"), good.sel(time=slice("2021-01-05", "2021-01-20"))
    np.testing.assert_allclose(table["u (m/s)"], part.values[part.notnull()], atol=1e-4)
    again = tideatlas.load(tmp_path / "a.csv", lat=48, lon=-122)
    np.testing.assert_allclose(again.u, part[:, :7], atol=1e-4)
    placed = part.offset.where(part.notnull())[:, :7]  # a rejected value has no row
    np.testing.assert_allclose(again.offset, placed, atol=1e-3)


def test_the_command_gives_each_month_and_agrees_with_the_run(run, raw, records, cli, tmp_path):
    summary = run(write_site(tmp_path, mooring("m", raw, extra="declination = 0")))
    assert summary.deployments[0].in_water == HOURS * 8
    outputs = "--plot", tmp_path / "qc.png", "--export", tmp_path / "m.nc"
    printed = cli("qc", tmp_path / "site.toml", "m", *outputs)
    assert "2021-02: 65.6% of 5,376 values kept; tilt 25.0%, side_lobe 9.4%" in printed
    assert "tilt: Tilted too far (qc.max_tilt)" in printed
    assert all(path.stat().st_size for path in outputs[1::2])
    for arguments, message in (
        (["m", "--export", tmp_path / "m.nc"], "--overwrite"),
        (["m", "--start", "2022"], "They run from 2021-01-01"),
        (["m", "--bin", 10, "--plot", tmp_path / "b.png"], "from 0 to 9"),
        (["n"], 'no deployment "n"'),
    ):
        with pytest.raises(tideatlas.TideatlasError, match=message):
            cli("qc", tmp_path / "store", *arguments)


def test_a_gauge_is_compared_on_its_own_datum(tmp_path):
    hour = np.arange(40 * 24)
    levels = {"time (UTC)": times(len(hour), 3600), "water level (m)": np.cos(hour / 1.9768)}
    pd.DataFrame(levels).to_csv(tmp_path / "g.csv", index=False)
    records = tideatlas.load(tmp_path / "g.csv", lat=48, lon=-122, datum_offset=3)
    predicted, observed = (
        named(tideatlas.plot_qc(records, tideatlas.analyse(records)), "pairs").get_xydata().T
    )
    np.testing.assert_allclose(predicted, observed, atol=0.02)
