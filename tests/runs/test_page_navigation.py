"""The page's address, keys, history and failures, and other servers. The data are simulated."""

import json
import os
import re
from urllib.parse import parse_qs

import numpy as np
import pytest
from playwright.sync_api import expect

import tideatlas
from support.firefox import firefox
from support.page import choose, chosen, click, copied_cell, fact, numbers, press, settle, visit
from support.records import tide_table
from support.services import running
from support.sites import mooring, write_site
from support.web import public
from tideatlas.atlas.open import as_atlas

THUMBNAIL = """canvas => [...canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
    .data.filter((_, n) => n % 404 === 1)]"""


def view_of(page):
    return {key: value for key, (value,) in parse_qs(page.url.partition("#")[2]).items()}


def test_the_address_holds_the_view_and_back_steps_through_it(page, headland_site):
    with public(headland_site / "store") as server:
        visit(page, server.url)
        start = chosen(page)
        choose(page, "#layer", "Mean speed")
        page.click("#turn")
        settle(page)
        page.fill("#prediction input", "2031-07-09T18:30")
        page.click("#zoom-in")
        shown = (
            page.inner_text("#section-name"),
            page.inner_text("#prediction .muted"),
            chosen(page),
        )
        picture, address = np.array(page.locator("#map").evaluate(THUMBNAIL)), page.url

        for key in ("zoom", "from", "turn"):
            assert key in view_of(page)
            page.go_back()
            settle(page)
            assert key not in view_of(page)
        assert page.inner_text("#section-name") != shown[0]
        page.go_back()
        expect(page.locator("#layer")).to_have_value("Power density")
        assert chosen(page) == start

        page.goto("about:blank")
        page.goto(address)
        settle(page)
        page.wait_for_load_state("networkidle")
        again = (
            page.inner_text("#section-name"),
            page.inner_text("#prediction .muted"),
            chosen(page),
        )
        assert again == shown
        assert np.mean(np.abs(page.locator("#map").evaluate(THUMBNAIL) - picture)) < 1
        expect(page.locator("#map")).to_be_in_viewport()


def test_arrows_follow_a_turned_grid_s_two_axes_and_the_map_follows_them(page, headland_site):
    with public(headland_site / "store") as server:
        visit(page, server.url, "source=maps/headland&column=210&level=1&zoom=16")
        steps = {}
        for key in ("Right", "Up", "Left", "Down"):  # x runs towards 70°
            before = chosen(page)
            press(page, "#map", f"Arrow{key}")
            steps[key] = tuple(chosen(page)[dim] - before[dim] for dim in "xy")
        assert steps == {"Right": (1, 0), "Up": (0, 1), "Left": (-1, 0), "Down": (0, -1)}
        for _ in range(4):
            press(page, "#map", "ArrowRight")
        click(page, "#map", lambda width: width / 2, lambda height: height / 2)
        assert chosen(page)["x"] in (13, 14)
        slider = page.get_by_role("slider", name="Level in the water")
        expect(slider).to_have_attribute("aria-valuetext", "19.0 m below the surface")


def test_another_source_keeps_the_layer_and_place_and_a_click_is_few_requests(page, demo):
    with public(demo[0] / "store") as server:
        visit(page, server.url, "source=grids/inlet&layer=Greatest+speed&column=30&level=44")
        cell = chosen(page)
        choose(page, "#source", "stations/pug1624")
        assert view_of(page)["layer"] == "Greatest speed"
        assert float(view_of(page)["depth"]) == pytest.approx(31, abs=2)
        choose(page, "#source", "gauges/port-townsend")
        choose(page, "#source", "grids/inlet")
        assert (chosen(page), view_of(page)["layer"]) == (cell, "Greatest speed")

        visit(page, server.url)
        for canvas, across, down in (
            ("#section", 0.2, 0.2),
            ("#map", 0.7, 0.25),
            ("#section", 0.6, 0.5),
        ):
            server.requests.clear()
            before = chosen(page)
            click(page, canvas, lambda w, a=across: a * w, lambda h, d=down: d * h)
            assert chosen(page) != before
            assert len(server.requests) <= 10
        server.requests.clear()
        choose(page, "#source", "stations/tripod")
        assert len(server.requests) <= 10


def test_a_slow_or_failed_request_says_so_and_hides_the_old_picture(page, demo):
    with public(demo[0] / "store") as server:
        visit(page, server.url)
        held = []
        page.route("**/stations/pug1624/tides/lat/**", lambda route: held.append(route))
        page.select_option("#source", "stations/pug1624")
        expect(page.locator("#status")).to_have_text("Loading pug1624 (station)…")
        expect(page.locator("#map")).to_be_hidden()
        while not held:
            page.wait_for_timeout(20)
        held[0].fulfill(status=503)
        expect(page.locator("#failure")).to_contain_text("error 503")
        expect(page.locator("#resource")).to_be_hidden()
        page.unroute_all()
        page.click("text=Try again")
        expect(page.locator("#design")).to_be_visible()

        for path, place in (
            ("summary.json", "#about"),
            ("map.js", "#about"),
            ("latest.json", "#note"),
        ):
            page.route(f"**/{path}", lambda route: route.fulfill(status=503))
            page.goto(f"{server.url}/atlas/index.html")
            expect(page.locator(place)).to_contain_text(re.compile("reload", re.IGNORECASE))
            assert "disk" not in page.inner_text("body")
            page.unroute_all()


def test_from_a_disk_it_says_how_to_open_it(browser, demo):
    version = as_atlas(demo[0] / "store").attrs["version"]
    with browser.new_page() as page:
        for path in ("index.html", f"{version}/index.html"):
            page.goto((demo[0] / "store" / "atlas" / path).as_uri())
            expect(page.locator("body")).to_contain_text(
                "from a disk. Open it with: tideatlas view"
            )


def test_versions_say_what_changed_and_atlas_may_be_the_web_root(page, run, cli, tmp_path):
    (tmp_path / "a.csv").write_text(tide_table())
    first = run(write_site(tmp_path, mooring("m", "*.csv"))).version
    (tmp_path / "b.csv").write_text(tide_table(days=2))
    run(write_site(tmp_path, mooring("m", "*.csv"), top="water_density = 1000"))
    with public(tmp_path / "store" / "atlas", missing=404, folder="/") as server:
        page.goto(f"{server.url}/index.html#source=stations/m&layer=Mean+speed")
        settle(page)
        changes = page.inner_text("#changes")
        assert "Files added in m: b.csv" in changes
        assert "water_density: 1025.0 to 1000.0" in changes
        assert "-2.4%" in changes
        atlas, cell = copied_cell(page)
        power = float(cell["resource/power_density"])
        assert fact(page, "Power density")[0] == pytest.approx(power, abs=0.51)
        assert len(atlas.tideatlas.versions()) == 2

        page.select_option("#version", first)
        expect(page.locator("#notices")).to_contain_text("is not the latest")
        settle(page)
        assert view_of(page)["layer"] == "Mean speed"
        assert tideatlas.open_atlas(page.url).attrs["version"] == first
        assert first in cli("diff", page.url)

    with public(tmp_path / "store") as server:
        for address in ("atlas", "atlas/", "atlas/index.html#source=a", f"atlas/{first}/"):
            assert as_atlas(f"{server.url}/{address}").encoding["store"] == server.url
        log, address = tmp_path / "log", f"{server.url}/atlas/{first}/index.html#source=stations/m"
        with running(
            ["tideatlas", "view", address, "--no-browser"], log, lambda: "Ctrl" in log.read_text()
        ):
            page.goto(re.search(r"is at (\S+)", log.read_text())[1])
            settle(page)
            assert f"/atlas/{first}/" in page.url


@pytest.mark.exhaustive
def test_it_opens_from_the_s3_server(page, run, s3, bucket, tmp_path):
    (tmp_path / "a.csv").write_text(tide_table())
    run(write_site(tmp_path, mooring("m", "a.csv"), top=f'store = "{bucket}/site"'))
    name = bucket.removeprefix("s3://")
    rule = {"Effect": "Allow", "Principal": "*", "Action": ["s3:GetObject"]}
    rule["Resource"] = [f"arn:aws:s3:::{name}/site/atlas/*"]
    policy = json.dumps({"Version": "2012-10-17", "Statement": [rule]})
    s3.call_s3("put_bucket_policy", Bucket=name, Policy=policy)
    visit(page, f"{os.environ['AWS_ENDPOINT_URL']}/{name}/site")
    power = float(copied_cell(page)[1]["resource/power_density"])
    assert fact(page, "Power density")[0] == pytest.approx(power, abs=0.51)


def test_firefox_shows_the_same_figures(demo, tmp_path):
    atlas = as_atlas(demo[0] / "store")
    with firefox(tmp_path) as tab, public(demo[0] / "store") as server:
        tab.goto(f"{server.url}/atlas/{atlas.attrs['version']}/index.html#from=2031-07-09T18:30")
        tab.settle()
        first = tab.text("#python")
        tab.click("#section", 0.4, 0.3)
        assert tab.text("#python") != first
        exec(tab.text("#python"), names := {})
        cell = names["cell"]["resource"]
        power = numbers(tab.text("#resource dd"))[0]
        assert power == pytest.approx(float(cell.power_density), abs=0.51)
        place = {name: float(cell[name]) for name in ("lat", "lon", "z")}
        speed = tideatlas.predict(atlas, "2031-07-09T18:30", source="inlet", **place).speed.item()
        assert numbers(tab.text("#prediction .muted"))[0] == pytest.approx(speed, abs=0.007)
        tab.evaluate("location.hash = 'source=stations/tripod&level=9'")
        tab.click("#section", 0.2, 0.5)
        assert "By the structure function" in tab.text("#dissipation")
    assert tab.errors == []
