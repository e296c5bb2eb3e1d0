"""The cleaning that the README recommends, judged by the true classes of a simulated flight."""
import numpy as np

from airborne_test import BUILDING, GROUND, HIGH_STRAY, LOW_STRAY, PYLON, SHRUB, TREE, WIRE, flatness
from harness import ProgramTest, parse_ply, vectors

RECIPE = "-s strays:action=mark -s denoise -s normals:k=auto"


class Cleaning(ProgramTest):
    def test_strays_are_found_and_real_things_are_left_alone(self):
        for seed in 1, 2:
            with self.subTest(seed=seed):
                self.pointsweep(f"generate airborne 100000 --seed {seed} -o scan.ply")
                self.pointsweep(f"run scan.ply -o clean.ply -s assign:classification=0 {RECIPE}")
                self.judge(parse_ply(self.read("scan.ply")), parse_ply(self.read("clean.ply")))

    def judge(self, scan, clean):
        truth = scan["classification"]
        marked = clean["outlier"] > 0
        moves = vectors(clean) - vectors(scan)
        self.assertGreater(marked[truth == LOW_STRAY].mean(), 0.95)
        # Those that fly near wires, crowns or each other are spared.
        self.assertGreater(marked[truth == HIGH_STRAY].mean(), 0.55)
        for kind in GROUND, SHRUB, TREE, BUILDING, WIRE, PYLON:
            self.assertLess(marked[truth == kind].mean(), 0.005, kind)
            is_sheet = kind in (GROUND, BUILDING)
            mean_move = np.linalg.norm(moves[truth == kind], axis=1).mean()
            self.assertLess(mean_move, 0.03 if is_sheet else 0.005, kind)

        ground = (truth == GROUND) & ~marked
        self.assertLess(abs(moves[ground, 2].mean()), 0.002)
        self.assertLess(np.quantile(moves[ground, 2], 0.999), 0.1)
        self.assertLess(np.median(flatness(vectors(clean)[ground])),
                        0.3 * np.median(flatness(vectors(scan)[ground])))
        # No slope of the landscape exceeds 15 degrees.
        self.assertGreater((abs(clean["nz"][ground]) > np.cos(np.radians(16))).mean(), 0.99)
