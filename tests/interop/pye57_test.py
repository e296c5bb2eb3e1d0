"""pye57, which wraps libE57Format, agrees with us on E57."""
import unittest

import numpy as np
import pye57
from pye57 import libe57

from harness import ROOT, ProgramTest, vectors

SCANS = ROOT.parent / "shared" / "scans" / "e57"
CARTESIAN = ("cartesianX", "cartesianY", "cartesianZ")


def add_scan(file, fields, **descriptions):
    """A scan of doubles, with only these structures of numbers: pye57's own writer always adds a pose."""
    image = file.image_file

    def node(value):
        if not isinstance(value, dict):
            return libe57.FloatNode(image, float(value))
        structure = libe57.StructureNode(image)
        for name, child in value.items():
            structure.set(name, node(child))
        return structure

    scan = node(descriptions)
    scan.set("guid", libe57.StringNode(image, f"scan {file.scan_count}"))
    prototype = node(dict.fromkeys(fields, 0))
    points = libe57.CompressedVectorNode(image, prototype, libe57.VectorNode(image, True))
    scan.set("points", points)
    file.data3d.append(scan)
    arrays = {name: np.ascontiguousarray(values, float) for name, values in fields.items()}
    buffers = libe57.VectorSourceDestBuffer()
    for name, values in arrays.items():
        buffers.append(libe57.SourceDestBuffer(image, name, values, len(values), True, True))
    writer = points.writer(buffers)
    writer.write(len(arrays["cartesianX"]))
    writer.close()


class E57Test(ProgramTest):
    def setUp(self):
        super().setUp()
        self.random = np.random.default_rng(1)
        self.path = str(self.folder / "in.e57")
        self.floor = dict(zip(CARTESIAN, self.random.uniform(0, 10, (3, 400)) * [[1], [1], [0]]))

    def ours(self, path, options=""):
        self.pointsweep(f"run '{path}' -o out.npy -s assign:mark=1 {options}")
        return np.load(self.folder / "out.npy")

    def expect_points_of_pye57(self, path):
        with pye57.E57(str(path)) as file:
            scans = [file.read_scan(i, ignore_missing_fields=True) for i in range(file.scan_count)
                     if file.get_header(i).point_count > 0]
        theirs = np.vstack([np.empty((0, 3))] + [vectors(scan, " ".join(CARTESIAN)) for scan in scans])
        ours = vectors(self.ours(path))
        np.testing.assert_allclose(ours[np.isfinite(ours).all(axis=1)], theirs, rtol=0, atol=1e-6)

    def test_posed_scans(self):
        with pye57.E57(self.path, "w") as file:
            for _ in range(3):
                turn = self.random.normal(size=4)
                file.write_scan_raw(self.floor, rotation=turn / np.linalg.norm(turn),
                                    translation=self.random.uniform(-900, 900, 3))
        self.expect_points_of_pye57(self.path)

    @unittest.skipUnless(SCANS.is_dir(), "the public test files are absent")
    def test_public_files(self):
        for path in sorted(SCANS.iterdir()):
            with self.subTest(path.name):
                self.expect_points_of_pye57(path)

    def test_a_missing_pose_is_no_scanner_position(self):
        with pye57.E57(self.path, "w") as file:
            add_scan(file, self.floor, pose={"translation": {"x": 0, "y": 0, "z": 0}})
            add_scan(file, self.floor)
        done = self.pointsweep("run in.e57 -o a.ply -s normals:orient=sensor", 3)
        self.assertIn("none from point 400", done.stderr)

    def test_scans_are_brought_to_one_range(self):
        level = np.linspace(0, 1, 400)
        with pye57.E57(self.path, "w") as file:
            for low, high, white in ((-2048, 2047, 255), (0, 1, 65535)):
                colors = ["color" + name for name in ("Red", "Green", "Blue")]
                add_scan(file, {**self.floor, "intensity": low + level * (high - low),
                                **dict.fromkeys(colors, level * white)},
                         intensityLimits={"intensityMinimum": low, "intensityMaximum": high},
                         colorLimits={name + end: value for name in colors
                                      for end, value in (("Minimum", 0), ("Maximum", white))})
        rows = self.ours(self.path)
        np.testing.assert_allclose(rows["intensity"], np.tile(level, 2), atol=1e-7)
        np.testing.assert_allclose(rows["green"], np.tile(level, 2) * 65535, atol=0.51)

    def test_equal_limits_leave_the_values(self):
        with pye57.E57(self.path, "w") as file:
            for _ in range(2):
                add_scan(file, {**self.floor, "intensity": np.arange(400)},
                         intensityLimits={"intensityMinimum": 0, "intensityMaximum": 2047})
        np.testing.assert_array_equal(self.ours(self.path)["intensity"], np.tile(np.arange(400), 2))

    def test_time_stamps_drive_a_trajectory(self):
        """The sensor sinks through the floor at 5 seconds."""
        stamps = self.floor["cartesianX"]
        for start, base in ((0, 0), (1.3e9, 1.3e9), (1.3e9, 0)):
            with self.subTest(start=start, base=base):
                with pye57.E57(self.path, "w") as file:
                    add_scan(file, {**self.floor, "timeStamp": stamps},
                             acquisitionStart={"dateTimeValue": start})
                self.write("path.txt", f"{base} 5 5 5\n{base + 10} 5 5 -5\n".encode())
                rows = self.ours(self.path, "-s normals:trajectory=path.txt")
                np.testing.assert_allclose(rows["nz"], np.sign(5 - stamps), atol=1e-6)
