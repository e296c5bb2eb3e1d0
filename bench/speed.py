#!/usr/bin/python3
"""Time pointsweep beside its peers, file to file, as medians of paired runs. Prints Markdown tables."""
import argparse
import math
import os
import statistics
from pathlib import Path

import numpy as np

from harness import (Bench, Command, Timing, call, count, make_parser, open_bench, print_heading, print_row,
                     write_points)

BUDGET = ("--memory", "256M")


def print_pairs(work: str, label_a: str, label_b: str, pairs: list[tuple[Timing, Timing]]) -> None:
    cells = [f"{label}: {statistics.median(t.seconds for t in side):.2f} s, "
             f"{max(t.mebibytes for t in side):.0f} MiB"
             for label, side in zip((label_a, label_b), zip(*pairs))]
    print_row(work, *cells, f"{statistics.median(a.seconds / b.seconds for a, b in pairs):.2f}")


class Speed:
    """Each public method prints some rows or a table."""

    def __init__(self, bench: Bench, options: argparse.Namespace) -> None:
        self.bench = bench
        self.options = options

    def cloud(self, shape: str) -> Path:
        return self.bench.cloud(shape, self.options.count)

    def ours(self, shape: str, chain: str = "normals", *options: object) -> Command:
        return self.bench.ours(self.cloud(shape), chain, *BUDGET, *options)

    def compare(self, work: str, label_a: str, a: Command, label_b: str, b: Command, runs: int = 0) -> None:
        pairs = [(self.bench.time(a), self.bench.time(b)) for _ in range(runs or self.options.runs)]
        print_pairs(work, label_a, label_b, pairs)

    def against(self, peer: str, label: str, work: str, cloud: Path, k: int = 16) -> None:
        if program := self.bench.peer(peer):
            self.compare(work, label, [program, cloud, self.bench.output, k],
                         "pointsweep", self.bench.ours(cloud, f"normals:k={k}", *BUDGET),
                         self.options.peer_runs)
        else:
            print_row(work, f"{label} is not installed", "", "")

    def repeated_scan(self, scan: Path) -> Path:
        """Copies of a real scan side by side, each in its own order, as float PLY near the origin."""
        text = self.bench.folder / "scan.csv"
        call(self.bench.ours(scan, "", output=text))
        points = np.loadtxt(text, delimiter=",", skiprows=1, usecols=(0, 1, 2))
        points -= points.min(axis=0)
        copies = math.ceil(self.options.count / len(points))
        columns = math.ceil(math.sqrt(copies))
        field = np.concatenate([points + points.max(axis=0) * [i % columns, i // columns, 0]
                                for i in range(copies)])
        return write_points(self.bench.folder / "repeated.ply", field[:self.options.count])

    def nanoflann(self) -> None:
        self.against("nanoflann_normals", "nanoflann", "`normals`, `terrain`", self.cloud("terrain"))

    def variants(self) -> None:
        for k in (8, 32):
            self.against("nanoflann_normals", "nanoflann", f"The same, k={k}", self.cloud("terrain"), k)
        for shape in ("station", "lattice"):
            self.against("nanoflann_normals", "nanoflann", f"`normals`, `{shape}`", self.cloud(shape))
        if scan := self.options.scan:
            self.against("nanoflann_normals", "nanoflann", f"`normals`, {scan.name} repeated",
                         self.repeated_scan(scan))

    def pcl(self) -> None:
        self.against("pcl_normals", "PCL", "`normals`, `terrain`", self.cloud("terrain"))

    def ourselves(self) -> None:
        plain = self.ours("terrain")
        in_core = self.bench.ours(self.cloud("terrain"), "normals", "--engine", "kdtree")
        self.compare("Engines", "stream", plain, "kdtree", in_core)
        self.compare("A chain", "`normals fair normals`", self.ours("terrain", "normals fair normals"),
                     "`normals`", plain)
        self.threads()

    def threads(self) -> None:
        """Cores can differ in speed, so one thread runs on each in turn and counts at their mean speed."""
        def on(*cores: int) -> Timing:
            return self.bench.time(["taskset", "-c", ",".join(map(str, cores)),
                                    *self.ours("terrain", "normals", "--threads", len(cores))])

        cores = sorted(os.sched_getaffinity(0))[:2]
        pairs = []
        for _ in range(self.options.runs):
            alone = [on(core) for core in cores]
            pairs.append((Timing(statistics.harmonic_mean([t.seconds for t in alone]), alone[0].mebibytes),
                          on(*cores)))
        print_pairs("Threads", "one", "two", pairs)

    def cgal(self) -> None:
        points = self.options.count // 10
        work = f"`fair:k=32`, noisy `torus` of {points:,}"
        if program := self.bench.peer("cgal_denoise"):
            torus = self.bench.cloud("torus", points, noise=0.004)
            self.compare(work, "CGAL", [program, torus, self.bench.output, "bilateral", 32, 1, 25, 1],
                         "pointsweep", self.bench.ours(torus, "fair:k=32", *BUDGET), self.options.peer_runs)
        else:
            print_row(work, "CGAL is not installed", "", "")

    def laz(self) -> None:
        scan = self.options.scan
        laz, las = self.bench.folder / "scan.laz", self.bench.folder / "out.las"
        call([self.bench.pointsweep, "run", *([scan] * 40 if scan else [self.cloud("terrain")]), "-o", laz,
              "--quiet"])
        self.compare(f"LAZ to LAS, one thread, {f'{scan.name} 40 times' if scan else '`terrain`'}",
                     "laz-perf", ["node", Path(__file__).with_name("laz_perf.js"), laz, las],
                     "pointsweep", self.bench.ours(laz, "", *BUDGET, "--threads", 1, output=las))

    def phases(self) -> None:
        reports = [self.bench.time_with_report(self.ours("terrain"))[1] for _ in range(self.options.runs)]
        copy = ["sh", "-c", 'cat "$1" >/dev/null && dd if=/dev/zero of="$2" bs=1M count="$3" '
                "iflag=count_bytes conv=fsync status=none", "-", self.cloud("terrain"), self.bench.output,
                self.bench.output.stat().st_size]
        print_heading("Phase", "Seconds")
        for phase in zip(*(report["phases"] for report in reports)):
            print_row(phase[0]["name"], f"{statistics.median(p['seconds'] for p in phase):.2f}")
        floor = statistics.median(self.bench.time(copy).seconds for _ in range(self.options.runs))
        print_row("The floor: read the input, write and sync an output", f"{floor:.2f}")


def main() -> None:
    parts = ["nanoflann", "pcl", "variants", "ourselves", "cgal", "laz", "phases"]
    parser = make_parser(__doc__)
    parser.add_argument("--only", choices=parts, action="append", help="may be repeated")
    parser.add_argument("--count", type=count, default=10**7)
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--peer-runs", type=int, default=3, help="pairs with nanoflann, PCL and CGAL")
    parser.add_argument("--scan", type=Path, help="a real scan in scan-line order")
    options = parser.parse_args()
    with open_bench(options) as bench:
        print_heading("Work", "A", "B", "A / B")
        for part in options.only or parts:
            getattr(Speed(bench, options), part)()


if __name__ == "__main__":
    main()
