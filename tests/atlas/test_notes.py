import pytest
import xarray as xr

from tideatlas.atlas.notes import notes_for_readers


@pytest.mark.parametrize(
    ("finding", "remedy"),
    [
        ("Nothing is given by ebb and flood.", " Set flood_bearing for that."),
        ("boat: The bed moves at 0.3 m/s.", ' If GPS is right, set ship_motion = "gps".'),
        ("It lacks hc. If they were stretched, the yields are wrong.", " Keep it in the file."),
        ("Name: a lone sentence stays.", ""),
    ],
)
def test_readers_get_the_finding_without_the_operator_s_remedy(finding, remedy):
    source = xr.DataTree(xr.Dataset(attrs={"warnings": [finding + remedy]}))
    assert notes_for_readers(source) == [finding]
