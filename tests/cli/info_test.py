"""`info` against NumPy."""
import json

import numpy as np

from harness import ProgramTest, parse_ply, ply_bytes


def counts(values):
    return {str(value): int(count) for value, count in zip(*np.unique(values, return_counts=True))}


class Info(ProgramTest):
    def info(self, arguments):
        return json.loads(self.pointsweep(f"info {arguments} --json").stdout)

    def assert_describes(self, info, rows):
        self.assertEqual(info["points"], len(rows))
        self.assertEqual(info["classes"], counts(rows["classification"]))
        self.assertEqual(info["returns"], counts(rows["return_number"]))
        for column in info["columns"]:
            values = rows[column["name"]]
            self.assertEqual((column["min"], column["max"]), (values.min(), values.max()), column["name"])

    def test_counts_and_ranges_of_several_files_and_of_chosen_points(self):
        self.shell("for n in 1 2; do pointsweep generate airborne ${n}0000 --seed $n -o $n.ply; done")
        rows = np.concatenate([parse_ply(self.read(name)) for name in ("1.ply", "2.ply")])
        self.assert_describes(self.info("1.ply 2.ply"), rows)
        for where, chosen in (("Classification != 2", rows["classification"] != 2),
                              ("file == 1", slice(10000, None)), ("index % 7 == 3", slice(3, None, 7))):
            self.assert_describes(self.info(f"1.ply 2.ply --where '{where}'"), rows[chosen])
        none = self.info("1.ply --where false")
        self.assertEqual([none["points"], none["density"], none["columns"][0]["min"]], [0, None, None])
        self.assertIn("'intensity'", self.pointsweep("info 1.ply --where 'intnsity > 1'", status=2).stderr)
        ground = (rows["classification"] == 2).sum()
        self.assertRegex(self.pointsweep("info 1.ply 2.ply").stdout.decode(),
                         rf"classes +2 +ground +{ground:,} +{100 * ground / len(rows):.2f}%\n")

    def test_density_counts_the_covered_ground_only(self):
        random = np.random.default_rng(1)
        for scale in 1e-3, 1, 700:
            x, y = random.uniform(-100, 100, (2, 400000))
            in_ring = abs(np.hypot(x, y) - 70) < 30
            x, y = np.append(x[in_ring], 5e4) * scale, np.append(y[in_ring], -9e4) * scale
            self.write("ring.ply", ply_bytes(x=x, y=y, z=0 * x))
            density = self.info("ring.ply")["density"]
            self.assertAlmostEqual(density * scale ** 2, 10, delta=0.6)
        self.write("sorted.ply", ply_bytes(x=np.sort(x), y=y[np.argsort(x)], z=0 * x))
        self.assertEqual(self.info("sorted.ply")["density"], density)

    def test_what_a_cloud_lacks_is_null(self):
        x = np.array([1, 1, 1, np.nan])
        self.write("few.ply", ply_bytes(x=x, y=x, z=x, distance=np.array([np.nan, -2, np.inf, 3])))
        info = self.info("few.ply")
        self.assertEqual([info[key] for key in ("classes", "returns", "area", "density")], [None] * 4)
        self.assertEqual([info["columns"][3][key] for key in ("min", "max", "non_finite")], [-2, 3, 2])
