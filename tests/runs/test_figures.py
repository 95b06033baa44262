"""What each figure draws, against the atlas and the known flows."""

import re
import shutil
import subprocess
import sys

import matplotlib.colors
import numpy as np
import pytest
import typer
import xarray as xr
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.text import Text
from pyproj import Geod

from support import model_site as known
from support.web import public
from tideatlas import TideatlasError, open_archive, rank
from tideatlas.atlas.figures import available, plot, records, style
from tideatlas.atlas.figures.fields import Field
from tideatlas.atlas.figures.kinds import KINDS
from tideatlas.atlas.open import as_atlas
from tideatlas.atlas.plots import cross_section
from tideatlas.cli import plot_command
from tideatlas.simulate import inlet, river

EARTH = Geod(ellps="WGS84")
LAT, LON = (float(each) for each in inlet.FRAME.to_lat_lon(2100.0, 0.0))
HERE, COLUMN = {"lat": LAT, "lon": LON}, {"x": 2100, "y": 0}


@pytest.fixture(scope="module")
def atlas(demo):
    return as_atlas(demo[0] / "store")


@pytest.fixture(scope="module")
def models(model_site):
    return as_atlas(model_site / "store")


@pytest.fixture(scope="module")
def drifts(river_demo):
    return as_atlas(river_demo / "store")


@pytest.fixture
def run_plot(capsys):
    app = typer.Typer()
    app.command()(plot_command.plot)

    def run_plot(*arguments):
        app([str(each) for each in arguments], standalone_mode=False)
        return capsys.readouterr()

    return run_plot


def named(within, name):
    return within.findobj(lambda each: name in (each.get_gid(), each.get_label()))[0]


def painted(panel):
    mesh = next(each for each in panel.collections if each.get_array() is not None)
    return mesh.get_array().filled(np.nan)


def band(panel, number=0):
    """The lower and upper edges of an interval, over x."""
    fill = [each for each in panel.collections if isinstance(each, PolyCollection)][number]
    x, y = np.concatenate([path.vertices for path in fill.get_paths()]).T
    return np.array([(y[x == at].min(), y[x == at].max()) for at in np.unique(x)]).T


def half_bars(bars, axis):
    return np.array([np.ptp(each[:, axis]) / 2 for each in bars.get_segments() if len(each)])


def words(figure):
    return " ".join(" ".join(each.get_text() for each in figure.texts).split())


def metres(origin, points):
    """East + i north, from (lon, lat)."""
    bearing, _, distance = EARTH.inv(*np.broadcast_to(origin, points.shape).T, *points.T)
    return 1j * distance * np.exp(-1j * np.radians(bearing))


def changed(atlas, path, **values):
    copy = atlas.copy()
    group = copy[path].to_dataset(inherit=False)
    copy[path].dataset = group.assign({n: xr.full_like(group[n], v) for n, v in values.items()})
    return copy


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize(
    "kind", [kind for kind in KINDS if kind not in ("discharge", "mooring-tides")]
)  # of a day's survey, and of two fitted moorings
def test_every_axis_and_colour_bar_has_units(atlas, drifts, kind):
    figure = plot(drifts if kind.startswith("wake") else atlas, kind)
    assert "(simulated)" in words(figure)
    for panel in (each for each in figure.axes if each.axison):
        if panel.get_label() == "<colorbar>":
            labels = [[panel.get_xlabel() + panel.get_ylabel()]]
        else:
            labels = [
                [each.get_xlabel() for each in panel.get_shared_x_axes().get_siblings(panel)],
                [each.get_ylabel() for each in panel.get_shared_y_axes().get_siblings(panel)],
            ][: 1 if panel.name == "polar" else 2]
        if kind == "map":
            labels = [[*each, figure.axes[0].get_ylabel()] for each in labels[:1]]
        for shared in labels:
            assert any(re.search(r"\(.+\)$|^Station$|^Fit status$", each) for each in shared)
        assert all(each.cmap.name != "viridis" for each in panel.findobj(QuadMesh))


def test_a_section_shows_the_amplitude_its_interval_and_the_bed(atlas):
    tides = atlas["grids/inlet/tides"].to_dataset().isel(y=0)
    k1, figure = tides.sel(constituent="K1"), plot(atlas, "section", constituent="k1")
    for each in (figure, cross_section(tides, "K1", "As released")):
        close(painted(each.axes[0]), k1["semi_major"])
        close(painted(each.axes[1]), 100 * k1["semi_major_ci"] / k1["semi_major"])
        assert matplotlib.colors.same_color(each.axes[0].get_facecolor(), style.MISSING)
    x, z = named(figure, "bed").get_paths()[0].vertices.T
    top = z > z.min()
    assert np.abs(z[top] + inlet.bed_depth(1000 * x[top])).max() < 5
    assert figure.get_suptitle() == "K1 semi-major axis in section"


def test_a_map_turns_the_grid_and_takes_each_column_at_its_own_height(atlas):
    figure = plot(atlas, "map", height=11)
    resource = atlas["grids/inlet/resource"].to_dataset().isel(y=0)
    level = np.floor((resource["bed"] + 11 + 120) / 2).astype(int)
    close(painted(figure.axes[0]), resource["power_density"].isel(z=level) / 1000)
    corners = figure.axes[0].collections[0].get_paths()[10].vertices[:4]
    x, y = inlet.FRAME.to_xy(corners[:, 1], corners[:, 0])
    np.testing.assert_allclose([x, y], [[2000, 2200, 2200, 2000], [-1500] * 2 + [1500] * 2], 1e-6)
    assert figure.axes[0].get_aspect() == pytest.approx(1 / np.cos(np.radians(48.13)), rel=1e-3)


def test_a_mesh_is_mapped_by_its_nearest_layers_and_a_dry_cell_is_grey(models):
    cells = plot(models, "map", source="roms", variable="speed_mean", depth=30).axes[0]
    resource, mesh = models["models/roms/resource"].to_dataset(), models["models/roms/mesh"]
    layer = abs(resource["z"] - (resource["surface"] - 30)).fillna(np.inf).argmin("layer")
    close(painted(cells), resource["speed_mean"].isel(layer=layer))
    (dry,) = np.flatnonzero(np.isnan(painted(cells)))
    cells.collections[0].update_scalarmappable()
    assert matplotlib.colors.same_color(cells.collections[0].get_facecolor()[dry], style.MISSING)
    close(cells.collections[0].get_paths()[7].vertices[:4, 1] - 48, mesh["corner_lat"][7] - 48)


def test_a_section_of_a_mesh_runs_across_the_flow_from_edge_to_edge(models):
    figure = plot(models, "section", source="fvcom")
    mesh = next(iter(figure.axes[0].findobj(QuadMesh)))
    x, z = np.moveaxis(mesh.get_coordinates(), -1, 0)
    assert figure.axes[1].get_xlabel() == "Distance towards 42° true (m)"
    assert np.ptp(x) == pytest.approx(np.ptp(known.X), rel=0.03)
    assert z[0, 0] > z[0, -1]  # it deepens along x
    shown, m2 = painted(figure.axes[0]), models["models/fvcom/tides"].sel(constituent="M2")
    assert np.isin(shown, m2["semi_major"].values).all()
    assert (np.diff(shown, axis=0) > 0).all()


@pytest.mark.parametrize("minor", [0.4, -0.4])
def test_an_ellipse_has_its_size_inclination_phase_and_sense(atlas, minor):
    shape = {"semi_major": 1.5, "semi_minor": minor, "inclination": 30, "phase": 90}
    figure = plot(changed(atlas, "stations/pug1624/depth_average", **shape), "ellipses")
    centre = np.array([-122.7399, 48.1230])
    key = named(figure, "2 m/s").get_xydata()
    scale = np.abs(metres(key[0], key[1:]))[0] / 2
    drawn = named(figure, "stations/pug1624")
    curve = metres(centre, drawn.get_paths()[0].vertices) / scale / np.exp(1j * np.radians(30))
    # The current peaks along the inclination a quarter of a cycle after phase zero.
    np.testing.assert_allclose(curve[[0, 18, 36]], [-1j * minor, 1.5, 1j * minor], atol=0.01)
    assert (drawn.get_facecolor()[0, 3] > 0) == (minor < 0)

    for path in named(figure, "grids/inlet").get_paths():
        tips = metres(path.vertices[:-2].mean(axis=0), path.vertices)
        assert abs(np.sin(np.angle(tips[np.abs(tips).argmax()] / inlet.FLOOD))) < 0.03


def test_angles_that_are_alike_get_a_scale_of_their_own(atlas):
    alike = plot(atlas, "section", variable="inclination").axes[0].collections[1]
    assert np.mean(alike.get_clim()) == pytest.approx(270 - inlet.FLOOD_BEARING, abs=2)
    wrapping = Field("phase", "", "°", np.array([359.0, 1, 2])).colouring()
    assert (wrapping["cmap"].name, wrapping["norm"].vmax) == ("phase", 360)


def test_tracks_follow_the_route_and_stay_within_a_budget(atlas, monkeypatch):
    monkeypatch.setattr(records, "_MOST_FIXES", 5000)
    figure = plot(atlas, "tracks")
    lon, lat = np.concatenate(named(figure, "salish").get_segments()).T
    x, y = inlet.FRAME.to_xy(lat, lon)
    assert 3000 < len(x) <= 5000
    assert np.ptp(x) == pytest.approx(inlet.WIDTH, rel=0.02)
    assert np.abs(y).max() < 1500
    steps = [np.abs(np.diff(each, axis=0)) for each in named(figure, "salish").get_segments()]
    assert np.concatenate(steps).max() < 0.005  # no leaps
    fixes = int(open_archive(atlas.encoding["store"], "salish")["lat"].count())
    assert named(figure, f"salish ({len(x) / fixes:.0%} of its track)")


def test_cells_of_a_grid_with_many_rows_lie_where_their_values_do(drifts):
    cells, flow = plot(drifts, "tracks").axes[0].collections[0], drifts["surveys/rivgen/flow"]
    lon, lat = np.mean([path.vertices[:4] for path in cells.get_paths()], axis=1).T
    at = dict(zip("xy", map(xr.DataArray, river.FRAME.to_xy(lat, lon)), strict=True))
    samples = flow["samples"].sum(["condition", "z"]).load().sel(at, method="nearest")
    close(cells.get_array().filled(0), samples)


def test_the_public_part_alone_shows_coverage(demo, atlas):
    with public(demo[0] / "store") as server:
        remote = as_atlas(server.url)
        figure, coverage = plot(remote, "tracks"), plot(remote, "coverage")
    samples = atlas["grids/inlet/tides"]["samples"]
    close(painted(figure.axes[0]), samples.sum("z").values.ravel())
    assert "No track is drawn for kennewick, salish" in words(figure)

    section, _, months, *_ = coverage.axes
    close(painted(section), samples.where(samples > 0).isel(y=0))
    good = sum(bar.get_height() for bar in months.patches)
    assert samples.sum() <= good < 1.05 * samples.sum()


def test_the_residual_is_that_of_the_cell_and_flows_in_at_depth(atlas):
    series, column, *_ = plot(atlas, "residual", **HERE, depth=25).axes
    cell = atlas["grids/inlet/residual"].sel(**COLUMN, z=-25)
    close(named(series, "Northward").get_ydata(), cell["residual_v"])
    close(np.ptp(band(series), axis=0) / 2, cell["residual_u_ci"].dropna("time"))
    mean = np.ma.masked_invalid(painted(column)[::2]).mean(axis=1)
    truth = inlet.mean_flow(np.array(2100.0), atlas["grids/inlet/residual"]["z"].values[~mean.mask])
    np.testing.assert_allclose(mean.compressed()[2:], truth[2:], atol=0.03)


def test_exchange_has_signs_and_intervals(atlas):
    flows, net, *_ = plot(atlas, "exchange").axes
    exchange = atlas["grids/inlet/exchange"].to_dataset().isel(y=0) / 1000
    close(named(flows, "Inflow").get_ydata(), exchange["inflow"])
    close(named(flows, "Outflow, drawn negative").get_ydata(), -exchange["outflow"])
    close(band(net)[1], (exchange["net_transport"] + exchange["net_transport_ci"]).dropna("time"))


def test_power_profiles_part_ebb_from_flood(atlas):
    speed, power, _ = plot(atlas, "power", source="pug1624").axes
    resource = atlas["stations/pug1624/resource"].to_dataset().isel(height=slice(12))
    close(named(speed, "Flood").get_xdata()[:12], resource["flood_speed_mean"])
    close(
        named(power, "Ebb").get_xydata()[:12].T,
        [resource["ebb_power_density"] / 1000, resource["height"]],
    )
    close(half_bars(power.collections[0], 0)[:12], resource["power_density_ci"] / 1000)


def test_the_rose_of_the_best_cell_peaks_at_the_flood_and_the_ebb(atlas):
    figure = plot(atlas, "rose")
    best = rank(atlas, by="power", source="inlet").iloc[0]
    assert f"x = {best['cell'].split()[0][2:]} m" in words(figure)
    assert f"{best['depth']:g} m below the surface" in figure.get_suptitle()
    panel, shares = figure.axes[0], {}
    for bar in panel.patches:
        tip, centre = panel.transData.transform([(bar.get_center()[0], 1), (0, 0)])
        bearing = round(np.degrees(np.arctan2(*(tip - centre)))) % 360
        shares[bearing] = shares.get(bearing, 0) + bar.get_height()
    assert sum(shares.values()) == pytest.approx(100, abs=0.1)
    peaks = sorted(sorted(shares, key=shares.get)[-2:])
    assert peaks == pytest.approx([inlet.FLOOD_BEARING, inlet.FLOOD_BEARING + 180], abs=5)
    assert np.degrees(named(panel, "flood").get_xdata()) == pytest.approx(131.7, abs=2)


def test_exceedance_is_predicted_or_says_that_it_is_not(atlas):
    figure = plot(atlas, "exceedance", **HERE, z=-25)
    cell = atlas["grids/inlet/distribution"].sel(**COLUMN, z=-25)
    close(
        named(figure, "Predicted for the 18.61-year nodal cycle").get_xydata().T,
        [cell["speed"], 100 * cell["exceedance"]],
    )
    short = plot(atlas, "exceedance", source="tripod", lat=48.1263, lon=-122.7174, height=10.4)
    own = atlas["stations/tripod/distribution"].sel(height=10.4, method="nearest")
    close(named(short, "As sampled").get_ydata(), 100 * own["observed_exceedance"])
    assert "no tidal fit" in words(short)


def test_spectra_lie_along_the_inertial_slope(atlas):
    vertical = plot(atlas, "spectra", source="tripod", height=10.4, stream="ebb").axes[2]
    line = np.log(named(vertical, "-5/3").get_xydata()).T
    assert np.polyfit(*line, 1)[0] == pytest.approx(-5 / 3)
    group = atlas["stations/tripod/turbulence_by_speed"].sel(stream="ebb")
    expected = group["spectrum_w"].sel(height=10.4, speed_class=1.375, method="nearest")
    frequency, density = named(vertical, "1.375 m/s").get_data()
    close(density, expected.where(expected > 0))
    inertial = (frequency > 0.2) & (frequency < 1.5)
    slope = np.polyfit(np.log(frequency[inertial]), np.log(density[inertial]), 1)[0]
    assert slope == pytest.approx(-5 / 3, abs=0.3)


def test_the_budget_is_drawn_for_the_mooring_that_has_dissipation(atlas):
    flood, ebb, *_ = plot(atlas, "dissipation").axes
    group = atlas["stations/tripod/turbulence_by_stream"]
    close(named(ebb, "Shear production").get_xdata(), group["production"].sel(stream="ebb"))
    rate = group.sel(stream="flood")
    close(named(flood, "Dissipation, from spectra").get_xdata(), rate["dissipation_spectral"])
    close(half_bars(flood.collections[0], 0), rate["dissipation_spectral_ci"].dropna("height"))


def test_a_comparison_shows_a_model_that_is_too_strong_and_too_late(models):
    amplitude, _, _, phase, _ = plot(models, "comparison").axes
    ratio = (
        named(amplitude, "models/roms").get_xdata()
        / named(amplitude, "stations/station").get_xdata()
    )
    assert ratio == pytest.approx(known.GAIN, abs=0.01)
    late = 360 * known.DELAY / (12.42 * 3600)
    assert named(phase, "models/roms").get_xdata() == pytest.approx(late, abs=0.2)


def test_stations_are_ranked_with_their_intervals(atlas):
    peak, ratios, *_ = plot(atlas, "stations", height=22, survey=2).axes
    ranking = atlas["surveys/micro-siting/ranking"].sel(height=22)
    close([line.get_ydata()[0] for line in ratios.lines[:5]], ranking["energy_ratio"])
    assert [each.get_text() for each in ratios.get_xticklabels()] == list("ABCDE")
    close(half_bars(ratios.collections[5], 1), ranking["energy_ratio_ci"][2])
    visits = atlas["surveys/micro-siting/occupations"].to_dataset().sel(height=22)
    own = (visits["station"] == "C") & (visits["survey"] == 2)
    close(named(peak, "Station C").get_ydata(), visits["power_density"][own] / 1000)


def test_a_wake_lies_behind_the_rotor_at_its_hub(drifts):
    figure = plot(drifts, "wake")
    baseline, _, plan, interval, _, _, section, *_ = figure.axes
    flow = drifts["surveys/rivgen/flow"].to_dataset()
    hub = flow.sel(condition="operating", z=river.HUB)
    close(painted(plan), hub["speed"])
    close(painted(interval), 100 * hub["speed_ci"] / hub["speed"])
    close(painted(section), flow["speed"].sel(condition="operating", y=-1))
    close(painted(baseline), flow["speed"].sel(condition="no-turbine", z=river.HUB))
    assert plan.collections[0].get_clim() == baseline.collections[0].get_clim()
    assert named(plan, "rotor").get_height() == river.WIDTH
    assert named(section, "rotor").get_center() == pytest.approx([0, river.HUB])

    deficit = plot(drifts, "wake-profile").axes[1]
    x, drawn = deficit.lines[2].get_data()
    close(
        drawn, drifts["surveys/rivgen/wake_profile"]["velocity_deficit"].sel(condition="operating")
    )
    assert 0 < x[np.nanargmax(drawn)] < 2 * river.WIDTH


def test_names_are_not_mathtext_and_a_notebook_gets_a_picture(atlas):
    odd, name = atlas.copy(), r"$\nonsense{$ & _costs"
    odd.attrs["title"] = name
    for group in odd["surveys/micro-siting"].children.values():
        own = group.to_dataset(inherit=False)
        if "station" not in own:
            continue
        names = [name if each == "B" else each for each in own["station"].values]
        group.dataset = own.assign_coords(station=(own["station"].dims, np.array(names, object)))
    figure = plot(odd, "stations")
    assert figure.canvas.manager is None  # unknown to pyplot
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert sum(name in each.get_text() for each in figure.findobj(Text)) >= 3


@pytest.mark.parametrize(
    ("kind", "choices", "message"),
    [
        ("wake", {}, "needs a drifter survey. It can give: tracks, coverage, map"),
        ("spectra", {"source": "inlet"}, "use stations/pug1624, stations/tripod"),
        ("roses", {}, 'Did you mean "rose"'),
        ("rose", {"source": "inlte"}, 'Did you mean "inlet"'),
        ("rose", {"variable": "u"}, "takes no variable. It takes: source, lat"),
        ("rose", {"lat": 48.1}, "both lat and lon"),
        ("rose", {"depth": 5, "z": 5}, "only one of depth and z"),
        ("rose", {"depth": np.nan}, "depth must be one number"),
        ("spectra", HERE, 'Nothing gives "spectra" at 48.1.* nearest covered cell is stations/pug'),
        ("rose", {**HERE, "depth": 3}, r"nothing at 3 m below the surface .* z from -\d"),
        ("map", {"variable": "sped_mean"}, 'Did you mean "speed_mean"'),
        ("map", {"depth": 500}, "no value of power_density at 500 m below"),
        ("section", {"constituent": "X9"}, 'no constituent "X9"'),
        ("stations", {"height": 300}, "ranked at heights of"),
    ],
)
def test_what_cannot_be_drawn_says_why(atlas, kind, choices, message):
    with pytest.raises(TideatlasError, match=message):
        plot(atlas, kind, **choices)


def test_only_what_has_values_is_offered(atlas, models, drifts):
    assert [*available(drifts)] == ["tracks", "wake", "wake-profile"]
    assert available(atlas)["comparison"] == ["stations/pug1624", "stations/tripod"]
    assert not {"spectra", "dissipation", "stations"} & {*available(models)}


def test_the_command_lists_draws_one_and_draws_all(run_plot, river_demo, model_site, tmp_path):
    listed = run_plot(river_demo / "store").out
    assert re.findall(r"^\S+", listed, re.M) == ["tracks", "wake", "wake-profile"]
    assert "--condition" in listed

    picture = tmp_path / "new" / "rose.svg"
    run_plot(model_site / "store", "rose", "--source", "station", "--z", 66.5, "-o", picture)
    assert "Current rose at 66.5 m above the bed" in picture.read_text()

    shutil.copytree(river_demo / "store" / "atlas", tmp_path / "public" / "atlas")
    printed = run_plot(tmp_path / "public", "all", "--z", 9, "--dpi", 30, "-o", tmp_path / "all")
    assert {each.name for each in (tmp_path / "all").iterdir()} == {
        "tracks.png",
        "wake-profile.png",
    }
    assert 'Left out: "wake"' in printed.err
    with pytest.raises(TideatlasError, match="does not name a picture"):
        run_plot(river_demo / "store", "wake", "-o", tmp_path / "wake.docx")
    assert run_plot(model_site / "store", "--source", "pier").out.split()[0] == "level"


def test_help_loads_nothing_heavy():
    script = "import sys, tideatlas.cli.plot_command; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
