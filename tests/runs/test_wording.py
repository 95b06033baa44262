"""What commands print, and what they say of a mistake, where that needs no run."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from support.records import tide_table
from tideatlas.cli.predict import _table
from tideatlas.cli.rank import print_places
from tideatlas.errors import StoreError, TideatlasError
from tideatlas.site.load import load_site
from tideatlas.store.ledger import Entry, Ledger
from tideatlas.store.root import Store
from tideatlas.upkeep.rollback import roll_back

LEVELS = "time,level\n2021-01-01 00:00,1\n2021-01-02 00:00,2\n"
BARE = tide_table(days=1).replace(" (m/s)", "")
EITHER_WAY = "time,level (m)\n01/02/2024 10:00,1\n02/02/2024 10:00,2\n"
FLAGS = pytest.mark.parametrize(
    ("text", "flag", "good", "bad"),
    [
        (BARE, "--velocity-units", "cm/s", "furlongs"),
        (LEVELS, "--level-units", "ft", "m/s"),
        (EITHER_WAY, "--date-order", "mdy", "us"),
    ],
    ids=["velocity", "level", "date"],
)


@FLAGS
def test_inspect_names_the_flag_that_a_file_needs_and_checks_it(
    cli, tmp_path, text, flag, good, bad
):
    (file := tmp_path / "a.csv").write_text(text)
    assert f"Set {flag} (" in cli("inspect", file)
    assert flag not in json.loads(cli("inspect", file, "--json"))["problems"][0]
    with pytest.raises(TideatlasError, match=f"Set {flag} "):
        cli("inspect", file, "--plot", tmp_path / "a.png")
    assert "No problems" in cli("inspect", file, flag, good)
    with pytest.raises(TideatlasError, match=f'{flag} cannot be "{bad}".*{good}'):
        cli("inspect", file, flag, bad)


def test_inspect_says_where_a_setting_with_no_flag_goes(cli, tmp_path):
    (file := tmp_path / "a.csv").write_text(LEVELS.replace("time,level", "a,b"))
    with pytest.raises(TideatlasError, match=r"columns = .*That goes in site\.toml"):
        cli("inspect", file)


@pytest.mark.parametrize("name", ["a.000", "raw.zip/a.000"])
@pytest.mark.parametrize("drawn", [False, True])
def test_inspect_of_a_missing_file(cli, tmp_path, name, drawn):
    with pytest.raises(TideatlasError) as error:
        cli("inspect", tmp_path / name, *["--plot", tmp_path / "a.png"] * drawn)
    assert str(error.value) == f"There is no file at {tmp_path / name}. Check the path."


def test_init_makes_its_output_s_folder_or_says_why_not(cli, tmp_path):
    (tmp_path / "line_000000.csv").write_text(tide_table(days=1))
    with pytest.raises(TideatlasError, match=r"cannot be written.*--output"):
        cli("init", tmp_path, "--output", tmp_path / "line_000000.csv" / "site.toml")
    cli("init", tmp_path, "--output", site := tmp_path / "new" / "site.toml")
    site.write_text(site.read_text().replace("# lat = ", "lat = 1").replace("# lon = ", "lon = 2"))
    assert list(load_site(site).site.deployments) == ["line"]


def test_a_predicted_direction_never_rounds_to_360():
    time = np.arange(3).astype("datetime64[h]").astype("datetime64[ns]")
    flow = xr.Dataset({"direction": ("time", [359.97, 359.94, 0.02])}, {"time": time})
    assert list(_table(flow, "")["direction (deg true)"]) == [0, 359.9, 0]


@pytest.mark.parametrize("ties", [["", ""], ["2", "1"]])
def test_a_ranking_has_a_column_of_ties_only_if_there_are_some(capsys, ties):
    facts = {"source": "a", "cell": "", "period": "2021", "evidence": "measured"}
    table = pd.DataFrame(facts | {"power_density": [9.0, np.nan], "tied_with": ties}, [1, 2])
    table.attrs = {"turbine": None, "left_out": {}}
    print_places(table)
    printed = capsys.readouterr().out
    assert ("Tied with" in printed, "Power" in printed) == (any(ties), True)


@pytest.mark.parametrize(
    ("states", "remedy"),
    [(["published"], "`tideatlas run`"), (["published", "withdrawn"], "`tideatlas versions`")],
)
def test_a_rollback_with_nowhere_to_go_gives_a_remedy(tmp_path, states, remedy):
    ledger = Ledger(store := Store.at(tmp_path))
    for day, state in enumerate(states, 1):
        ledger.entries.append(Entry(f"2024010{day}T000000Z-abcdef", "", "", state))
    ledger.save()
    with pytest.raises(StoreError, match=f"{remedy}.*latest --pin"):
        roll_back(store, None, False, print)
