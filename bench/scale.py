#!/usr/bin/python3
"""How time, memory and scratch grow with a cloud's size, and depend on its shape. Prints Markdown tables.

sizes   `terrain` at each of --counts, spot-checked; needs 45 bytes of disk a point
shapes  every hard shape against `terrain`; and at 64M, against the in-core engine's bytes
"""
import argparse
import filecmp
import statistics
from pathlib import Path

from harness import Bench, call, count, make_parser, open_bench, print_heading, print_row
from spot_check import spot_check

SHAPES = ["terrain", "sphere", "torus", "cube", "station", "birds", "zeros", "lattice", "utm"]


def sizes(bench: Bench, options: argparse.Namespace) -> None:
    verdicts = []
    print_heading("Points", "Steps", "Seconds", "ns a point", "Peak MiB", "Peak active points",
                  "Scratch bytes a point", "Sort levels",
                  *(["Over the baseline's time"] if options.baseline else []))
    for points in options.counts:
        cloud = bench.cloud("terrain", points)
        for chain in options.chain:
            command = bench.ours(cloud, chain, "--memory", options.memory)
            runs, ratios = [], []
            for _ in range(options.runs if points < 10**9 else 1):
                earlier = options.baseline and bench.time([options.baseline, *command[1:]])
                runs.append(bench.time_with_report(command))
                if earlier:
                    ratios.append(runs[-1][0].seconds / earlier.seconds)
            timing, report = sorted(runs, key=lambda run: run[0].seconds)[len(runs) // 2]
            print_row(f"{points:,}", f"`{chain}`", f"{timing.seconds:.2f}",
                      f"{timing.seconds / points * 1e9:.0f}", f"{timing.mebibytes:.0f}",
                      f"{report['peak_active_points']:,}", f"{report['scratch_bytes'] / points:.1f}",
                      report["sort_levels"], *([f"{statistics.median(ratios):.2f}"] if ratios else []))
            if points == max(options.counts):
                verdicts.append(f"`{chain}`: {spot_check(bench, cloud, chain, options.samples)}.")
        cloud.unlink()
    print("", *verdicts, sep="\n")


def shapes(bench: Bench, options: argparse.Namespace) -> None:
    points = min(options.counts)
    terrain, in_core = bench.cloud("terrain", points), bench.folder / "in-core.ply"
    print_heading("Shape", *(f"`{chain}`, over `terrain`" for chain in options.chain), "Peak MiB at 64M")
    for shape in SHAPES:
        cloud = bench.cloud(shape, points)
        ratios, peaks = [], []
        for chain in options.chain:
            pair = [bench.ours(path, chain, "--memory", options.memory) for path in (cloud, terrain)]
            ratios.append(statistics.median(bench.time(pair[0]).seconds / bench.time(pair[1]).seconds
                                            for _ in range(options.runs)))
            call(bench.ours(cloud, chain, "--engine", "kdtree", output=in_core))
            peaks.append(bench.time(bench.ours(cloud, chain, "--memory", "64M")).mebibytes)
            if not filecmp.cmp(bench.output, in_core, shallow=False):
                raise RuntimeError(f"the engines differ on {shape}, {chain}")
        print_row(f"`{shape}`", *(f"{ratio:.2f}" for ratio in ratios), f"{max(peaks):.0f}")


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("table", choices=["sizes", "shapes"])
    parser.add_argument("--counts", type=count, nargs="+", default=[10**7, 10**8])
    parser.add_argument("--chain", nargs="+", default=["normals", "normals fair"],
                        help="each has steps parted by spaces, and ends with default normals")
    parser.add_argument("--memory", default="256M")
    parser.add_argument("--runs", type=int, default=3, help="a billion points run once")
    parser.add_argument("--baseline", type=Path, help="an earlier build, to run before each run of `sizes`")
    parser.add_argument("--samples", type=int, default=3000)
    options = parser.parse_args()
    with open_bench(options) as bench:
        {"sizes": sizes, "shapes": shapes}[options.table](bench, options)


if __name__ == "__main__":
    main()
