#!/usr/bin/python3
"""Measure what strays, denoise and normals:k=auto mend and harm, beside Open3D and CGAL."""
import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import numpy.typing as npt
import open3d  # type: ignore[import]
from scipy.spatial import cKDTree  # type: ignore[import]

from harness import (Bench, call, count, float_rows, make_parser, open_bench, print_heading, print_row,
                     write_points)

Floats = npt.NDArray[np.float64]
Method = Callable[[Floats], Floats]  # From positions to new positions, to those that stay, or to normals.

GROUND, FOLIAGE, STRAYS, WIRES, PYLONS = [2], [3, 4, 5], [7, 18], [13, 14], [15]
LIGHT, HEAVY = 0.3, 2.0  # Noise, in spacings of the torus.
TORUS_AREA = 4 * np.pi**2 * 0.35


def ours(bench: Bench, step: str, first_column: int = 0) -> Method:
    def run(points: Floats) -> Floats:
        call(bench.ours(write_points(bench.folder / "in.ply", points), step))
        return float_rows(bench.output)[:, first_column:first_column + 3].astype(np.float64)
    return run


def cgal(bench: Bench, *settings: str) -> dict[str, Method]:
    program = bench.peer("cgal_denoise")

    def method(setting: str) -> Method:
        def run(points: Floats) -> Floats:
            call([program, write_points(bench.folder / "in.ply", points), bench.output, *setting.split()])
            return float_rows(bench.output).astype(np.float64)
        return run
    return {f"CGAL {setting}": method(setting) for setting in settings} if program else {}


def with_open3d(name: str, *arguments: float) -> Method:
    def run(points: Floats) -> Floats:
        cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
        if name == "normals":
            cloud.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(*arguments))
            return np.array(cloud.normals)
        if name == "statistical":
            return np.array(cloud.remove_statistical_outlier(*arguments)[0].points)
        if name == "taubin":
            return np.array(cloud.smooth_taubin().points)
        # The radius is also the width of the weights, so it follows the cloud's density.
        radius = 1.5 * np.median(cKDTree(points).query(points[::50], arguments[0])[0][:, -1])
        return np.array(cloud.smooth_mls(open3d.geometry.KDTreeSearchParamHybrid(radius, *arguments)).points)
    return run


def open3d_methods(*settings: tuple[str, tuple[float, ...]]) -> dict[str, Method]:
    return {" ".join(map(str, ("Open3D", name, *arguments))): with_open3d(name, *arguments)
            for name, arguments in settings}


class Scans:
    """The generated clouds, with what is true of them."""

    def __init__(self, bench: Bench, options: argparse.Namespace) -> None:
        self.flight = bench.folder / "flight.laz"
        call([bench.pointsweep, "generate", "airborne", 4 * options.count, "-o", self.flight, "--quiet",
              "--seed", options.seed])
        rows = self.rows_after(bench)
        self.origin = np.floor(rows[:, :3].mean(axis=0))
        self.airborne = (rows[:, :3] - self.origin).astype(np.float32).astype(np.float64)
        self.classes = rows[:, 3]

        spacing = float(np.sqrt(TORUS_AREA / options.count))
        self.noises = [LIGHT * spacing, HEAVY * spacing]
        self.torus_files = [bench.cloud("torus", options.count, options.seed, s) for s in self.noises]
        self.tori = [float_rows(path).astype(np.float64) for path in self.torus_files]
        self.cube = float_rows(bench.cloud("cube", options.count, options.seed)).astype(np.float64)

    def rows_after(self, bench: Bench, *steps: str) -> Floats:
        """Position and class of the flight's points, when the steps also see their returns."""
        output = bench.folder / "out.npy"
        call(bench.ours(self.flight, " ".join(steps), "--keep", "x,y,z,classification", output=output))
        rows = np.load(output)
        return np.column_stack([rows[name] for name in rows.dtype.names]).astype(np.float64)

    def among(self, classes: list[int]) -> npt.NDArray[np.bool_]:
        return np.isin(self.classes, classes)


def from_tube_centre(points: Floats) -> Floats:
    flat = points * [1, 1, 0]
    offsets: Floats = points - flat / np.linalg.norm(flat, axis=1, keepdims=True)
    return offsets


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values * values)))


def compare_strays(bench: Bench, scans: Scans) -> None:
    methods = {f"`{step}`": ours(bench, step) for step in ("strays", "outliers")}
    methods |= open3d_methods(("statistical", (20, 2.0)), ("statistical", (20, 5.0)))
    methods |= cgal(bench, "outliers 24 2", "outliers 24 5")
    print_heading("", "Strays found", "Wires lost", "Pylons lost", "Foliage lost")
    for label, method in methods.items():
        is_gone = cKDTree(method(scans.airborne)).query(scans.airborne)[0] > 0
        print_row(label, *(f"{is_gone[scans.among(kind)].mean():.1%}"
                           for kind in (STRAYS, WIRES, PYLONS, FOLIAGE)))


def compare_denoising(bench: Bench, scans: Scans) -> None:
    def harm(after: Floats) -> list[str]:
        moves = 100 * np.linalg.norm(after - scans.airborne, axis=1)
        return [f"{np.quantile(moves[scans.among(kind)], 0.95):.0f}" for kind in (FOLIAGE, WIRES, PYLONS)]

    methods = {f"`{step}`": ours(bench, step) for step in ("denoise", "smooth")}
    methods |= open3d_methods(("mls", (30,)), ("mls", (120,)), ("taubin", ()))
    methods |= cgal(bench, "jet 32 1", "jet 120 1")
    print_heading("", "Light noise left", "Heavy noise left", "Clean cube moved", "Foliage, cm", "Wires, cm",
                  "Pylons, cm")
    for label, method in methods.items():
        left = [rms(np.linalg.norm(from_tube_centre(method(torus)), axis=1) - 0.35) / noise
                for torus, noise in zip(scans.tori, scans.noises)]
        moved = np.linalg.norm(method(scans.cube) - scans.cube, axis=1).max() / np.sqrt(24 / len(scans.cube))
        print_row(label, *(f"{value:.2f}" for value in (*left, moved)), *harm(method(scans.airborne)))
    with_returns = scans.rows_after(bench, "denoise:where=true||noise")[:, :3] - scans.origin
    print_row("`denoise`, with returns", "", "", "", *harm(with_returns))


def compare_normals(bench: Bench, scans: Scans) -> None:
    methods = {f"`{step}`": ours(bench, step, 3) for step in ("normals:k=auto", "normals")}
    methods |= open3d_methods(("normals", (30,)), ("normals", (200,)))
    methods |= cgal(bench, "normals 18")
    truths = [np.trunc(scans.cube), *map(from_tube_centre, scans.tori)]
    print_heading("", "Clean cube", "Light noise", "Heavy noise")
    for label, method in methods.items():
        cosines = [np.abs((method(points) * truth).sum(axis=1)) / np.linalg.norm(truth, axis=1)
                   for points, truth in zip((scans.cube, *scans.tori), truths)]
        print_row(label, *(f"{rms(np.degrees(np.arccos(np.minimum(c, 1)))):.1f}°" for c in cosines))


def draw(bench: Bench, scans: Scans, folder: Path) -> None:
    def render(before: Path, after: Path, name: str, *options: object) -> None:
        call([bench.pointsweep, "render", before, "--beside", after, "-o", folder / name, "--quiet",
              *options])

    before, after = bench.folder / "before.ply", bench.folder / "after.ply"
    call(bench.ours(scans.torus_files[1], "normals", output=before))
    call(bench.ours(scans.torus_files[1], "denoise normals:k=auto", output=after))
    render(before, after, "denoise.png", "--size", "800x340")
    outputs = {step: bench.folder / f"{step}.laz" for step in ("smooth", "denoise")}
    for step, path in outputs.items():
        call(bench.ours(scans.flight, f"filter:drop=noise {step}", output=path))
    render(outputs["smooth"], outputs["denoise"], "spared.png", "--size", "1000x400",
           "--color", "classification", "--zoom", 2.5, "--elevation", 20)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--count", type=count, default=50_000, help="of a shape; the flight has 4 times that")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pictures", type=Path, help="only draw the pictures of docs/cleaning.md, into here")
    options = parser.parse_args()
    with open_bench(options) as bench:
        scans = Scans(bench, options)
        if options.pictures:
            draw(bench, scans, options.pictures)
            return
        for compare in (compare_strays, compare_denoising, compare_normals):
            compare(bench, scans)


if __name__ == "__main__":
    main()
