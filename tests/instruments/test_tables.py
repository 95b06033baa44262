import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tideatlas
from support.records import read_in_windows, tide_table

CLEAN = "time (UTC),u (m/s),v (m/s)\n2024-03-13 10:00,0.5,0\n2024-03-13 22:30,0,-1.25\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "currents.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        (stream,) = tideatlas.read(path, **options).values()
        return stream

    return read


def table(header, first, second):
    return f"{header}\n{first}\n{second}\n"


def with_times(first, second, heading="time (UTC)"):
    return table(f"{heading},u (m/s),v (m/s)", f"{first},0.5,0", f"{second},0,-1.25")


def with_values(headings, first, second):
    return table(
        f"Date Time (GMT),{headings}", f"2024-03-13 10:00,{first}", f"2024-03-13 22:30,{second}"
    )


SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page and title": ("Bouée n°1\n\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "spaces": CLEAN.replace(",", "   "),
    "row of units": CLEAN.replace("time (UTC),u (m/s),v (m/s)", "time,u,v\nUTC,m s-1,m s-1"),
    "seconds since 1970": with_times(1710324000, 1710369000, "unix time"),
    "clock in columns": table(
        "#YY  MM DD hh mm DIR SPD\n#yr mo dy hr UTC degT cm/s",
        "2024 03 13 10 00  90  50",
        "2024 03 13 22 30 180 125",
    ),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "padding and empty rows": CLEAN.replace(",", " , ").replace("\n", "\r\n,,\r\n"),
    "repeated header": CLEAN + CLEAN.splitlines()[0],
    "day first": with_times("13/03/2024 10:00", "13/03/2024 22:30"),
    "month first": with_times("3/13/24 10:00 AM", "3/13/24 10:30 PM"),
    "named month": with_times("13-Mar-2024 10:00:00", "13-Mar-2024 22:30:00"),
    "zone in the cells": with_times("2024-03-13T11:00+01:00", "2024-03-13T22:30Z", "time"),
    "zone in the heading": with_times("2024-03-13 02:00", "2024-03-13 14:30", "Time (UTC-8)"),
    "date and time apart": with_times("2024-03-13,10:00", "2024-03-13,22:30", "Date,Time (GMT)"),
    "speed and direction": with_values("Speed (cm/s),Dir (true)", "50,90", "125,180"),
    "knots": with_values("speed_knots,direction_deg", "0.971922,90", "2.429806,180"),
    "direction from": with_values("Speed [m s-1],Direction (from)", "0.5,270", "1.25,0"),
    "from north": with_values("Speed m/s,Direction (deg from true north)", "0.5,90", "1.25,180"),
    "standard names": with_values(
        "northward_sea_water_velocity (mm/s),eastward_sea_water_velocity (mm/s)", "0,500", "-1250,0"
    ),
    "wind beside the current": with_values(
        "Wind Speed (m/s),Current Speed (m/s),Current Direction", "9,0.5,90", "9,1.25,180"
    ),
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_each_spelling_gives_the_same_currents(read, content):
    stream = read(content)
    expected = np.array(["2024-03-13T10:00", "2024-03-13T22:30"], "datetime64[ns]")
    np.testing.assert_array_equal(stream.time, expected)
    np.testing.assert_allclose(stream.velocity[:, 0, :2], [[0.5, 0], [0, -1.25]], atol=1e-6)
    assert stream.clock == "utc"


@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "-999", "9999", "#DIV/0!"])
def test_a_missing_value_is_not_a_current(read, gap):
    assert np.isnan(read(CLEAN.replace("0.5", gap)).velocity[0, 0, 0])


@pytest.mark.parametrize("heading", ["", '""', "Unnamed: 0"])
def test_an_index_of_dates_with_no_heading_is_the_time_on_an_unknown_clock(read, heading):
    stream = read(CLEAN.replace("time (UTC)", heading))
    xr.testing.assert_equal(stream, read(CLEAN))
    assert stream.attrs["clock"] == "unknown"
    rows = "0.5,13 March 2024 10:00,0", "0,13 March 2024 22:30,-1.25"
    xr.testing.assert_equal(read(table(f"u (m/s),{heading},v (m/s)", *rows)), stream)
    both = ("2000-01-01," + row for row in CLEAN.splitlines()[1:])
    xr.testing.assert_identical(
        read(table(f"{heading},{CLEAN.splitlines()[0]}", *both)), read(CLEAN)
    )
    with pytest.raises(tideatlas.UnreadableFileError, match="It needs a time"):
        read(table(f"{heading},u (m/s),v (m/s)", "0,0.5,0", "1,0,-1.25"))


def test_settings_fill_in_what_the_file_leaves_out_and_never_overrule_it(read):
    bare = table("time,u,v", "01/02/2024 10:00,50,0", "02/02/2024 10:00,0,0")
    stream = read(bare, velocity_units="cm/s", date_order="dmy")
    assert stream.time.values[0] == np.datetime64("2024-02-01T10:00")
    assert stream.velocity[0, 0, 0] == 0.5
    assert read(CLEAN, velocity_units="cm/s").velocity[0, 0, 0] == 0.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(" (m/s)", ""), '"u" does not give its units. Set velocity_units'),
        (with_times("01/02/2024 10:00", "02/02/2024 10:00"), "Line 2.*Set date_order"),
        (with_times("45364.5", "45365.5"), 'Line 2: "45364.5" .* not a date and time'),
        (with_times("10:00", "22:30"), "not a date and time"),
        (CLEAN.replace("-1.25", "1.2.5"), 'Line 3: "1.2.5" under "v .* not a number'),
        (CLEAN.replace(".", ","), "Line 2 has 4 values under 3 headings"),
        (CLEAN.splitlines()[0], "no rows"),
        ("Some notes on the cruise.\n", "No line names the columns"),
        (with_values("u (m/s),v (m/s),u (cm/s)", "1,1,2", "1,1,2"), "Both .* hold u"),
        (with_values("speed (m/s),dir", "1,90", "-0.7,90"), 'Line 3: "-0.7" .* not a speed'),
        (with_values("speed (m/s),dir", "1,90", "1,444"), 'Line 3: "444" .* not a direction'),
        (with_values("Water Level", "1", "2"), "Set level_units"),
        (with_values("lat,lon", "4806.5,12245.1", "48,122"), "Write decimal degrees"),
        (gzip.compress(CLEAN.encode() * 50)[:-20], "gzip is cut off"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_with_a_remedy(read, content, message):
    with pytest.raises(tideatlas.TideatlasError, match=rf"currents\.csv: .*{message}"):
        read(content)


def test_minus_99_in_a_speed_is_a_gap(read):
    stream = read(with_values("Speed (cm/s),Dir", "-99,-99", "125,180"))
    assert np.isnan(stream.velocity[:, 0, 0]).values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("content", "reference", "heights"),
    [
        (
            with_values("u 9m (m/s),v 9m (m/s),u 5.5m (m/s),v 5.5m (m/s)", "1,2,3,4", "5,6,7,8"),
            "surface",
            [-9, -5.5],
        ),
        (
            with_values("u_2mab_mps,v_2mab_mps,u_4mab_mps,v_4mab_mps", "1,2,3,4", "5,6,7,8"),
            "bed",
            [2, 4],
        ),
        (with_values("u1 (m/s),u2 (m/s),v1 (m/s),v2 (m/s)", "1,3,2,4", "5,7,6,8"), "bin", [1, 2]),
        (
            with_values(
                "DEP01,U01 (m/s),V01 (m/s),DEP02,U02 (m/s),V02 (m/s)", "9,1,2,5,3,4", "9,5,6,5,7,8"
            ),
            "surface",
            [-9, -5],
        ),
        (
            "time,depth (ft),u (m/s),v (m/s)\n2024-03-13 10:00,10,3,4\n2024-03-13 22:30,10,7,8\n"
            "2024-03-13 10:00,20,1,2\n2024-03-13 22:30,20,5,6\n",
            "surface",
            [-6.096, -3.048],
        ),
    ],
)
def test_many_depths_by_columns_or_by_rows(read, content, reference, heights):
    stream = read(content)
    assert stream.vertical_reference == reference
    np.testing.assert_allclose(stream.elevation, [heights] * 2)
    np.testing.assert_array_equal(stream.velocity[..., :2], np.arange(1, 9).reshape(2, 2, 2))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (
            with_values(
                " Water Level, Sigma, F, R, L, Quality ", "1,0.1,0,0,0,v", "-2,0.1,0,0,0,v"
            ),
            {"level_units": "ft"},
        ),
        (with_values("sea_level_cm", "30.48", "-60.96"), {"level_units": "ft"}),
        (
            table(
                '"Date","Time (GMT)","Predicted (ft)","Preliminary (ft)","Verified (ft)"',
                '"2024/03/13","10:00","9","8","1"',
                '"2024/03/13","22:30","9","-2","-"',
            ),
            {},
        ),
    ],
)
def test_water_level(read, content, options):
    stream = read(content, **options)
    assert stream.time.values[1] == np.datetime64("2024-03-13T22:30")
    np.testing.assert_allclose(stream.water_level, [0.3048, -0.6096])


def test_port_townsend_is_its_feet_in_metres(data):
    path = data / "tables" / "2016_PortTownsend.csv"
    stream = tideatlas.read(path, level_units="ft")["water_level"]
    feet = np.genfromtxt(path, delimiter=",", skip_header=1, usecols=2)
    np.testing.assert_allclose(stream.water_level, feet * 0.3048)


@pytest.mark.parametrize(
    "content",
    [
        with_values("Latitude,Longitude", "48.1,-122.75", "48.2,-122.5"),
        with_values("lat,lon", "48°06.0'N,122°45.0'W", "N48 12 00,122.5 W"),
        with_values("lat,long,speed (kn),direction", "48.1,-122.75,9,90", "48.2,-122.5,9,90"),
    ],
)
def test_gps_tracks(read, content):
    stream = read(content)
    assert stream.holds == "track"
    np.testing.assert_allclose([stream.lat, stream.lon], [[48.1, 48.2], [-122.75, -122.5]])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.slow
def test_a_long_table_is_read_in_windows_to_the_same_values_and_line_numbers(tmp_path, encoding):
    path, text = tmp_path / "long.csv", "A title\n" + tide_table(days=10)
    path.write_bytes(text.encode(encoding))
    xr.testing.assert_identical(
        read_in_windows(path, 1000)["currents"], tideatlas.read(path)["currents"]
    )
    path.write_bytes((text + "2021-02-01,oops,1\n").encode(encoding))
    with pytest.raises(tideatlas.TideatlasError, match="Line 483"):
        read_in_windows(path, 1000)


@pytest.mark.parametrize("blank", ["\n", "\r\n", ",,\n", '"","",""\n', " \t\n"])
@pytest.mark.slow
def test_millions_of_blank_rows_take_no_room_and_keep_the_lines_numbers(read, blank):
    header, first, second = CLEAN.splitlines(keepends=True)
    count = 20_000_000 // len(blank)
    tracemalloc.start()
    with pytest.raises(tideatlas.TideatlasError, match=f"Line {count + 4} has 4 values"):
        read(gzip.compress(f"{header}{first}{blank * count}{second}1,2,3,4\n".encode(), 1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


@pytest.mark.parametrize(
    "form", ["%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%dT%H:%M+00:00", "%d-%b-%Y %H:%M GMT"]
)
def test_many_rows_have_the_times_and_the_faults_of_a_few(tmp_path, form):
    time = pd.date_range("2020-01-10", periods=3000, freq="7min")
    rows = [f"{cell},1.5\n" for cell in time.strftime(form)]
    (path := tmp_path / "gauge.csv").write_text("".join(["time,level (m)\n", *rows]))
    np.testing.assert_array_equal(tideatlas.read(path)["water_level"].time, time)
    rows[2500] = rows[2500].replace(":", ":7", 1)
    path.write_text("".join(["time,level (m)\n", *rows]))
    with pytest.raises(tideatlas.TideatlasError, match="Line 2502"):
        tideatlas.read(path)
