#!/usr/bin/python3
"""Measure denoising beside CGAL, as RMS distance to the true surface over the noise; lower is better."""
import argparse

import numpy as np
import numpy.typing as npt

from harness import Bench, Command, call, float_rows, make_parser, open_bench, print_heading, print_row

Floats = npt.NDArray[np.float64]

CHAINS = ["denoise", "fair", "fair:k=32", "smooth", "smooth:iterations=12", "smooth:k=32",
          "smooth:method=directional", "smooth:method=isotropic"]
CGAL_SETTINGS = ["bilateral 16 3 25", "bilateral 32 1 25", "bilateral 32 3 25", "bilateral 64 1 25",
                 "jet 16 1", "jet 32 1", "jet 32 3", "jet 64 1"]
CORE_RADIUS = {"cube": 0, "torus": 1}


def positions_after(bench: Bench, command: Command) -> Floats:
    call(command)
    return float_rows(bench.output)[:, :3].astype(np.float64)


def residuals(cube: Floats, torus: Floats) -> list[float]:
    """RMS distances from the cube, from the cube within 0.03 of an edge, and from the torus."""
    beyond = np.sort(np.abs(cube) - 1, axis=1)
    from_cube = np.hypot(beyond[:, 2], np.linalg.norm(np.maximum(beyond[:, :2], 0), axis=1))
    from_torus = np.hypot(np.hypot(torus[:, 0], torus[:, 1]) - 1, torus[:, 2]) - 0.35
    return [float(np.sqrt(np.mean(d * d))) for d in (from_cube, from_cube[beyond[:, 1] > -0.03], from_torus)]


def compare(bench: Bench, options: argparse.Namespace) -> None:
    clouds = {shape: bench.cloud(shape, 100_000, options.seed, options.noise) for shape in CORE_RADIUS}

    def measure(commands: list[Command]) -> list[float]:
        return residuals(*(positions_after(bench, command) for command in commands))

    def row(label: str, values: list[float]) -> None:
        print_row(label, *(f"{value / options.noise:.3f}" for value in values))

    print_heading("", "Cube", "Cube edge", "Torus")
    for chain in options.chain or CHAINS:
        row(f"`{chain}`", measure([bench.ours(cloud, chain) for cloud in clouds.values()]))
    if (cgal := bench.peer("cgal_denoise")) and not options.chain:
        results = {setting: measure([[cgal, cloud, bench.output, *setting.split(), CORE_RADIUS[shape]]
                                     for shape, cloud in clouds.items()])
                   for setting in CGAL_SETTINGS}
        for setting in dict.fromkeys(min(results, key=lambda s: results[s][column]) for column in range(3)):
            row(f"CGAL {setting}", results[setting])


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--noise", type=float, default=0.004)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--chain", action="append", help="only these steps, parted by spaces; may repeat")
    options = parser.parse_args()
    with open_bench(options) as bench:
        compare(bench, options)


if __name__ == "__main__":
    main()
