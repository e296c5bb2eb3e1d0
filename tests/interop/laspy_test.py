"""laspy with lazrs, and copclib, agree with us on LAS, LAZ and COPC."""
import unittest

import copclib
import laspy
import numpy as np
import pyproj

from harness import ROOT, ProgramTest

SCANS = ROOT.parent / "shared" / "scans"
# laspy's names for our columns, where they differ.
NAMES = {"infrared": "nir", "wave_descriptor": "wavepacket_index", "wave_offset": "wavepacket_offset",
         "wave_size": "wavepacket_size", "wave_location": "return_point_wave_location",
         "wave_dx": "x_t", "wave_dy": "y_t", "wave_dz": "z_t"}


def cloud(version, point_format, points, scales=(0.01, 0.01, 0.001)):
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales, header.offsets = np.array(scales), np.array([690000.0, 5330000.0, 0.0])
    data = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(len(points), header=header))
    data.x, data.y, data.z = (points + [691000, 5334000, 500]).T
    data.gps_time = np.arange(len(points)) * 0.5
    return data


def values_by_laspy(data):
    """The standard columns by name, and then all the extra ones in order."""
    standard = {name: np.array(data[name], float) for name in data.point_format.standard_dimension_names}
    for axis in "xyz":
        del standard[axis.upper()]
        standard[axis] = np.array(data[axis])
    if "scan_angle" in standard:
        standard["scan_angle"] *= 0.006
    names = data.point_format.extra_dimension_names
    extra = [np.array(data[name], float).reshape(len(data), -1) for name in names]
    return standard, [column for columns in extra for column in columns.T]


class Laspy(ProgramTest):
    @unittest.skipUnless(SCANS.is_dir(), "there are no shared scans")
    def test_we_read_all_public_files_that_it_reads_with_the_same_values(self):
        # LASzip and lazrs refuse the first two, which lack their waveform item. lazrs has no unchunked LAZ.
        unread = {"pasture_pf9.laz", "pasture_pf10.laz", "simple_pointwise_v1.laz"}
        for path in sorted(SCANS.glob("la[sz]/*")):
            if path.name in unread:
                continue
            with self.subTest(path.name):
                standard, extra = values_by_laspy(laspy.read(path))
                self.pointsweep(f"run {path} -o out.pcd")
                header, body = self.read("out.pcd").split(b"DATA binary\n", 1)
                lines = {line.split()[0]: line.split()[1:] for line in header.decode().splitlines()}
                types = [kind.lower() + size for kind, size in zip(lines["TYPE"], lines["SIZE"])]
                rows = np.frombuffer(body, list(zip(lines["FIELDS"], types)))
                for name in rows.dtype.names:
                    theirs = standard.pop(NAMES.get(name, name), None)
                    theirs = extra.pop(0) if theirs is None else theirs
                    np.testing.assert_array_equal(rows[name], theirs, name)
                self.assertEqual((list(standard), extra), ([], []))

    def test_waveform_packets_and_las_1_5_go_both_ways(self):
        random = np.random.default_rng(1)
        for version, point_format in (("1.3", 4), ("1.3", 5), ("1.4", 9), ("1.5", 10), ("1.5", 6)):
            with self.subTest(version=version, point_format=point_format):
                data = cloud(version, point_format, random.uniform(0, 50, (2000, 3)))
                if point_format != 6:
                    data.wavepacket_size = random.choice([64, 64, 128], len(data))
                    data.wavepacket_offset = np.cumsum(random.choice([0, 64, 64, 1000, 1 << 40], len(data)))
                    data.x_t = random.normal(size=len(data))
                if version == "1.5":
                    data.header.global_encoding.gps_time_offset, data.header.gps_time_offset = True, 1400
                data.write(self.folder / "theirs.laz")
                self.pointsweep("run theirs.laz -o ours.las && pointsweep run ours.las -o ours.laz")
                for name in ("ours.las", "ours.laz"):
                    ours = laspy.read(self.folder / name)
                    self.assertEqual(ours.points.array.tobytes(), data.points.array.tobytes())
                    self.assertEqual(str(ours.header.version), version)
                    if version == "1.5":
                        header = ours.header
                        times = header.gps_time_offset, header.min_gps_time, header.max_gps_time
                        self.assertEqual(times, (1400, 0, 999.5))


class Copc(ProgramTest):
    """Hills with a dense plot, a pile of duplicates and far strays. A point's time names it."""

    def setUp(self):
        super().setUp()
        random = np.random.default_rng(2)
        points = np.vstack([random.uniform(0, 400, (90000, 3)), random.uniform(100, 104, (70000, 3))])
        points[:, 2] = 8 * np.sin(points[:, 0] / 37) + random.normal(0, 0.3, len(points))
        strays = random.uniform(-5e4, 5e4, (5, 3))
        self.data = cloud("1.2", 3, np.vstack([points, np.tile([30, 30, 1], (60000, 1)), strays]))
        self.data.header.add_crs(pyproj.CRS.from_epsg(25832))
        self.data.write(self.folder / "in.las")
        self.pointsweep("run in.las -o out.copc.laz --memory 64M")
        self.path = str(self.folder / "out.copc.laz")
        # Their faces lie between the steps of the coordinates.
        self.boxes = [np.array(box) + [691000, 5334000, 500] + 0.0044 for box in (
            ([20, 20, -9], [60, 90, 9]), ([101, 102, 2], [103, 250, 3.5]), ([500, 500, 0], [501, 501, 1]),
            (strays[0] - 1, strays[0] + 1), ([200, -9, -20], [450, 450, 20]))]

    def inside(self, box):
        points = self.data.xyz
        return ((points >= box[0]) & (points <= box[1])).all(1)

    def test_laspy_answers_queries(self):
        with laspy.CopcReader.open(self.path) as reader:
            self.assertEqual(reader.header.point_format.id, 7)
            self.assertTrue(reader.header.global_encoding.wkt)
            self.assertEqual(reader.header.parse_crs().to_epsg(), 25832)
            self.assertEqual(reader.copc_info.gps_max, self.data.gps_time[-1])
            np.testing.assert_array_equal(np.sort(reader.query().gps_time), self.data.gps_time)
            for box in self.boxes:
                # It rounds the box to the nearest steps.
                rounded = np.round(box / reader.header.scales) * reader.header.scales + [[-1e-6], [1e-6]]
                times = np.sort(reader.query(laspy.copc.Bounds(*rounded)).gps_time)
                np.testing.assert_array_equal(times, self.data.gps_time[self.inside(rounded)])
            counts = [len(reader.query(resolution=resolution)) for resolution in (1000, 100, 10, 1)]
            self.assertTrue(5 < counts[0] < counts[1] < counts[2] < counts[3] < len(self.data), counts)
        np.testing.assert_array_equal(np.sort(laspy.read(self.path).gps_time), self.data.gps_time)

    def test_copclib_answers_queries(self):
        reader = copclib.FileReader(self.path)
        self.assertGreater(len(reader.GetPageList()), 2)
        self.assertEqual(sum(node.point_count for node in reader.GetAllNodes()), len(self.data))
        self.assertTrue(reader.ValidateSpatialBounds())
        for box in self.boxes:
            times = sorted(point.gps_time for point in reader.GetPointsWithinBox(copclib.Box(*box.ravel())))
            np.testing.assert_array_equal(times, self.data.gps_time[self.inside(box)])
