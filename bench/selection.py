"""What choosing points costs and saves, as medians of paired runs. Prints a Markdown table."""
import statistics
from pathlib import Path

from harness import Bench, Command, count, make_parser, open_bench, print_heading, print_row


def compare(bench: Bench, work: str, ours: Command, other: Command, runs: int) -> None:
    pairs = [(bench.time(ours).seconds, bench.time(other).seconds) for _ in range(runs)]
    print_row(work, *(f"{statistics.median(side):.2f} s" for side in zip(*pairs)),
              f"{statistics.median(a / b for a, b in pairs):.2f}")


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--count", type=count, default=10_000_000)
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--baseline", type=Path, help="an earlier build, for the runs without a selection")
    options = parser.parse_args()
    with open_bench(options) as bench:
        cloud = bench.cloud("terrain", options.count)

        def normals(source: Path = cloud) -> Command:
            return bench.ours(source, "normals", "--memory", "256M")

        print_heading("`normals`", "Time", "Against", "Ratio")
        for work, chain in (("On every tenth point", "normals:where=index%10==0"),
                            ("After a filter that keeps a tenth", "filter:keep=index%10==0 normals"),
                            ("Among every tenth point", "normals:among=index%10==0")):
            compare(bench, f"{work}, against all", bench.ours(cloud, chain, "--memory", "256M"), normals(),
                    options.runs)
        if options.baseline:
            las = bench.folder / "terrain.las"
            bench.time(bench.ours(cloud, "", output=las))
            for label, source in (("PLY", cloud), ("LAS", las)):
                command = normals(source=source)
                compare(bench, f"On all of a {label} file, against the baseline", command,
                        [options.baseline, *command[1:]], options.runs)


if __name__ == "__main__":
    main()
