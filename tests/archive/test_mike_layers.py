"""MIKE 3's volume output, written by DHI's own library. The flow is made up."""

import mikeio
import numpy as np
import pandas as pd
import pytest
from mikecore.DfsuFile import DfsuFileType

import tideatlas

PLAN = np.add([(0, 0), (100, 0), (0, 100), (100, 100)], (500_000, 5_300_000))
TRIANGLES = [(0, 1, 2), (1, 3, 2)]
LEVEL = np.array([0.0, 1.0, -0.5])
SIGMA_DEPTH, DEEPEST = 20.0, 30.0


def write_volume(path, deep_layer):
    """Two sigma layers down to 20 m. The first triangle may have a z layer under them.

    Each element's u is its number, from 1, and its v is the step's.
    """
    # A node's heights run up from the bed, as a share of the level and a fixed part.
    heights = [(0, -DEEPEST), (0, -SIGMA_DEPTH), (0.5, -SIGMA_DEPTH / 2), (1, 0)]
    nodes = [
        (corner, step)
        for corner in range(4)
        for step in range(0 if deep_layer and corner in TRIANGLES[0] else 1, 4)
    ]
    elements = [
        np.array([nodes.index((corner, step + up)) for up in (0, 1) for corner in triangle])
        for triangle in TRIANGLES
        for step in range(0 if deep_layer and triangle == TRIANGLES[0] else 1, 3)
    ]
    share, fixed = np.array([heights[step] for _, step in nodes]).T
    z = LEVEL[:, None] * share + fixed
    geometry = mikeio.spatial.GeometryFM3D(
        node_coordinates=np.column_stack([PLAN[[corner for corner, _ in nodes]], z[0]]),
        element_table=elements,
        codes=np.zeros(len(nodes), int),
        projection="UTM-10",
        dfsu_type=DfsuFileType.Dfsu3DSigmaZ if deep_layer else DfsuFileType.Dfsu3DSigma,
        n_layers=2 + deep_layer,
        n_sigma=2,
    )
    v, u = np.mgrid[: len(LEVEL), 1 : len(elements) + 1].astype(float)
    time, kinds = pd.date_range("2020-01-01", periods=len(LEVEL), freq="h"), mikeio.EUMType
    items = [
        (mikeio.ItemInfo("U velocity", kinds.u_velocity_component), u),
        (mikeio.ItemInfo("V velocity", kinds.v_velocity_component), v),
    ]
    arrays = [mikeio.DataArray(x, time=time, geometry=geometry, item=i, zn=z) for i, x in items]
    mikeio.Dataset(arrays).to_dfs(path)


@pytest.mark.parametrize(
    ("deep_layer", "u", "bed", "centres"),
    [
        (False, [[1, 3], [2, 4]], [-20, -20], [[-15, -15], [-5, -5]]),
        (True, [[1, np.nan], [2, 4], [3, 5]], [-30, -20], [[-25, np.nan], [-15, -15], [-5, -5]]),
    ],
    ids=["sigma", "sigma-z"],
)
def test_each_element_is_in_its_layer_at_its_height(tmp_path, deep_layer, u, bed, centres):
    write_volume(tmp_path / "volume.dfsu", deep_layer)
    (stream,) = tideatlas.read(tmp_path / "volume.dfsu").values()
    np.testing.assert_array_equal(stream["u"], [u] * 3)
    np.testing.assert_array_equal(stream["v"].isel(layer=-1, cell=1), [0, 1, 2])
    np.testing.assert_allclose(stream["water_level"], np.outer(LEVEL, [1, 1]), atol=1e-6)
    np.testing.assert_allclose(stream["bed"], bed)
    heights = (-stream["sigma"] * stream["bed"]).where(stream["u"].isel(time=0).notnull())
    np.testing.assert_allclose(heights, centres)
