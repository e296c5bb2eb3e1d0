#!/usr/bin/python3
"""What cutting a run into tasks costs, and how far the tasks could spread. Prints a Markdown table.

A real scan is repeated as LAZ tiles, and the simulated flight is run as one file and as tiles.
It needs about 400 bytes of disk a point.
"""
import argparse
import filecmp
import json
import resource
import shutil
import subprocess
from pathlib import Path

from deliveries import deliver, points_in
from harness import Bench, Command, call, count, make_parser, open_bench, print_heading, print_row


def processor_seconds(command: Command) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    call(command)
    return used() - before


def measure(bench: Bench, name: str, source: Path, options: argparse.Namespace) -> None:
    for chain in options.chain:
        measure_chain(bench, name, source, chain, options)


def measure_chain(bench: Bench, name: str, source: Path, steps: str, options: argparse.Namespace) -> None:
    plain, output, job = (bench.folder / folder for folder in ("plain", "output", "job"))
    settings = ("--memory", options.memory, "--threads", 1)
    for folder in plain, output:
        folder.mkdir()
    reference = processor_seconds(bench.ours(source, steps, *settings, output=plain))
    total = processor_seconds(
        bench.ours(source, steps, *settings, "--job", job, "--shards", options.shards, output=output))
    names = sorted(path.name for path in plain.iterdir())
    if filecmp.cmpfiles(plain, output, names, shallow=False)[0] != names:
        raise SystemExit("the job's output differs from the plain run's")

    status = json.loads(subprocess.check_output([bench.pointsweep, "job", "status", job, "--json"]))
    seconds = [[task["processor_seconds"] for task in phase["tasks"]] for phase in status["phases"]]
    loaded = [sum(task["points_loaded"] for task in phase["tasks"]) for phase in status["phases"]]
    # What no task accounts for, such as the planning, is taken to be serial.
    chain = sum(map(max, seconds)) + max(0, total - sum(map(sum, seconds)))
    stored = sum(path.stat().st_size for path in job.rglob("*"))
    print_row(name, f"`{steps}`", f"{reference:.1f}", f"{total:.1f}", f"{total / reference:.2f}",
              f"{chain:.1f}", f"1/{total / chain:.1f}",
              " ".join(f"{n / options.count:.2f}" for n in loaded if n),
              f"{stored / options.count:.0f}", f"{total / options.count * 1e12 / 1000 / 3600:.1f}")
    if options.phases:
        for phase, times in zip(status["phases"], seconds):
            print_row(f"- {phase['name']}", "", "", f"{sum(times):.2f}", "", f"{max(times):.2f}", *[""] * 4)
    for folder in plain, output, job:
        shutil.rmtree(folder)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--count", type=count, default=10**8)
    parser.add_argument("--shards", type=int, default=64)
    parser.add_argument("--chain", nargs="+",
                        default=["normals", "strays normals", "strays denoise normals:k=auto"])
    parser.add_argument("--memory", default="1G")
    parser.add_argument("--tile", type=float, default=250, help="the side of the input tiles, in metres")
    parser.add_argument("--inputs", nargs="*", choices=["file", "tiles"], default=["file", "tiles"],
                        help="of the flight")
    parser.add_argument("--scan", type=Path, help="a real aerial LAZ tile, not COPC")
    parser.add_argument("--phases", action="store_true", help="add a row for each phase")
    options = parser.parse_args()
    with open_bench(options) as bench:
        flight, tiles = bench.folder / "flight.las", bench.folder / "tiles"
        print_heading("Input", "Steps", "Plain run, processor s", "Job", "Ratio", "Longest chain, s",
                      "Its share", "Points loaded, by phase", "Folder, bytes a point",
                      "Hours for 10^12 on 1,000 cores")
        if options.scan:
            number = -(-options.count // points_in(options.scan))
            copies = deliver(options.scan, number, bench.folder / "real")
            measure(bench, "The scan, as LAZ tiles", copies, options)
            shutil.rmtree(copies)
        if options.inputs:
            call([bench.pointsweep, "generate", "airborne", options.count, "-o", flight, "--quiet"])
        if "file" in options.inputs:
            measure(bench, "One LAS file", flight, options)
        if "tiles" in options.inputs:
            tiles.mkdir()
            call(bench.ours(flight, "", "--tile", options.tile, "--output-format", "laz", output=tiles))
            flight.unlink()
            measure(bench, "LAZ tiles", tiles, options)


if __name__ == "__main__":
    main()
