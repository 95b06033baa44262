"""SCHISM's output as a file for each variable. It is simulated, as that model lays it out."""

import shutil

import numpy as np
import pytest
import xarray as xr

import tideatlas
from support.model_site import SECONDS, TIDE, X, Y
from support.sites import write_site
from tideatlas.archive.sources import has_changed, match_files
from tideatlas.simulate import model_dialects as dialects

BASIN = dialects.Basin.of(TIDE.velocity, SECONDS[:48], X, Y)
MEANS = {"u": "depthAverageVelX", "v": "depthAverageVelY"}


def write_stacks(folder, name="{}_{}.nc", **options):
    folder.mkdir(exist_ok=True)
    for variable, output in dialects.schism_stack(BASIN, 4, **options).items():
        for number, rows in enumerate((slice(24), slice(24, None)), start=1):
            output.isel(time=rows).to_netcdf(folder / name.format(variable, number))
    return folder


def loaded(files, **keys):
    return tideatlas.load(str(files), crs=dialects.CRS, **keys)


@pytest.fixture(scope="module")
def combined(tmp_path_factory):
    """The same flow in SCHISM's older single file."""
    path = tmp_path_factory.mktemp("schism") / "schout.nc"
    dialects.schism_output(BASIN, 4).drop_encoding().to_netcdf(path)
    return loaded(path)


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("{}_{}.nc", "raw/*.nc"),
        ("{}_{}.nc", "raw/out2d_*.nc"),
        ("{}_{}.nc", "raw.zip"),
        ("atlantic.t12z.{}_f00{}.nc", "raw/*"),
    ],
)
def test_a_stack_is_read_as_one_file(tmp_path, combined, name, files):
    shutil.make_archive(tmp_path / "raw", "zip", write_stacks(tmp_path / "raw", name))
    xr.testing.assert_equal(loaded(tmp_path / files), combined)


@pytest.mark.parametrize("behind_utc", [8, 0, -12])
def test_its_zone_is_behind_utc_whatever_its_units_say(tmp_path, behind_utc):
    records = loaded(write_stacks(tmp_path, behind_utc=behind_utc) / "out2d_1.nc")
    np.testing.assert_array_equal(records.time, SECONDS[:24].astype("datetime64[s]"))


def test_units_that_were_put_right_are_believed(tmp_path):
    out2d = dialects.schism_stack(BASIN, 4)["out2d"]
    out2d["time"] = ("time", SECONDS[:48], out2d.time.attrs | {"units": "seconds since 1970-01-01"})
    out2d.to_netcdf(tmp_path / "out2d_1.nc")
    records = loaded(tmp_path / "out2d_1.nc")
    np.testing.assert_array_equal(records.time, SECONDS[:48].astype("datetime64[s]"))
    assert records.sizes["layer"] == 1


@pytest.mark.parametrize("lost", ["horizontalVelY", "zCoordinates"])
def test_a_stack_that_lacks_a_file_is_not_taken_for_its_depth_mean(tmp_path, lost):
    (write_stacks(tmp_path) / f"{lost}_1.nc").unlink()
    with pytest.raises(tideatlas.TideatlasError, match=f"out2d_1.nc: Its layers lack {lost}"):
        tideatlas.read(tmp_path / "out2d_1.nc")
    assert loaded(tmp_path / "out2d_1.nc", variables=MEANS).sizes["layer"] == 1


def test_a_file_of_layers_alone_says_what_to_name(tmp_path):
    with pytest.raises(tideatlas.TideatlasError, match="name the out2d files"):
        tideatlas.read(write_stacks(tmp_path) / "horizontalVelX_1.nc")


@pytest.mark.parametrize("fault", ["other times", "damaged"])
def test_a_file_that_is_not_of_its_stack_is_named(tmp_path, fault):
    other = (write_stacks(tmp_path) / "horizontalVelY_2.nc").read_bytes()
    (tmp_path / "horizontalVelY_1.nc").write_bytes(other[:2000] if fault == "damaged" else other)
    with pytest.raises(tideatlas.TideatlasError, match=f"horizontalVelY file.*{fault}"):
        tideatlas.read(tmp_path / "out2d_1.nc")


def test_a_change_to_the_layers_alone_reads_that_stack_again(run, tmp_path):
    model = f'[deployments.sea]\nkind = "model"\nfiles = "raw/*.nc"\ncrs = "{dialects.CRS}"\n'
    raw, site = write_stacks(tmp_path / "raw"), write_site(tmp_path, model)
    assert run(site).deployments[0].files_read == 2
    listed = match_files(f"{raw}/*.nc", str)
    still = 0 * xr.load_dataset(raw / "horizontalVelX_2.nc", decode_times=False)
    still.to_netcdf(raw / "horizontalVelX_2.nc")
    changed = [each.name for each in listed if has_changed(each.file, each.stamp)]
    assert changed == ["out2d_2.nc"]
    assert run(site).deployments[0].files_read == 1
