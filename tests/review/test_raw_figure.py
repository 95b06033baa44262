"""The first look at a raw file: real ones, and simulated ones whose contents are known."""

import gzip
import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.dates import date2num

import tideatlas
from support.records import CURRENT, crossing, tide_table, times, vectors
from tideatlas.instruments import files
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.netcdf import Netcdf
from tideatlas.review.timeline import Timeline
from tideatlas.simulate.pd0 import Ensembles, Setup, encode


def named(figure, name):
    return figure.findobj(lambda each: name in (each.get_gid(), each.get_label()))[0]


def words(figure):
    return " ".join(" ".join(each.get_text() for each in figure.texts).split())


def speeds(figure):
    return figure.axes[0].findobj(QuadMesh)[0].get_array().filled(np.nan)[:, ::2]


def moored(count, depth, flow=1.2 + 0.5j):
    ensembles = Ensembles(times(count, 60), vectors(flow, count, 20), depth=depth)
    return encode(Setup(upward=True), ensembles)


def test_a_mooring_has_its_speed_its_surface_and_its_time_on_deck(tmp_path):
    depth = np.r_[np.zeros(50), np.full(200, 30.0), np.zeros(50)]
    (tmp_path / "a.000").write_bytes(moored(300, depth))
    figure = tideatlas.plot_raw(tmp_path / "a.000")
    np.testing.assert_allclose(speeds(figure), 1.3, atol=1e-3)
    surface = named(figure, "Surface, by pressure").get_ydata()
    np.testing.assert_allclose(surface, np.where(depth > 0, 30, np.nan), atol=0.1)
    spans = [each.vertices[:, 0] for each in named(figure, "Out of the water").get_paths()]
    minutes = 1440 * (np.array([[x.min(), x.max()] for x in spans]) - date2num(times(1)[0]))
    np.testing.assert_allclose(minutes, [[-0.5, 49.5], [249.5, 299.5]], atol=0.02)
    assert "sampled" not in words(figure)


def test_a_vessel_has_its_current_over_the_bed_and_its_track(tmp_path):
    (tmp_path / "a.ENX").write_bytes(encode(Setup(), crossing(bed=40.0)))
    figure = tideatlas.plot_raw(tmp_path / "a.ENX")
    np.testing.assert_allclose(speeds(figure)[:10], abs(CURRENT), atol=2e-3)
    np.testing.assert_allclose(named(figure, "Bed, by bottom track").get_ydata(), 40, atol=0.01)
    assert figure.axes[0].yaxis_inverted()
    lon, lat = named(figure, "track").get_offsets().T
    assert (lat[-1] - lat[0]) * 111_200 == pytest.approx(2 * 15 * 39, rel=0.01)
    assert lon[-1] > lon[0]


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.slow
def test_a_large_file_is_sampled_from_end_to_end_and_says_so(tmp_path, monkeypatch, cli, packed):
    data = moored(count := 6000, 30.0, np.linspace(0, 3, count))
    (path := tmp_path / "a.000").write_bytes(gzip.compress(data, 1) if packed else data)
    small = replace(files.PD0, window_bytes=len(data) // 10, stretches=30)
    monkeypatch.setitem(files.FORMATS, small.name, small)
    figure = tideatlas.plot_raw(path)
    assert "sampled: 10% of the file" in words(figure)
    np.testing.assert_allclose(speeds(figure)[0], np.linspace(0, 3, 30), atol=0.02)
    assert "of a sample" in cli("inspect", path, "--plot", tmp_path / "look.png")
    listed = json.loads(cli("inspect", path, "--json", "--plot", tmp_path / "look.svg"))
    assert listed["streams"][0]["records"] == count


def test_samples_of_a_table_and_of_netcdf_are_true_records(tmp_path, data):
    (table := tmp_path / "a.csv").write_text(tide_table(days=200))
    small = replace(files.TABLE, window_bytes=30_000, stretches=5)
    for format, path in ((small, table), (Netcdf(200_000), data / "netcdf" / "SOFS-4_IMOS.nc")):
        sample = format.sample(files.find_file(path), ReadOptions())
        (whole,) = tideatlas.read(path).values()
        assert sample.share < 0.2
        for (piece,) in (each.streams for each in sample.stretches):
            np.testing.assert_array_equal(piece.velocity, whole.velocity.sel(time=piece.time))
        assert piece.time[-1] > whole.time[-10]


def test_a_clock_that_runs_back_or_leaps_is_drawn_by_record():
    steady = times(500, 60)
    assert Timeline.of(steady).dated
    assert not Timeline.of(np.r_[steady, steady]).dated
    assert not Timeline.of(np.r_[np.datetime64("1970-01-01", "ns"), steady]).dated
    bursts = (times(720, 3600)[:, None] + np.arange(300) * np.timedelta64(1, "s")).ravel()
    edges = Timeline.of(bursts).edges
    np.testing.assert_allclose(edges[1:, 0], edges[:-1, 1])  # no stripes


@pytest.mark.slow
def test_real_files_show_what_their_readme_says(data):
    figure = tideatlas.plot_raw(data / "nortek" / "Sig_SkippedPings01.ad2cp")
    for means in ("pressure", "its echo"):
        assert np.nanmedian(named(figure, f"Surface, by {means}").get_ydata()) == pytest.approx(
            50.5, abs=1
        )
    assert "pressure is absolute" in words(figure)
    assert named(tideatlas.plot_raw(data / "nortek" / "AWAC_test01.wpr"), "Out of the water")
    for name in ("more-models/telemac_res_fr.slf", "clallam/clllm_20250530T065119_009_000000.N2R"):
        assert tideatlas.plot_raw(data / name).axes[0].lines


def test_mistakes_name_their_remedy(tmp_path, cli):
    (path := tmp_path / "a.csv").write_text(tide_table(days=2).replace(" (m/s)", ""))
    for arguments, message in (
        (["--plot", tmp_path / "a.png"], r"a\.csv: .*velocity_units"),
        (["--plot", tmp_path / "a.doc"], "does not name a picture"),
        (["--stream", "x"], "Give --plot too"),
        (
            ["--plot", tmp_path / "a.png", "--velocity-units", "m/s", "--stream", "x"],
            'no stream "x"',
        ),
    ):
        with pytest.raises(tideatlas.TideatlasError, match=message):
            cli("inspect", path, *arguments)
    assert [each.name for each in tmp_path.iterdir()] == ["a.csv"]
