"""Two clouds: `distance` beside Open3D, and `align` beside small_gicp. Prints Markdown tables."""
import statistics
import sys
from pathlib import Path

import numpy as np
import numpy.typing as npt

from harness import Bench, call, count, make_parser, open_bench, print_heading, print_row, write_points

Points = npt.NDArray[np.float64]
PEERS = [sys.executable, "-B", Path(__file__).parent / "peers" / "python_pairs.py"]


def time_distance(bench: Bench, points: int, runs: int) -> None:
    own, other = (bench.cloud("terrain", points, seed) for seed in (1, 2))
    theirs = bench.folder / "open3d.npy"
    pairs = [(bench.time([*PEERS, "distance", own, other, theirs]),
              bench.time(bench.ours(own, f"distance:to={other}", "--memory", "256M"))) for _ in range(runs)]
    call(bench.ours(bench.output, "", output=bench.folder / "ours.npy"))
    difference = np.abs(np.load(bench.folder / "ours.npy")["distance"] - np.load(theirs)).max()
    print_heading("Points in each", "Open3D", "pointsweep", "Ratio", "Largest difference")
    cells = [f"{statistics.median(t.seconds for t in side):.2f} s, {max(t.mebibytes for t in side):.0f} MiB"
             for side in zip(*pairs)]
    ratio = statistics.median(a.seconds / b.seconds for a, b in pairs)
    print_row(f"{points:,}", *cells, f"{ratio:.1f}", f"{difference:.1e}")


def points_of(bench: Bench, scan: Path) -> Points:
    call(bench.ours(scan, "", "--keep", "x", output=bench.folder / "points.npy"))
    rows = np.load(bench.folder / "points.npy")
    points: Points = np.column_stack([rows[axis] for axis in "xyz"]) if rows.dtype.names else rows
    centred: Points = points - points.mean(axis=0)
    return centred


def time_align(bench: Bench, name: str, points: Points, seeds: int) -> None:
    """Random halves of a scan, in strips that half overlap; one is turned a little and shifted by 1."""
    errors: dict[str, list[float]] = {}
    seconds: dict[str, list[float]] = {}
    matrix = bench.folder / "matrix.txt"
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        half, across = random.random(len(points)) < 0.5, points[:, 0] % 25 / 25
        truth = points[~half & (across > 0.25)]
        skew = np.cross(np.eye(3), np.radians(random.uniform(-1, 1, 3) * [0.1, 0.1, 0.5]) / 2)
        turn = np.linalg.solve(np.eye(3) - skew, np.eye(3) + skew)
        start = truth @ turn + random.choice([-1, 1], 3) / np.sqrt(3)
        moving = write_points(bench.folder / "moving.ply", start)
        fixed = write_points(bench.folder / "fixed.ply", points[half & (across < 0.75)])
        commands: dict[str, list[object]] = {
            "pointsweep": [bench.pointsweep, "align", moving, "--to", fixed, "--matrix", matrix, "--quiet"],
            **{str(cell): [*PEERS, "align", moving, fixed, matrix, cell] for cell in (0.1, 0.25, 0.5)}}
        for label, command in commands.items():
            seconds.setdefault(label, []).append(bench.time(command).seconds)
            found = np.loadtxt(matrix)
            back = start @ found[:3, :3].T + found[:3, 3]
            errors.setdefault(label, []).append(float(np.sqrt(((back - truth) ** 2).sum(axis=1).mean())))
    best = min(set(errors) - {"pointsweep"}, key=lambda label: statistics.mean(errors[label]))
    cells = [f"{1000 * statistics.mean(errors[label]):.1f} mm, {statistics.median(seconds[label]):.2f} s"
             for label in (best, "pointsweep")]
    print_row(name, f"{len(points):,}", *cells, best)


def draw_change(bench: Bench, picture: Path) -> None:
    """A noisy slope, before and after a slide."""
    def slope(seed: int, slide: float) -> Path:
        random = np.random.default_rng(seed)
        x, y = random.uniform(0, 1, (2, 400_000)) * [[90], [60]]
        z = 0.3 * y + 2 * np.sin(x / 9) * np.cos(y / 11) + random.normal(0, 0.03, len(x))
        z += slide * np.exp(-((x - 48) / 13) ** 2 - ((y - 18) / 7) ** 2)
        z -= slide * np.exp(-((x - 43) / 9) ** 2 - ((y - 40) / 9) ** 2)
        return write_points(bench.folder / f"slope-{seed}.ply", np.column_stack([x, y, z]))

    call(bench.ours(slope(1, 0.8), f"distance:to={slope(2, 0)},method=m3c2"))
    call([bench.pointsweep, "render", bench.output, "-o", picture, "--color", "distance",
          "--size", "900x520", "--quiet"])


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--count", type=count, default=10_000_000, help="for distance; 0 skips it")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--scan", type=Path, action="append", default=[], help="in metres, for align")
    parser.add_argument("--picture", type=Path, help="only draw the picture of docs/comparing.md")
    options = parser.parse_args()
    with open_bench(options) as bench:
        if options.picture:
            return draw_change(bench, options.picture)
        if options.count:
            time_distance(bench, options.count, options.runs)
        print_heading("Scan", "Points", "small_gicp: RMS error, time", "pointsweep", "small_gicp's best cell")
        for scan in (bench.cloud("airborne", 1_000_000), *options.scan):
            time_align(bench, scan.name, points_of(bench, scan), options.runs)


if __name__ == "__main__":
    main()
