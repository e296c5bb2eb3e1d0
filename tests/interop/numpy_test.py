"""NumPy reads our arrays, and we read its own."""
import numpy as np

from harness import ProgramTest, ply_bytes, vectors

POINTS = np.random.default_rng(1).integers(0, 800, (50_000, 3)) / 8


class NumpyTest(ProgramTest):
    def through(self, array, options="", version=None):
        with open(self.folder / "in.npy", "wb") as file:
            np.lib.format.write_array(file, array, version)
        self.pointsweep(f"run in.npy -o out.npy {options}")
        return np.load(self.folder / "out.npy")

    def test_plain_arrays_of_every_type_and_order(self):
        for dtype in ("<f8", ">f8", "<f4", "<f2", ">f2", ">i2", "u1", "<i8"):
            for order in "CF":
                with self.subTest(dtype + order):
                    array = (POINTS - (50 if dtype != "u1" else 0)).astype(dtype, order=order)
                    np.testing.assert_array_equal(self.through(array), array)
        np.testing.assert_array_equal(self.through(POINTS.reshape(100, 500, 3), version=(2, 0)), POINTS)
        self.assertEqual(self.through(POINTS[:0]).shape, (0, 3))
        self.shell("gzip < in.npy | pointsweep run - -o piped.npy")
        self.assertEqual(self.read("piped.npy"), self.read("in.npy"))

    def test_further_columns_are_guessed_or_named(self):
        array = np.hstack([POINTS, np.tile([0, 0.6, 0.8], (len(POINTS), 1))])
        np.testing.assert_array_equal(vectors(self.through(array), "x y z nx ny nz"), array)
        named = self.through(array, "--columns y,x,z,_,a,b")
        self.assertCountEqual(named.dtype.names, "x y z a b".split())
        np.testing.assert_array_equal(vectors(named, "y x z b"), array[:, [0, 1, 2, 5]])

    def test_records(self):
        dtype = np.dtype([("ok", "?"), ("xyz", ">f8", 3), ("rgb", "u1", 3), ("id", "<u8"), ("höhe'λ", "<f4"),
                          ("name", ">U9"), ("code", "S4"), ("h", "i2", 2)], align=True)
        record = (True, (1, 2, 3), (4, 5, 6), 2**64 - 1, 0.5, "Рп1 🌲 old", b"0012", (-7, 8))
        rows = self.through(np.array([record] * 2, dtype), version=(3, 0))
        self.assertEqual(" ".join(rows.dtype.names), "ok x y z red green blue id höhe'λ name code h_0 h_1")
        self.assertEqual(rows[1].tolist(), (1, 1, 2, 3, 4, 5, 6, 2**64 - 1, 0.5, "Рп1 🌲 old", "0012", -7, 8))

    def test_columns_keep_their_types(self):
        x, y, z = POINTS.T.astype(np.float32)
        self.write("in.ply", ply_bytes(x=x, y=y, z=z, label=np.arange(len(x), dtype=np.int32)))
        self.pointsweep("run in.ply -o out.npy")
        rows = np.load(self.folder / "out.npy", mmap_mode="r")
        self.assertEqual(rows.dtype, [("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("label", "<i4")])
        np.testing.assert_array_equal(vectors(rows), POINTS)

    def test_what_is_no_cloud_is_refused(self):
        for array, cause in ((POINTS.T, "transpose"), (POINTS[:, :2], "N x 3"), (POINTS.ravel(), "N x 3"),
                             (np.array([{}]), "objects"), (POINTS + 1j, "'<c16'"),
                             (np.zeros(2, [("x", "f4"), ("y", "f4")]), "no field z")):
            np.save(self.folder / "in.npy", array)
            self.assertIn(cause, self.pointsweep("info in.npy", 3).stderr)
        np.save(self.folder / "in.npy", POINTS)
        self.write("in.npy", self.read("in.npy")[:-1])
        self.assertIn("after 49999 of the 50000 points", self.pointsweep("info in.npy", 3).stderr)
