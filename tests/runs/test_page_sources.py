"""The page's gauges, surveys, wakes, turbulence and shore. The data are simulated."""

import json

import numpy as np
import pytest
import zarr
from playwright.sync_api import expect

import tideatlas
from support.page import choose, chosen, copied_cell, fact, numbers, press, settle, visit
from support.records import tide_table
from support.sites import copy_folder, write_site
from support.web import public
from tideatlas.atlas.open import as_atlas
from tideatlas.atlas.page import packs

PIXEL = "(canvas, [x, y]) => [...canvas.getContext('2d').getImageData(2 * x, 2 * y, 1, 1).data]"


def row(page, panel, name):
    return numbers(page.locator(f"{panel} tr", has_text=name).first.inner_text().split("\t", 1)[1])


def test_a_gauge_a_survey_and_turbulence_have_the_atlas_s_figures(page, demo):
    atlas = as_atlas(demo[0] / "store")
    with public(demo[0] / "store") as server:
        visit(page, server.url, "source=gauges/port-townsend")
        page.fill("#prediction input", time := "2031-07-09T18:30")
        level = tideatlas.predict_level(atlas, time).water_level.item()
        assert numbers(page.inner_text("#prediction .muted"))[0] == pytest.approx(level, abs=0.007)
        spring = float(atlas["gauges/port-townsend/tides/spring_range"])
        assert row(page, "#whole", "Spring range") == pytest.approx([spring], abs=0.0051)

        choose(page, "#source", "surveys/micro-siting")
        first = chosen(page)
        press(page, "#map", "ArrowUp")
        assert chosen(page)["station"] != first["station"]
        own = atlas["surveys/micro-siting/ranking"].isel(chosen(page))
        shown = fact(page, "Ratio of energy, in the tides surveyed")
        np.testing.assert_allclose(shown, [own.energy_ratio, own.energy_ratio_ci], atol=0.0051)

        visit(page, server.url, "source=stations/tripod&layer=Dissipation&level=9")
        bursts = copied_cell(page)[1]["turbulence_by_stream"].sel(stream="all")
        intensity = fact(page, "Turbulence intensity", "turbulence")[0]
        assert intensity == pytest.approx(100 * float(bursts.turbulence_intensity), abs=0.051)
        assert page.locator("#spectra g").count() == 3
        expect(page.locator("#dissipation")).to_contain_text("By the structure function")

        choose(page, "#source", "stations/pug1624")
        design = atlas["stations/pug1624/design"].isel(chosen(page))
        fastest = row(page, "#design", "astronomical")[::2]
        np.testing.assert_allclose(fastest, design.astronomical_speed_max, atol=0.0051)
        at_hub = row(page, "#whole", "astronomical")[::2]
        np.testing.assert_allclose(at_hub, design.hub_astronomical_speed_max[:, 0], atol=0.0051)
        expect(page.locator("#settings")).to_contain_text("2 of 16")
        expect(page.locator("#changes")).to_contain_text("This is the first version")


def test_a_site_of_drifts_alone_maps_its_wake(page, river_demo):
    with public(river_demo / "store") as server:
        visit(page, server.url)
        expect(page.locator("#lead")).to_contain_text("No tidal resource")
        survey = as_atlas(river_demo / "store")["surveys/rivgen"]
        cell = survey.isel(chosen(page)).sel(condition="operating")
        speed, _, deficit, *_ = row(page, "#resource", "operating")
        assert speed == pytest.approx(float(cell["flow/speed"]), abs=0.0051)
        assert deficit == pytest.approx(100 * float(cell["wake/relative_deficit"]), abs=0.051)
        length = row(page, "#whole", "operating")[2]
        assert length == pytest.approx(float(cell["wake/wake_length"]), abs=0.51)
        expect(page.locator("#whole")).to_contain_text("Along the wake")


def test_moorings_take_the_layer_s_colour_beside_the_named_shore(page, run, tmp_path, monkeypatch):
    import cmocean

    # So that the page reads these columns from the Zarr, as it does those of a large model.
    monkeypatch.setattr(packs, "MOST_VALUES", 0)
    (tmp_path / "a.csv").write_text(tide_table(amplitude=1.0))
    (tmp_path / "b.csv").write_text(tide_table(amplitude=2.0))
    island = [[-122.72, 48.098], [-122.7, 48.098], [-122.7, 48.0], [-122.72, 48.0]]
    coast = {"type": "Polygon", "coordinates": [[*island, island[0]]]}
    (tmp_path / "coast.geojson").write_text(json.dumps(coast))
    places = {"a": "lat = 48.1\nlon = -122.72", "b": "lat = 48.1\nlon = -122.70"}
    tables = [
        f'[deployments.{n}]\nkind = "mooring"\nfiles = "{n}.csv"\n{at}\n'
        for n, at in places.items()
    ]
    run(write_site(tmp_path, *tables, top='shoreline = "coast.geojson"'))
    atlas = as_atlas(tmp_path / "store")
    with public(tmp_path / "store") as server:
        visit(page, server.url, "source=stations/b&layer=Mean+speed")
        assert not any(".bin" in path for path, _ in server.requests)
        slow, fast = (atlas[f"stations/{n}/resource/speed_mean"].values.item() for n in "ab")
        assert fact(page, "Mean speed")[0] == pytest.approx(fast, abs=0.0051)
        mark = page.locator("#legend .ticks span").last
        top = numbers(mark.inner_text())[0] * 100 / mark.evaluate("m => parseFloat(m.style.left)")
        # The two lie 1,490 m apart, in a frame that is half as wide again and 400 m more.
        box, canvas = page.locator("#map").bounding_box(), page.locator("#map")
        scale = (box["width"] - 2) / (1.5 * 1490 + 400)
        x, y = box["width"] / 2 - 745 * scale, box["height"] / 2
        expected = cmocean.cm.speed(slow / top, bytes=True)
        np.testing.assert_allclose(canvas.evaluate(PIXEL, [x, y]), expected, atol=4)
        shore = [box["width"] / 2 + 50, y + 222.4 * scale]
        page.wait_for_load_state("networkidle")
        np.testing.assert_allclose(canvas.evaluate(PIXEL, shore), [122, 106, 79, 255], atol=30)
        page.click("#map", position={"x": x, "y": y})
        expect(page.locator("#source")).to_have_value("stations/a")
        settle(page)


def test_the_page_predicts_only_where_the_library_does(page, demo, tmp_path):
    copy_folder(demo[0] / "store" / "atlas", tmp_path / "atlas")
    # As in a wide cell over a slope, whose deep side has samples under its median bed.
    (folder,) = tmp_path.glob("atlas/*/atlas.zarr/grids/inlet/resource/bed")
    zarr.open_array(folder, mode="r+")[:] = -40.5
    resource = as_atlas(tmp_path)["grids/inlet/resource"].isel(z=39, y=0, x=20)
    assert (resource.z, resource.power_density > 0) == (-41, True)
    with pytest.raises(tideatlas.CoverageError):
        tideatlas.predict(tmp_path, "2030-01-01", float(resource.lat), float(resource.lon), z=-41)
    with public(tmp_path) as server:
        visit(page, server.url, "source=grids/inlet&column=20&level=39")
        expect(page.locator("#prediction")).to_contain_text("this level is under the bed")
        press(page, "#section", "ArrowUp")
        expect(page.locator("#prediction")).to_contain_text("It starts at")
