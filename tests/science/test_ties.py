"""A day's record, tied to a long one. Petit Passage is real, and the channel is simulated."""

import numpy as np
import pytest
import xarray as xr

import tideatlas
from benchmarks import real_records as real
from benchmarks import ties
from benchmarks.real_records import Coverage
from tideatlas.errors import InputError
from tideatlas.science.tides.tie import TieStatus

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def passage(data):
    """A record, and another as its reference."""
    return next(ties.passage_pairs(data))


def day_of(record, day=5, hours=30):
    return record.of(record.between(record.seconds[0] + day * real.DAY, hours / 24))


def test_thirty_hours_of_petit_passage_give_its_power(data):
    rows = [row for pair in ties.passage_pairs(data) for row in ties.tied_powers(*pair, 30, 16)]
    found = Coverage.of(rows)
    assert len(rows) >= 24
    assert found.rms_error < 0.08
    assert found.inside >= 0.8
    assert found.median_half_width < 0.25


def test_thirty_hours_of_a_frictional_channel_and_a_gauge_give_its_power(data):
    flow = ties.channel_flow(data, ties.CHANNELS["5 km"])
    level = ties.as_dataset(ties.gauges(data)["PortTownsend"], level=True)
    found = Coverage.of(ties.tied_powers(flow, level, 30, 12))
    assert found.rms_error < 0.08
    assert found.inside >= 0.8
    assert found.median_half_width < 0.3


@pytest.mark.parametrize(("hours", "name"), [(13, "M2"), (25, "M2"), (25, "M4")])
def test_the_interval_of_a_species_holds_its_constituent(passage, hours, name):
    assert Coverage.of(ties.species_axes(passage[0], name, hours, 10)).inside >= 0.85


def test_a_survey_at_neaps_has_a_wider_interval_and_a_note(passage):
    flow, reference = passage
    found = [ties.analysed(day_of(flow, day), reference=reference) for day in range(1, 26, 4)]
    sizes = np.array([tree["tie/tide_size"].item() for tree in found])
    neaps, springs = found[sizes.argmin()], found[sizes.argmax()]
    widths = (
        t["resource/power_density_ci"] / t["resource/power_density"] for t in (neaps, springs)
    )
    assert next(widths) > 1.2 * next(widths)
    assert any("finds better days" in text for text in neaps.attrs["warnings"])


def test_part_of_a_tide_gets_a_wide_interval_and_an_hour_none(passage):
    record, reference = passage
    whole = ties.analysed(record)["resource/power_density"].item()
    widths = []
    for hours in (30, 4):
        resource = ties.analysed(day_of(record, hours=hours), reference=reference)["resource"]
        widths.append(resource["power_density_ci"].item())
        assert abs(resource["power_density"].item() - whole) < widths[-1]
    assert widths[1] > 1.5 * widths[0]
    hour = ties.analysed(day_of(record, hours=0.6), reference=reference)
    assert hour["tie/tie_status"] == TieStatus.TOO_FEW_SAMPLES


@pytest.mark.parametrize("is_level", [False, True])
@pytest.mark.parametrize(
    ("fault", "status", "words"),
    [
        ("later", TieStatus.NO_OVERLAP, "does not overlap"),
        ("diurnal", TieStatus.NOT_EXPLAINED, "does not explain the flow"),
        ("noise", TieStatus.REFERENCE_UNFIT, "mostly not tidal"),
        ("brief", TieStatus.REFERENCE_UNFIT, "needs 14.8 days"),
    ],
)
def test_a_reference_is_refused_with_the_reason(passage, is_level, fault, status, words):
    record, random = passage[0], np.random.default_rng(0)
    noise = random.normal(size=len(record.seconds)) + 0j
    reference = {
        "later": record._replace(seconds=record.seconds + 40 * real.DAY),
        "diurnal": record._replace(values=np.cos(record.seconds / 13713) + 0.02 * noise),
        "noise": record._replace(values=noise),
        "brief": day_of(record, 3, 120),
    }[fault]
    reference = reference._replace(values=reference.values.real + reference.values.imag + 0j)
    found = ties.analysed(day_of(record), reference=ties.as_dataset(reference, is_level))
    assert found["tie/tie_status"] == status
    assert found["resource/power_density"].isnull().all()
    assert any(words in text for text in found.attrs["warnings"])


def test_a_tied_station_has_a_yield_and_predicts(passage):
    record, reference = passage
    turbines = {"t": real.TURBINE | {"min_coverage": 0.1}}
    keys = {"turbines": turbines, "instrument_height": 10}
    day, whole = (
        ties.analysed(day_of(record), reference=reference, **keys),
        ties.analysed(record, **keys),
    )
    energy = "turbines/annual_energy_p50"
    assert day[energy].item() == pytest.approx(whole[energy].item(), rel=0.08)
    assert (
        day["turbines/annual_energy_p90"]
        < whole["turbines/annual_energy_p90"] * day[energy] / whole[energy]
    )
    found = tideatlas.predict(day, ties.as_dataset(record).time.values)
    assert real.rms(abs((found.u + 1j * found.v).values - record.values)) < 0.25


def test_a_reference_that_is_not_used_is_never_ignored_in_silence(passage):
    record, reference = passage
    assert "was not used" in ties.analysed(record, reference=reference).attrs["warnings"][-1]
    with pytest.raises(InputError, match="reference is a Dataset here"):
        ties.analysed(record, resource={"reference": "gauge"})


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("is_level", [False, True])
def test_any_scatter_of_samples_gets_a_figure_with_an_interval_or_a_reason(passage, is_level):
    record, random = passage[0], np.random.default_rng(1)
    signed = record._replace(values=record.values.imag + 0j)
    reference = ties.as_dataset(signed, is_level)
    for _ in range(12):
        part = day_of(record, random.uniform(0, 15), random.choice([1, 5, 14, 40, 300]))
        kept = random.random((len(part.seconds), 3)) < random.choice([0, 0.03, 0.3, 1], 3)
        flow = np.where(kept, part.values[:, None] * random.choice([0, 0.01, 1], 3), np.nan)
        parts = {"u": flow.real, "v": np.where(kept, flow.imag, np.nan)}
        day = xr.Dataset(
            {name: (("time", "height"), each) for name, each in parts.items()},
            {"time": ties.as_dataset(part).time, "height": [2.0, 4, 6]},
        )
        found = tideatlas.analyse(day, lat=44, lon=0, reference=reference)
        power, interval = found["resource/power_density"], found["resource/power_density_ci"]
        assert (power.notnull() == interval.notnull()).all()
        assert power.notnull().any() == (found["tie/tie_status"] == TieStatus.TIED)
        assert power.notnull().any() or not kept.any() or "refused" in str(found.attrs["warnings"])
