"""Coordinate systems, units and reprojection, against pyproj and laspy."""
import json
import unittest

import numpy as np

from harness import SANITIZED, ProgramTest, parse_ply, ply_bytes, vectors

try:
    import laspy
    import pyproj
except ImportError:
    laspy = pyproj = None

MODEL, GEOGRAPHIC, PROJECTED, VERTICAL_UNIT, FOOT = 1024, 2048, 3072, 4099, 9002
UTM = {MODEL: 1, PROJECTED: 25832}
DEGREES = {MODEL: 2, GEOGRAPHIC: 4326}
ORIGIN = np.array([691000.0, 5334000.0, 520.0])
NORMAL = np.array([-0.5, -0.25, 1]) / np.sqrt(1.3125)


def slope(count=1500, noise=0.0):
    """Points on a plane with that normal, in metres east, north and up."""
    random = np.random.default_rng(1)
    plan = random.uniform(-20, 20, (count, 2))
    return np.column_stack([plan, plan @ [0.5, 0.25] + random.normal(0, noise, count)])


def on_earth(local, longitude, latitude):
    way = (f"+proj=pipeline +step +inv +proj=topocentric +ellps=WGS84 +lon_0={longitude} +lat_0={latitude} "
           "+step +inv +proj=cart +ellps=WGS84")
    return np.column_stack(pyproj.Transformer.from_pipeline(way).transform(*local.T))


def converted(points, source, target):
    return np.column_stack(pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*points.T))


def normals(rows):
    return vectors(rows, "nx ny nz")


def degrees_between(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(-1)))


@unittest.skipUnless(pyproj, "needs pyproj and laspy")
class SystemsTest(ProgramTest):
    def las(self, name, points, keys, scales=(0.001,) * 3):
        header = laspy.LasHeader(point_format=1, version="1.2")
        header.scales, header.offsets = scales, np.floor(points.min(0))
        entries = [1, 1, 0, len(keys), *(n for key in sorted(keys) for n in (key, 0, 1, keys[key]))]
        header.vlrs.append(laspy.VLR("LASF_Projection", 34735, "", np.array(entries, "<u2").tobytes()))
        data = laspy.LasData(header)
        data.x, data.y, data.z = points.T
        data.write(self.folder / name)
        return data.xyz

    def ply(self, name, points, **columns):
        self.write(name, ply_bytes(**dict(zip("xyz", points.T)), **columns))

    def rows(self, arguments):
        return parse_ply(self.pointsweep(f"run {arguments} -o - --output-format ply").stdout)

    def open_las(self, name):
        return laspy.read(self.folder / name)

    def keys(self, name):
        directory = self.open_las(name).header.vlrs.get("GeoKeyDirectoryVlr")[0]
        return {key.id: key.value_offset for key in directory.geo_keys}

    def info(self, arguments):
        return json.loads(self.pointsweep("info --json " + arguments).stdout)

    def assert_close(self, found, wanted, tolerance):
        np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance)


class Files(SystemsTest):
    def test_keys_survive_ply(self):
        for keys in ({**UTM, VERTICAL_UNIT: FOOT}, {MODEL: 1, PROJECTED: 4547}, {MODEL: 2, GEOGRAPHIC: 6318}):
            self.las("in.las", slope(5), keys)
            self.shell("pointsweep run in.las -o mid.ply; pointsweep run mid.ply -o out.las")
            self.assertEqual(self.keys("out.las"), keys)

    def test_a_bare_code_gets_the_right_model(self):
        for code, model, key in ((4547, 1, PROJECTED), (6318, 2, GEOGRAPHIC)):
            self.ply("in.ply", slope(5))
            note = b"comment crs_id EPSG:%d\nelement" % code
            self.write("in.ply", self.read("in.ply").replace(b"element", note))
            self.pointsweep("run in.ply -o out.las")
            self.assertEqual((self.keys("out.las")[MODEL], self.keys("out.las")[key]), (model, code))

    def test_keys_become_wkt_for_copc(self):
        self.las("in.las", slope(5) + ORIGIN, {**UTM, VERTICAL_UNIT: FOOT})
        self.pointsweep("run in.las -o out.copc.laz")
        header = self.open_las("out.copc.laz").header
        self.assertTrue(header.global_encoding.wkt)
        self.assertEqual(header.parse_crs().sub_crs_list[0].to_epsg(), 25832)
        self.assertEqual(header.parse_crs().axis_info[2].unit_conversion_factor, 0.3048)

    def test_merges(self):
        self.las("feet.las", slope(5), {**UTM, VERTICAL_UNIT: FOOT})
        self.las("metres.las", slope(5), UTM)
        refused = self.pointsweep("run feet.las metres.las -o o.las", 3)
        self.assertIn("heights in foot and in metre", refused.stderr)
        self.assertTrue(self.info("feet.las metres.las")["mixed_crs"])
        self.assertEqual(self.info("feet.las")["units"], {"horizontal": "metre", "vertical": "foot"})
        self.ply("esri.ply", slope(5))
        self.write("esri.prj", pyproj.CRS(25832).to_wkt("WKT1_ESRI").encode())
        self.assertNotIn("CRS", self.pointsweep("run esri.ply metres.las -o o.las").stderr)
        self.assertEqual(self.open_las("o.las").header.parse_crs().to_epsg(), 25832)

    def test_a_system_from_outside_the_file(self):
        self.ply("in.ply", slope(5))
        self.assertEqual(self.info("in.ply --crs EPSG:2236")["units"]["horizontal"], "US survey foot")
        self.assertIn("--crs", self.pointsweep("info in.ply --crs EPSG:123456", 2).stderr)
        definition = "+proj=tmerc +lon_0=10 +x_0=250000 +ellps=GRS80 +units=m"
        self.write("in.prj", definition.encode("utf-16"))
        self.assertIn("differs from --crs", self.pointsweep("run in.ply -o out.las --crs EPSG:2236").stderr)
        self.assertTrue(self.open_las("out.las").header.parse_crs().equals(definition))


class Units(SystemsTest):
    def test_normals_in_degrees_are_east_north_up(self):
        # In a zone, on the seam of two, on the date line, counted to 360, and near a pole.
        for longitude, latitude in ((11, 48), (8.4, 60), (8.5, -35), (180, -17), (-70, 85)):
            points = on_earth(slope(), longitude, latitude)
            self.ply("in.ply", points + [360 * (longitude < 0), 0, 0])
            rows = self.rows("in.ply --crs EPSG:4326 -s normals:k=8")
            self.assertLess(degrees_between(normals(rows), NORMAL).max(), 0.01)
            self.assertEqual(rows["x"].tobytes(), parse_ply(self.read("in.ply"))["x"].tobytes())

    def test_neighbours_are_those_in_space(self):
        local = slope(400)
        self.ply("degrees.ply", on_earth(local, 8.5, 60))
        self.las("feet.las", (local + ORIGIN) / [1, 1, 0.3048], {**UTM, VERTICAL_UNIT: FOOT}, (1e-6,) * 3)
        nearest = np.argsort(np.linalg.norm(local[:, None] - local, axis=2), axis=1)[:, 1:5]
        for source in ("degrees.ply --crs EPSG:4326", "feet.las"):
            self.pointsweep(f"knn {source} -k 4 -o graph.npy")
            np.testing.assert_array_equal(np.load(self.folder / "graph.npy"), nearest)

    def test_other_tiles_change_nothing(self):
        self.ply("a.ply", on_earth(slope(noise=0.1), 11, 48))
        self.ply("b.ply", on_earth(slope(noise=0.1), -100, 20))
        steps = "--crs EPSG:4326 -s smooth -s normals"
        alone = self.rows(f"a.ply {steps}")
        both = self.rows(f"b.ply a.ply {steps} --engine kdtree")
        self.assertEqual(both[len(alone):].tobytes(), alone.tobytes())

    def test_moved_points_are_mapped_back(self):
        local = slope(noise=0.1)
        self.ply("local.ply", local)
        self.ply("degrees.ply", on_earth(local, 11, 48))
        self.ply("feet.ply", local / [1, 1, 0.3048])
        steps = "-s smooth:where='index<1000' -s normals:viewpoint={}"
        wanted = self.rows("local.ply " + steps.format("0,0,-50"))
        self.assertGreater(np.abs(vectors(wanted) - local).max(), 0.1)
        degrees = self.rows("degrees.ply --crs EPSG:4326 " + steps.format("11,48,-50"))
        self.assert_close((vectors(degrees) - on_earth(vectors(wanted), 11, 48)) * [1e5, 1e5, 1], 0, 1e-3)
        np.testing.assert_array_equal(vectors(degrees)[1000:], on_earth(local, 11, 48)[1000:])
        feet = self.rows("feet.ply --crs EPSG:26910+8228 " + steps.format("0,0,-164"))
        self.assert_close(vectors(feet) * [1, 1, 0.3048], vectors(wanted), 1e-6)
        for rows in (degrees, feet):
            self.assertLess(np.median(degrees_between(normals(rows), normals(wanted))), 0.01)

    def test_lengths_are_metres_and_expressions_see_degrees(self):
        points = self.las("in.las", on_earth(slope(), 11, 48), DEGREES, (1e-8, 1e-8, 0.001))
        rows = self.rows("in.las -s 'normals:radius=5,where=x>11' -s 'filter:keep=y>48' --keep nz")
        np.testing.assert_array_equal(vectors(rows), points[points[:, 1] > 48])
        np.testing.assert_array_equal(rows["nz"] > 0.8, rows["x"] > 11)
        added = vectors(self.rows("in.las -s upsample --keep x"))
        self.assertGreater(len(added), len(points))
        self.assert_close(added[:, 2], (added[:, :2] - [11, 48]) @ [0.5 * 74625, 0.25 * 111191], 0.01)

    def test_a_trajectory_in_degrees(self):
        self.ply("in.ply", on_earth(slope(), 11, 48), gps_time=np.full(1500, 5.0))
        self.write("path.txt", b"time lat lon height\n0 48 10.99 0\n10 48.0001 10.99 0\n")
        rows = self.rows("in.ply --crs EPSG:4326 -s normals:trajectory=path.txt")
        self.assertLess(degrees_between(normals(rows), NORMAL).max(), 0.01)
        self.write("path.txt", b"0 691000 5334000 0\n10 691000 5334010 0\n")
        self.pointsweep("run in.ply -o out.ply --crs EPSG:4326 -s normals:trajectory=path.txt", 3)

    def test_metres_that_are_called_degrees(self):
        self.las("in.las", slope() + ORIGIN, DEGREES)
        done = self.pointsweep("run in.las -o out.ply -s normals --keep nx,ny,nz")
        self.assertIn("too large", done.stderr)
        self.assertLess(degrees_between(normals(parse_ply(self.read("out.ply"))), NORMAL).max(), 0.1)


class Reprojection(SystemsTest):
    def test_positions(self):
        for source, target, origin, tolerance in (
                ("EPSG:25832", "EPSG:25833", ORIGIN, 1e-6), ("EPSG:25832", "EPSG:4258", ORIGIN, 1e-11),
                ("EPSG:25832", "EPSG:3035", ORIGIN, 1e-6),
                ("EPSG:2056", "EPSG:4326", [26e5, 12e5, 500], 1e-11),
                ("EPSG:4978", "EPSG:4979", [4177e3, 855e3, 4727e3], 1e-6),
                ("EPSG:2991+6360", "EPSG:26910+5703", [194e3, 259e3, 400], 1e-6)):
            with self.subTest(target):
                self.ply("in.ply", slope(20) + origin)
                found = vectors(self.rows(f"in.ply -s reproject:from={source},to={target}"))
                self.assert_close(found, converted(slope(20) + origin, source, target), tolerance)

    def test_las_gets_the_system_a_scale_and_an_offset(self):
        points = self.las("in.las", slope() + ORIGIN, UTM)
        self.shell("pointsweep run in.las -o degrees/ -s reproject:to=EPSG:4258;"
                   "pointsweep run degrees -o back.laz -s reproject:to=EPSG:25832")
        degrees, back = self.open_las("degrees/in.las"), self.open_las("back.laz")
        self.assertEqual([data.header.parse_crs().to_epsg() for data in (degrees, back)], [4258, 25832])
        self.assertEqual([*degrees.header.scales, *back.header.scales], [1e-8] * 2 + [1e-3] * 4)
        self.assert_close(degrees.xyz, converted(points, 25832, 4258), 0.51e-8)
        self.assert_close(back.xyz, points, 1.01e-3)

    def test_what_does_not_change_is_not_rounded(self):
        points = self.las("in.las", slope() + ORIGIN, UTM, (0.00025,) * 3)
        self.pointsweep("run in.las -o out.las -s reproject:to=25833")
        np.testing.assert_array_equal(self.open_las("out.las").xyz[:, 2], points[:, 2])
        done = self.pointsweep("run in.las -o out.las -s reproject:from=32632,to=32632")
        self.assertIn("overrules", done.stderr)
        np.testing.assert_array_equal(self.open_las("out.las").xyz, points)
        self.assertEqual(self.open_las("out.las").header.parse_crs().to_epsg(), 32632)

    def test_heights_follow_the_unit_unless_they_have_a_system(self):
        self.ply("in.ply", slope(5) + [636e3, 849e3, 400])
        heights = slope(5)[:, 2] + 400
        self.assert_close(self.rows("in.ply -s reproject:from=2992,to=26910")["z"], heights * 0.3048, 1e-9)
        self.pointsweep("run in.ply -o out.ply -s reproject:from=2992+8228,to=26910")
        self.assert_close(parse_ply(self.read("out.ply"))["z"], heights, 1e-9)
        self.assertEqual(self.info("out.ply")["crs"], "EPSG:26910+8228")

    def test_points_that_are_reprojected_ahead_go_to_their_files_and_count_once(self):
        (self.folder / "in").mkdir()
        clouds = [slope(count) + ORIGIN for count in (40000, 1, 700)]
        for number, points in enumerate(clouds):
            self.las(f"in/{number}.las", points, UTM)
        self.pointsweep("run in -o out/ -s reproject:to=EPSG:25833 "
                        "-s 'filter:keep=index != 40000 && index != 7' --report run.json")
        self.assertEqual([tally["points"] for tally in self.json("run.json")["tallies"]], [2])
        for number, points in enumerate([np.delete(clouds[0], 7, 0), clouds[1][:0], clouds[2]]):
            np.testing.assert_allclose(laspy.read(self.folder / f"out/{number}.las").xyz,
                                       converted(points, 25832, 25833), rtol=0, atol=0.002)

    def test_normals_turn_as_if_fitted_afterwards(self):
        self.ply("in.ply", slope() + ORIGIN)
        for target in ("EPSG:25834", "EPSG:4326", "EPSG:3857", "EPSG:4978"):
            step = f"-s reproject:to={target}"
            before, after = (vectors(self.rows(f"in.ply --crs EPSG:25832 {steps}"), "nx ny nz")
                             for steps in (f"-s normals {step}", f"{step} -s normals"))
            self.assertLess(degrees_between(before, after).max(), 0.01)
            self.assertGreater(degrees_between(before, NORMAL).min(), 0.5)

    def test_a_missing_grid_needs_consent(self):
        points = slope(5) + [530e3, 180e3, 10]
        self.ply("in.ply", points)
        step = "in.ply -o out.ply -s reproject:from=EPSG:27700,to=EPSG:4326"
        done = self.shell(f"pointsweep run {step} || echo $?")
        if not done.stdout:
            self.skipTest("the grid OSTN15 is installed")
        self.assertEqual(done.stdout, b"3\n")
        self.assertRegex(done.stderr, "OSTN15.*rough")
        self.assertEqual(self.names(), ["in.ply"])
        shifted = pyproj.CRS(27700).to_wkt("WKT1_GDAL").replace(
            ',AUTHORITY["EPSG","6277"]', ',TOWGS84[446.448,-125.157,542.06,0.15,0.247,0.842,-20.489]')
        self.assertIn("TOWGS84", shifted)
        self.write("shifted.wkt", shifted.encode())
        self.assertIn("OSTN15", self.pointsweep("run " + step.replace("EPSG:27700", "shifted.wkt"), 3).stderr)
        self.assertRegex(self.pointsweep(f"run {step},rough").stderr, "warning.*good to 2 m")
        self.assert_close(vectors(parse_ply(self.read("out.ply"))), converted(points, 27700, 4326), 1e-9)

    def test_refusals(self):
        step = "run in.ply -o out.ply -s reproject:"
        for point, systems in (([9, 95, 0], "from=4326,to=32632"),
                               ([99, 0, 0], "from=4326,to=32632,anywhere"),
                               ([48, 9, 0], "from=4326,to=32632"), ([5e5, 9e7, 0], "from=32632,to=4326")):
            self.ply("in.ply", np.array([point], float))
            self.assertIn("outside the valid area", self.pointsweep(step + systems, 3).stderr)
        self.ply("in.ply", slope(5) + ORIGIN)
        self.assertIn("from=", self.pointsweep(step + "to=4326", 3).stderr)
        unknown = "'from=+proj=utm +zone=32 +ellps=intl,to=4326'"
        self.assertIn("rough", self.pointsweep(step + unknown, 3).stderr)
        self.pointsweep(step + "from=25832,to=4326,where=true", 2)
        self.pointsweep("run absent.ply -o out.ply -s reproject:to=EPSG:123456", 2)
        self.assertEqual(self.names(), ["in.ply"])

    def test_a_proj_string_with_a_datum_shift(self):
        source = "+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121 +units=m"
        self.ply("in.ply", slope(5) + ORIGIN)
        found = vectors(self.rows(f"in.ply -s 'reproject:from={source},to=EPSG:4326'"))
        self.assert_close(found, converted(slope(5) + ORIGIN, source, 4326), 1e-10)

    def test_transform_keeps_the_lattice_of_las(self):
        points = self.las("in.las", slope(), UTM)
        done = self.pointsweep("run in.las -o out.las -s transform:rotate=90,translate=691000.00025,5e6,0")
        self.assertNotIn("warning", done.stderr)
        wanted = points[:, [1, 0, 2]] * [-1, 1, 1] + [691000.00025, 5e6, 0]
        self.assert_close(self.open_las("out.las").xyz, wanted, 1e-8)
        done = self.pointsweep("run in.las -o out.las -s transform:rotate=30,translate=0,5334000,0")
        self.assertIn("by up to 0.0005", done.stderr)
        self.assertEqual(list(self.open_las("out.las").header.scales), [0.001] * 3)

    @unittest.skipIf(SANITIZED, "sanitizers add memory of their own")
    def test_the_smallest_budget(self):
        self.las("in.las", slope(600000) + ORIGIN, UTM)
        self.shell("env time -f %M -o peak pointsweep run in.las -o out.laz --memory 64M --threads 4 "
                   "-s normals:k=6 -s reproject:to=EPSG:4326")
        self.assertLess(int(self.read("peak")), 64 * 1024)
