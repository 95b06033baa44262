"""From a folder of raw files to an atlas, by way of `tideatlas init`."""

import os
import re
import shutil

import numpy as np
import pytest
import xarray as xr

import tideatlas
from support.archiving import water
from support.records import crossing, tide_table
from support.sites import command
from tideatlas.archive.sources import list_sources
from tideatlas.cli.summary import print_summary
from tideatlas.errors import SiteError
from tideatlas.science.arrays import to_seconds
from tideatlas.science.tides.result import FitStatus
from tideatlas.simulate import ferry, inlet
from tideatlas.simulate.pd0 import Setup, encode
from tideatlas.site.load import load_site

pytestmark = pytest.mark.slow

# Those with one file for each instrument. The others hold whole sites, and files that must fail.
FOLDERS = ("models", "netcdf", "nortek", "tables", "trdi")
FACTS = {"lat": "48.1112", "lon": "-122.7597", "level_units": '"ft"'}


def init(folder):
    result = command("init", folder)
    assert result.returncode == 0, result.stderr
    return folder / "site.toml"


@pytest.fixture(scope="module")
def everything(data, run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("all") / "raw files"
    others = {each.name for each in data.iterdir() if each.is_dir()} - set(FOLDERS)
    shutil.copytree(data, folder, ignore=lambda *_: others, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    site = init(folder)
    with pytest.raises(SiteError, match=r"deployments\.awac-test01\.lat: missing"):
        load_site(site)
    site.write_text(
        re.sub(r"# (\w+) =  # FILL IN.*", lambda m: f"{m[1]} = {FACTS[m[1]]}", site.read_text())
    )
    return site, run(site)


@pytest.mark.exhaustive
def test_every_real_file_is_run_or_left_out_with_a_reason(everything):
    site, summary = everything
    assert len(summary.deployments) == 33
    assert all(each.records and not each.set_aside for each in summary.deployments)
    left_out = re.findall(r"#   (\S+):", site.read_text())
    assert {name.split("/")[0] for name in left_out if "/" in name} == {"tables"}
    assert re.findall(r"# \[deployments\.(\S+)\]", site.read_text()) == ["rdi-withbt", "vmdas02-os"]
    deployments = load_site(site).site.deployments
    assert deployments["porttownsend"].files == ("tables/*_PortTownsend.csv",)
    assert (deployments["sofs-4-imos"].lat, deployments["tanana"].kind) == (-46.7771, "vessel")
    for product in summary.products:
        assert not any("outside the grid" in warning for warning in product.warnings)


@pytest.mark.exhaustive
def test_the_summary_ends_with_the_deployments_that_gave_nothing(everything, capsys):
    print_summary(everything[1])
    assert re.search(r"No good data came from .*sig1000-imu", capsys.readouterr().out)


@pytest.mark.exhaustive
def test_both_real_models_are_published_though_too_short_for_tides(everything, data):
    atlas = tideatlas.open_atlas(everything[0].parent / "store")
    fvcom, roms = (atlas["models"][name] for name in ("tri-grid-example-fvcom", "roms3d-00"))
    assert dict(fvcom["resource"].sizes) == {"layer": 20, "cell": 903}
    assert dict(roms["resource"].sizes) == {"layer": 20, "cell": 393}
    for model in (fvcom, roms):
        assert (model["tides/fit_status"] == FitStatus.TOO_SHORT).all()
        assert model["resource/power_density"].isnull().all()
    with xr.open_dataset(
        data / "models/tri_grid_example-FVCOM.nc", drop_variables=["siglay", "siglev"]
    ) as file:
        power = 512.5 * (np.hypot(file.u, file.v) ** 3).mean("time").values[::-1]
    np.testing.assert_allclose(fvcom["resource/observed_power_density"], power, rtol=1e-4)
    assert "lacks Cs_r or hc" in " ".join(roms.attrs["warnings"])


@pytest.mark.exhaustive
def test_the_tanana_flows_downstream_once_the_boat_s_motion_is_gone(everything):
    archive = tideatlas.open_archive(everything[0].parent / "store", "tanana").load()
    flow = water(archive)[archive.qc_flag.values == 1]
    assert len(flow) > 5000
    # The boat crosses and returns, so only a flow with its motion removed keeps one direction.
    assert abs(flow.mean()) > 0.95 * np.abs(flow).mean() > 1


def test_ferries_get_one_grid_across_their_route(tmp_path):
    first = float(to_seconds(np.datetime64("2021-03-01T14:00")))
    tide = inlet.Tide(first, first + 3 * 86400)
    for number, name in enumerate(("kennewick", "salish")):
        (tmp_path / name / "2021").mkdir(parents=True)
        for day in range(2):
            ensembles = ferry.ferry_day(
                tide, first + 86400 * day, np.random.default_rng([number, day])
            )
            for kind in ("STA", "LTA"):
                (tmp_path / name / "2021" / f"0{day}.{kind}").write_bytes(
                    encode(ferry.SETUP, ensembles)
                )
    site = load_site(init(tmp_path)).site
    assert {name: each.files for name, each in site.deployments.items()} == {
        "kennewick": ("kennewick/2021/*.STA",),
        "salish": ("salish/2021/*.STA",),
    }
    (grid,) = site.grids.values()
    assert grid.x_bearing == pytest.approx(42, abs=2)
    assert (grid.x[2], grid.axes[1].size, grid.z[2]) == (200, 1, 2)
    x, y = grid.frame.to_xy(ensembles.navigation.lat, ensembles.navigation.lon)
    assert ((x >= 0) & (x < grid.x[1]) & (np.abs(y) < grid.y[1])).mean() > 0.99
    assert grid.x[1] <= 9200
    assert -116 <= grid.z[0] <= -110


def test_a_gps_table_becomes_the_track_of_the_vessel_that_lacks_one(tmp_path):
    fixes = crossing().navigation
    (tmp_path / "boat.000").write_bytes(encode(Setup(), crossing(navigation=None)))
    rows = zip(fixes.time[:, 0], fixes.lat[:, 0], fixes.lon[:, 0], strict=True)
    (tmp_path / "gps.csv").write_text(
        "time,lat,lon\n" + "".join(f"{t},{y},{x}\n" for t, y, x in rows)
    )
    assert load_site(init(tmp_path)).site.deployments["boat"].track == ("gps.csv",)
    again = command("init", tmp_path)
    assert (again.returncode, "exists already" in again.stderr) == (1, True)


def test_it_lists_its_findings_and_names_the_atlas_for_a_telling_folder(tmp_path, cli):
    folder = tmp_path / "Sound of Islay" / "raw"
    folder.mkdir(parents=True)
    (folder / "boat.000").write_bytes(encode(Setup(), crossing(navigation=None)))
    (folder / "ferry.STA").write_bytes(encode(Setup(), crossing()))
    printed = cli("init", folder)
    assert re.search(r"boat: vessel, 1 file, .*, 2021-03-01\. It has no positions", printed)
    assert f"tideatlas run '{folder / 'site.toml'}'" in printed
    assert load_site(folder / "site.toml").site.name == "Sound of Islay"
    assert "ferry.STA" in cli("run", folder, "--dry-run")


def test_a_folder_with_nothing_to_use(tmp_path):
    (tmp_path / "notes.txt").write_text("Windy.\n")
    result = command("init", tmp_path)
    assert result.returncode == 1
    assert "notes.txt: No line names the columns" in result.stderr
    assert not (tmp_path / "site.toml").exists()


def test_a_name_that_is_not_utf_8_is_matched(tmp_path, cli):
    (tmp_path / os.fsdecode(b"bou\xe9e.csv")).write_text(tide_table(days=1))
    cli("init", tmp_path)
    site = tmp_path / "site.toml"
    site.write_text(
        re.sub(r"# (\w+) =  # FILL IN.*", lambda m: f"{m[1]} = {FACTS[m[1]]}", site.read_text())
    )
    (name,) = (site_file := load_site(site)).site.deployments
    assert [each.name for each in list_sources(site_file, name)] == [r"bou\xe9e.csv"]
