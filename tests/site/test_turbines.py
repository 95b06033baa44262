import re

import pytest

from support.sites import mooring, write_site
from tideatlas.errors import SiteError
from tideatlas.tasks.check.preflight import check_site

PLACE = "diameter = 16\nhub_height = 15\n"
CUBIC = "rated_speed = 2.5\nefficiency = 0.3\n"


def turbine(folder, text, table=None):
    (folder / "a.csv").touch()
    if table is not None:
        (folder / "curve.csv").write_bytes(table)
    site = write_site(folder, mooring("m", "a.csv"), f"[turbines.t]\n{text}")
    return check_site(str(site), None).site.turbines["t"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLACE, "turbines.t: give rated_speed and efficiency, or power_curve"),
        (CUBIC + "diameter = 16", "give one of hub_height and hub_depth"),
        (CUBIC + "diameter = 16\nhub_height = 7", "Make hub_height 8 or more"),
        (CUBIC + "hub_height = 15", "turbines.t.diameter: missing"),
        (PLACE + CUBIC + "cut_in = 1", 'Did you mean "cut_in_speed"?'),
        (PLACE + CUBIC + "cut_in_speed = 3", "must rise in that order"),
        (PLACE + CUBIC + "bearing = 90", "Add yaw = false"),
        (PLACE + CUBIC.replace("0.3", "30"), "Give a number of at most 1"),
        (PLACE + CUBIC + "power_curve = [[1, 0], [2, 300]]", "power_curve already says"),
        (PLACE + "power_curve = [[2, 300], [1, 0]]", "each faster than the last"),
        (PLACE + "power_curve = [[1, 0], [2, 300000]]", "the units of the curve"),
        (PLACE + "power_curve = [[1, 0], [2, 0.3]]", "the units of the curve"),
        (PLACE + "power_curve = [1, 2]", "turbines.t.power_curve: give a path in quotes, or pairs"),
        (PLACE + 'power_curve = "nowhere.csv"', "nowhere.csv"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(SiteError, match=re.escape(message)):
        turbine(tmp_path, text)


@pytest.mark.parametrize(
    "table",
    [
        b"speed (m/s),power (kW)\n1,0\n2.5,600.5\n",
        b"Power curve, rev. 2\n\nPower [MW];Flow speed [cm/s];Rotor speed [rpm]\r\n"
        b"0,6005;250;9\r\n0;100;2",
        "velocity\tpower\nm/s\tW\n1.0\t0\n2.5\t600500\n".encode("utf-16"),
        b"current_speed_mps,power_kW,power coefficient\n1,0,0\n2.5,600.5,0.4\n",
    ],
)
def test_a_curve_is_read_from_a_table(tmp_path, table):
    points = turbine(tmp_path, PLACE + 'power_curve = "curve.csv"', table).power_curve
    assert sum(points, ()) == pytest.approx((1, 0, 2.5, 600.5))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (b"", "no columns of speed and power"),
        (b"speed (m/s),power\n1,0\n2,300\n", '"power" does not give its units'),
        (b"speed (m/s),power (kW)\n1,0\n2,\n", "Line 3"),
        (b"speed (m/s),power (kW)\n1,0\n#N/A,200\n2,300\n", "Line 3"),
        (b"speed (m/s);power (kW)\n1;0\n2;480\n3;1.000\n", "decimals or thousands"),
        (b"speed (m/s),power (kW)\n1,0\n1,300\n", "each faster than the last"),
        (b"speed (m/s),ebb power (kW),flood power (kW)\n1,0,0\n", "Keep only one"),
    ],
)
def test_a_bad_table_is_named_with_its_fault(tmp_path, table, message):
    with pytest.raises(SiteError, match=rf"curve\.csv: .*{re.escape(message)}"):
        turbine(tmp_path, PLACE + 'power_curve = "curve.csv"', table)
