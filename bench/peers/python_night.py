"""One process's share of a peer's job on a folder of LAZ tiles, from files to files. night.py starts it."""
import argparse
import functools
import importlib
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

Columns = dict[str, Any]
# The peers count a point among its own neighbours.
NEIGHBOURS = 16 + 1
NORMALS = ("NormalX", "NormalY", "NormalZ")
SHAPES = ("linearity", "planarity", "sphericity", "verticality")


def pgeof_columns(points: Any, options: argparse.Namespace) -> Columns:
    """It takes all the cores that it finds."""
    pgeof, np = importlib.import_module("pgeof"), importlib.import_module("numpy")
    points = points.astype(np.float32)
    nearest = pgeof.knn_search(points, points, NEIGHBOURS)[0].ravel()
    starts = np.arange(0, len(nearest) + 1, NEIGHBOURS, dtype=np.uint32)
    values = pgeof.compute_features(points, nearest, starts).T
    return dict(zip(NORMALS, values[4:7]) if options.job == "normals" else zip(SHAPES, values[:4]))


def jakteristics_columns(points: Any, options: argparse.Namespace) -> Columns:
    """It searches by radius only. The tree is the one that is quickest to build."""
    jakteristics = importlib.import_module("jakteristics")
    tree = jakteristics.cKDTree(points, balanced_tree=False, compact_nodes=False)
    names, theirs = (NORMALS, ["nx", "ny", "nz"]) if options.job == "normals" else (SHAPES, list(SHAPES))
    values = jakteristics.compute_features(points, options.radius, kdtree=tree, num_threads=options.threads,
                                           max_k_neighbors=1024, feature_names=theirs)
    return dict(zip(names, values.T))


def small_gicp_columns(points: Any, options: argparse.Namespace) -> Columns:
    small_gicp = importlib.import_module("small_gicp")
    cloud = small_gicp.PointCloud(points)
    small_gicp.estimate_normals(cloud, small_gicp.KdTree(cloud, options.threads), NEIGHBOURS, options.threads)
    return dict(zip(NORMALS, cloud.normals().T))


def add_columns(tile: Path, compute: Callable[[Any, argparse.Namespace], Columns],
                options: argparse.Namespace) -> None:
    """A tile is taken alone, with no buffer, so its border is wrong but costs nothing."""
    laspy, np = importlib.import_module("laspy"), importlib.import_module("numpy")
    backend = laspy.LazBackend.LazrsParallel if options.threads > 1 else laspy.LazBackend.Lazrs
    cloud = laspy.read(tile, laz_backend=backend)
    header, old = cloud.header, cloud.points.array
    steps = [old[axis] - old[axis][0] for axis in "XYZ"]
    columns = compute(np.column_stack(steps) * header.scales, options)
    # Whole records are copied, which is quicker than laspy's own way of adding dimensions.
    header.add_extra_dims([laspy.ExtraBytesParams(name, "f4") for name in columns])
    new = np.empty(len(old), header.point_format.dtype())
    new.view("u1").reshape(len(old), -1)[:, :old.itemsize] = old.view("u1").reshape(len(old), -1)
    for name, values in columns.items():
        new[name] = values
    with laspy.open(options.output / tile.name, "w", header=header, laz_backend=backend) as writer:
        writer.write_points(laspy.PackedPointRecord(new, header.point_format))


def lasr_stages(job: str, output: Path) -> list[Any]:
    lasr = importlib.import_module("pylasr")
    ground = ["Classification == 2"]
    write = lasr.write_las(f"{output}/*.laz")
    cloth = lasr.classify_with_csf(cloth_resolution=1.0, filter=["Classification != 18"])
    mesh = lasr.triangulate(filter=ground)
    terrain = lasr.rasterize_triangulation(mesh, 1, f"{output}/*terrain.tif")
    top = lasr.rasterize(1, 1, ["max"], ofile=f"{output}/*top.tif")
    canopy = lasr.rasterize(1, 1, ["height_max"], ["Classification != 18"], f"{output}/*canopy.tif")
    height = [lasr.add_attribute("double", "height", "above the ground"),
              lasr.transform_with(terrain, "-", "height")]
    return {
        "index": [lasr.write_lax()],
        "outliers": [lasr.classify_with_sor(8, 2), write],
        "strays": [lasr.classify_with_ivf(), write],
        "ground": [cloth, write],
        "top": [top],
        "terrain": [lasr.reader_coverage(filter=ground), mesh, terrain],
        "recipe": [lasr.classify_with_ivf(), cloth, mesh, terrain, *height, canopy, write],
    }[job]


def run_lasr(tiles: list[Path], own: list[Path], options: argparse.Namespace) -> None:
    """The other processes' tiles serve as buffers only."""
    pipeline = functools.reduce(operator.add, lasr_stages(options.job, options.output))
    files = [str(tile) for tile in tiles]
    pipeline.set_files(files)
    pipeline.set_noprocess([tile not in own for tile in tiles])
    pipeline.set_progress(False)
    if not (result := pipeline.execute(files))["success"]:
        raise SystemExit(str(result))


def main() -> None:
    computers = {"pgeof": pgeof_columns, "jakteristics": jakteristics_columns,
                 "small_gicp": small_gicp_columns}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=["pylasr", *computers])
    parser.add_argument("job")
    parser.add_argument("tiles", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--process", type=int, default=0)
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--radius", type=float)
    options = parser.parse_args()
    tiles = sorted(options.tiles.glob("*.laz"))
    own = tiles[options.process::options.processes]
    if options.peer == "pylasr":
        run_lasr(tiles, own, options)
    else:
        for tile in own:
            add_columns(tile, computers[options.peer], options)


if __name__ == "__main__":
    main()
