"""The downloads of agencies and the exports of makers, each with the same first values."""

import csv
import json
import random
import zipfile
from datetime import datetime

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

import tideatlas
from support.records import crossing
from tideatlas.simulate.pd0 import Setup, encode

NOON = np.datetime64("2022-06-15T12:00", "ns")
IN_METRES, IN_CM_S = {"level_units": "m"}, {"velocity_units": "cm/s"}
NORTEK_ROW = "06 15 2022 12 {} 00 00000000 00110000 "

# The first level is 1.5 m at noon UTC, or by the file's clock if it names no zone.
LEVELS = {
    "co-ops": (
        "Date Time, Water Level, Sigma, O or I (for verified), F, R, L, Quality \n"
        "2022-06-15 12:00,1.500,0.06,0,0,0,0,v\n2022-06-15 12:06,1.6,0.06,0,0,0,0,v\n",
        IN_METRES,
    ),
    "co-ops json": (
        '{"metadata":{"lat":"44.9","lon":"-67.1"},"data":[{"t":"2022-06-15 12:00","v":"1.5",'
        '"s":"0.02","f":"0,0,0,0","q":"v"}]}',
        IN_METRES,
    ),
    "bodc": (
        "Port:   P1\nLatitude:  57.1\nLongitude: -2.07\nParameter code:  ASLVZZ01 = Elevation\n"
        "  Cycle    Date      Time      ASLVZZ01     Residual  \n"
        " Number yyyy mm dd hh mi ssf           f            f \n"
        "     1) 2022/06/15 12.00.00      1.5000T     -0.1522T \n"
        "     2) 2022/06/15 12.15.00      9.4195M     -0.1547M \n",
        {},
    ),
    "dfo": (
        "Station_Name,Somewhere, BC\nLatitude_Decimal_Degrees,49.2\n"
        "Longitude_Decimal_Degrees,122.91\nDatum,CD\nTime_Zone,PST\nSLEV=Observed Water Level\n"
        "Obs_date,SLEV(metres)\n2022/06/15 04:00,1.5,\n2022/06/15 05:00,1.6,\n",
        {},
    ),
    "rijkswaterstaat": (
        "LOCATIE_CODE;GROOTHEID_ CODE;PARAMETER_OMSCHRIJVING;PARAMETER_ CODE;EENHEID_CODE;"
        "WAARNEMINGDATUM;REFERENTIE;WAARNEMINGTIJD (MET/CET);NUMERIEKEWAARDE;ALFANUMERIEKEWAARDE;"
        "KWALITEITSOORDEEL_CODE;BEMONSTERINGSHOOGTE;X;Y\n"
        "A;WATHTE;;;cm;15-06-2022;;13:00:00;150;150;Normale waarde;-999999999;5,1;7,2\n"
        "A;WATHTE;;;cm;15-06-2022;;13:10:00;9,99999E+37;;Hiaat waarde;-999999999;5,1;7,2\n",
        {},
    ),
    "dia": (
        "[IDT;*DIF*;A;;20220701]\n[W3H]\nPAR;WATHTE;;;\nEHD;I;cm\n[RKS]\n"
        "TYD;20220615;1300;20220615;1310;10;min\n[WRD]\n150/0:\n160/99:\n",
        {},
    ),
    "noos": ("# Unit : waterlevel\n# Timezone : GMT\n202206151200  1.5\n202206151210  1.6\n", {}),
    "gesla": (
        "# FORMAT VERSION 5.0\n# TIME ZONE HOURS 2\n# NULL VALUE -99.9999\n"
        "2022/06/15 14:00:00  1.5000 1 1\n2022/06/15 15:00:00  1.6000 1 0\n",
        {},
    ),
    "uhslc": ("2022,6,15,12,1500\n2022,6,15,13,-32767\n", {}),
    "ioc": (
        "<html><table><tr><th>Time (UTC)<th>prs(m)<th>rad(m)<tr><td>2022-06-15 12:00:00<td>"
        "<td>1.5<tr><td>2022-06-15 12:01:00<td><td>1.6</table>",
        {},
    ),
    "erddap": (
        "time,latitude,longitude,sea_level\nUTC,degrees_north,degrees_east,millimeters\n"
        "2022-06-15T12:00:00Z,21.3,202.1,1500\n2022-06-15T13:00:00Z,21.3,202.1,1600\n",
        {},
    ),
    "spreadsheet days": ("Time (UTC),Tide height (m)\n44727.5,1.5\n44727.541667,1.6\n", {}),
    "date parts": ("YY MM DD hh mm level(ft)\n2022 06 15 12 00 4.9213\n", {}),
    "mapped": (
        "0 2022 6 15 12.0000 150 0\n600 2022 6 15 12.1667 160 0\n",
        {"columns": {"time": [2, 3, 4, 5], "water_level": {"column": 6, "units": "cm"}}},
    ),
}
# The first current is (0.3, -0.4) m/s.
CURRENTS = {
    "co-ops": ("Date Time, Speed, Direction, Bin \n2022-06-15 12:00,50.0,143.13,4\n", IN_CM_S),
    "erddap": (
        "time,latitude,longitude,depth,HCSP,HCDT\nUTC,degrees_north,degrees_east,m,m s-1,degree\n"
        "2022-06-15T12:00:00Z,48.1,-4.5,3,0.5,143.13\n2022-06-15T13:00:00Z,48.1,-4.5,3,0.6,140\n",
        {},
    ),
    "zone in a title": (
        "# Times are PST (UTC-8)\ntime,u (m/s),v (m/s)\n2022-06-15 04:00,0.3,-0.4\n",
        {},
    ),
    "zone in a column": ("time,Time Zone,u (m/s),v (m/s)\n2022-06-15 08:00,EDT,0.3,-0.4\n", {}),
    "zone by place": ("time (Europe/London),u (m/s),v (m/s)\n2022-06-15 13:00,0.3,-0.4\n", {}),
    "matlab days": ("time,u (m/s),v (m/s)\n738687.5,0.3,-0.4\n738687.51,0.3,-0.4\n", {}),
    "fixed widths": (
        "date       time   temp  east(cm/s) north(cm/s)\n"
        "2022-06-15 12:00              30.0       -40.0\n"
        "2022-06-15 12:10  11.2        31.0       -41.0\n",
        {},
    ),
    "odf": (
        "ODF_HEADER,\nPARAMETER_HEADER,\n CODE='SYTM_01',\n UNITS='GMT',\nPARAMETER_HEADER,\n"
        " CODE='EWCT_01',\n UNITS='cm/s',\nPARAMETER_HEADER,\n CODE='NSCT_01',\n UNITS='cm/s',\n"
        "-- DATA --\n'15-JUN-2022 12:00:00.00' 30.0 -40.0\n",
        {},
    ),
    "pd8": (
        "2022/06/15 12:00:00.00 00007\nBin    Dir    Mag     E/W     N/S    Vert     Err\n"
        "  1  143.1  500.0     300    -400       5       2\n",
        {},
    ),
    "stacked": (
        "Id,Year,Month,Day,Hour,Minute,Speed\nId,Year,Month,Day,Hour,Minute,Direction\n"
        "1,2022,6,15,12,0,50,60\n1,2022,6,15,12,0,143.13,140\n",
        IN_CM_S,
    ),
    "nortek": (
        NORTEK_ROW.format("00") + "0.3 -0.4 0.0 90 90 90 12 1500 1500 10 0 0 9 9 11 0 0 0.5 143\n",
        {},
    ),
    "mapped": (
        "when;a;b\n15.06.22 12h00;30;-40\n15.06.22 12h10;31;-41\n",
        {"columns": {"time": "when", "u": "a", "v": 3}, "time_format": "%d.%m.%y %Hh%M"} | IN_CM_S,
    ),
}


def read(folder, content, **options):
    path = folder / "download"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return tideatlas.read(path, **options)


def assert_first_current(stream):
    assert stream.time.values[0] == NOON
    np.testing.assert_allclose(stream.velocity[0, 0, :2], [0.3, -0.4], atol=1e-4)


@pytest.mark.parametrize("name", LEVELS)
def test_a_gauge_is_read_as_it_was_downloaded(tmp_path, name):
    text, options = LEVELS[name]
    (stream,) = read(tmp_path, text, **options).values()
    assert stream.time.values[0] == NOON
    assert stream.water_level[0] == pytest.approx(1.5, abs=1e-4)
    if name in ("bodc", "rijkswaterstaat", "dia", "gesla", "uhslc"):
        assert np.isnan(stream.water_level[1]), "its second value is flagged, or a fill"
    if name == "dfo":
        assert stream.attrs["position"] == [49.2, -122.91]


@pytest.mark.parametrize("name", CURRENTS)
def test_currents_are_read_as_they_were_exported(tmp_path, name):
    text, options = CURRENTS[name]
    assert_first_current(read(tmp_path, text, **options)["currents"])


def test_a_point_of_the_compass_is_a_direction(tmp_path):
    text = "time,Velocity (knots),Dir\n2022-06-15 12:00,2,WSW\n2022-06-15 12:10,1,E\n"
    east, north, _ = read(tmp_path, text)["currents"].velocity.values[:, 0].T
    np.testing.assert_allclose(np.degrees(np.arctan2(east, north)), [-112.5, 90], atol=1e-3)
    assert np.hypot(east, north)[0] == pytest.approx(2 * 1852 / 3600)


def test_a_refusal_offers_a_mapping_that_reads_the_table(tmp_path):
    rows = "2022-06-15 12:00 2 310 -410\n2022-06-15 12:00 1 300 -400\n"
    with pytest.raises(tideatlas.TideatlasError, match=r'first row is "2022-06-15"') as refusal:
        read(tmp_path, rows)
    assert "columns = { time = [1, 2], bin = 3, u = 4, v = 5 }" in str(refusal.value)
    assert "damaged" not in str(refusal.value)
    columns = {"time": [1, 2], "bin": 3, "u": 4, "v": 5}
    assert_first_current(read(tmp_path, rows, columns=columns, velocity_units="mm/s")["currents"])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": "time", "u": "Eest", "v": "North"}, 'no column is headed "Eest".*East'),
        ({"time": 1, "u": 2, "v": 7}, "has 3 columns, and no column 7"),
        ({"East": "u"}, 'Write it as u = "East"'),
        ({"time": 1, "u": 2, "v": 2}, "given twice"),
    ],
)
def test_a_wrong_mapping_says_what_is_wrong(tmp_path, columns, message):
    with pytest.raises(tideatlas.TideatlasError, match=message):
        read(tmp_path, "time,East,North\n2022-06-15 12:00,1,2\n", columns=columns, **IN_CM_S)


def workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("data")
    for row in (["Time", "u (m/s)", "v (m/s)"], [datetime(2022, 6, 15, 12), 0.3, -0.4]):
        sheet.append(row)
    book.save(path)


MATLAB_ARRAYS = {
    "mtime": 738687.5 + np.arange(3) / 24,
    "u": np.full((2, 3), 0.3),
    "v": np.full((2, 3), -0.4),
}


def matlab_5(path):
    scipy.io.savemat(path, {"adcp": MATLAB_ARRAYS}, appendmat=False)


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in MATLAB_ARRAYS.items():
            file[name] = np.atleast_2d(values).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def groups(path):
    with h5py.File(path, "w") as file:
        group = file.create_group("Data/Avg")
        group["time"], group["Range"] = [0.0, 600.0], [1.0, 2.0]
        group["time"].attrs["units"] = "seconds since 2022-06-15 12:00:00"
        for name, value in (("Vel_East", 0.3), ("Vel_North", -0.4)):
            group[name] = np.full((2, 2), value)
            for axis, scale in enumerate(("time", "Range")):
                group[scale].make_scale(scale)
                group[name].dims[axis].attach_scale(group[scale])


@pytest.mark.parametrize("write", [workbook, matlab_5, matlab_73, groups])
def test_a_table_within_another_format(tmp_path, write):
    write(path := tmp_path / "currents")
    assert_first_current(tideatlas.read(path, velocity_units="m/s")["currents"])


def test_hexadecimal_ensembles_are_the_binary_ones(tmp_path):
    binary = encode(Setup(), crossing(count=1))
    logged = read(tmp_path, f"2021/03/01 12:00:01 {binary.hex().upper()}\n")["currents"]
    np.testing.assert_array_equal(logged.velocity, read(tmp_path, binary)["currents"].velocity)


def _spoiled(data, dice):
    at, length = dice.randrange(len(data)), dice.randrange(1, 12)
    filling = dice.choice(
        [b"", b"\n", b",", b'"', b"-", b"9" * 25, b"[", dice.randbytes(length), data[at:][:40]]
    )
    return data[:at] + filling + data[at + length :] * (dice.random() < 0.85)


def _zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr("a.csv", CURRENTS["erddap"][0])


@pytest.mark.filterwarnings("error")
def test_no_damage_crashes_a_parser(tmp_path, request):
    samples = [(text.encode(), options, "") for text, options in LEVELS.values()]
    samples += [(text.encode(), options, "") for text, options in CURRENTS.values()]
    for write in (workbook, matlab_5, matlab_73, _zipped):
        write(path := tmp_path / "whole")
        samples.append((path.read_bytes(), IN_CM_S, ".zip" * (write is _zipped)))
    dice, refusals = random.Random(0), []
    samples *= request.config.getoption("--fuzz")
    for data, options, suffix in samples:
        (path := tmp_path / f"spoiled{suffix}").write_bytes(_spoiled(data, dice))
        try:
            tideatlas.read(path, **options)
        except tideatlas.TideatlasError as error:
            refusals.append(str(error))
    assert 0 < len(refusals) < len(samples)
    assert all("spoiled" in each for each in refusals)


# What the files themselves leave open.
_TOLD = {
    "elevation.csv": IN_METRES,
    "noaa_level.json": IN_METRES,
    "three_rows.txt": {"velocity_units": "m/s"},
    "no_headings.dtf": {"columns": {"time": [2, 3, 4, 5], "water_level": 6}} | IN_METRES,
    "bblist.VEL": {
        "columns": {"time": [1, 2], "bin": 3, "u": 4, "v": 5},
        "date_order": "ymd",
        "velocity_units": "mm/s",
    },
}


def test_every_layout_gives_its_first_time_and_value(data):
    with (data / "layouts" / "answers.tsv").open() as file:
        answers = list(csv.DictReader(file, delimiter="\t"))
    assert len(answers) == 34
    for answer in answers:
        name, value = answer["file"], answer["first_value_si"]
        streams = tideatlas.read(data / "layouts" / name, **_TOLD.get(name, {}))
        an_hour = np.timedelta64("answer takes UTC+1" in answer["note"], "h")
        for stream in streams.values():
            assert stream.sizes["time"] == 6, name
            first = stream.time.values[0] - an_hour
            assert first == np.datetime64(answer["first_utc_time"][:-1]), name
        if "level" in value:
            level = json.loads(value.split()[-2])
            assert streams["water_level"].water_level[0] == pytest.approx(level), name
        if "m/s" in value:
            currents = streams["currents"]
            np.testing.assert_allclose(currents.velocity[0, 0, :2], [0.412, -0.218], atol=1e-3)
            assert currents.heading_source == "compass" or "magnetic" not in value, name
