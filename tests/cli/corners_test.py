"""Corners of assign, distance and align that a user meets."""
import numpy as np

from harness import ProgramTest, parse_ply, ply_bytes, vectors


class Corners(ProgramTest):
    def save(self, name, points):
        self.write(name, ply_bytes(**dict(zip("xyz", np.array(points, float).T))))

    def test_assign_mends_non_finite_positions(self):
        nan = np.nan
        self.save("in.ply", [[1, 2, nan], [3, 4, 5], [nan, nan, np.inf]])
        for step, expected in {
            "z=0,where=isnan(z)": [[1, 2, 0], [3, 4, 5], [nan, nan, np.inf]],
            "x=7,y=8,z=9,where=isnan(x)": [[1, 2, nan], [3, 4, 5], [7, 8, 9]],
            "z=z+1": [[1, 2, nan], [3, 4, 6], [nan, nan, np.inf]],
        }.items():
            with self.subTest(step=step):
                self.pointsweep(f"run in.ply -o out.ply -s 'assign:{step}'")
                np.testing.assert_array_equal(vectors(parse_ply(self.read("out.ply"))), expected)

    def test_assign_counts_a_moved_point_once(self):
        self.save("in.ply", [[1, 2, 3], [4, 5, 6]])
        self.assertIn("assign: 2 moved", self.pointsweep("run in.ply -o out.ply -s assign:x=y,y=x").stderr)

    def test_assign_refuses_a_derived_name_in_any_case(self):
        self.save("in.ply", [[1, 2, 3]])
        self.assertIn("outlier=1", self.pointsweep("run in.ply -o out.ply -s assign:Noise=1", 2).stderr)

    def test_no_distance_to_a_plane_exceeds_max(self):
        self.save("clutter.ply", np.random.default_rng(1).random((300, 3)))

        def distances(options):
            self.pointsweep(f"run clutter.ply -o out.ply -s distance:to=clutter.ply,method=plane{options}")
            return parse_ply(self.read("out.ply"))["distance"]

        free = distances("")
        self.assertGreater((abs(free) > 0.03).sum(), 30)
        np.testing.assert_array_equal(distances(",max=0.03"), np.where(abs(free) > 0.03, np.nan, free))

    def test_a_cylinder_beyond_the_range_of_numbers_is_wrong_usage(self):
        self.save("in.ply", [[1, 2, 3]])
        for option in "max", "radius":
            step = f"distance:to=in.ply,method=m3c2,{option}=1.7e308"
            self.assertIn("at most", self.pointsweep(f"run in.ply -o out.ply -s {step}", 2).stderr)

    def test_the_matrix_of_align_replaces_no_cloud(self):
        self.shell("pointsweep generate terrain 2000 -o a.ply; cp a.ply b.ply; ln -s b.ply link.txt")
        cloud = self.read("a.ply")
        for matrix in "a.ply", "./b.ply", "link.txt", "./out.ply":
            with self.subTest(matrix=matrix):
                done = self.pointsweep(f"align a.ply --to b.ply -o out.ply --matrix {matrix}", 2)
                self.assertIn("--matrix", done.stderr)
                self.assertEqual([self.read("a.ply"), self.read("b.ply")], [cloud, cloud])
