#!/usr/bin/python3
"""A night's work on a delivery of LAZ tiles, from files to files. Prints Markdown tables.

table   chains and conversions, beside an earlier build or a plain copy
recipe  the README's recipe at several sizes; it needs about 150 bytes of disk a point
peers   the same jobs by pylasr, pgeof, jakteristics and small_gicp, which it installs
"""
import argparse
import hashlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import verdicts
from deliveries import deliver, points_in, unclassified
from harness import Bench, Command, Timing, call, count, make_parser, open_bench, print_heading, print_row

HERE = Path(__file__).parent
TERRAIN = ("--where", "classification == 2", "--statistic", "surface")


def median(timings: Sequence[Timing]) -> Timing:
    return Timing(statistics.median(t.seconds for t in timings), max(t.mebibytes for t in timings))


def in_turn(timings: Sequence[Timing]) -> Timing:
    return Timing(sum(t.seconds for t in timings), max(t.mebibytes for t in timings))


def emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder


class Night:
    """What the parts share."""

    def __init__(self, bench: Bench, options: argparse.Namespace) -> None:
        self.bench = bench
        self.options = options
        self.output = bench.folder / "ours"
        self.budget = ("--memory", options.memory)

    def tiles(self, name: str, number: int, tile: Path | None = None) -> Path:
        shutil.rmtree(self.bench.folder / name, ignore_errors=True)
        return deliver(tile or self.options.tile, number, self.bench.folder / name)

    def run(self, source: Path, chain: str, *options: object, name: str = "") -> Command:
        return self.bench.ours(source, chain, *self.budget, *options, output=self.output / name)

    def raster(self, source: Path, name: str, *options: object) -> Command:
        return [self.bench.pointsweep, "raster", source, "-o", self.output / f"{name}.tif", "--cell", 1,
                "--quiet", *self.budget, *options]

    def time(self, commands: Sequence[Command]) -> list[Timing]:
        """Of each command, which may read what those before it wrote."""
        emptied(self.output)
        return [self.bench.time(command) for command in commands]


def table(night: Night) -> None:
    options, report = night.options, night.bench.folder / "report.json"
    many, few = night.tiles("many", options.tiles), night.tiles("few", min(options.tiles, 4))
    text = night.bench.folder / "few.csv"
    call(night.bench.ours(few, "", output=text))
    jobs = [("A plain copy", many, "", ""),
            *((f"`{chain}`", many, chain, "") for chain in
              ("outliers smooth normals", "normals", "strays:action=mark ground height",
               "strays denoise normals:k=auto")),
            ("`thin`", few, "thin", ""), ("LAZ to `.ply.gz`", few, "", "cloud.ply.gz"),
            ("CSV to LAS", text, "", "cloud.las")]
    print_heading("Job", "Million points", "Seconds", "Peak MiB", "Spilled MiB", "Plain copies",
                  "Baseline, seconds", "Times as fast")
    copy = 0.0
    for label, source, chain, name in jobs:
        command = night.run(source, chain, "--report", report, name=name)
        # `strays` may be newer than the baseline.
        is_paired = options.baseline and "strays" not in chain
        ours, theirs = [], []
        for _ in range(options.runs):
            if is_paired:
                theirs += night.time([[options.baseline, *command[1:]]])
            ours += night.time([command])
        timing = median(ours)
        copy = copy or timing.seconds
        ratios = [old.seconds / new.seconds for old, new in zip(theirs, ours)]
        points = sum(map(points_in, (many if source == many else few).iterdir()))
        print_row(label, f"{points / 1e6:.1f}", f"{timing.seconds:.2f}", f"{timing.mebibytes:.0f}",
                  f"{json.loads(report.read_text())['spilled_bytes'] / 2**20:.0f}",
                  f"{timing.seconds / copy:.1f}" if source == many else "",
                  *((f"{median(theirs).seconds:.2f}", f"{statistics.median(ratios):.2f}") if theirs else
                    ("", "")))
    text.unlink()


def recipe(night: Night) -> None:
    clean = night.output / "clean"
    tile_points = points_in(night.options.tile)
    print_heading("Million points", "`run`, seconds", "Terrain", "Canopy", "Picture", "All",
                  "Nanoseconds a point", "Peak MiB")
    for wanted in night.options.counts:
        number = max(1, round(wanted / tile_points))
        commands = [
            [night.bench.pointsweep, "run", night.tiles("many", number), "-o", f"{clean}/", "--quiet",
             "-s", "strays:action=mark", "-s", "ground", "-s", "height", "--output-format", "copc",
             *night.budget],
            night.raster(clean, "terrain", *TERRAIN),
            night.raster(clean, "canopy", "--value", "height"),
            [night.bench.pointsweep, "render", clean, "-o", night.output / "look.png", "--quiet",
             "--color", "classification", *night.budget]]
        each = [median(runs) for runs in zip(*(night.time(commands) for _ in range(night.options.runs)))]
        whole, points = in_turn(each), number * tile_points
        print_row(f"{points / 1e6:.1f}", *(f"{timing.seconds:.1f}" for timing in (*each, whole)),
                  f"{whole.seconds / points * 1e9:.0f}", f"{whole.mebibytes:.0f}")


@dataclass
class Contest:
    """One job, as pointsweep's commands, and the peers that can do it, each with the judge of its output."""

    job: str
    label: str
    source: Path
    commands: list[Command]
    judges: dict[str, verdicts.Judge]
    own_judge: verdicts.Judge | None = None


class Peers:
    """Runs the peers in their own environment, which stays in the build folder."""

    def __init__(self, night: Night) -> None:
        self.night = night
        self.cores = sorted(os.sched_getaffinity(0))
        self.output = night.bench.folder / "theirs"
        self.pins = HERE / "requirements.txt"
        base = night.options.peer_python
        digest = hashlib.sha256(self.pins.read_bytes() + base.encode()).hexdigest()
        self.python = night.bench.build / f"peers-{digest[:12]}" / "bin" / "python"
        if not self.python.exists():
            call([base, "-m", "venv", self.python.parents[1]])
        self.obstacles = {peer: self.install(peer) for peer in night.options.peers}

    def install(self, peer: str) -> str:
        """Returns pip's last words if it fails."""
        pip = subprocess.run([self.python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check",
                              "--only-binary", ":all:", "--constraint", self.pins, peer, "laspy", "lazrs"],
                             capture_output=True, text=True, check=False)
        errors = [line for line in pip.stderr.splitlines() if line.startswith("ERROR")]
        return "" if pip.returncode == 0 else (errors or [f"pip ended with {pip.returncode}"])[0]

    def time(self, peer: str, job: str, source: Path, processes: int) -> Timing:
        """Each process has cores and tiles of its own, and their peaks add up."""
        emptied(self.output)
        folders = [emptied(self.night.bench.folder / f"process{number}") for number in range(processes)]
        os.sync()
        start = time.perf_counter()
        running = []
        for number, folder in enumerate(folders):
            cores = self.cores[number::processes]
            command = ["/usr/bin/time", "-f", "%M", "-o", folder / "peak", "taskset", "-c",
                       ",".join(map(str, cores)), self.python, HERE / "peers" / "python_night.py", peer, job,
                       source, self.output, "--process", number, "--processes", processes,
                       "--threads", len(cores), "--radius", self.night.options.radius]
            # pylasr gives its temporary file the same name in every process.
            running.append(subprocess.Popen(list(map(str, command)), stdout=sys.stderr,
                                            env={**os.environ, "TMPDIR": str(folder)}))
        if failure := max(process.wait() for process in running):
            raise subprocess.CalledProcessError(failure, peer)
        return Timing(time.perf_counter() - start,
                      sum(int((folder / "peak").read_text()) for folder in folders) / 1024)

    def contests(self) -> list[Contest]:
        night, options = self.night, self.night.options
        raw_tile = unclassified(options.tile, night.bench.folder / "raw.laz")
        tiles, raw = night.tiles("many", options.peer_tiles), night.tiles("raw", options.peer_tiles, raw_tile)

        def chain(job: str, steps: str, **judges: verdicts.Judge) -> Contest:
            return Contest(job, f"`{steps}`", tiles, [night.run(tiles, steps)], judges)

        def labelling(job: str, steps: str, judge: verdicts.Judge) -> Contest:
            return Contest(job, f"`{steps}`", raw, [night.run(raw, steps)], {"pylasr": judge}, judge)

        return [
            chain("normals", "normals:weight=uniform", pgeof=verdicts.same_normals,
                  small_gicp=verdicts.same_normals),
            chain("normals", f"normals:weight=uniform,radius={options.radius}",
                  jakteristics=verdicts.same_normals),
            chain("features", "features", pgeof=verdicts.same_sphericity(2)),
            chain("features", f"features:radius={options.radius}",
                  jakteristics=verdicts.same_sphericity(1)),
            labelling("outliers", "outliers:k=8,sigma=2,action=mark", verdicts.finds_noise),
            labelling("strays", "strays:action=mark", verdicts.finds_noise),
            labelling("ground", "ground", verdicts.finds_ground),
            Contest("top", "A raster of the highest points", tiles, [night.raster(tiles, "top")],
                    {"pylasr": verdicts.same_raster("top")}),
            Contest("terrain", "A terrain model", tiles, [night.raster(tiles, "terrain", *TERRAIN)],
                    {"pylasr": verdicts.same_raster("terrain")}),
            Contest("recipe", "Strays, ground, heights and two rasters", raw,
                    [night.run(raw, "strays:action=mark ground height"),
                     night.raster(night.output, "terrain", *TERRAIN),
                     night.raster(night.output, "canopy", "--value", "height")],
                    {"pylasr": verdicts.whole_recipe})]

    def hold(self, contest: Contest) -> None:
        night, runs = self.night, range(self.night.options.runs)
        entrants = [peer for peer in contest.judges if peer in self.obstacles]
        if not entrants:
            return
        ours = median([in_turn(night.time(contest.commands)) for _ in runs])
        print_row(contest.label, "pointsweep", f"{ours.seconds:.2f}", f"{ours.mebibytes:.0f}", "",
                  contest.own_judge(night.output, night.output) if contest.own_judge else "")
        for peer in entrants:
            if self.obstacles[peer]:
                print_row("", peer, "", "", "", f"Cannot be installed: {self.obstacles[peer]}")
                continue
            if peer == "pylasr" and not any(contest.source.glob("*.lax")):
                self.time(peer, "index", contest.source, 1)  # Speeds up its buffers, and is not counted.
            # pylasr's wheels are built without threads.
            for processes in sorted({len(self.cores)} | (set() if peer == "pylasr" else {1})):
                label = f"{peer}, {'one process' if processes == 1 else 'a process a core'}"
                try:
                    theirs = median([self.time(peer, contest.job, contest.source, processes) for _ in runs])
                except subprocess.CalledProcessError as error:
                    print_row("", label, "", "", "", f"Failed with exit code {error.returncode}")
                    continue
                verdict = (verdicts.missing_points(self.output, night.output)
                           or contest.judges[peer](self.output, night.output))
                print_row("", label, f"{theirs.seconds:.2f}", f"{theirs.mebibytes:.0f}",
                          f"{theirs.seconds / ours.seconds:.2f}" if verdict.is_done else "", verdict)


def peers(night: Night) -> None:
    field = Peers(night)
    points = points_in(night.options.tile) * night.options.peer_tiles
    print_heading(f"Job on {points / 1e6:.1f} million points", "Program", "Seconds", "Peak MiB", "Times ours",
                  "Result")
    for contest in field.contests():
        if contest.job in night.options.jobs:
            field.hold(contest)


def main() -> None:
    parts: dict[str, Callable[[Night], None]] = {"table": table, "recipe": recipe, "peers": peers}
    names = ["pylasr", "pgeof", "jakteristics", "small_gicp"]
    jobs = ["normals", "features", "outliers", "strays", "ground", "top", "terrain", "recipe"]
    parser = make_parser(__doc__)
    parser.add_argument("tile", type=Path, help="a real aerial LAZ tile, not COPC, with ground in class 2")
    parser.add_argument("--only", choices=list(parts), action="append", help="may be repeated")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--memory", default="512M")
    parser.add_argument("--baseline", type=Path, help="table: an earlier pointsweep")
    parser.add_argument("--tiles", type=int, default=25, help="table: for the chains; the rest take 4")
    parser.add_argument("--counts", type=count, nargs="+", default=[2 * 10**7, 2 * 10**8], help="recipe")
    parser.add_argument("--peer-tiles", type=int, default=24, help="peers: best a multiple of the cores")
    parser.add_argument("--peers", nargs="+", choices=names, default=names)
    parser.add_argument("--jobs", nargs="+", choices=jobs, default=jobs, help="peers")
    parser.add_argument("--radius", type=float, default=1, help="peers: of jakteristics, which has no k")
    parser.add_argument("--peer-python", default=sys.executable, help="peers: the base of their environment")
    options = parser.parse_args()
    with open_bench(options) as bench:
        for part in options.only or parts:
            parts[part](Night(bench, options))


if __name__ == "__main__":
    main()
