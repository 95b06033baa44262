"""The report, against the atlas that it is of."""

import re
from html import unescape

import pytest

import tideatlas
from support.page import numbers
from support.pins import unpack_released_site
from support.sites import ROOT
from tideatlas.atlas.open import as_atlas
from tideatlas.atlas.report import blocks
from tideatlas.atlas.report.methods import PAPERS

ALWAYS = ["Methods", "Provenance"]


@pytest.fixture
def without_pictures(monkeypatch):
    """For tests of the words, since the pictures take nearly all the time."""
    monkeypatch.setattr(blocks.Painter, "__call__", lambda *_, **__: None)


def sections(path):
    return re.findall(r"<h2>\d+\. (.*?)</h2>", path.read_text())


def cards(path):
    return [numbers(text) for text in re.findall(r'<p class="figure.*?">(.*?)<', path.read_text())]


def row(path, caption, name):
    table = path.read_text().partition(f"<caption>{caption}")[2]
    return numbers(re.sub("<.*?>", " ", unescape(re.search(f">{name}</th>(.*)", table)[1])))


def test_it_leads_with_the_answer_has_the_atlas_s_numbers_and_prints(demo, cli, page, tmp_path):
    cli("report", demo[0] / "store", "--output", path := tmp_path / "report.html")
    atlas = as_atlas(demo[0] / "store")
    best, energy = (tideatlas.rank(atlas, by=by).iloc[0] for by in ("power", "p50"))
    where, power, doubt, p50 = cards(path)
    assert where == pytest.approx([best.lat, -best.lon], abs=1e-5)
    assert (power, p50) == ([round(best.power_density)], [round(energy.annual_energy_p50)])
    assert doubt == pytest.approx([100 * best.power_density_ci / best.power_density], abs=0.051)
    assert sections(path) == [
        *("Data and quality control", "Tides", "Resource", "Yield"),
        *("Turbulence and design conditions", "Surveys", "Hold-out checks", "Warnings", *ALWAYS),
    ]
    p90 = [round(energy.annual_energy_p90), round(energy.lifetime_energy_p90)]
    assert row(path, "Net energy", "P90") == p90
    total = row(path, "Uncertainty budget", "All together")[0] / 100
    assert energy.annual_energy_p90 / energy.annual_energy_p50 == pytest.approx(
        1 - 1.2816 * total, abs=0.001
    )
    design = atlas["stations/pug1624/design"].sel(stream="all").isel(turbine=0)
    fastest = row(path, "Design conditions at the hub", r"Greatest astronomical current \(m/s\)")[0]
    assert fastest == pytest.approx(float(design.hub_astronomical_speed_max), abs=0.0051)
    assert "heading is probably wrong" not in path.read_text()

    asked = []
    page.route("**/*", lambda route: (asked.append(route.request.url), route.fulfill(path=path)))
    page.goto("http://127.0.0.1/report.html")
    assert len(asked) == 1
    widths = page.locator("img").evaluate_all("all => all.map(each => each.naturalWidth)")
    assert (len(widths) > 12, min(widths) > 500) == (True, True)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})  # A4, less its margins
    assert page.evaluate("document.documentElement.scrollWidth") == 680


@pytest.mark.slow
def test_it_takes_a_real_record_from_analyse(data, tmp_path):
    records = tideatlas.load(
        data / "tables" / "s08010_currents.csv", lat=37.9162, lon=-122.4223, velocity_units="cm/s"
    )
    station = tideatlas.analyse(records.sel(time=slice("2017-11", "2018-01")))
    path = station.tideatlas.report(tmp_path / "a.html")
    assert not {"Yield", "Surveys"} & {*sections(path)}
    assert sections(path)[0] == "Data and quality control"
    assert cards(path)[1] == pytest.approx(station["resource/power_density"].values, abs=0.51)
    assert "Codiga" in path.read_text()
    assert "Palodichuk" not in path.read_text()
    with pytest.raises(tideatlas.TideatlasError, match="print it from a browser"):
        tideatlas.report(station, tmp_path / "a.pdf")


def test_it_leaves_out_what_a_site_lacks(river_demo, model_site, without_pictures, tmp_path):
    wake = tideatlas.report(river_demo / "store", tmp_path / "river.html")
    assert sections(wake) == ["Data and quality control", *ALWAYS]
    assert (cards(wake), "The wake in rivgen" in wake.read_text()) == ([], True)
    assert (
        "The model fvcom against measurements"
        in tideatlas.report(model_site / "store", tmp_path / "m.html").read_text()
    )


def test_a_map_has_its_hold_out_checks(headland_site, without_pictures, tmp_path):
    path = tideatlas.report(headland_site / "store", tmp_path / "map.html")
    tests = as_atlas(headland_site / "store")["maps/headland/hold_out"]
    error = row(path, "The map headland against", "ferry")[2]
    assert error == pytest.approx(100 * float(tests.power_error[0]), abs=0.051)


@pytest.mark.slow
def test_the_first_release_s_atlas_has_a_report(tmp_path):
    store = unpack_released_site(tmp_path).with_name("store")
    assert {"Tides", "Resource", "Yield"} <= {
        *sections(tideatlas.report(store, tmp_path / "a.html"))
    }


def test_it_cites_the_manual_s_papers():
    manual = " ".join((ROOT / "docs" / "methods.md").read_text().replace("*", "").split())
    assert [words for words, paper in PAPERS.items() if paper not in manual] == []
