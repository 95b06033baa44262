"""A mooring's published products against closed forms. The data are simulated."""

import numpy as np

import tideatlas
from support.records import tide_table
from support.sites import mooring, write_site


def test_one_wave_s_speeds_follow_the_arcsine_law_in_two_directions(run, tmp_path):
    (tmp_path / "a.csv").write_text(tide_table(days=60, amplitude=1.2))
    run(write_site(tmp_path, mooring("buoy", "a.csv")))
    group = tideatlas.open_atlas(tmp_path / "store")["stations/buoy/distribution"].to_dataset()
    edges = 2 * float(group["speed_class"][0]) * np.arange(group.sizes["speed_class"] + 1)
    each_way = np.diff(np.arcsin(np.minimum(edges / 1.2, 1))) / np.pi

    for name, within in (("observed_speed_direction", 0.002), ("speed_direction", 0.02)):
        shares = group[name].squeeze().sel(direction=[40, 220]).transpose("direction", ...)
        np.testing.assert_allclose(shares, [each_way, each_way], atol=within)
