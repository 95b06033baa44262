"""Zip and tar files are read member by member, and never unpacked."""

import io
import tarfile
import zipfile

import pytest
import xarray as xr

import tideatlas
from support.records import tide_table
from support.sites import mooring, write_site
from tideatlas.instruments import bundles

HERE = {"lat": 48.0, "lon": -122.0}
TABLES = {"a.csv": tide_table(days=9), "sub/b.csv": tide_table(days=9, start="2021-01-10")}


def bundle(path, members):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as zipped:
            for name, text in members.items():
                zipped.writestr(name, text)
        return path
    with tarfile.open(path, "w" if path.suffix == ".tar" else "w:gz") as tarred:
        for name, text in members.items():
            (entry := tarfile.TarInfo(name)).size = len(text)
            tarred.addfile(entry, io.BytesIO(text.encode()))
    return path


@pytest.mark.parametrize("name", ["raw.zip", "raw.tar", "raw.tar.gz"])
def test_a_bundle_gives_what_its_files_do(tmp_path, name):
    for inner, text in TABLES.items():
        (tmp_path / inner).parent.mkdir(exist_ok=True)
        (tmp_path / inner).write_text(text)
    loose = tideatlas.load(f"{tmp_path}/**/*.csv", **HERE)
    path = bundle(tmp_path / name, TABLES | {"__MACOSX/._a.csv": "\0\5"})
    xr.testing.assert_equal(tideatlas.load(path, **HERE), loose)
    assert tideatlas.load(f"{path}/sub/*.csv", **HERE).sizes["time"] == 9 * 48


def test_a_name_cannot_lead_out_of_its_bundle(tmp_path):
    names = "../up.csv", "/root.csv", "C:\\drive.csv", "a/../../twice.csv"
    path = bundle(tmp_path / "raw.zip", dict.fromkeys(names, TABLES["a.csv"]))
    inner = [each.name for each in bundles.members(bundles.RawFile(str(path), 0), "")]
    assert len(inner) == 4
    assert not [name for name in inner if ".." in name.split("/") or name[0] == "/" or ":" in name]
    assert tideatlas.load(path, **HERE).sizes["time"] == 9 * 48
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("limit", ["LARGEST_READ_WHOLE", "MOST_MEMBERS"])
def test_sizes_are_capped(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(bundles, limit, 1)
    with pytest.raises(tideatlas.TideatlasError, match=r"raw\.zip.*limit.*Unpack it"):
        tideatlas.read(bundle(tmp_path / "raw.zip", TABLES))


def test_a_run_sees_a_new_member_and_sets_a_bad_one_aside(tmp_path, run):
    site = write_site(tmp_path, mooring("bay", "raw.zip"))
    bundle(tmp_path / "raw.zip", {"a.csv": TABLES["a.csv"]})
    run(site)
    bundle(tmp_path / "raw.zip", TABLES | {"notes.txt": "Deployed from the slip."})
    assert "raw.zip/notes.txt" in str(run(site))
    archive = tideatlas.open_archive(tmp_path / "store", "bay")
    assert archive.sizes["time"] == 18 * 48


def test_init_looks_inside_and_asks_once_for_what_all_lack(tmp_path, cli):
    (tmp_path / "raw").mkdir()
    unitless = tide_table(days=2).replace(" (m/s)", "")
    bundle(tmp_path / "raw/all.zip", {"east/a.csv": unitless, "west/b.csv": unitless})
    cli("init", tmp_path / "raw", "--output", tmp_path / "site.toml")
    text = (tmp_path / "site.toml").read_text()
    assert "all.zip/east/" in text
    assert "all.zip/west/" in text
    assert text.count("velocity_units") == 1
    assert "velocity_units" in text.split("[defaults]")[1].split("[deployments")[0]
