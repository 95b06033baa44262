import pytest

from support.sites import write_site
from tideatlas.errors import SiteError
from tideatlas.site.load import load_site

SITE = """
[grids.river]
lat = 59
lon = -155
x_bearing = 197
x = [-60, 200, 2]
y = [-30, 30, 2]
z = [-7, 0, 0.5]

[deployments.june]
kind = "stations"
files = "a"
targets.A = {lat = 48.1, lon = -122.1}
targets.B = {lat = 48.2, lon = -122.2}

[deployments.wake]
kind = "drifter"
files = "b"
grid = "river"
rotor = {z = -2.5, width = 11.5}
conditions.off = {periods = [[2015-07-08, 2015-07-14]]}
conditions.on = {periods = [[2015-07-20, 2015-07-22]], power = 9900}
"""


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("lat = 48.1, ", "", "june.targets.A.lat: missing"),
        ("lat = 48.1", "lta = 48.1", 'june.targets.A.lta: unknown key. Did you mean "lat"?'),
        ("48.2, lon = -122.2", "48.1, lon = -122.1", '"A" and "B" are one place'),
        ('files = "a"', 'files = "a"\nreference = "a"', 'Did you mean "A"?'),
        ('files = "b"', 'files = "b"\nbaseline = "of"', 'Did you mean "off"?'),
        ('files = "b"', 'files = "b"\ninflow_step = 0.5', "Give power_coefficient"),
        ("2015-07-14", "2015-07-21", '"off" and "on" both hold 2015-07-20'),
        ("2015-07-14", "2015-07-01", "does not end after its start"),
        (", 2015-07-14", "", "conditions.off.periods: write it as [[start, end], …]"),
        ("z = -2.5", "z = 2.5", "give a depth as negative"),
        ("rotor = {z = -2.5, width = 11.5}", "", "several conditions need a rotor"),
        ("[-60, 200, 2]", "[0, 200, 2]", "must reach both sides of 0"),
        ('grid = "river"', 'grid = "rivr"', 'Did you mean "river"?'),
    ],
)
def test_each_mistake_is_named_with_its_remedy(tmp_path, right, wrong, message):
    with pytest.raises(SiteError) as raised:
        load_site(write_site(tmp_path, SITE.replace(right, wrong)))
    assert message in str(raised.value)
