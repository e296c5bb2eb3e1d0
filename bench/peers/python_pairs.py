"""Takes `distance OWN OTHER OUT.npy` for Open3D, or `align MOVING FIXED MATRIX CELL` for small_gicp."""
import importlib
import os
import sys

import numpy as np


def distance(own: str, other: str, output: str) -> None:
    open3d = importlib.import_module("open3d")
    clouds = [open3d.io.read_point_cloud(path) for path in (own, other)]
    np.save(output, np.asarray(clouds[0].compute_point_cloud_distance(clouds[1])))


def align(moving: str, fixed: str, output: str, cell: str) -> None:
    """Generalised ICP, in two rounds so that it reaches far and ends tight."""
    small_gicp = importlib.import_module("small_gicp")
    threads = len(os.sched_getaffinity(0))
    (source, _), (target, tree) = (
        small_gicp.preprocess_points(small_gicp.read_ply(path), float(cell), 20, threads)
        for path in (moving, fixed))
    matrix = np.eye(4)
    for reach in (2.0, 0.5):
        matrix = small_gicp.align(target, source, tree, matrix, registration_type="GICP", max_iterations=50,
                                  max_correspondence_distance=reach, num_threads=threads).T_target_source
    np.savetxt(output, matrix)


if __name__ == "__main__":
    if sys.argv[1] == "distance":
        distance(*sys.argv[2:])
    else:
        align(*sys.argv[2:])
