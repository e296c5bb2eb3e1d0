"""Whether a program really did a job, judged by the files in its output folder."""
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import laspy  # type: ignore[import]
import numpy as np
import rasterio  # type: ignore[import]

from deliveries import GROUND, NOISE, points_in


@dataclass
class Verdict:
    is_done: bool
    words: str

    def __str__(self) -> str:
        return self.words if self.is_done else f"NOT DONE: {self.words}"

    def __and__(self, other: "Verdict") -> "Verdict":
        return Verdict(self.is_done and other.is_done, f"{self.words}; {other.words}")


# Takes a program's output folder and pointsweep's.
Judge = Callable[[Path, Path], Verdict]


def outer_tiles(folder: Path) -> list[Any]:
    tiles = sorted(folder.glob("*.laz"))
    return [laspy.read(tile) for tile in (tiles[0], tiles[-1])]


def column(tiles: list[Any], *names: str) -> Any:
    return np.concatenate([np.column_stack([tile[name] for name in names]) for tile in tiles]).squeeze()


def missing_points(output: Path, source: Path) -> Verdict | None:
    """A program that works tile by tile may write a point on a border twice."""
    written, given = (sum(map(points_in, folder.glob("*.laz"))) for folder in (output, source))
    return None if given <= written <= given * 1.00001 else Verdict(False, f"{written:,} of {given:,} points")


def same_normals(output: Path, ours: Path) -> Verdict:
    a, b = (column(outer_tiles(folder), "NormalX", "NormalY", "NormalZ") for folder in (output, ours))
    share = np.mean(np.abs(np.sum(a * b, axis=1))[b.any(axis=1)] > np.cos(np.radians(1)))
    return Verdict(share > 0.9, f"{share:.1%} within 1° of ours")


def same_sphericity(power: int) -> Judge:
    """`power` is 2 for a program that takes the eigenvalues' roots."""
    def judge(output: Path, ours: Path) -> Verdict:
        a, b = (column(outer_tiles(folder), "sphericity") for folder in (output, ours))
        share = np.mean(np.abs(a ** power - b)[np.isfinite(b)] < 0.01)
        return Verdict(share > 0.9, f"{share:.1%} of sphericities within 0.01 of ours")
    return judge


def finds(output: Path, truth: int, labels: list[int], name: str) -> Verdict:
    classes, found = column(outer_tiles(output), "user_data", "classification").T
    hits, others = (np.isin(found[chosen], labels).mean() for chosen in (classes == truth, classes != truth))
    return Verdict(hits - others > 0.5, f"marks {hits:.1%} of {name} and {others:.2%} of the rest")


def finds_noise(output: Path, _: Path) -> Verdict:
    return finds(output, NOISE, [NOISE, 18], "the lifted points")


def finds_ground(output: Path, _: Path) -> Verdict:
    return finds(output, GROUND, [GROUND], "the tile's own ground")


def same_raster(name: str) -> Judge:
    """The program may have written one raster for each tile."""
    def judge(output: Path, ours: Path) -> Verdict:
        with rasterio.open(ours / f"{name}.tif") as raster:
            reference, to_cell = raster.read(1), ~raster.transform
        mosaic = np.full_like(reference, np.nan)
        for path in output.glob(f"*{name}.tif"):
            with rasterio.open(path) as raster:
                values = raster.read(1, masked=True).filled(np.nan)
                rows, columns = np.nonzero(np.isfinite(values))
                x, y = np.floor(to_cell * raster.transform * (columns + 0.5, rows + 0.5)).astype(int)
            inside = (x >= 0) & (x < mosaic.shape[1]) & (y >= 0) & (y < mosaic.shape[0])
            mosaic[y[inside], x[inside]] = values[rows, columns][inside]
        share = np.mean(np.abs(mosaic - reference)[np.isfinite(reference)] < 0.5)
        return Verdict(share > 0.9, f"{share:.1%} of {name} cells within 0.5 of ours")
    return judge


def whole_recipe(output: Path, ours: Path) -> Verdict:
    return (finds_noise(output, ours) & finds_ground(output, ours) & same_raster("terrain")(output, ours)
            & same_raster("canopy")(output, ours))
