"""Whatever befalls a site's files and settings, its atlas equals that of one run from nothing."""

import os
import random
import re
import shutil

import numpy as np
import pytest
import xarray as xr

from support.monthly_site import flip_a_bit, levels, served
from support.records import tide_table
from support.sites import mooring, write_site
from support.small_site import add_crossing, chunks_of, edit_site, ferry_day, write_small_site
from tideatlas.errors import HeldBackError
from tideatlas.store.ledger import Ledger
from tideatlas.store.root import Store
from tideatlas.tasks.check.preflight import check_site
from tideatlas.tasks.ingest import archiving
from tideatlas.tasks.preview import preview_run
from tideatlas.tasks.run import Run
from tideatlas.tasks.running.progress import listening

TURBINE = """
[turbines.small]
diameter = 4
hub_height = 25
cut_in_speed = 0.5
rated_speed = 2
efficiency = 0.3
"""


def some_day(chance):
    return str(np.datetime64("2020-12-20") + np.timedelta64(chance.randrange(70), "D"))


def some_file(folder, chance):
    return chance.choice(sorted(folder.glob("raw/*.STA")))


def arrive(folder, chance):
    add_crossing(folder, some_day(chance))


def replace(folder, chance):
    some_file(folder, chance).write_bytes(ferry_day(some_day(chance), ship=2 + 1j))


def remove(folder, chance):
    some_file(folder, chance).unlink()


def rename(folder, chance):
    some_file(folder, chance).rename(folder / "raw" / f"{chance.random()}.STA")


def cut_short(folder, chance):
    path = some_file(folder, chance)
    path.write_bytes(path.read_bytes()[: chance.randrange(path.stat().st_size + 1)])


def overlap(folder, chance):
    data = ferry_day(some_day(chance)) + some_file(folder, chance).read_bytes()
    (folder / "raw" / f"{chance.random()}.STA").write_bytes(data)


def extend_buoy(folder, chance):
    table = tide_table(days=20, amplitude=chance.uniform(1, 2), start=some_day(chance))
    (folder / "raw" / f"{chance.random()}.csv").write_text(table)


def tighten_qc(folder, chance):
    edit_site(folder, 'grid = "inlet"', 'grid = "inlet"\nqc.hull_bins = 3')


def regrid(folder, chance):
    edit_site(folder, "[0, 2000, 200]", "[0, 2000, 400]")


def add_turbine(folder, chance):
    edit_site(folder, "[grids.inlet]", f"{TURBINE}\n[grids.inlet]")


EVENTS = [arrive, arrive, replace, remove, rename, cut_short, overlap, extend_buoy]
EVENTS += [tighten_qc, regrid, add_turbine]


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.exhaustive)])
def test_a_random_history_ends_as_a_full_run_does_and_each_dry_run_foretells_it(
    run, cli, tmp_path, seed
):
    chance, site = random.Random(seed), write_small_site(tmp_path)
    events = chance.sample(EVENTS, len(EVENTS))
    for night in range(4):
        for event in events[night::4]:
            event(tmp_path, chance)
        only = chance.choice([None, None, "ferry", "buoy"]) if night < 3 else None
        foretold = preview_run(check_site(str(site), only), only, False, True).steps
        done = set()
        with listening(lambda label, *_, done=done: done.add(label.lower())):
            run(site, deployment=only, force=True)
        done = {re.sub("^(fit|assess|smooth) ", "analyse ", step) for step in done}
        assert {s for s in done if s.startswith(("ingest", "grid", "analyse"))} == set(foretold)
        if chance.random() < 0.5:
            cli("gc", site, "--keep", 1)
    incremental = chunks_of(tmp_path / "store")
    shutil.rmtree(tmp_path / "store")
    run(site, full=True)
    assert chunks_of(tmp_path / "store") == incremental


def all_but_one_file(site):
    return [path for path in sorted(site.parent.glob("raw/2*.csv")) if path.stem != "2021-06"]


def lose_files(site, chance):
    files = all_but_one_file(site)
    for path in chance.sample(files, min(len(files), chance.randint(1, 4))):
        path.unlink()


def gain_a_month(site, chance):
    month = np.datetime64("2022-01") + chance.randrange(12)
    (site.parent / "raw" / f"{month}.csv").write_text(levels(f"{month}-01"))


def get_an_error_page(site, chance):
    chance.choice(all_but_one_file(site) or [site.parent / "raw" / "new.csv"]).write_text(
        "<h1>502</h1>"
    )


def reset_the_clock(site, chance):
    (site.parent / "raw" / "reset.csv").write_text(levels("1970-01-01", days=1))


def rename_the_deployment(site, chance):
    site.write_text(
        re.sub(r"deployments\.\w+", f"deployments.b{chance.randrange(999)}", site.read_text())
    )


def lose_a_document(site, chance):
    store = site.parent / "store"
    latest = Ledger(Store.at(store)).latest
    names = ["latest.json", "versions.json", f"{latest}/manifest.json", f"{latest}/checksums.json"]
    path = chance.choice([*(store / "atlas" / name for name in names), *store.glob("[ilmv]*.json")])
    path.write_bytes(b"") if chance.random() < 0.5 and path.parent.exists() else path.unlink(True)


def lose_the_latest_version(site, chance):
    latest = site.parent / "store" / "atlas" / Ledger(Store.at(site.parent / "store")).latest
    shutil.rmtree(chance.choice([latest, latest / "atlas.zarr"]), ignore_errors=True)


def flip_a_stored_bit(site, chance):
    path = chance.choice(sorted(site.parent.glob("store/archive/*/*.zarr/water_level/c/0")))
    flip_a_bit(path, chance.randrange(path.stat().st_size))


ACCIDENTS = [lose_files, lose_files, gain_a_month, get_an_error_page, reset_the_clock]
ACCIDENTS += [rename_the_deployment, lose_a_document, lose_the_latest_version, flip_a_stored_bit]


@pytest.mark.parametrize("seed", range(int(os.environ.get("TIDEATLAS_TEST_HISTORIES", 4))))
def test_through_random_accidents_no_loss_is_published_unasked_or_untold(
    run, cli, problems, monthly, seed
):
    """What the files hold is counted here from their text, apart from any run."""
    chance, most = random.Random(seed), served(monthly)[1]
    for _ in range(8):
        for accident in chance.sample(ACCIDENTS, 2):
            accident(monthly, chance)
        held = sum(path.read_text().count("\n202") for path in monthly.parent.glob("raw/*.csv"))
        try:
            summary = run(monthly)
        except HeldBackError:
            assert held < 0.6 * most or "cannot be ruled out" in problems(monthly)
            assert "is held back" in problems(monthly)
            summary, most = run(monthly, force=True), held
        assert served(monthly) == (summary.version, held)
        assert held >= 0.6 * most
        assert ("of its good values" in problems(monthly)) == (held < most)
        most = max(most, held)
        if chance.random() < 0.5:
            cli("gc", monthly, "--keep", 1)
    incremental = chunks_of(monthly.parent / "store")
    run(monthly, full=True)
    assert chunks_of(monthly.parent / "store") == incremental


def test_a_new_turbine_ingests_and_grids_nothing_and_an_upload_is_taken_whole_later(run, tmp_path):
    site, whole = write_small_site(tmp_path), ferry_day("2021-03-01")
    (tmp_path / "raw" / "new.STA").write_bytes(whole[: len(whole) // 2 + 7])
    (tmp_path / "raw" / "other.STA.part").write_bytes(ferry_day("2021-03-02"))
    edit_site(tmp_path, "raw/*.STA", "raw/*.STA*")
    assert run(site).deployments[0].records == 3 * 40 + 20
    (tmp_path / "raw" / "new.STA").write_bytes(whole)
    ferry = run(site).deployments[0]
    assert (ferry.records, ferry.files_read) == (4 * 40, 1)

    add_turbine(tmp_path, None)
    steps = set()
    with listening(lambda label, *_: steps.add(label)):
        run(site)
    of_the_grid = {"Assess inlet", "Assemble inlet"}
    assert steps == {"Assess buoy", "Design conditions of buoy", *of_the_grid, "Publish"}


class Meddling:
    """Workers that have a file change between the look at it and its ingest."""

    def __init__(self, path, contents):
        self.path, self.contents = path, contents

    def run(self, label, jobs):
        if label.startswith("Ingest") and self.contents:
            self.path.write_bytes(self.contents.pop(0))
        return [job() for job in jobs]


@pytest.mark.parametrize(("changes", "records"), [(1, 3 * 40 - 1), (2, 2 * 40)])
def test_a_file_rewritten_during_a_run_is_read_again_or_left_for_the_next(
    tmp_path, changes, records
):
    site, path = check_site(str(write_small_site(tmp_path)), None), tmp_path / "raw/2021-01-05.STA"
    workers = Meddling(path, [ferry_day("2021-01-06", count=39 - n) for n in range(changes)])
    summary = archiving.ingest(Run(site, workers, False), "ferry").summary()
    assert summary.records == records
    assert ("still being written" in summary.set_aside.get(path.name, "")) == (changes == 2)
    assert archiving.ingest(Run(site, workers, False), "ferry").summary().records == 120 - changes


def test_netcdf_rewritten_during_a_run_is_not_stored_under_its_old_digest(tmp_path):
    def content(speed):
        time = np.datetime64("2021-01-01", "ns") + np.arange(50) * np.timedelta64(1, "h")
        variables = {
            name: ("time", np.full(50, speed), {"units": "m/s", "standard_name": standard})
            for name in ("eastward", "northward")
            for standard in [f"{name}_sea_water_velocity"]
        }
        return bytes(xr.Dataset(variables, {"time": time}).to_netcdf(engine="scipy"))

    (path := tmp_path / "a.nc").write_bytes(content(1.0))
    site = check_site(str(write_site(tmp_path, mooring("m", "a.nc"))), None)
    for expected, workers in ((2, Meddling(path, [content(2.0)])), (1, Meddling(path, []))):
        (segment,) = archiving.ingest(Run(site, workers, False), "m").segments
        assert (segment.dataset(Store.at(tmp_path / "store")).u == expected).all()
        path.write_bytes(content(1.0))
