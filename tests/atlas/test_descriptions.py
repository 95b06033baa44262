"""Every `long_name` can be read alone, on a colour bar or in a netCDF file."""

import re
from collections import Counter

import pytest

from tideatlas.archive.registry import ARCHIVE_VARIABLES, MESH_VARIABLES
from tideatlas.instruments.layout import STREAM_VARIABLES
from tideatlas.schema import products, survey, turbulence, vessels

TABLES = {
    **products.PRODUCTS,
    **{f"stations/{name}": table for name, table in survey.STATION_GROUPS.items()},
    **{f"drifters/{name}": table for name, table in survey.DRIFTER_GROUPS.items()},
    **vessels.VESSEL_GROUPS,
    "spells": vessels.VESSEL_AXES,
    "coordinates": products.COORDINATES,
    "gauge": products.GAUGE_TIDES,
    "prediction": products.PREDICTION,
    "axes": survey.STATION_AXES | survey.DRIFTER_AXES | turbulence.AXES | turbulence.GRID_LINKS,
    "archive": ARCHIVE_VARIABLES | MESH_VARIABLES,
    "stream": {name: variable for name, (_, variable) in STREAM_VARIABLES.items()},
}
# It starts with no subject, or points to the row above.
LEANING = re.compile(
    r"^(the|its|their|that|of|as|at|in|to|from|for|along|between|within|across|about|what|if)\b"
    r"|\b(the same|their|it|they|this one|the two's)\b|\b(of|behind|above|at) that\b"
)


@pytest.mark.parametrize("name", TABLES)
def test_each_description_names_its_own_subject(name):
    table = TABLES[name]
    assert [key for key, each in table.items() if LEANING.search(each.subject)] == []
    uses = Counter(each.description for each in table.values())
    assert [description for description, count in uses.items() if count > 1] == []


@pytest.mark.parametrize(
    "text", ["the same for v", "its width", "R² of that log law", "highest frequency behind it"]
)
def test_a_description_that_leans_on_another_is_caught(text):
    assert LEANING.search(text)
