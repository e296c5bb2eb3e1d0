"""The Python package beside SciPy, pykdtree and Open3D, on arrays in memory. Prints a Markdown table.

Each peer gets the best of its settings, and all cores. A time includes building the tree, and making the
result's arrays. Their results are compared with ours.
"""
import importlib
import os
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from harness import count, float_rows, make_parser, open_bench, print_heading, print_row

K = 16
Work = Callable[[Any], Any]


def scipy_knn(points: Any) -> Any:
    tree = importlib.import_module("scipy.spatial").cKDTree(points, balanced_tree=False, compact_nodes=False)
    return tree.query(points, K + 1, workers=len(os.sched_getaffinity(0)))[0][:, 1:]


def pykdtree_knn(points: Any) -> Any:
    return importlib.import_module("pykdtree.kdtree").KDTree(points).query(points, K + 1)[0][:, 1:]


def open3d_normals(points: Any) -> Any:
    open3d = importlib.import_module("open3d")
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
    cloud.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(K + 1), fast_normal_computation=True)
    return np.asarray(cloud.normals)


def distances_agree(ours: Any, theirs: Any) -> float:
    return float(np.isclose(ours[1][::100], theirs[::100], rtol=1e-9).all(axis=1).mean())


def normals_agree(ours: Any, theirs: Any) -> float:
    return float(np.mean(np.abs(np.sum(ours.normals[::100] * theirs[::100], axis=1)) > 0.9999))


def timed(work: Work, points: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(points)
    return time.perf_counter() - start, result


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--count", type=count, default=10**7)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--scan", help="a real scan, whose points are also timed, in their own order")
    options = parser.parse_args()
    sys.path.insert(0, str(options.build / "python"))
    ps = importlib.import_module("pointsweep")
    for peer in "scipy.spatial", "pykdtree.kdtree", "open3d":
        importlib.import_module(peer)
    with open_bench(options) as bench:
        clouds = {"`terrain`": float_rows(bench.cloud("terrain", options.count)).astype(np.float64)}
    if options.scan:
        scan = ps.read(options.scan).xyz
        scan -= scan.min(axis=0)
        step = [np.ceil(scan[:, 0].max()), 0, 0]
        copies = [scan + np.multiply(step, copy) for copy in range(options.count // len(scan) + 1)]
        clouds["The scan, repeated"] = np.vstack(copies)[:options.count]

    def knn(points: Any) -> Any:
        return ps.knn(points, K)

    def normals(points: Any) -> Any:
        return ps.process(points, f"normals:k={K},weight=uniform")

    print_heading("Points", "Work", "Peer", "Its seconds", "Ours", "Times as fast", "Results alike")
    for label, points in clouds.items():
        for ours, peer, theirs, agree in ((knn, "SciPy's cKDTree", scipy_knn, distances_agree),
                                          (knn, "pykdtree", pykdtree_knn, distances_agree),
                                          (normals, "Open3D", open3d_normals, normals_agree)):
            pairs, share = [], 0.0
            for _ in range(options.runs):
                (slow, expected), (fast, found) = timed(theirs, points), timed(ours, points)
                pairs.append((slow, fast))
                share = agree(found, expected)
                del expected, found
            print_row(label, f"`{ours.__name__}`", peer,
                      *(f"{statistics.median(side):.2f}" for side in zip(*pairs)),
                      f"{statistics.median(slow / fast for slow, fast in pairs):.1f}", f"{share:.2%}")


if __name__ == "__main__":
    main()
