#!/usr/bin/python3
"""The nightly ingest on a simulated flight, at two sizes ten times apart. Prints Markdown tables.

`strays`, `ground` and `height` write COPC, and `raster` makes a terrain model of that. The flight's own
classes are wiped beforehand. A peak above the budget is an error.
"""
import argparse
import subprocess
from pathlib import Path

from harness import Bench, Timing, count, make_parser, open_bench, print_heading, print_row

STAGES = ["`strays ground height` to COPC", "`raster`"]


def flight(bench: Bench, points: int) -> Path:
    path = bench.folder / "flight.laz"
    subprocess.run([bench.pointsweep, "generate", "airborne", str(points), "-o", path, "--quiet"], check=True)
    subprocess.run([bench.pointsweep, "run", path, "-o", path, "-s", "assign:classification=0", "--quiet"],
                   check=True)
    return path


def ingest(bench: Bench, points: int, options: argparse.Namespace) -> list[Timing]:
    cloud, copc = flight(bench, points), bench.folder / "clean.copc.laz"
    memory = ["--memory", f"{options.mebibytes}M"]
    commands = [bench.ours(cloud, "strays:action=mark ground height", *memory, output=copc),
                [bench.pointsweep, "raster", copc, "-o", bench.folder / "out.tif", "--cell", options.cell,
                 "--where", "classification == 2", "--statistic", "surface", "--quiet", *memory]]
    timings = []
    for stage, command in zip(STAGES, commands):
        timing, report = bench.time_with_report(command)
        print_row(f"{points:,}", stage, f"{timing.seconds:.1f}", f"{timing.seconds / points * 1e9:.0f}",
                  f"{timing.mebibytes:.0f}", f"{report['scratch_bytes'] / points:.0f}",
                  f"{report['points_out']:,}")
        if timing.mebibytes > options.mebibytes:
            raise RuntimeError(f"{stage} went over {options.mebibytes} MiB")
        timings.append(timing)
    copc.unlink()
    return timings


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--count", type=count, default=2 * 10**8, help="the larger size")
    parser.add_argument("--mebibytes", type=int, default=512, help="the --memory of each run")
    parser.add_argument("--cell", type=float, default=1, help="of the raster, in metres")
    options = parser.parse_args()
    with open_bench(options) as bench:
        print_heading("Points", "Stage", "Seconds", "ns a point", "Peak MiB", "Scratch bytes a point",
                      "Points written or taken")
        small, large = (ingest(bench, points, options) for points in (options.count // 10, options.count))
    print_heading("Stage", "Time for ten times the points")
    for stage, before, after in zip(STAGES, small, large):
        print_row(stage, f"{after.seconds / before.seconds:.1f} times")


if __name__ == "__main__":
    main()
