"""Raw files and the store on a real S3 server. The data are simulated."""

import gc
import gzip
import re
import weakref

import numpy as np
import pytest
import xarray as xr

import tideatlas
from support.records import tide_table
from support.services import ask_prefect
from support.sites import command, mooring, write_site
from tideatlas.simulate import site as simulated
from tideatlas.store.root import Store


@pytest.mark.exhaustive
def test_s3_gives_the_same_atlas_as_a_folder(run, s3, bucket, prefect_api, scheduler, tmp_path):
    site = simulated.write_site(tmp_path, days=20, mooring_days=2)
    # Each array costs requests, and these would add no kind of them.
    spare = r"(?ms)^\[+(deployments\.(pug1624|micro-siting)|turbines)\b.*?(?=^\[|\Z)"
    site.write_text(re.sub(spare, "", site.read_text()))
    for name in ("pug1624.000", "stations.ENX"):
        (tmp_path / "raw" / name).unlink()
    local = run(site)
    assert {each.group: each for each in local.products}["grids/inlet"].statuses["fitted"] > 900

    s3.put(str(tmp_path / "raw"), f"{bucket}/raw", recursive=True)
    remote = tmp_path / "remote.toml"
    text = site.read_text().replace('"raw/', f'"{bucket}/raw/')
    remote.write_text(text.replace('"store"', f'"{bucket}/store"'))
    result = command("run", remote, "--scheduler", scheduler)
    assert result.returncode == 0, result.stderr
    assert f"Published {bucket}/store/atlas/" in result.stdout

    stores = (tmp_path / "store", f"{bucket}/store")
    in_folder, on_s3 = (tideatlas.open_atlas(store).load() for store in stores)
    in_folder.attrs = on_s3.attrs = {}
    xr.testing.assert_identical(on_s3, in_folder)
    xr.testing.assert_identical(*(tideatlas.open_archive(store, "salish") for store in stores))
    file = "raw/salish/2016-06-02.STA"
    xr.testing.assert_identical(
        *(tideatlas.read(f"{at}/{file}")["currents"] for at in (tmp_path, bucket))
    )

    before = s3.find(bucket, detail=True)
    assert not run(remote).published
    after = s3.find(bucket, detail=True)
    changed = [path for path in before | after if before.get(path) != after.get(path)]
    assert [path.rpartition("/")[2] for path in changed] == ["last-run.json"]

    tasks = ask_prefect("POST", f"{prefect_api}/task_runs/filter", {}).json()
    ours = [task for task in tasks if task["name"].endswith(("salish", "inlet"))]
    assert {task["name"] for task in ours} == {"ingest salish", "grid salish", "analyse inlet"}
    assert max(task["run_count"] for task in ours) == 1


@pytest.mark.parametrize("fault", ["key", "bucket"])
def test_a_store_that_cannot_be_reached_says_what_to_check(bucket, tmp_path, monkeypatch, fault):
    (tmp_path / "a.csv").touch()
    if fault == "key":
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
    store = bucket if fault == "key" else "s3://Not_A_Bucket"
    result = command("run", write_site(tmp_path, mooring("m", "a.csv"), top=f'store = "{store}/s"'))
    assert result.returncode == 1
    assert f"Cannot use {store}/s" in result.stderr
    assert "AWS_ACCESS_KEY_ID" in result.stderr
    assert "Traceback" not in result.stderr


def test_each_format_is_read_from_s3_gzipped_or_not(s3, bucket, data):
    names = [
        "nortek/AQD_HR.prf",
        "nortek/Sig100_avg.ad2cp",
        "netcdf/py9991whEPICtime.nc",
        "tables/s08010_currents.csv",
    ]
    for name in names:
        content = (data / name).read_bytes()
        s3.pipe({f"{bucket}/plain": content, f"{bucket}/packed": gzip.compress(content, 1)})
        (local,) = tideatlas.read(data / name).values()
        for key in ("plain", "packed"):
            xr.testing.assert_identical(*tideatlas.read(f"{bucket}/{key}").values(), local)


def test_a_missing_object_does_not_keep_its_caller_s_arrays_in_memory(bucket):
    def look():
        samples = np.zeros(1)
        assert Store(bucket).read_file("absent") is None
        return weakref.ref(samples)

    gc.disable()  # as it nearly is on a worker
    try:
        assert look()() is None
    finally:
        gc.enable()


def test_gc_removes_the_zips_that_no_run_needs_and_no_others(run, cli, s3, bucket, tmp_path):
    site = write_site(tmp_path, mooring("buoy", "*.csv"), top=f'store = "{bucket}/store"')
    (tmp_path / "buoy.csv").write_text(tide_table(days=2))
    run(site)
    outdated = set(s3.glob(f"{bucket}/store/products/*/*.zip"))
    (tmp_path / "buoy.csv").write_text(tide_table(days=3))
    run(site)
    needed = set(s3.glob(f"{bucket}/store/products/*/*.zip")) - outdated
    cli("gc", site)
    assert outdated
    assert set(s3.glob(f"{bucket}/store/products/*/*.zip")) == needed
    assert run(site).verdict.startswith("Nothing new")
