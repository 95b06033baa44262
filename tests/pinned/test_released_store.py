"""A store that the released commit wrote opens whole, and updates. The data are simulated."""

import re

import pytest
import xarray as xr

import tideatlas
from support.pins import unpack_released_site
from support.sites import copy_folder
from support.small_site import contents, edit_site
from tideatlas.archive.registry import ARCHIVE_VARIABLES
from tideatlas.site.load import load_site
from tideatlas.store.ledger import Ledger
from tideatlas.store.versions import latest_version
from tideatlas.tasks.running.progress import listening

# The figures that docs/upgrading.md says move.
CORRECTED = re.compile(
    r"(_ci|/snr)$|/(resource|distribution|turbines)/(?!observed_|bed|surface|hub|turbine_status)"
    r"|/depth_average/.*(speed|power)|/skill/.*(speed_mean|power_density)"
    r"|/tripod/turbulence\w*/(?!mean_|time|height|frequency|slack|method|shear|\w+_raw|bursts)"
)


@pytest.fixture
def site(tmp_path):
    return unpack_released_site(tmp_path)


@pytest.fixture
def store(site):
    return load_site(site).store


@pytest.mark.slow
def test_it_opens_whole(site, store, cli):
    assert "all whole" in cli("verify", site)
    atlas = tideatlas.open_atlas(store.location).load()
    assert set(atlas.children) == {"grids", "stations", "gauges", "surveys", "models"}
    for name in load_site(site).site.deployments:
        assert (tideatlas.open_archive(store.location, name).load().qc_flag == 1).any()
    flags = tideatlas.open_archive(store.location, "buoy").qc_flag
    assert flags.attrs["long_name"] == ARCHIVE_VARIABLES["qc_flag"].description
    assert set(tideatlas.rank(atlas).source) == {"grids/inlet", "stations/buoy", "models/fvcom"}
    assert tideatlas.predict(atlas, "2030-01-01", source="buoy").speed.notnull().all()
    assert tideatlas.export(
        atlas, site.with_name("atlas.nc"), source="stations/buoy", group="tides"
    )


@pytest.fixture(scope="module")
def upgraded(run, tmp_path_factory):
    """Its folder after today's first run, with that run's summary and the labels of its jobs."""
    site, labels = unpack_released_site(tmp_path_factory.mktemp("upgraded")), set()
    with listening(lambda label, *_: labels.add(label)):
        return site.parent, run(site), labels


def test_it_is_analysed_once_more_and_keeps_every_name(run, store, upgraded):
    released, (folder, summary, labels) = contents(store.location), upgraded
    site = folder / "site.toml"
    assert summary.published
    read = {label.split()[-1] for label in labels if label.startswith("Ingest")}
    assert read == set(load_site(site).site.deployments)  # since their readers were corrected
    updated = contents(folder / "store")
    for group in released.subtree:
        now, then = updated[group.path].to_dataset(), group.to_dataset()
        assert then.attrs.keys() <= now.attrs.keys()
        for name, variable in then.variables.items():
            assert now[name].sizes == variable.sizes
            assert now[name].attrs.get("units") == variable.attrs.get("units")
        same = [name for name in then.variables if not CORRECTED.search(f"{group.path}/{name}")]
        xr.testing.assert_allclose(now[same], then[same], rtol=1e-3, atol=1e-6)
    assert run(site).verdict.startswith("Nothing new")


def test_what_the_release_rolled_back_stays_barred_until_an_input_changes(run, site, store, cli):
    withdrawn = latest_version(store)
    cli("rollback", site)
    earlier, reason = latest_version(store), f"still give {withdrawn}, which was rolled back"
    summary = run(site)
    assert (summary.published, latest_version(store)) == (False, earlier)
    assert reason in summary.reasons[0]
    assert reason in " ".join(cli("run", site, "--dry-run").split())

    edit_site(site.parent, "Every kind", "Mended")
    assert "It would publish" in cli("run", site, "--dry-run")
    edit_site(site.parent, "Mended", "Every kind")
    assert run(site, force=True).published
    assert not Ledger(store).find(withdrawn).barred


def test_it_takes_a_new_file_as_a_new_store_would(run, upgraded, tmp_path):
    store = load_site(site := copy_folder(upgraded[0], tmp_path) / "site.toml").store
    text = (site.parent / "raw" / "ferry-1.csv").read_text()
    (site.parent / "raw" / "ferry-2.csv").write_text(text.replace("2016-07-0", "2016-08-0"))
    summary = run(site)
    assert {each.name for each in summary.deployments if each.files_read} == {"ferry"}
    updated = contents(store.location)
    run(site, full=True)
    xr.testing.assert_allclose(updated, contents(store.location), rtol=1e-3, atol=1e-6)
