"""Arrays in and out, against SciPy, NumPy and the command line."""
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import cKDTree

import pointsweep as ps


def columns(xyz):
    return dict(zip("xyz", xyz.T))


def packed(xyz):
    """Its doubles are not aligned."""
    rows = np.zeros(len(xyz), [("tag", "u1"), ("z", "f8"), ("x", "f8"), ("y", "f8")])
    rows["x"], rows["y"], rows["z"] = xyz.T
    return rows


def read_only(xyz):
    return np.frombuffer(xyz.tobytes()).reshape(-1, 3)


IN_PLACE = {
    "rows": lambda xyz: xyz,
    "floats": lambda xyz: xyz.astype(np.float32),
    "columns": np.asfortranarray,
    "part of a wider array": lambda xyz: np.hstack([xyz, xyz])[:, 3:],
    "backwards": lambda xyz: xyz[::-1, ::-1].copy()[::-1, ::-1],
    "read-only": read_only,
    "structured": packed,
    "dict": columns,
    "data frame": lambda xyz: pd.DataFrame(columns(xyz)),
}
CONVERTED = {"big-endian": lambda xyz: xyz.astype(">f8"), "lists": lambda xyz: xyz.tolist()}


@pytest.mark.parametrize("layout", [*IN_PLACE, *CONVERTED])
def test_neighbors_are_scipys(xyz, layout):
    indices, distances = ps.knn({**IN_PLACE, **CONVERTED}[layout](xyz), k=9)
    lengths, nearest = cKDTree(xyz).query(xyz, 10)
    assert np.array_equal(indices, nearest[:, 1:])
    assert np.allclose(distances, lengths[:, 1:], rtol=1e-14, atol=0)


@pytest.mark.parametrize("layout", IN_PLACE)
def test_arrays_are_not_copied(layout):
    points = IN_PLACE[layout](np.random.default_rng(0).random((200_000, 3)))
    tracemalloc.start()  # It sees NumPy's memory, and not the library's.
    ps.knn(points, k=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000


def test_queries_and_radius(xyz):
    places = np.vstack([xyz[:50], xyz[:200] + 0.1, [[500, 0, 0]]])
    indices, distances = ps.knn(xyz, k=6, queries=places, radius=0.3)
    lengths, nearest = cKDTree(xyz).query(places, 6, distance_upper_bound=0.3)
    assert np.array_equal(indices, np.where(np.isinf(lengths), -1, nearest))
    assert np.allclose(distances, lengths)


def test_points_that_take_no_part_have_no_neighbors(xyz):
    xyz[7] = np.nan
    chosen = np.flatnonzero(xyz[:, 0] < 10)
    indices, _ = ps.knn(xyz, k=3, where="x < 10")
    expected = np.full((len(xyz), 3), -1)
    expected[chosen] = chosen[cKDTree(xyz[chosen]).query(xyz[chosen], 4)[1][:, 1:]]
    assert np.array_equal(indices, expected)


def test_few_points():
    assert ps.knn(np.zeros((0, 3)), k=2)[0].shape == (0, 2)
    assert ps.knn([[0, 0, 0], [3, 4, 0]], k=2)[1].tolist() == [[5, np.inf], [5, np.inf]]
    assert ps.process(np.zeros((0, 3)), "normals").normals.shape == (0, 3)


def test_normals_are_numpys(xyz):
    before = xyz.copy()
    cloud = ps.process(xyz, [ps.steps.normals(k=12, weight="uniform")])
    near = xyz[cKDTree(xyz).query(xyz, 13)[1]]
    near -= near.mean(axis=1, keepdims=True)
    normals = np.linalg.eigh(near.transpose(0, 2, 1) @ near)[1][:, :, 0]
    assert np.abs(np.sum(cloud.normals * normals, axis=1)).min() > 1 - 1e-6
    assert np.array_equal(cloud.xyz, before) and np.array_equal(xyz, before)
    assert cloud.report["points_out"] == cloud.size == len(xyz)


def test_columns_of_every_kind_follow_their_points(xyz):
    count = len(xyz)
    frame = pd.DataFrame({**columns(xyz), "id": np.arange(count) + 2**60, "even": np.arange(count) % 2 == 0,
                          "half": np.ones(count, "f2"), "kind": ["pine", "éa", None, "007"] * (count // 4),
                          "maybe": pd.array([1, None] * (count // 2), "Int32")})
    cloud, kept = ps.process(frame, "filter:keep=x>10"), frame[frame.x > 10]
    for name in "x", "id", "even", "half":
        assert np.array_equal(cloud[name], kept[name])
    assert cloud["kind"].tolist() == kept.kind.fillna("").tolist()
    assert np.array_equal(cloud["maybe"], kept.maybe.astype(float), equal_nan=True)


def test_masked_and_whole_coordinates_are_not_misread(xyz):
    masked = np.ma.masked_array(xyz, np.zeros(xyz.shape, bool))
    masked[3] = np.ma.masked
    assert np.isnan(ps.process(masked, [])["x"][3])
    whole = np.rint(xyz * 10).astype(np.int16)
    assert np.array_equal(ps.process(whole, "smooth").xyz, ps.process(whole.astype(float), "smooth").xyz)


@pytest.mark.parametrize("points, message", [
    (np.zeros((3, 5)), r"N x 3.*\(3, 5\)"),
    (np.zeros(3), "N x 3"),
    (None, "NoneType"),
    ([[1, 2, 3], [4, 5]], "no array"),
    (np.zeros((4, 3), complex), "complex128"),
    (np.full((4, 3), "a"), "numbers, not text"),
    ({}, "lack"),
    ({"x": [1.0], "y": [1.0]}, "lack z"),
    ({"x": [1.0], "y": [1.0], "z": [1.0, 2.0]}, "'z' has 2 values"),
    ({"x": [1.0], "y": [1.0], "z": [[1.0]]}, "one value for each point"),
    ({"x": [1.0], "y": [1.0], "z": [1.0], 4: [1]}, "name must be a string"),
    ({"x": [1.0, 2], "y": [1.0, 2], "z": [1.0, 2], "odd": np.array([1, "a"], object)}, "only numbers"),
    ({"x": [1.0], "y": [1.0], "z": [1.0], "when": np.array([0], "M8[s]")}, "datetime64"),
    ({"x": [1.0], "y": [1.0], "z": [1.0], "id": np.ma.masked_array([1], [True])}, "masked"),
    (ps.Cloud({axis: np.ones(1) for axis in "xyz"}, header=b"junk"), "damaged"),
])
def test_wrong_points_are_refused(points, message):
    with pytest.raises(ps.UsageError, match=message):
        ps.process(points, "normals")


@pytest.mark.parametrize("options, message", [
    ({"k": 0}, "k must be"), ({"k": 2.5}, "k must be"), ({"k": "3"}, "k must be"), ({"radius": -1}, "radius"),
    ({"memory": 512}, "64M or more"), ({"memory": "much"}, "64M or more"), ({"threads": 0}, "threads"),
    ({"engine": "gpu"}, "kdtree"), ({"where": "x >"}, r"\^"), ({"where": [True]}, "string"),
    ({"memroy": "1G"}, "no option 'memroy'"),
])
def test_wrong_options_are_refused(xyz, options, message):
    with pytest.raises(ps.UsageError, match=message):
        ps.knn(xyz, **options)
