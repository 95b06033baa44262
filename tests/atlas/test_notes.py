import pytest
import xarray as xr

from tideatlas.atlas.notes import notes_of


@pytest.mark.parametrize(
    ("finding", "remedy"),
    [
        ("The record is too short.", " For a year's figures, name a gauge."),
        ("boat: The bed moves at 0.3 m/s.", ' If GPS is right, set ship_motion = "gps".'),
        ("It lacks hc. If they were stretched, the yields are wrong.", " Keep it in the file."),
        ("Name: a lone sentence stays.", ""),
    ],
)
def test_a_note_is_parted_into_its_finding_and_its_remedy(finding, remedy):
    source = xr.DataTree(xr.Dataset(attrs={"warnings": [finding + remedy]}))
    assert notes_of(source) == [(finding, remedy.strip())]
