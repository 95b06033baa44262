"""Our constituents and their equilibrium waves, against UTide's own."""

import numpy as np
import pytest
import utide
from utide.harmonics import ut_E

from tideatlas.science.tides import constituents, utide_tables
from tideatlas.science.tides.astronomy import equilibrium_waves
from tideatlas.science.tides.fit import fit_tides


@pytest.mark.parametrize("lat", [-80, -46.8, -2, 3, 26.57, 48.1, 90])
def test_every_constituent_is_utide_s_from_1850_to_2150(lat):
    days = np.random.default_rng(0).uniform(-120, 180, 300).round(3) * 365.25 // 0.125 * 0.125
    frequencies = utide.ut_constants.const.freq
    theirs = ut_E(
        days + 719163, 0, frequencies, np.arange(len(frequencies)), lat, [False] * 4, None
    )
    ours, m7 = equilibrium_waves(days, lat), utide.constit_index_dict["M7"]
    ours[:, m7] *= np.sign((ours[:, m7] / theirs[:, m7]).real)  # UTide's flips from hour to hour
    np.testing.assert_allclose(ours, theirs, atol=1e-8)


def test_a_named_m7_is_recovered():
    hours = np.arange(24 * 40.0)
    time = np.datetime64("2016-01-01", "ns") + hours.astype("timedelta64[h]")
    u = np.cos(2 * np.pi * hours[:, None] * constituents.frequencies(["M2", "M7"])) @ [[1], [0.1]]
    m2, m7 = fit_tides(time, u, 0 * u, 48, ["M2", "M7"]).ellipses().semi_major[0]
    assert m7 == pytest.approx(0.1 * m2**3.5, rel=0.01)  # its nodal factor is M2's to that power


def test_the_tables_in_utide_s_file_are_those_that_it_offers():
    for name, table in utide_tables.tables_from_file()._asdict().items():
        for column in table.keys() - {"name", "kmpr"}:
            np.testing.assert_array_equal(table[column], utide.ut_constants[name][column])
    assert ["Z0", *constituents.known()] == list(utide.constit_index_dict)


def test_utide_itself_gives_them_if_its_file_has_moved(monkeypatch):
    monkeypatch.setattr(utide_tables, "find_spec", lambda name: None)
    assert utide_tables.tables.__wrapped__().const is utide.ut_constants.const
