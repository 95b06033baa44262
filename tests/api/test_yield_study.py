"""A yield study through the library. Data are simulated unless they come from `data`."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.integrate import quad

import tideatlas
from benchmarks import real_records as real
from support.cases import START
from tideatlas import InputError, analyse, load
from tideatlas.science.arrays import from_seconds
from tideatlas.simulate import inlet
from tideatlas.simulate.channel import Channel

HERE = {"lat": inlet.FRAME.lat, "lon": -122.0}
SECONDS = START + 3600.0 * np.arange(24 * 30)
CUBIC = {"diameter": 12, "hub_height": 9, "rated_speed": 9, "efficiency": 0.4}


def currents(flow, heights=None):
    time, flow = {"time": from_seconds(SECONDS)}, flow + 0j
    if heights is None:
        return xr.Dataset({"u": ("time", flow.real), "v": ("time", flow.imag)}, time)
    flow, dims = np.outer(flow, np.ones(len(heights))), ("time", "height")
    return xr.Dataset({"u": (dims, flow.real), "v": (dims, flow.imag)}, time | {"height": heights})


@pytest.fixture(scope="module")
def sine():
    return inlet.synthesise({"S2": (2, 0)}, SECONDS)


def said(station):
    return " ".join(station.attrs["warnings"])


def petit_passage(data, number):
    path = data / f"currents/petit_passage_{number}.csv.gz"
    records = load(path, 44.4, -66.2, velocity_units="m/s", timezone="UTC", instrument_height=10)
    turbine = real.TURBINE | {"min_coverage": 0.1}
    return records, analyse(records, flood_bearing=0, turbines={"t": turbine})


@pytest.mark.slow
def test_two_years_of_the_nodal_cycle_give_their_lifetimes_and_their_order(data):
    turbine = {"diameter": 10, "hub_height": 15, "cut_in_speed": 0.7, "rated_speed": 2.7}
    for name, power, energy in (("faster_2006", 2525, 671), ("slower_2015", 2241, 605)):
        records = load(data / f"failing/{name}.csv.gz", 48, -3)
        station = analyse(records, turbines={"t": turbine | {"efficiency": 0.4}})
        np.testing.assert_allclose(station["resource/power_density"], power, rtol=0.01)
        best = tideatlas.rank(station).iloc[0]
        assert best.annual_energy_p50 == pytest.approx(energy, rel=0.01)
        assert best.period == "the 18.61-year nodal cycle"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "rows", "power", "notes"),
    [
        (1, 3954, 1736, ["drifts", r"turns 1[6-9]° clockwise", "speed falls", "peak speed, 2.6"]),
        (2, 3830, 3995, []),
        (3, 4313, 5493, ["constants peak at 4.0", "observed 3.60 m/s"]),
        (5, 2164, 137, ["peak speed, 1.3", "observed 1.54 m/s"]),
    ],
)
def test_petit_passage_is_read_as_it_is_and_its_doubts_are_told(data, number, rows, power, notes):
    records, station = petit_passage(data, number)
    assert records.u.count() == rows
    assert station["resource/observed_power_density"].item() == pytest.approx(power, abs=0.6)
    assert [note for note in notes if not re.search(note, said(station))] == []
    assert ("drifts" in said(station), "peak" in said(station)) == (number == 1, number != 2)
    assert "river" not in said(station)
    # Its days were a little stronger than a lifetime's, which tells most near the cut-in.
    found = station["turbines"].to_dataset().squeeze()
    sampled = real.energy((records.u + 1j * records.v).dropna("time").values)
    assert found.annual_energy_p50 == pytest.approx(sampled, rel=0.25 if number == 5 else 0.08)
    assert 0 < found.annual_energy_p90 < found.lifetime_energy_p90 < found.annual_energy_p50


@pytest.mark.parametrize(("start", "river"), [("2017-01-20", True), ("2015-07-01", False)])
def test_a_month_that_a_river_dominates_is_flagged(data, start, river):
    whole = real.read(data, "cache_slough")
    month = whole.of(whole.between(pd.Timestamp(start).timestamp(), 30))
    flow = {"u": ("time", month.values.real), "v": ("time", month.values.imag)}
    station = analyse(xr.Dataset(flow, {"time": from_seconds(month.seconds)}), lat=38.2, lon=0)
    assert ("A river or other slow flow dominates" in said(station)) == river
    resource = station["resource"]
    assert abs(resource["power_density"] - real.power(whole.values)) < resource["power_density_ci"]


@pytest.mark.parametrize(
    ("keys", "exponent", "known"),
    [
        ({"instrument_height": 3}, 0.143, 3**0.143),
        ({"instrument_height": 20, "resource": {"shear_exponent": 0.2}}, 0.2, 20**0.2),
        ({"water_depth": 30, "depth_averaged": True}, 0.143, 30**0.143 / 1.143),
    ],
)
def test_one_level_or_a_depth_average_gives_a_yield_by_a_power_law(sine, keys, exponent, known):
    station = analyse(currents(sine), **HERE, turbines={"t": CUBIC}, **keys)

    def disc(power):
        return quad(lambda z: 2 * np.sqrt(36 - (z - 9) ** 2) * z ** (3 * power), 3, 15)[0]

    found = station["turbines"].to_dataset().squeeze()
    watts = 0.4 * station["resource/power_density"].item() * disc(exponent) / known**3
    assert found.mean_power == pytest.approx(watts, rel=1e-3)
    assert found.rotor_shear_exponent == pytest.approx(exponent)
    assert f"by a power law, with exponent {exponent}" in said(station)
    doubt = station["uncertainty/annual_energy_error"].sel(cause="shear").item()
    ratio = 9 / keys.get("instrument_height", 30 / np.e)
    assert doubt == pytest.approx(3 * 0.05 * abs(np.log(ratio)), abs=0.025)
    assert found.mean_power_ci > 1.96 * doubt * found.mean_power > 0


@pytest.mark.parametrize(
    ("heights", "keys", "changes", "remedy"),
    [
        (None, {}, {}, "Set the mooring's instrument_height; or water_depth, with depth_averaged"),
        (None, {"instrument_height": 3}, {"hub_depth": 9}, "Set the mooring's water_depth"),
        (None, {"instrument_height": 3, "water_depth": 14}, {}, "in the 14.0 m of water"),
        (
            [9.0, 11, 13, 15],
            {},
            {},
            "cover 61% of its disc. Set hub_height within them, or a lower",
        ),
    ],
)
def test_a_turbine_with_no_place_is_told_why_and_which_key_mends_it(
    sine, heights, keys, changes, remedy
):
    turbine = CUBIC | changes | ({"hub_height": None} if changes else {})
    station = analyse(currents(sine, heights), **HERE, turbines={"t": turbine}, **keys)
    assert station["turbines/annual_energy_p50"].isnull().all()
    assert "t has no yield. " in said(station)
    assert remedy in said(station)
    with pytest.raises(tideatlas.CoverageError, match=remedy):
        tideatlas.rank(station)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"depth_averaged": True}, "Add water_depth"),
        ({"depth_averaged": True, "water_depth": 9, "instrument_height": 1}, "Remove instrument_h"),
        ({"turbines": {"t": CUBIC | {"losses": {"availability": 0.05}}}}, "availability = 0.95"),
        ({"turbines": {"t": CUBIC | {"losses": {"electrical": 3}}}}, "losses.electrical"),
        ({"resource": {"project_years": 0}}, "project_years"),
    ],
)
def test_a_mistaken_setting_is_refused(sine, keys, message):
    with pytest.raises(InputError, match=message):
        analyse(currents(sine), **HERE, **keys)


def test_a_profile_is_no_depth_average(sine):
    with pytest.raises(tideatlas.TideatlasError, match="the files have 2 levels"):
        analyse(currents(sine, [5.0, 9]), **HERE, water_depth=20, depth_averaged=True)


@pytest.fixture(scope="module")
def channel():
    flow, turbine = Channel().tidal_velocity(SECONDS) * 1j**0.3, CUBIC | {"losses": {"wake": 0.1}}
    dataset = currents(flow, np.arange(1.0, 20, 2))
    dataset *= (dataset.height / 10) ** (1 / 7)
    return analyse(dataset, **HERE, water_depth=20, turbines={"t": turbine})


def test_predict_uses_the_best_model_and_gives_the_harmonic_one_if_asked(channel):
    seconds = SECONDS + 3e8
    time, truth = from_seconds(seconds), Channel().tidal_velocity(seconds) * 1j**0.3
    average = np.mean((np.linspace(3, 14, 1000) / 10) ** (1 / 7))
    for place, gain in (({"height": 10}, 1), ({}, average)):
        best, plain = (tideatlas.predict(channel, time, harmonic=h, **place) for h in (False, True))
        assert (best.attrs["tide_model"], plain.attrs["tide_model"]) == ("frictional", "harmonic")
        errors = [real.rms(abs(each.u + 1j * each.v - gain * truth)) for each in (best, plain)]
        assert errors[0] < min(0.08, errors[1] / 2)
    constants = tideatlas.reconstruct(channel, time).sel(height=9)
    plain = tideatlas.predict(channel, time, height=9, harmonic=True)
    np.testing.assert_allclose(plain.u, constants.u, atol=1e-5)


def test_the_study_reaches_a_figure_and_every_export_says_its_period(channel, tmp_path):
    found, figure = channel["turbines"].to_dataset().squeeze(), tideatlas.plot(channel, "yield")
    chain, _, chances = (panel.patches for panel in figure.axes[:3])
    gross = float(found.annual_energy_gross)
    expected = [gross, 0, 0, 0, 0.1 * gross, 0.9 * gross]
    np.testing.assert_allclose([bar.get_width() for bar in chain], expected, rtol=1e-5, atol=1e-3)
    names = [f"{s}_energy_p{p}" for s in ("annual", "lifetime") for p in (50, 75, 90, 99)]
    np.testing.assert_allclose([bar.get_height() for bar in chances], found[names].to_array())

    for group, row, name, value in (
        ("losses", ("loss", "wake"), "loss_share", 0.1),
        ("uncertainty", ("cause", "power_curve"), "annual_energy_error", 0.03),
    ):
        tideatlas.export(channel, tmp_path / f"{group}.csv", group=group)
        table = pd.read_csv(tmp_path / f"{group}.csv").set_index(row[0])
        assert table.loc[row[1], name] == pytest.approx(value)
        assert set(table.period) == {"the 18.61-year nodal cycle"}
    tideatlas.export(channel, tmp_path / "a.geojson", group="turbines")
    (feature,) = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert feature["properties"]["period"] == "the 18.61-year nodal cycle"
    tideatlas.export(channel, tmp_path / "a.nc", group="tide_model")
    with xr.open_dataset(tmp_path / "a.nc") as stored:
        np.testing.assert_array_equal(stored.weight_u, channel["tide_model/weight_u"])
