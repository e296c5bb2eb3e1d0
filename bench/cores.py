"""The share of a night's work that only one thread can do, from a trace of its tasks. Prints Markdown tables.

The run has one thread, so that no waiting counts as work. All processor time outside the tasks is serial,
but for the time that writing the trace takes.
The speed-up on more cores is a bound, not a measurement: each loop takes at least its longest task.
"""
import collections
import json
import os
from pathlib import Path
from typing import Any

from deliveries import deliver
from harness import call, make_parser, open_bench, print_heading, print_row

Event = dict[str, Any]


def serial_by_phase(events: list[Event]) -> dict[str, float]:
    """In microseconds. A task is listed at its end, and so before the next phase."""
    serial: dict[str, float] = collections.defaultdict(float)
    phase, began = "start", 0.0
    for event in events:
        if event["ph"] == "X":
            serial[phase] -= event["tdur"] + event["args"]["tracing"]
        else:
            serial[phase] += event["args"]["cpu"] - began
            phase, began = event["name"], event["args"]["cpu"]
    return serial


def loops_of(events: list[Event]) -> list[list[float]]:
    loops = collections.defaultdict(list)
    for event in events:
        if event["ph"] == "X":
            loops[event["args"]["loop"]].append(event["tdur"])
    return list(loops.values())


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("tile", type=Path, help="a real aerial LAZ tile, not COPC")
    parser.add_argument("--tiles", type=int, default=25)
    parser.add_argument("--memory", default="512M")
    parser.add_argument("--chain", nargs="+", default=["outliers smooth normals", "strays ground height",
                                                       "strays denoise normals:k=auto"])
    options = parser.parse_args()
    with open_bench(options) as bench:
        tiles, trace = deliver(options.tile, options.tiles, bench.folder / "tiles"), bench.folder / "trace"
        (output := bench.folder / "clean").mkdir()
        os.environ["POINTSWEEP_TRACE"] = str(trace)
        print_heading("Chain", "Processor seconds", "Serial", "Most of it in", "Bound on 8 cores", "On 16")
        for chain in options.chain:
            call(bench.ours(tiles, chain, "--memory", options.memory, "--threads", 1, output=output))
            events = json.loads(trace.read_text())
            phases, loops = serial_by_phase(events), loops_of(events)
            serial = sum(phases.values())
            total = serial + sum(task for tasks in loops for task in tasks)
            largest = sorted(phases, key=phases.__getitem__, reverse=True)[:3]
            bounds = (total / (serial + sum(max(sum(tasks) / cores, *tasks) for tasks in loops))
                      for cores in (8, 16))
            print_row(f"`{chain}`", f"{total / 1e6:.1f}", f"{serial / total:.1%}",
                      ", ".join(f"{name} {phases[name] / total:.1%}" for name in largest),
                      *(f"{bound:.1f}" for bound in bounds))


if __name__ == "__main__":
    main()
