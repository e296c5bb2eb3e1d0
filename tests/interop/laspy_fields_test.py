"""laspy, with the LAZ codec lazrs, reads what the program writes, and the program reads what it writes."""
import laspy
import numpy as np

from harness import ProgramTest, parse_ply, ply_bytes, vectors


def random_cloud(point_format, count=2000):
    """Every standard field but the waveform's, and two extra ones, at random."""
    random = np.random.default_rng(point_format)
    header = laspy.LasHeader(point_format=point_format, version="1.4" if point_format >= 6 else "1.2")
    header.scales, header.offsets = [0.01, 0.001, 0.25], [5e5, 54e5, -10]
    header.add_extra_dims([laspy.ExtraBytesParams("echo_width", "f4"), laspy.ExtraBytesParams("tree", "u4")])
    cloud = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(count, header=header))
    for field in header.point_format.dimensions:
        if field.kind == laspy.DimensionKind.FloatingPoint:
            cloud[field.name] = random.random(count)
        else:
            cloud[field.name] = random.integers(max(field.min, -20000), min(field.max, 20000) + 1, count)
    return cloud


class Laspy(ProgramTest):
    def test_every_field_survives_both_codecs(self):
        for point_format in 0, 1, 2, 3, 6, 7, 8:
            cloud = random_cloud(point_format)
            for source, target in ("in.las", "out.laz"), ("in.laz", "out.las"):
                with self.subTest(point_format=point_format, source=source):
                    cloud.write(self.folder / source)
                    self.pointsweep(f"run {source} -o {target}")
                    ours = laspy.read(self.folder / target)
                    self.assertEqual(ours.point_format, cloud.point_format)
                    np.testing.assert_array_equal(ours.points.array, cloud.points.array)
                    np.testing.assert_array_equal(ours.xyz, cloud.xyz)
                    np.testing.assert_allclose([ours.header.mins, ours.header.maxs],
                                               [cloud.xyz.min(0), cloud.xyz.max(0)], rtol=0, atol=1e-6)

    def test_computed_columns_are_extra_dimensions(self):
        x, y = np.random.default_rng(1).random((2, 3000))
        self.write("in.ply", ply_bytes(x=x, y=y, z=0.75 * x))
        self.pointsweep("run in.ply -o out.laz -s normals:orient=up")
        ours = laspy.read(self.folder / "out.laz")
        np.testing.assert_allclose(ours.xyz, np.column_stack([x, y, 0.75 * x]), atol=1e-9)
        normals = vectors(ours, "NormalX NormalY NormalZ")
        np.testing.assert_allclose(normals, [[-0.6, 0, 0.8]] * len(x), atol=1e-4)

    def test_a_generated_scan_with_its_crs(self):
        self.shell("for name in scan.laz scan.ply; do pointsweep generate airborne 60000 -o $name; done")
        ours, rows = laspy.read(self.folder / "scan.laz"), parse_ply(self.read("scan.ply"))
        self.assertEqual(ours.header.parse_crs().to_epsg(), 25832)
        np.testing.assert_allclose(ours.xyz, vectors(rows), rtol=0, atol=1e-6)
        for name in "classification", "return_number", "number_of_returns", "intensity", "gps_time":
            np.testing.assert_array_equal(ours[name], rows[name])
        self.assertEqual(list(ours.header.number_of_points_by_return[:5]),
                         list(np.bincount(rows["return_number"], minlength=6)[1:]))
