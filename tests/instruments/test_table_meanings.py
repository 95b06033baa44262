"""Tables that are easy to misread: each gives the right value, or is refused with a remedy."""

import numpy as np
import pytest

import tideatlas
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.inspection import inspect

UV = "u (m/s),v (m/s)"


@pytest.fixture
def read(tmp_path):
    def read(*lines, end="\n", **options):
        path = tmp_path / "table.csv"
        path.write_text("\n".join(lines) + end, encoding="utf-8")
        (stream,) = tideatlas.read(path, **options).values()
        return stream

    return read


def refused(message):
    return pytest.raises(tideatlas.TideatlasError, match=rf"table\.csv: .*{message}")


def timed(headings, *rows, separator=","):
    """Lines of a table, ten minutes apart."""
    start = np.datetime64("2020-01-01T00:00")
    stamped = (
        f"{start + np.timedelta64(10 * n, 'm')}{separator}{row}" for n, row in enumerate(rows)
    )
    return [f"time{separator}{headings}", *stamped]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("time", "2020-01-01 13:00 GMT-8"),
        ("time", "2020-01-01 13:00 PST"),
        ("time", "2020-01-01 13:00:00 UTC-08:00"),
        ("time", "2020-01-02 02:30 UTC+5.5"),
        ("time", "2020-01-02T02:45:00.000+0545"),
        ("time", "Jan 1 2020 1:00 PM -08:00"),
        ("time", "Jan 1 2020 9:00 PM UTC"),
        ("time", "Wed Jan 1 21:00:00 UTC 2020"),
        ("time", "Wed Jan 01 2020 13:00:00 GMT-0800 (Pacific Standard Time)"),
        ("time", "20200101T210000Z"),
        ("time", "20200101T130000-08"),
        ("Time (UTC - 8)", "2020-01-01 13:00"),
        ("Time (UTC\u20138)", "2020-01-01 13:00"),
        ("Time (-08:00)", "2020-01-01 13:00"),
        ("Time (UTC+5.5)", "2020-01-02 02:30"),
        ("Time (UTC+530)", "2020-01-02 02:30"),
        ("Time (GMT+10)", "2020-01-02 07:00"),
        ("Time (UTC+3)", "2020-01-01 24:00"),
        ("unix time (ms)", "1577912400000"),
        ("epoch_ms", "1577912400000"),
        ("time (days since 1970-01-01)", "18262.875"),
        ("time (seconds since 1970-01-01T00:00:00Z)", "1577912400"),
    ],
)
def test_zones_and_unix_times_give_utc(read, heading, cell):
    stream = read(f"{heading},{UV}", f"{cell},1,0")
    assert stream.time.values[0] == np.datetime64("2020-01-01T21:00")
    assert stream.clock == "utc"


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("time", "2020-01-01 13:00 XYZ", "not a date and time"),
        ("time", "2020-01-01 13-08", "not a date and time"),
        ("time", "2020-13-01 10:00", "not a date and time"),
        ("time", "13.01.2020 10.30", "not a date and time"),
        ("time", "2020-01-01 24:30", "not a date and time"),
        ("time", "2020-01-01 13:00 GMT-80", "zone that exists"),
        ("Time (UTC+5.2)", "2020-01-01 13:00", "zone in the heading"),
        ("time_utc_8", "2020-01-01 13:00", "zone in the heading"),
        ("unix time", "1577912400000", "units in the heading"),
        ("unix time (ms)", "1577912400", "units in the heading"),
        ("epoch (s since 2000-01-01)", "631227600", "start of 1970"),
        ("time", "20/01/13 10:00", 'Set date_order to "dmy" or "ymd"'),
    ],
)
def test_a_time_that_could_mean_two_things_is_refused(read, heading, cell, message):
    with refused(message):
        read(f"{heading},{UV}", f"{cell},1,0")


@pytest.mark.parametrize(
    ("date", "order", "expected"),
    [
        ("20/01/13", "ymd", "2020-01-13"),
        ("20/01/13", "dmy", "2013-01-20"),
        ("20-Jan-13", "ymd", "2020-01-13"),
        ("20-Jan-13", None, "2013-01-20"),
        ("98/01/13", None, "1998-01-13"),
        ("13/01/98", None, "1998-01-13"),
        ("13/01/2020", "ymd", "2020-01-13"),
    ],
)
def test_two_digit_years(read, date, order, expected):
    stream = read(f"time,{UV}", f"{date} 00:00,1,0", date_order=order)
    assert stream.time.values[0] == np.datetime64(expected)


def test_a_date_order_that_cannot_be_does_not_settle_the_others(read):
    with refused("Set date_order"):
        read(f"time,{UV}", "20/01/13 00:00,1,0", date_order="mdy")


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Date,Hour,Minute", "2020-01-02,3,10"),
        ("time,Hour,Minute", "2020-01-02,3,10"),
        ("Date,Hour", "2020-01-02,03:10"),
        ("time,Hour", "2020-01-02 03:10,3"),
        ("YYYY,MM,DD,HH,MM,SS", "2020,01,02,03,10,00"),
        ("yyyy,mm,dd,hh,min", "2020,01,02,03,10"),
        ("Year,Month,Day,Time", "2020,1,2,03:10"),
        ("Year,Month,Day,Hour,Min", "20,1,2,3,10"),
        ("Year,Month,Day,Hour,Min", "20,Jan,2,3,10"),
        ("UTC DATE,UTC TIME", "2020/01/02,03:10:00"),
        ("Date,Time", "2020-01-01,19:10-08:00"),
        ("Date,Time", "20200102,0310"),
    ],
)
def test_a_time_in_several_columns(read, headings, cells):
    stream = read(f"{headings},{UV}", f"{cells},1,0")
    assert stream.time.values[0] == np.datetime64("2020-01-02T03:10")


@pytest.mark.parametrize(
    ("heading", "sign"), [("altitude (m)", "-"), ("Depth below surface (m)", "")]
)
def test_other_names_for_depth(read, heading, sign):
    stream = read(f"time,{heading},{UV}", f"2020-01-01,{sign}5,1,0", f"2020-01-01,{sign}15,2,0")
    assert stream.vertical_reference == "surface"
    np.testing.assert_array_equal(stream.elevation, [[-15, -5]])


def test_an_altimeter_does_not_lift_currents_out_of_the_water(read):
    assert read(*timed(f"altitude (m),{UV}", "12,1,0")).vertical_reference == "instrument"


@pytest.mark.parametrize(
    ("headings", "rest"), [(UV, ",0"), (f"{UV},depth", ",0,5"), ("water level (m)", "")]
)
def test_rows_that_nothing_tells_apart_are_refused_but_copies_are_not(read, headings, rest):
    header = f"time,layer,{headings}"
    with refused("Line 3 and 1 more repeat the time and depth"):
        read(header, *(f"2020-01-0{day},{n},{n}{rest}" for day in (1, 2) for n in (1, 2)))
    read(header, *(f"2020-01-0{day},{n},1{rest}" for day in (1, 2) for n in (1, 2)))


def test_the_hour_that_repeats_when_clocks_go_back_is_kept(read):
    clocks = [f"{hour:02}:{tens}0" for hour in (0, 1, 1, 2, 3) for tens in range(6)]
    rows = (f"2021-11-07 {clock},{n / 100},0" for n, clock in enumerate(clocks))
    assert read(f"time,{UV}", *rows).sizes["time"] == 30


def test_nortek_cells_are_ranges_from_the_head(read):
    headings = "Speed#1(1.4m);Dir#1(1.4m);Speed#2(2.4m);Dir#2(2.4m)"
    stream = read(*timed(headings, "0.5;90;0.7;90", separator=";"), velocity_units="m/s")
    assert stream.vertical_reference == "instrument"
    np.testing.assert_allclose(stream.elevation, [[1.4, 2.4]])


@pytest.mark.parametrize(
    ("headings", "units", "cells"),
    [
        ("Eas,Eas,Nor,Nor", "mm/s,mm/s,mm/s,mm/s", "500,400,0,0"),
        ("Mag,Mag,Dir,Dir", "mm/s,mm/s,deg,deg", "500,400,90,90"),
    ],
)
def test_winadcp_numbers_its_bins_in_a_third_row(read, headings, units, cells):
    lines = (f"Num,Year,Month,Day,Hour,{headings}", f",,,,,{units}", "", ",,,,,1,2,1,2")
    stream = read(*(line.replace(",", "\t") for line in (*lines, f"1,20,1,2,3,{cells}")))
    np.testing.assert_allclose(stream.velocity[0, :, :2], [[0.5, 0], [0.4, 0]], atol=1e-6)
    np.testing.assert_array_equal(stream.elevation, [[1, 2]])
    assert stream.heading_source == "external"


@pytest.mark.parametrize(
    ("units", "cells", "east"),
    [
        ("cm/s", "-99.9,-99.9", np.nan),
        ("cm/s", "-99.9,12", -0.999),
        ("cm/s", "999,0", np.nan),
        ("m/s", "99.99,0", np.nan),
        ("mm/s", "999,0", 0.999),
        ("mm/s", "-999,0", -0.999),
        ("mm/s", "-999,-999", np.nan),
        ("mm/s", "-9999,0", np.nan),
    ],
)
def test_nines_are_a_gap_only_where_they_are_no_current(read, units, cells, east):
    stream = read(*timed(f"u ({units}),v ({units})", cells))
    np.testing.assert_allclose(stream.velocity[0, 0, 0], east, rtol=1e-6)


@pytest.mark.parametrize(
    ("units", "cell", "level"),
    [
        ("ft", "99.00", np.nan),
        ("m", "-99.99", np.nan),
        ("cm", "99", 0.99),
        ("mm", "999", 0.999),
        ("mm", "-999", np.nan),
        ("mm", "-32767", np.nan),
    ],
)
def test_nines_in_a_water_level(read, units, cell, level):
    np.testing.assert_allclose(read(*timed(f"TIDE ({units})", cell)).water_level, [level])


@pytest.mark.parametrize(
    ("rows", "east"),
    [
        (["1,250;0", "950.5;0"], 1.25),
        (["1,250;0.5"], 1.25),
        (["1,250.0;0"], 1.25),
        (["1.250,0;0"], 1.25),
        (["1.250;0", "950,5;0"], 1.25),
        (["1,250;0", "0,950;0"], 0.00125),
        (["1,250;0,5"], 0.00125),
        (["1.250;0"], 0.00125),
    ],
)
def test_other_cells_show_the_decimal_mark(read, rows, east):
    stream = read(*timed("u (mm/s);v (mm/s)", *rows, separator=";"))
    assert stream.velocity[0, 0, 0] == pytest.approx(east)


@pytest.mark.parametrize("rows", [['"1,250",0', "950,0"], ['1.250,"0,5"']])
def test_a_mark_that_nothing_explains_is_refused(read, rows):
    with refused("Line 2.*decimals or thousands"):
        read(*timed("u (mm/s),v (mm/s)", *rows))


def test_erddap_flags_reject_their_own_row_and_depth(read):
    stream = read(
        "time,depth,u,u_qc,u_qc_tests,v,v_qc_agg",
        "UTC,m,m s-1,1,,m s-1,",
        "2020-01-01T00:00:00Z,5,0.5,4,1,0,1",
        "2020-01-01T00:00:00Z,9,0.5,1,4,0,2",
        "2020-01-01T00:10:00Z,5,0.5,1,1,0,",
        "2020-01-01T00:10:00Z,9,0.5,1,1,0,3",
    )
    assert stream.rejected.values.tolist() == [[False, True], [True, False]]


def test_flags_of_one_level_and_of_the_whole_row(read):
    headings = "u_5m,v_5m,u_5m_qc,u_9m,v_9m,QC flag"
    stream = read(*timed(headings, "1,0,4,1,0,1", "1,0,1,1,0,FAIL"), velocity_units="m/s")
    assert stream.rejected.values.tolist() == [[True, False], [True, True]]


def test_a_flagged_water_level_is_a_gap(read):
    stream = read(*timed("water_level (m),water_level_qc", "1,1", "7,4"))
    np.testing.assert_array_equal(stream.water_level, [1, np.nan])


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("LATITUDE,N/S,LONGITUDE,E/W", "33.1,S,71.7,W"),
        ("LATITUDE,N/S,LONGITUDE,E/W", "-33.1,S,-71.7,W"),
        ("lat,lon,lat_hem,lon_hem", "33.1,71.7,south,west"),
        ("lat,,lon,", "33.1,S,71.7,W"),
        ("Lat (°S),Lon (deg W)", "33.1,71.7"),
        ("lat_south,lon_w", "33.1,71.7"),
        ("Lat (deg S),Lon (deg W)", "33.1 S,71.7 W"),
        ("Lat (N/S),Lon (west negative)", "-33.1,-71.7"),
        ("lat (degrees_north),lon (degrees_east)", "-33.1,-71.7"),
    ],
)
def test_hemispheres(read, headings, cells):
    stream = read(*timed(headings, cells))
    np.testing.assert_allclose([stream.lat, stream.lon], [[-33.1], [-71.7]])


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("lat,Lon (deg W)", "48,-122", "not clearly east or west"),
        ("lat,N/S,lon,E/W", "-33,N,71,W", 'not north, as "N/S" says'),
        ("lat,N/S,lon,E/W", "33,X,71,W", "not north or south"),
        ("lat,lon,Heading (magnetic)", "48,-122,100", "needs true north"),
        ("lat,lon,sog (kn),cog (°M)", "48,-122,5,100", "needs true north"),
    ],
)
def test_a_track_that_could_be_wrong_is_refused(read, headings, cells, message):
    with refused(message):
        read(*timed(headings, cells))


def test_a_true_heading_is_chosen_over_a_magnetic_one(read):
    stream = read(*timed("lat,lon,Heading (magnetic),Heading (true)", "48,-122,100,116"))
    assert stream.ship_heading.item() == 116


def test_a_direction_in_degrees_magnetic_is_from_a_compass(read):
    assert read(*timed("Speed (m/s),Direction (°M)", "1,0")).heading_source == "compass"


@pytest.mark.parametrize(("step", "holds"), [(0.00001, "currents"), (0.0027, "track")])
def test_a_speed_is_the_vessels_own_only_if_its_positions_move_as_fast(read, step, holds):
    rows = (f"{48.1 + n * step:.5f},-122.7,50,0" for n in range(3))
    assert read(*timed("lat,lon,speed (cm/s),direction", *rows)).holds == holds


@pytest.mark.parametrize("lost", [0, 1, 3, 6, 20])
def test_a_cut_off_last_line_is_dropped_and_counted(read, tmp_path, lost):
    *whole, last = timed(UV, *["0.50,1.25"] * 30)
    last = last[: len(last) - lost]
    assert read(*whole, last, end="").sizes["time"] == (29 if lost else 30)
    assert inspect(tmp_path / "table.csv", ReadOptions()).bytes_skipped == (lost and len(last))
