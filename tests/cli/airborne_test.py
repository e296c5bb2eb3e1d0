"""The simulated flight of `generate airborne`, measured from its points alone."""
import numpy as np
from scipy.spatial import cKDTree

from harness import ProgramTest, parse_ply, vectors

GROUND, SHRUB, TREE, BUILDING, LOW_STRAY, WIRE, PYLON, HIGH_STRAY = 2, 4, 5, 6, 7, 14, 15, 18


def flatness(points, every=20):
    """The scatter of each sample's 12 nearest points about their plane."""
    _, nearest = cKDTree(points).query(points[::every], 12)
    near = points[nearest] - points[nearest].mean(1, keepdims=True)
    return np.linalg.svd(near, compute_uv=False)[:, 2] / 3


class Airborne(ProgramTest):
    def scan(self, arguments):
        return parse_ply(self.pointsweep(f"generate airborne {arguments} -o - --output-format ply").stdout)

    def test_the_seed_alone_decides(self):
        scan = self.scan("50000 --threads 1")
        self.assertEqual(scan.tobytes(), self.scan("50000 --threads 5 --memory 64M").tobytes())
        self.assertNotEqual(scan.tobytes(), self.scan("50000 --seed 1").tobytes())

    def test_the_area_grows_and_the_density_stays(self):
        for count in 0, 1, 7:
            self.assertEqual(len(self.scan(count)), count)
        for count, strips in (20000, 1), (600000, 2):
            scan = self.scan(count)
            self.assertEqual((len(scan), scan["point_source_id"].max()), (count, strips))
            squares = np.unique(np.floor(scan["x"]) * 1e7 + np.floor(scan["y"]))
            self.assertAlmostEqual(count / len(squares), 15, delta=4)

    def test_each_class_has_its_shape(self):
        for seed in 0, 1:
            scan = self.scan(f"150000 --seed {seed}")
            points, kinds = vectors(scan), scan["classification"]
            self.assertEqual(set(kinds), {GROUND, SHRUB, TREE, BUILDING, LOW_STRAY, WIRE, PYLON, HIGH_STRAY})
            ground = points[kinds == GROUND]
            heights = points[:, 2] - ground[cKDTree(ground[:, :2]).query(points[:, :2])[1], 2]
            self.assertLess(heights[kinds == LOW_STRAY].max(), -2)
            self.assertGreater(heights[kinds == HIGH_STRAY].min(), 4)
            self.assertGreater(heights[kinds == WIRE].min(), 10)
            self.assertAlmostEqual(np.median(flatness(ground)), 0.022, delta=0.008)
            self.assertLess(np.median(flatness(points[kinds == BUILDING])), 0.03)
            self.assertGreater(np.median(flatness(points[kinds == TREE])), 0.12)
            self.assertAlmostEqual(np.isin(kinds, [LOW_STRAY, HIGH_STRAY]).mean(), 0.001, delta=0.0004)

    def test_the_returns_of_a_pulse_share_a_time_and_descend(self):
        scan = self.scan("100000 --strays 0")
        same_pulse = np.diff(scan["gps_time"]) == 0
        numbers = scan["return_number"].astype(int)
        self.assertGreaterEqual(np.diff(scan["gps_time"]).min(), 0)
        np.testing.assert_array_equal(numbers[1:], np.where(same_pulse, numbers[:-1] + 1, 1))
        np.testing.assert_array_equal((numbers < scan["number_of_returns"])[:-1], same_pulse)
        self.assertLess(np.diff(scan["z"])[same_pulse].max(), -0.7)
        self.assertGreaterEqual(numbers.max(), 4)
        self.assertFalse(np.isin(scan["classification"], [LOW_STRAY, HIGH_STRAY]).any())
