"""Colours, intensities and decimals between formats of different depths. laspy reads and writes the LAS."""
import laspy
import numpy as np

from harness import ProgramTest, ply_bytes, vectors

LEVELS = np.array([0, 1, 128, 255])


class DepthTest(ProgramTest):
    def save_las(self, name, red, offset=849000.0):
        header = laspy.LasHeader(version="1.2", point_format=2)
        header.scales, header.offsets = np.array([0.01, 0.001, 0.25]), np.array([offset, 0, 0])
        data = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(len(red), header=header))
        data.X, data.Y, data.Z = np.arange(len(red)) + [[8770], [-2], [0]]
        data.red = data.green = data.blue = red
        data.write(self.folder / name)

    def save_ply(self, name, red):
        place = np.zeros(len(red))
        self.write(name, ply_bytes(x=place + 849000, y=place, z=place, red=red, green=red, blue=red))

    def red(self, arguments):
        self.pointsweep(f"run {arguments} -o out.npy")
        rows = np.load(self.folder / "out.npy")
        return rows["red"].dtype.name, rows["red"].tolist()

    def test_pts_has_8_bits_whatever_las_had(self):
        late = np.append(np.full(40_000, 200), 65535)
        for red, expected in ((LEVELS * 257, LEVELS), (LEVELS * 256, LEVELS), (LEVELS, LEVELS),
                              (late, late >> 8)):
            self.save_las("in.las", red)
            self.pointsweep("run in.las -o out.pts")
            np.testing.assert_array_equal(np.loadtxt(self.folder / "out.pts", skiprows=1)[:, 6], expected)

    def test_the_option_chooses_the_depth(self):
        self.save_las("deep.las", LEVELS * 257)
        self.save_las("shallow.las", LEVELS)
        self.save_ply("bytes.ply", LEVELS.astype(np.uint8))
        self.save_ply("floats.ply", (LEVELS / 255).astype(np.float32))
        for name in ("deep.las", "shallow.las", "bytes.ply", "floats.ply"):
            for bits, factor in ((8, 1), (16, 257)):
                with self.subTest(name, bits=bits):
                    self.assertEqual(self.red(f"{name} --color-depth {bits}"),
                                     (f"uint{bits}", list(LEVELS * factor)))
                    self.pointsweep(f"run {name} -o out.las --color-depth {bits}")
                    np.testing.assert_array_equal(laspy.read(self.folder / "out.las").red, LEVELS * factor)
        self.assertIn("8 bits", self.pointsweep("run deep.las -o out.pts --color-depth 16", 2).stderr)
        self.pointsweep("run deep.las -o out.ply --color-depth 12", 2)

    def test_a_merge_takes_the_greater_depth(self):
        self.save_las("deep.las", LEVELS * 257)
        self.save_las("shallow.las", LEVELS)
        self.save_ply("bytes.ply", LEVELS.astype(np.uint8))
        self.save_ply("floats.ply", (LEVELS / 255).astype(np.float32))
        self.assertEqual(self.red("bytes.ply deep.las floats.ply"), ("uint16", list(LEVELS * 257) * 3))
        self.assertEqual(self.red("floats.ply bytes.ply"), ("uint8", list(LEVELS) * 2))
        self.assertEqual(self.red("shallow.las bytes.ply")[1], list(LEVELS) * 2)
        done = self.pointsweep("run deep.las shallow.las -o out.las")
        self.assertIn("no colour of shallow.las", done.stderr)
        self.pointsweep("run bytes.ply deep.las -o each/")
        self.assertEqual(self.read("each/bytes.ply"), self.read("bytes.ply"))

    def test_signed_pts_intensity_fills_the_las_field(self):
        self.write("in.pts", b"3\n1 2 3 -2048\n1 2 3 0\n1 2 3 2047\n")
        self.pointsweep("run in.pts -o out.las")
        data = laspy.read(self.folder / "out.las")
        self.assertEqual((data.intensity.tolist(), list(data.point_format.extra_dimension_names)),
                         ([0, 32768, 65520], []))

    def test_text_has_the_decimals_of_the_scale(self):
        self.save_las("in.las", LEVELS)
        expected = [["849087.70", "-0.002", "0.00"], ["849087.71", "-0.001", "0.25"],
                    ["849087.72", "0.000", "0.50"], ["849087.73", "0.001", "0.75"]]
        for target in ("a.xyz", "a.pts", "a.off", "a.ply --ascii", "a.pcd --ascii"):
            self.pointsweep(f"run in.las -o {target}")
            lines = self.read(target.split()[0]).decode().splitlines()[-4:]
            self.assertEqual([line.split()[:3] for line in lines], expected, target)
        self.save_las("in.las", LEVELS, offset=849000 + 1 / 3)
        self.pointsweep("run in.las -o a.xyz")
        written = np.loadtxt(self.folder / "a.xyz")
        np.testing.assert_array_equal(written[:, 0], laspy.read(self.folder / "in.las").x)

    def test_float_variants(self):
        self.save_las("in.las", LEVELS * 257)
        done = self.pointsweep("run in.las -o floats/ --output-format ply-float")
        self.assertIn("by up to 0.0312", done.stderr)
        self.pointsweep("run floats/in.ply -o out.npy")
        rows = np.load(self.folder / "out.npy")
        self.assertEqual([rows.dtype[name].name for name in ("x", "intensity", "red")],
                         ["float32", "float32", "uint8"])
        exact = laspy.read(self.folder / "in.las").xyz
        np.testing.assert_array_equal(vectors(rows), exact.astype(np.float32))
        self.pointsweep("run in.las -o floats/ --output-format pcd-float")
        self.assertIn(b"SIZE 4 4 4", self.read("floats/in.pcd"))
