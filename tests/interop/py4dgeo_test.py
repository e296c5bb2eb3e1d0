"""M3C2 against py4dgeo, and two clouds from the command line."""
import contextlib

import numpy as np

from harness import ProgramTest, parse_ply, ply_bytes, vectors


def hills(seed, count=6000):
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 20, (2, count))
    return np.column_stack([x, y, np.sin(x / 2) * np.cos(y / 3) + random.normal(0, 0.02, count)])


class Pairs(ProgramTest):
    def save(self, name, points):
        self.write(name, ply_bytes(**dict(zip("xyz", points.T))))

    def test_m3c2_agrees_with_py4dgeo(self):
        before, after = hills(1), hills(2)
        after[:, 2] += 0.3 * np.exp(-((after[:, :2] - 10) ** 2).sum(1) / 8)
        before = before[before[:, 0] < 18]
        self.save("before.ply", before)
        self.save("after.ply", after)
        self.pointsweep("run after.ply -o out.ply -s distance:to=before.ply,method=m3c2,"
                        "radius=0.6,normal_radius=1,max=1.5,registration_error=0.004")
        ours = parse_ply(self.read("out.ply"))

        with contextlib.chdir(self.folder):  # It writes a log.
            import py4dgeo
            # It takes the normals from its first cloud, and measures toward the second. It cuts the cylinder
            # into ceil(1.5 / 0.6) pieces; with an even number it counts the core point twice or not at all.
            distances, more = py4dgeo.M3C2(epochs=(py4dgeo.Epoch(after), py4dgeo.Epoch(before)),
                                           corepoints=after, normal_radii=[1.0], cyl_radius=0.6,
                                           max_distance=1.5, registration_error=0.004).run()
        self.assertTrue(100 < np.isnan(distances).sum() < 1000)
        np.testing.assert_allclose(ours["distance"], -distances, atol=1e-7)
        counts = np.minimum(more["num_samples1"], more["num_samples2"])
        level = more["lodetection"]
        np.testing.assert_allclose(ours["uncertainty"][counts > 1], level[counts > 1], rtol=1e-5)
        np.testing.assert_array_equal(ours["significant"], (counts >= 4) & (np.abs(distances) > level))

    def test_align_writes_the_matrix_and_the_moved_cloud(self):
        truth = hills(2)
        moving = truth + [0.4, -0.3, 0.2]
        self.save("fixed.ply", hills(1))
        self.save("moving.ply", moving)
        done = self.pointsweep("align moving.ply --to fixed.ply --matrix m.txt -o back.ply --report r.json")
        matrix = np.loadtxt(self.folder / "m.txt")
        back = vectors(parse_ply(self.read("back.ply")))
        np.testing.assert_allclose(back, moving @ matrix[:3, :3].T + matrix[:3, 3], atol=1e-9)
        np.testing.assert_allclose(back, truth, atol=0.02)
        self.assertIn("overlap", done.stderr)
        figures = self.json("r.json")["figures"]
        self.assertEqual([figure["what"] for figure in figures], ["residual", "overlap"])

        self.save("far.ply", truth + 1000)
        self.pointsweep("align far.ply --to fixed.ply --matrix none.txt", 3)
        self.assertNotIn("none.txt", self.names())

    def test_the_systems_must_agree(self):
        self.save("a.ply", hills(1, 100))
        self.pointsweep("run a.ply -o 32.las --crs EPSG:25832")
        self.pointsweep("run a.ply -o 33.las --crs EPSG:25833")
        for command in ("run 32.las -o out.las -s distance:to=33.las",
                        "align 32.las --to 33.las --matrix m.txt",
                        "run 32.las -o out.las -s transfer:from=33.las,columns=intensity"):
            self.assertIn("25833", self.pointsweep(command, 3).stderr)

    def test_knn_among_chosen_points(self):
        points = hills(1, 300)
        self.save("a.ply", points)
        self.pointsweep("knn a.ply -k 3 -o graph.npy --where 'x > 10'")
        chosen = points[:, 0] > 10
        gaps = np.linalg.norm(points[:, None] - points, axis=2) + np.where(chosen, 0, np.inf)
        expected = np.where(chosen[:, None], gaps.argsort(1)[:, 1:4], -1)
        np.testing.assert_array_equal(np.load(self.folder / "graph.npy"), expected)
