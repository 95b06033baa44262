import sys
from pathlib import Path

import pytest

from support.sites import GRID, command, mooring, vessel, write_site
from tideatlas.archive.sources import list_sources
from tideatlas.errors import SiteError
from tideatlas.site.deployments import Mooring
from tideatlas.site.load import load_site

GOOD = 'name = "test"\n' + GRID + vessel("ferry", "raw/*.STA") + mooring("buoy", "raw/a.csv")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x_bearing", "x_baering", 'grids.inlet.x_baering: unknown key. Did you mean "x_bearing"?'),
        ("[grids.inlet]", 'stor = "s"\n[grids.inlet]', 'stor: unknown key. Did you mean "store"?'),
        ('grid = "inlet"', 'grid = "inlet"\nwater_level = "buoy"', 'no gauge is called "buoy"'),
        ("[grids.inlet]", '[tides]\ninference = "bouy"\n[grids.inlet]', 'Did you mean "buoy"?'),
        ("[grids.inlet]", "[depth_average]\nlower = 0.8\n[grids.inlet]", "upper is not above"),
        ("x_bearing", "bathymetry = [[0, 30], [9, 40]]\nx_bearing", "Give depths as negative"),
        ("x_bearing", "bathymetry = [[9, -3], [0, -4]]\nx_bearing", "Put them in order"),
        ("lat = 48.0", "latitude = 48.0", 'buoy.latitude: unknown key. Did you mean "lat"?'),
        ("lat = 48.0", "lat = 48.0\nLongitude_deg = 1", 'Did you mean "lon"?'),
        ("lat = 48.0", "lat = 48.0\ntz = 'UTC'", 'Did you mean "timezone"?'),
        ("lat = 48.0", "lat = 48.0\nheight = 1", 'Did you mean "instrument_height"?'),
        ("lat = 48.0", "lat = 48.0\nzzz = 1", "unknown key. Choose from: files, "),
        ("[grids.inlet]", "[defaults]\nlatitude = 1\n[grids.inlet]", 'Did you mean "lat"?'),
        ('name = "test"', 'title = "test"', 'title: unknown key. Did you mean "name"?'),
        ('name = "test"', "", "name: missing. Add it"),
        ("lat = 48.0\n", "", "deployments.buoy.lat: missing. Add it: Degrees north."),
        (
            "lat = 48.0",
            "lat = 148.0",
            "deployments.buoy.lat: 148.0 does not fit. Give a number of at most 90",
        ),
        ("lat = 48.0", 'lat = "48.0"', "Give a number, without quotes"),
        ("lat = 48.0", "lat = nan", "deployments.buoy.lat: nan does not fit"),
        ("lat = 48.0", "lat = 48.0\nmotion.head_position = [1, 2]", "write it as [x, y, z]."),
        ("lat = 48.0", "lat = 48.0\nmotion.head_axes = [1, 0, 0]", "three rows of three numbers"),
        ("lat = 48.0", "lat = 48,0", "is not valid TOML"),
        ('"vessel"', '"vesel"', 'deployments.ferry.kind: "vesel" is not a kind'),
        ('kind = "vessel"', "", 'deployments.ferry.kind: missing. Add kind = "vessel"'),
        (
            'grid = "inlet"',
            'grid = "inlte"',
            'deployments.ferry.grid: there is no [grids.inlte]. Did you mean "inlet"?',
        ),
        ('grid = "inlet"', 'grid = "inlet"\nhull_bins = 2', 'Move it into the "qc" table'),
        (
            'grid = "inlet"',
            'grid = "inlet"\nqc.hul_bins = 2',
            'ferry.qc.hul_bins: unknown key. Did you mean "hull_bins"?',
        ),
        ('grid = "inlet"', 'grid = "inlet"\nlat = 2', "only a mooring or gauge has this key"),
        ('grid = "inlet"', 'grid = "inlet"\nstore = "s"', "Move it to the top of the file"),
        ('grid = "inlet"', 'grid = "inlet"\nship_motion = "GPS"', "'gps' or 'none'"),
        (
            'grid = "inlet"',
            'grid = "inlet"\ntimezone = "Europe/Pariss"',
            'Did you mean "Europe/Paris"?',
        ),
        ('grid = "inlet"', 'grid = "inlet"\ntimezone = "PST"', "not a time zone. Use a name like"),
        ('grid = "inlet"', 'grid = "inlet"\nstart = 2020', "ferry.start: write it as a date"),
        (
            'grid = "inlet"',
            'grid = "inlet"\nstart = 2021-01-01\nend = 2020-01-01',
            "end is not after",
        ),
        ("deployments.buoy", "deployments.buoy.000", '[deployments."buoy.000"]'),
        ('grid = "inlet"', 'grid = "inlet"\nvariables.est = "U"', '"est" is not a role'),
        (
            'grid = "inlet"',
            'grid = "inlet"\nclock_drift = {set = 2021-01-01, seconds_fast = 3}',
            "clock_drift.checked: missing",
        ),
        ('"raw/*.STA"', "[3]", "deployments.ferry.files: 3 does not fit. Give text in quotes"),
        ("[0, 2000, 200]", "[0, 2000]", "grids.inlet.x: write it as [first edge, last edge, step]"),
        ("[0, 2000, 200]", "[0, 2100, 200]", "Make the last edge 2200"),
        (
            "[0, 2000, 200]",
            "[0, 2000, 0.01]",
            "grids.inlet: x, y and z make 200,000 × 1 × 30 cells",
        ),
        ("[-60, 0, 2]", "[0, -60, 2]", "Try [-60, 0, 2]"),
        ("[-60, 0, 2]", "[0, 60, 2]", "Try z = [-60, 0, 2]"),
        (
            "deployments.buoy",
            'deployments."../up"',
            "deployments.../up: a name starts with a letter",
        ),
        ("[grids.inlet]", '[tides]\nconstituents = ["m2"]\n[grids.inlet]', 'Did you mean "M2"?'),
    ],
)
def test_a_mistake_gives_one_line_with_the_key_and_the_fix(tmp_path, old, new, message):
    assert old in GOOD
    (tmp_path / "site.toml").write_text(GOOD.replace(old, new))
    with pytest.raises(SiteError) as caught:
        load_site(tmp_path / "site.toml")
    (line,) = str(caught.value).splitlines()
    assert line.startswith(str(tmp_path / "site.toml"))
    assert message in line


def test_all_mistakes_are_listed_at_once(tmp_path):
    (tmp_path / "site.toml").write_text(GOOD.replace("lon =", "lonn ="))
    with pytest.raises(SiteError, match=r"(?s)grids\.inlet\.lonn.*\n.*deployments\.buoy\.lonn"):
        load_site(tmp_path / "site.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_means_the_same(tmp_path, encoding):
    (tmp_path / "plain.toml").write_text(GOOD)
    (tmp_path / "windows.toml").write_bytes(GOOD.replace("\n", "\r\n").encode(encoding))
    assert load_site(tmp_path / "windows.toml").site == load_site(tmp_path / "plain.toml").site


@pytest.fixture
def names(tmp_path):
    folder = tmp_path / "survey [2021]"
    files = ["raw/a.STA", "raw/b[1].STA", "raw/2021/c.STA", "raw/._a.STA", "store/x.STA"]
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("x")
    (folder / "links").mkdir()
    (folder / "links" / "d.STA").symlink_to(folder / "raw" / "a.STA")
    (folder / "links" / "year").symlink_to(folder / "raw" / "2021")
    (folder / "links" / "loop").symlink_to(folder / "links")

    def names(pattern):
        site = load_site(write_site(folder, mooring("m", pattern)))
        sources = list_sources(site, "m")
        assert all(Path(source.file.url).read_text() == "x" for source in sources)
        return [source.name for source in sources]

    return names


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("raw/*.STA", ["a.STA", "b[1].STA"]),
        ("raw/**/*.STA", ["2021/c.STA", "a.STA", "b[1].STA"]),
        ("links/**/*.STA", ["d.STA", "year/c.STA"]),
        ("raw/**", ["2021/c.STA", "a.STA", "b[1].STA"]),
        ("./raw/b[1].STA", ["b[1].STA"]),
        (r"raw\\2021\\*.STA", ["c.STA"]),
        ("*/[adx].STA", ["links/d.STA", "raw/a.STA"]),
    ],
)
def test_globs_start_at_the_site_file_and_skip_hidden_files_and_the_store(names, pattern, expected):
    assert names(pattern) == expected


@pytest.mark.parametrize("pattern", ["raw/*.sta", "elsewhere/*.STA", "raw", "raw/z.STA"])
def test_a_glob_that_matches_nothing_is_an_error(names, pattern):
    with pytest.raises(SiteError, match=r"deployments\.m\.files: no file matches"):
        names(pattern)


def test_raw_files_inside_the_store_are_explained(names):
    with pytest.raises(SiteError, match="Give the store a folder of its own"):
        names("store/*.STA")


def test_a_program_can_read_what_each_key_means():
    assert Mooring.model_fields["lat"].description == "Degrees north."
    assert Mooring.model_json_schema()["properties"]["files"]["description"]


def test_a_site_is_read_without_the_slow_libraries():
    code = "import sys, tideatlas.site.load; print(*{'scipy', 'utide', 'xarray'} & {*sys.modules})"
    assert command("-c", code, program=[sys.executable]).stdout == "\n"


def test_defaults_reach_each_deployment_that_can_take_them(tmp_path):
    shared = '[defaults]\nlat = 50.0\ntimezone = "+01:00"\nqc.max_water_speed = 6.0\n'
    own = mooring("pier", "b.csv", extra='timezone = "UTC"\nqc.max_tilt = 10')
    (path := tmp_path / "site.toml").write_text(GOOD.replace("lat = 48.0\n", "") + own + shared)
    ferry, buoy, pier = load_site(path).site.deployments.values()
    assert (buoy.lat, pier.lat) == (50, 48)
    assert [each.timezone for each in (ferry, buoy, pier)] == ["+01:00", "+01:00", "UTC"]
    assert (ferry.qc.max_water_speed, pier.qc.max_water_speed, pier.qc.max_tilt) == (6, 6, 10)

    path.write_text(GOOD + "[defaults]\ntimezon = 1")
    with pytest.raises(SiteError, match=r'defaults\.timezon.*Did you mean "timezone"'):
        load_site(path)
