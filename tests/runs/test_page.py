"""The web page in Chromium, against the Zarr that it reads. The data are simulated."""

import base64
import re

import httpx
import numpy as np
import pandas as pd
import pytest
from numcodecs import Blosc
from playwright.sync_api import expect

import tideatlas
from support import boat
from support.page import click, copied_cell, fact, numbers, settle, visit
from support.records import tide_table
from support.services import running
from support.sites import mooring, vessel, write_site
from support.web import public
from tideatlas.science.arrays import to_seconds
from tideatlas.science.qc.flags import Rule
from tideatlas.simulate import inlet
from tideatlas.simulate.channel import Channel


def assert_shows(page, cell):
    resource, tides = cell["resource"].to_dataset(), cell["tides"].to_dataset().compute()
    power = [float(resource[name]) for name in ("power_density", "power_density_ci")]
    assert fact(page, "Power density") == pytest.approx(power, abs=0.51)
    assert fact(page, "Greatest speed") == pytest.approx([float(resource.speed_max)], abs=0.0051)
    sampled = [float(resource.observed_speed_max)]
    assert fact(page, "Greatest speed of the samples") == pytest.approx(sampled, abs=0.0051)
    assert fact(page, "Good samples") == [int(tides.samples)]
    energy = cell["turbines"].to_dataset().squeeze("turbine")
    shown = fact(page, "A year's P50") + fact(page, "A year's P90")
    expected = [float(energy[name]) for name in ("annual_energy_p50", "annual_energy_p90")]
    assert shown == pytest.approx(expected, abs=0.51)

    page.click("#constituents button")
    rows = page.locator("#constituents tbody tr").all_inner_texts()
    assert len(rows) == tides.semi_major.count()
    for row in rows:
        name, figures = row.split("\t", 1)
        own = tides.sel(constituent=name.removesuffix(" *"))
        speeds = [own.semi_major, own.semi_major_ci, own.semi_minor]
        np.testing.assert_allclose(numbers(figures)[:3], speeds, atol=0.00051)
        np.testing.assert_allclose(numbers(figures)[3:5], [own.inclination, own.phase], atol=0.051)
    said = numbers(page.locator("#exceedance .muted").inner_text())
    over = cell["distribution/exceedance"].sel(speed=said[::2], method="nearest").values
    assert len(over) == 2
    assert said[1::2] == pytest.approx(100 * over, abs=0.51)


def test_it_leads_with_the_best_place_and_a_click_gives_the_zarr_s_numbers(page, demo):
    with public(demo[0] / "store") as server:
        visit(page, server.url)
        atlas, cell = copied_cell(page)
        best, energy = (tideatlas.rank(atlas, by=by).iloc[0] for by in ("power", "p50"))
        cards = [numbers(text) for text in page.locator(".card .figure").all_inner_texts()]
        assert (
            cards[0][0] == round(best.power_density) == round(float(cell["resource/power_density"]))
        )
        places = [numbers(text) for text in page.locator(".card .place b").all_inner_texts()]
        np.testing.assert_allclose(places, [[e.lat, -e.lon] for e in (best, energy)], atol=1e-5)
        assert best.cell != energy.cell
        assert cards[1][0] == pytest.approx(100 * best.power_density_ci / best.power_density, 0.02)
        assert cards[2] == [round(energy.annual_energy_p50)]

        # The axes run from 0 to 8.8 km, and from 0 down to 2% below the grid's 120 m.
        across = lambda width: 56 + (width - 76) * 2900 / 8800  # noqa: E731
        click(page, "#section", across, lambda height: 1 + (height - 43) * 41 / 122.4)
        _, cell = copied_cell(page)
        assert (cell["tides/x"], cell["tides/z"]) == (2900, -41)
        assert_shows(page, cell)

        for time in ("1995-03-01T04:00", "2031-07-09T18:30"):
            page.fill("#prediction input", time)
            flow = tideatlas.predict(atlas, time, *inlet.FRAME.to_lat_lon(2900.0, 0.0), z=-41)
            speed, bearing, *_ = numbers(page.locator("#prediction .muted").inner_text())
            assert speed == pytest.approx(flow.speed.item(), abs=0.006)
            assert bearing == pytest.approx(flow.direction.item(), abs=0.6)

        page.press("#section", "ArrowUp")
        expect(page.locator("#level-name")).to_have_text(re.compile(r"39\.0.m below the surface"))
        # North is up, so the grid's far end lies up and to the right of its middle.
        click(page, "#map", lambda width: width / 2 + 60, lambda height: height / 2 - 67)
        _, cell = copied_cell(page)
        assert 6500 < cell["tides/x"] < 7500
        address = page.url
        page.goto("about:blank")
        page.goto(address)
        settle(page)
        assert copied_cell(page)[1]["tides/x"] == cell["tides/x"]


def test_a_cell_has_its_value_s_colour_and_health_has_the_archive_s_counts(page, demo):
    import cmocean

    atlas = tideatlas.open_atlas(demo[0] / "store")
    with public(demo[0] / "store") as server:
        visit(page, server.url)
        page.select_option("#layer", "Mean speed")
        settle(page)
        mark = page.locator("#legend .ticks span").last
        share = float(mark.evaluate("mark => parseFloat(mark.style.left)")) / 100
        top = numbers(mark.inner_text())[0] / share
        pixel = """canvas => [...canvas.getContext("2d").getImageData(
            2 * (56 + (canvas.clientWidth - 76) * 1700 / 8800),
            2 * (1 + (canvas.clientHeight - 43) * 31 / 122.4), 1, 1).data]"""
        speed = float(atlas["grids/inlet/resource/speed_mean"].sel(x=1700, y=0, z=-31))
        expected = cmocean.cm.speed(speed / top, bytes=True)
        np.testing.assert_allclose(page.locator("#section").evaluate(pixel), expected, atol=4)

        july = tideatlas.open_archive(demo[0] / "store", "salish").sel(time="2016-07").compute()
        water = july.qc_reasons.values[july.qc_reasons.values & Rule.BELOW_BED == 0]
        adrift = np.mean(water & Rule.NO_SHIP_VELOCITY != 0)
        said = f"Jul 2016: {july.sizes['time']:,} records, {np.mean(water == 0):.1%} good. "
        row = page.locator(".deployment", has_text="salish")
        row.locator(".months button[tabindex='0']").press("ArrowLeft")
        expect(row.locator(".readout")).to_contain_text(
            f"{said}Vessel's velocity unknown {adrift:.1%}"
        )
        row.locator(".months button").first.click()
        expect(row.locator(".readout")).to_contain_text("Jun 2016")
        row.locator("summary").click()
        expect(row.locator("tbody tr").nth(1)).to_contain_text(f"{adrift:.1%}")

        page.set_viewport_size({"width": 360, "height": 700})
        page.select_option("#source", "stations/pug1624")
        settle(page)
        assert_shows(page, copied_cell(page)[1])
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        clipped = "all => all.filter(each => each.scrollWidth > each.clientWidth).length"
        assert page.locator("#cell :is(.scroll, dd)").evaluate_all(clipped) == 0
        page.select_option("#source", "stations/tripod")
        expect(page.locator("#layer")).to_have_value("Power density of the samples")


@pytest.mark.parametrize("model", ["fvcom", "roms"])
def test_a_click_on_a_mesh_gives_the_cell_that_lies_there(page, model_site, model):
    with public(model_site / "store") as server:
        visit(page, server.url)
        page.select_option("#source", f"models/{model}")
        settle(page)
        found = []
        for east, north in ((70, 40), (-70, -40)):
            click(page, "#map", lambda w, e=east: w / 2 + e, lambda h, n=north: h / 2 - n)
            found.append(copied_cell(page)[1])
            assert_shows(page, found[-1])
        for name in ("tides/lat", "tides/lon"):
            assert found[0][name] > found[1][name]
        page.click("#turn")
        expect(page.locator("#section-name")).to_have_text("Section from south to north")


def test_it_predicts_a_frictional_tide_as_the_library_does(page, run, tmp_path):
    time = np.arange("2024-01-01", "2024-01-21", dtype="datetime64[h]")
    flow = Channel().tidal_velocity(to_seconds(time)) * 1j**0.3
    table = pd.DataFrame({"time (UTC)": time, "u (m/s)": flow.real, "v (m/s)": flow.imag})
    table.to_csv(tmp_path / "a.csv", index=False)
    run(write_site(tmp_path, mooring("m", "a.csv")))
    atlas, apart = tideatlas.open_atlas(tmp_path / "store"), []
    with public(tmp_path / "store") as server:
        visit(page, server.url)
        expect(page.locator("#prediction")).to_contain_text("by the frictional model")
        expect(page.locator("#resource")).to_contain_text("for the 18.61-year nodal cycle")
        said = numbers(page.locator("#resource .muted").first.inner_text())
        assert said[0] == pytest.approx(
            100 * atlas["stations/m/self_test/hold_out_power_error"].values, abs=0.051
        )
        for time in ("1995-03-01T04:00", "2031-07-09T18:30", "2040-01-02T01:00"):
            page.fill("#prediction input", time)
            best, plain = (tideatlas.predict(atlas, time, harmonic=flag) for flag in (False, True))
            speed, bearing, *_ = numbers(page.locator("#prediction .muted").inner_text())
            assert speed == pytest.approx(best.speed.item(), abs=0.007)
            assert bearing == pytest.approx(best.direction.item(), abs=0.6)
            apart.append(abs(speed - plain.speed.item()))
    assert max(apart) > 0.05


def test_a_tied_survey_has_its_species_its_year_and_its_prediction(page, run, tmp_path):
    boat.write_survey(tmp_path / "day.ENX", step=30)
    boat.write_mooring(tmp_path / "fixed.csv")
    tables = boat.GRID, vessel("boat", "day.ENX"), mooring("fixed", "fixed.csv")
    run(write_site(tmp_path, *tables, top='resource.reference = "fixed"'))
    with public(tmp_path / "store") as server:
        visit(page, server.url)
        page.goto(f"{page.url.partition('#')[0]}#source=grids/inlet")
        page.reload()
        settle(page)
        atlas, cell = copied_cell(page)
        expect(page.locator("#resource")).to_contain_text("it is tied to fixed")
        expect(page.locator("#constituents")).to_contain_text("stands for its whole species")
        power = float(cell["resource/power_density"])
        assert fact(page, "Power density")[0] == pytest.approx(power, abs=0.51)
        page.fill("#prediction input", time := "2031-07-09T18:30")
        place = {name: float(cell["tides"][name]) for name in ("lat", "lon", "z")}
        speed = tideatlas.predict(atlas, time, source="inlet", **place).speed.item()
        said = numbers(page.locator("#prediction .muted").inner_text())
        assert said[0] == pytest.approx(speed, abs=0.007)


def test_a_map_leads_the_page_and_says_what_a_cell_rests_on(page, headland_site):
    with public(headland_site / "store") as server:
        visit(page, server.url)
        expect(page.locator("#source")).to_have_value("maps/headland")
        _, cell = copied_cell(page)
        power, metres = (
            float(cell[name])
            for name in ("resource/power_density", "evidence/measurement_distance")
        )
        assert fact(page, "Power density")[0] == pytest.approx(power, abs=0.51)
        assert fact(page, "Nearest measurement")[0] == pytest.approx(metres, abs=0.51)
        page.select_option("#layer", "Share from measurements")
        settle(page)


def test_view_shows_names_as_text_and_warns_of_a_withdrawn_version(page, run, cli, tmp_path):
    markup = "<img src=x onerror=document.title='owned'>"
    folder = tmp_path / f'"{markup}'
    folder.mkdir()
    (folder / "a.csv").write_text(tide_table(days=2))
    (folder / f"{markup}.csv").touch()
    site = write_site(folder, mooring('"Île.1"', "*.csv"))
    site.write_text(site.read_text().replace('"test"', f'"</title></script>{markup}"'))
    for number in range(24):
        (folder / f"empty-{number}.csv").touch()
    first = run(site).version
    (folder / "a.csv").write_text(tide_table(days=3))
    second = run(site).version
    cli("rollback", site)

    log = tmp_path / "log"
    with running(
        ["tideatlas", "view", site, "--no-browser"], log, lambda: "Ctrl" in log.read_text()
    ):
        url = re.search(r"http://127.0.0.1:\d+", log.read_text())[0]
        page.goto(url)
        settle(page)
        assert f"/atlas/{first}/" in page.url
        assert page.title() == page.inner_text("h1") == f"</title></script>{markup}"
        assert f"{markup}.csv: The file is empty" in page.text_content("#health")
        page.click("#health summary")
        page.click("text=Show 5 more")
        assert page.locator("#health li", has_text="The file is empty").count() == 25
        assert page.locator("img").count() == 0
        note = page.locator("#source-notes .notice", has_text="which way the flood runs")
        expect(note.locator(".remedy")).to_contain_text("Set flood_bearing to the compass")
        expect(page.locator("#resource h3").first).to_have_text("Too short for a year's figures")
        assert copied_cell(page)[0].encoding["store"] == str(folder / "store")

        page.goto(f"{url}/atlas/{second}/index.html")
        expect(page.locator("#notices")).to_contain_text("This version was withdrawn")
        settle(page)
        for path in ("store.json", "atlas/%2e%2e/store.json", "atlas/%2e%2e/%2e%2e/a.csv"):
            assert httpx.get(f"{url}/{path}").status_code == 404
        assert httpx.get(f"{url}/atlas/latest.json", headers={"Host": "a.test"}).status_code == 403
    tideatlas.report(folder / "store", tmp_path / "report.html")
    (folder / "store" / "atlas" / "report.html").write_bytes(
        (tmp_path / "report.html").read_bytes()
    )
    with public(folder / "store") as server:
        page.goto(f"{server.url}/atlas/report.html")
        assert page.inner_text("h1") == f"</title></script>{markup}"
        assert f"{markup}.csv was set aside" in page.inner_text("#warnings")
        assert page.locator("script, img:not([src^='data:'])").count() == 0


def test_its_decoder_undoes_every_kind_of_chunk(page, river_demo):
    random, cases = np.random.default_rng(0), []
    for dtype in ("u1", "i4", "f4", "f8"):
        for count in (1, 31, 1000, 65_536, 150_001):
            smooth = (np.arange(count) // 7 % 200).astype(dtype)
            noise = np.frombuffer(random.bytes(smooth.nbytes), dtype)
            cases += [smooth, np.where(np.arange(count) < count // 2, noise, smooth)]
    frames = [Blosc("lz4", 5, Blosc.SHUFFLE).encode(each) for each in cases]
    script = """async (frames) => {
        const { unblosc } = await import("./page/zarr.js");
        return frames.map((frame) => unblosc(Uint8Array.fromBase64(frame)).toBase64());
    }"""
    with public(river_demo / "store") as server:
        page.goto(f"{server.url}/atlas/index.html")
        expect(page.locator("#lead .card")).to_be_visible()
        plain = page.evaluate(script, [base64.b64encode(each).decode() for each in frames])
    assert [
        base64.b64decode(text) == each.tobytes() for text, each in zip(plain, cases, strict=True)
    ] == [True] * len(cases)
