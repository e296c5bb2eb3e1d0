"""A trajectory in degrees is never taken as metres. pyproj makes the degrees."""
import numpy as np
import pyproj

from harness import ProgramTest, parse_ply, ply_bytes


class DegreesTest(ProgramTest):
    def save(self, crs, place, header, foot=1.0):
        """A floor at 500 m. The sensor flies east along it, and sinks through it at 10 seconds."""
        degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
        east, north = np.random.default_rng(1).uniform(0, 20, (2, 500))
        self.write("in.ply", ply_bytes(x=place[0] + east, y=place[1] + north, z=np.full(500, 500 / foot),
                                       gps_time=east))
        poses = [(t, *degrees.transform(place[0] + t, place[1])[::-1], 510 - t) for t in (0, 20)]
        self.write("path.txt", (header + "".join(" ".join(map(str, pose)) + "\n" for pose in poses)).encode())
        return np.sign(10 - east)

    def test_named_degrees_are_projected(self):
        for crs, place, foot in (("EPSG:25832", (691000, 5334000), 1),
                                 ("EPSG:2263", (990000, 200000), 1200 / 3937)):
            with self.subTest(crs):
                side = self.save(crs, place, "time latitude longitude height\n", foot)
                done = self.pointsweep(f"run in.ply -o out.ply --crs {crs} -s normals:trajectory=path.txt")
                self.assertIn("WGS 84", done.stderr)
                np.testing.assert_allclose(parse_ply(self.read("out.ply"))["nz"], side, atol=1e-6)
                done = self.pointsweep("run in.ply -o out.ply -s normals:trajectory=path.txt", 3)
                self.assertIn("--crs", done.stderr)

    def test_the_projected_sensor_is_on_the_right_side_of_a_wall(self):
        degrees = pyproj.Transformer.from_crs(25832, 4326, always_xy=True)
        along, up = np.random.default_rng(1).uniform(0, 20, (2, 500))
        self.write("in.ply", ply_bytes(x=691000 + along, y=np.full(500, 5334000.0), z=up, gps_time=along))
        poses = "".join("{},{},{},5\n".format(t, *degrees.transform(691000 + t, 5333990 + t))
                        for t in (0, 20))
        self.write("path.csv", f"time,lon,lat,alt\n{poses}".encode())
        self.pointsweep("run in.ply -o out.ply --crs EPSG:25832 -s normals:trajectory=path.csv")
        np.testing.assert_allclose(parse_ply(self.read("out.ply"))["ny"], np.sign(along - 10), atol=1e-6)

    def test_unnamed_degrees_are_refused(self):
        self.save("EPSG:25832", (691000, 5334000), "")
        self.assertIn("seems to be in degrees",
                      self.pointsweep("run in.ply -o out.ply -s normals:trajectory=path.txt", 3).stderr)
