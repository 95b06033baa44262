"""Figures and differences of a site of several moorings. The data are simulated."""

import json
import re

import numpy as np
import pytest

import tideatlas
from support.records import tide_table
from support.sites import copy_folder, mooring, write_site

AMPLITUDES = {"north": 1.6, "middle": 2.0, "south": 1.8}
TURBINE = "[turbines.t]\ndiameter = 10\nhub_height = 12\nrated_speed = 2.5\nefficiency = 0.4\n"


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    folder, tables = tmp_path_factory.mktemp("moorings"), []
    for number, (name, amplitude) in enumerate(AMPLITUDES.items()):
        (folder / f"{name}.csv").write_text(tide_table(20, 60, amplitude))
        tables.append(
            mooring(name, f"{name}.csv", 48 + number / 100, extra="instrument_height = 12")
        )
    run(write_site(folder, *tables, TURBINE))
    return folder


@pytest.mark.slow
def test_moorings_are_compared_from_the_strongest(folder):
    ranking = tideatlas.rank(folder / "store")
    profiles, _, energy, _ = (figure := tideatlas.plot(folder / "store", "moorings")).axes
    ordered = np.array(sorted(AMPLITUDES.values(), reverse=True))
    powers = [line.get_xdata()[0] for line in profiles.lines]
    np.testing.assert_allclose(powers, 0.5 * 1.025 * 4 / (3 * np.pi) * ordered**3, rtol=0.15)
    np.testing.assert_allclose(
        [bar.get_width() for bar in energy.patches], ranking.annual_energy_p50
    )
    np.testing.assert_allclose(energy.lines[0].get_xdata(), ranking.annual_energy_p90)
    assert "flood" not in " ".join(text.get_text() for text in figure.texts)

    bars, curves, _ = tideatlas.plot(folder / "store", "mooring-tides").axes
    np.testing.assert_allclose([bar.get_height() for bar in bars.patches[::6]], ordered, rtol=0.05)
    np.testing.assert_allclose(
        [line.get_ydata().max() for line in curves.lines], ordered, rtol=0.02
    )
    subtitle = tideatlas.plot(folder / "store", "rose").texts[1].get_text()
    assert "flood" not in subtitle  # of which the run has a note


@pytest.mark.slow
def test_plot_all_draws_every_source(folder, cli, tmp_path, monkeypatch):
    kinds = tideatlas.atlas.figures.available(folder / "store")
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig",
        lambda self, path, dpi: path.write_text(self.texts[1].get_text()),
    )
    cli("plot", folder / "store", "all", "--output", tmp_path)
    for kind in set(kinds) - {"moorings", "mooring-tides"}:
        assert all(
            f"stations/{n}" in (tmp_path / f"{kind}-{n}.png").read_text() for n in AMPLITUDES
        )
        assert (tmp_path / f"{kind}.png").exists()
    assert len([*tmp_path.glob("mooring*")]) == 2


def test_diff_gives_old_and_new_p90_and_the_new_ranking(run, folder, cli, tmp_path):
    copy_folder(folder, tmp_path)
    before = tideatlas.rank(tmp_path / "store").set_index("source").loc["stations/middle"]
    (tmp_path / "middle.csv").write_text(tide_table(20, 60, 1.7))
    run(tmp_path / "site.toml")
    after = tideatlas.rank(tmp_path / "store").set_index("source").loc["stations/middle"]
    old, new = before.annual_energy_p90, after.annual_energy_p90
    text = cli("diff", tmp_path / "store")
    assert (
        f"middle/turbines/annual_energy_p90: {old:.4g} to {new:.4g} MWh ({new - old:.3g}," in text
    )
    assert re.search(
        r"Ranking by t: changed\n  1. stations/south \(was 2\).*\n  2. stations/middle \(was 1\)",
        text,
    )
    found = json.loads(cli("diff", tmp_path / "store", "--json"))
    change = found["values"]["stations/middle/turbines/annual_energy_p90"]
    assert [change[key] for key in ("old", "new", "mean")] == pytest.approx([old, new, new - old])
    assert found["rankings"]["power density"]["changed"]
