"""Checks sampled points of a huge result on `terrain` against a brute-force pass over its input."""
import math
from pathlib import Path

import numpy as np
import numpy.typing as npt

from harness import Bench, call, float_rows, write_points

Rows = npt.NDArray[np.float32]
Numbers = npt.NDArray[np.int64]

K = 16
WIDTH, DEPTH = 1000, 600
# In mean spacings. The k-th neighbour is 2.3 away, and a chain of n passes reaches n times as far.
CELL = 20


class Regions:
    """All input points in the 3 x 3 cells of a ground plan around each of some points."""

    def __init__(self, points: Rows, centers: Numbers) -> None:
        self.cell = CELL * math.sqrt(WIDTH * DEPTH / len(points))
        self.columns = int(DEPTH / self.cell) + 3
        self.around = np.array([i * self.columns + j for i in (-1, 0, 1) for j in (-1, 0, 1)])
        wanted = np.zeros((int(WIDTH / self.cell) + 3) * self.columns, bool)
        wanted[self.cells_of(points[centers])[:, None] + self.around] = True
        self.numbers = np.concatenate([start + np.flatnonzero(wanted[self.cells_of(points[start:][:2**20])])
                                       for start in range(0, len(points), 2**20)])
        self.points = np.array(points[self.numbers])
        cells = self.cells_of(self.points)
        self.by_cell = np.argsort(cells, kind="stable")
        self.sorted_cells = cells[self.by_cell]

    def cells_of(self, points: Rows) -> Numbers:
        x, y = ((points[:, axis] / self.cell).astype(np.int64) + 1 for axis in (0, 1))
        return x * self.columns + y

    def neighbors(self, place: int) -> Numbers:
        """A point of the regions and then its neighbours, by (squared distance, input number)."""
        cells = self.cells_of(self.points[[place]]) + self.around
        starts, ends = (np.searchsorted(self.sorted_cells, cells + step) for step in (0, 1))
        near = np.concatenate([self.by_cell[start:end] for start, end in zip(starts, ends)])
        squares = (self.points[near].astype(np.float64) - self.points[place]) ** 2
        distances = squares[:, 0] + squares[:, 1] + squares[:, 2]
        order = np.lexsort((near, near != place, distances))[:K + 1]
        if distances[order[-1]] > (self.cell / 2) ** 2:
            raise RuntimeError("a region is too small to be sure of its neighbours")
        nearest: Numbers = near[order]
        return nearest


def gaussian_normal(points: Rows) -> npt.NDArray[np.float64]:
    """The fit of `normals`; the point itself comes first."""
    offsets = points.astype(np.float64) - points[0]
    variance = math.pi * (offsets ** 2).sum(axis=1).max() / K
    offsets -= offsets.mean(axis=0)
    weights = np.exp(-(offsets ** 2).sum(axis=1) / (2 * variance))
    normal: npt.NDArray[np.float64] = np.linalg.eigh((offsets * weights[:, None]).T @ offsets)[1][:, 0]
    return normal


def spot_check(bench: Bench, cloud: Path, chain: str, samples: int) -> str:
    """Compares `bench.output` with NumPy's fit to brute-force neighbours, and with an in-core run on the
    regions alone. Raises an error if they differ."""
    points, result = float_rows(cloud), float_rows(bench.output)
    centers = np.unique(np.random.default_rng(0).integers(0, len(points), samples))
    regions = Regions(points, centers)
    places = np.searchsorted(regions.numbers, centers)
    small = bench.folder / "regions-out.ply"
    call(bench.ours(write_points(bench.folder / "regions.ply", regions.points), chain, "--engine", "kdtree",
                    output=small))
    same = int((float_rows(small)[places].view("u4") == result[centers].view("u4")).all(axis=1).sum())
    worst = 0.0
    for place in places:
        rows = result[regions.numbers[regions.neighbors(place)]]
        worst = max(worst, float(np.linalg.norm(np.cross(gaussian_normal(rows[:, :3]), rows[0, 3:6]))))
    verdict = (f"{same} of {len(centers)} sampled rows equal the in-core result; their normals are within "
               f"{worst:.1e} radians of the brute-force fit")
    if len(result) != len(points) or same != len(centers) or not worst < 1e-6:
        raise RuntimeError(f"{len(result)} rows for {len(points)} points; {verdict}")
    return verdict
