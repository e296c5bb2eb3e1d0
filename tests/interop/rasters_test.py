"""GDAL, through rasterio, reads our rasters; numpy and scipy say what they should hold."""
import io
import itertools

import laspy
import numpy as np
import pyproj
import rasterio
from PIL import Image
from scipy.interpolate import LinearNDInterpolator

from harness import SANITIZED, ProgramTest, parse_ply, ply_bytes, vectors

FOOT = 0.3048


def hills(x, y):
    return 6 * np.sin(x / 31) * np.cos(y / 43) + 0.1 * x


class RasterTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.random = np.random.default_rng(1)

    def save(self, name, x, y, z, crs=None, **columns):
        header = laspy.LasHeader(point_format=6, version="1.4")
        header.scales = [2**-28 if np.ptp(x) < 0.1 else 2**-10] * 2 + [2**-10]
        header.offsets = np.floor([x.min(), y.min(), z.min()])
        if crs:
            header.add_crs(pyproj.CRS(crs))
        las = laspy.LasData(header)
        las.x, las.y, las.z = x, y, z
        for column, values in columns.items():
            las[column] = values
        las.write(self.folder / name)
        return np.array(las.x), np.array(las.y), np.array(las.z)

    def raster(self, arguments):
        """The values, and the x and y of their centres."""
        self.pointsweep("raster -o out.tif " + arguments)
        with rasterio.open(self.folder / "out.tif") as file:
            columns, rows = np.meshgrid(np.arange(file.width) + 0.5, np.arange(file.height) + 0.5)
            return file.read(1), *(file.transform @ (columns, rows))

    def refusal(self, arguments, status):
        message = self.pointsweep("raster " + arguments, status).stderr
        self.assertEqual([name for name in self.names() if name.startswith("out.")], [])
        return message


class Cells(RasterTest):
    def test_each_statistic(self):
        count = 30000
        kind, withheld = self.random.choice([1, 2, 7, 18], count), self.random.random(count) < 0.1
        intensity = self.random.integers(0, 999, count)
        x, y, z = self.save("in.las", *self.random.uniform([-700, -30, -50], [500, 20, 50], (count, 3)).T,
                            classification=kind, withheld=withheld, intensity=intensity)
        clean = (kind < 7) & ~withheld
        for options, taken, value in [("", clean, z),
                                      ("--where 'classification == 2'", clean & (kind == 2), z),
                                      ("--where noise --value 'intensity - z'", (kind > 2) & ~withheld,
                                       intensity - z)]:
            cells = {}
            for key, number in zip(zip(x[taken] // 2, y[taken] // 2), value[taken]):
                cells.setdefault(key, []).append(number)
            for name, reduce in [("min", min), ("max", max), ("count", len),
                                 ("mean", lambda values: sum(values) / len(values))]:
                with self.subTest(options, statistic=name):
                    values, east, north = self.raster(f"in.las --cell 2 --statistic {name} {options}")
                    filled = ~np.isnan(values)
                    self.assertEqual(dict(zip(zip(east[filled] // 2, north[filled] // 2), values[filled])),
                                     {key: np.float32(reduce(cell)) for key, cell in cells.items()})
                    self.assertTrue(filled[[0, -1]].any(1).all() and filled[:, [0, -1]].any(0).all())

    def test_a_point_on_an_edge_is_in_the_cell_that_its_decimals_say(self):
        self.write("in.xyz", "".join(f"{i / 10:.1f} 5400000.3 {i}\n" for i in range(-20, 20)).encode())
        values, east, north = self.raster("in.xyz --cell 0.1")
        np.testing.assert_array_equal(values, [range(-20, 20)])
        np.testing.assert_allclose((east[0, 0], north[0, 0]), (-1.95, 5400000.35), rtol=0, atol=1e-6)

    def test_bounds_hold_all_that_lies_within_them(self):
        self.write("in.xyz", b"999.97 0.3 1\n2000.02 0.6 2\n3000 0.7 3\n")
        np.testing.assert_array_equal(self.raster("in.xyz --cell 1000 --bounds 999.95,0,2000.05,1")[0],
                                      [[1, np.nan, 2]])
        np.testing.assert_array_equal(self.raster("in.xyz --cell 0.1 --bounds 1999.9,0.3,2000.1,0.7")[0],
                                      [[np.nan, 2]] + [[np.nan] * 2] * 3)

    def test_a_single_point(self):
        self.write("in.xyz", b"-4 6 7\n")
        for name, value in ("min", 7), ("mean", 7), ("count", 1), ("surface", 7):
            with self.subTest(name):
                np.testing.assert_array_equal(self.raster(f"in.xyz --cell 2 --statistic {name}"),
                                              [[[value]], [[-3]], [[7]]])

    def test_a_surface_is_the_delaunay_one_across_tiles_and_gaps(self):
        x, y = np.unique(self.random.integers(-300, 300, (40000, 2)), axis=0).T / 4
        x, y = (axis + self.random.uniform(0.01, 0.24, len(x)) for axis in (x, y))
        outside = (np.hypot(x - 5, y) > 30) & (np.hypot(x + 64, y - 50) > 5)
        x, y = x[outside], y[outside]
        x, y, z = self.save("in.las", x, y, hills(x, y) + self.random.normal(0, 0.3, len(x)))
        values, east, north = self.raster("in.las --cell 0.25 --statistic surface")
        inner = np.maximum(abs(east), abs(north)) < 73
        expected = LinearNDInterpolator(np.column_stack([x, y]), z)(east, north)
        np.testing.assert_allclose(values[inner], expected[inner], atol=1e-4, equal_nan=False)
        narrow = self.raster("in.las --cell 0.25 --statistic surface --gap 20")[0]
        self.assertTrue(np.isnan(narrow[np.hypot(east - 5, north) < 25]).all())
        np.testing.assert_allclose(*(one[inner & (east < -30)] for one in (narrow, values)), atol=1e-5)
        part = self.raster("in.las --cell 0.25 --statistic surface --bounds=-5,-5,5,5")[0]
        np.testing.assert_allclose(part.ravel(), values[(abs(east) < 5) & (abs(north) < 5)], atol=1e-5)

    def test_layout_crs_and_overviews(self):
        x, y = self.random.uniform([5e5, 54e5], [5e5 + 600, 54e5 + 300], (50000, 2)).T
        for crs in "EPSG:25832", "EPSG:2263", "+proj=tmerc +lon_0=10.5 +x_0=300000 +ellps=GRS80":
            self.save("in.las", x, y, hills(x, y), crs)
            values = self.raster("in.las --cell 1")[0]
            with self.subTest(crs), rasterio.open(self.folder / "out.tif") as file:
                move = pyproj.Transformer.from_crs(crs, file.crs.to_wkt(), always_xy=True)
                np.testing.assert_allclose(move.transform(x[0], y[0]), (x[0], y[0]), rtol=0, atol=1e-3)
                if crs.startswith("EPSG"):
                    self.assertEqual(file.crs.to_string(), crs)
                self.assertEqual(tuple(file.bounds), (5e5, 54e5, 5e5 + 600, 54e5 + 300))
                self.assertEqual((file.block_shapes, file.compression.name, file.overviews(1)),
                                 ([(256, 256)], "deflate", [2, 4]))
                self.assertTrue(np.isnan(file.nodata))
        with rasterio.open(self.folder / "out.tif", overview_level=0) as file:
            means = np.ma.masked_invalid(values.astype(float)).reshape(150, 2, 300, 2).mean((1, 3))
            np.testing.assert_allclose(file.read(1), means.filled(np.nan), rtol=1e-6)

    def test_a_picture_is_lit_from_the_north_west(self):
        x, y = self.random.uniform(-150, 150, (2, 60000))
        x, y = (axis[np.hypot(x, y) < 150] for axis in (x, y))
        self.save("in.las", x, y, -0.5 * np.hypot(x, y))
        piped = self.pointsweep("raster in.las -o - --output-format png --cell 1 --statistic surface").stdout
        pixels = np.array(Image.open(io.BytesIO(piped))).astype(int)
        self.assertEqual((pixels.shape, pixels[0, 0, 3], pixels[150, 150, 3]), ((300, 300, 4), 0, 255))
        corners = [pixels[row, column, 1] for row, column in itertools.product((90, 209), repeat=2)]
        self.assertTrue(corners[0] > corners[1] > corners[3], corners)
        self.assertAlmostEqual(corners[1], corners[2], delta=2)


class Sizes(RasterTest):
    def test_larger_than_memory_and_the_same_at_any_setting(self):
        side = 1500 if SANITIZED else 5000
        x, y = self.random.uniform(0, side, (2, 100000))
        self.write("in.ply", ply_bytes(x=x, y=y, z=hills(x, y)))
        self.pointsweep("raster in.ply -o a.tif --cell 1 --statistic mean --memory 64M --report run.json")
        other = self.pointsweep("raster in.ply -o - --cell 1 --statistic mean --memory 1G --threads 3")
        self.assertTrue(self.read("a.tif") == other.stdout)
        self.assertTrue(SANITIZED or self.json("run.json")["peak_memory_bytes"] < 64 << 20)
        with rasterio.open(self.folder / "a.tif") as file:
            self.assertEqual(file.shape, (side, side))
            self.assertAlmostEqual(next(file.sample([(x[0], y[0])]))[0], hills(x[0], y[0]), 3)

    def test_a_stray_is_refused_with_bounds_that_work(self):
        x, y, z = self.random.uniform(0, 100, (3, 5000))
        x[0], y[0] = 5e4, -5e4
        self.write("in.ply", ply_bytes(x=x, y=y, z=z))
        message = self.refusal("in.ply -o out.tif --cell 1", 3)
        self.assertIn("'strays'", message)
        counts = self.raster(f"in.ply --cell 1 --statistic count {message.split()[-1]}")[0]
        self.assertEqual(np.nansum(counts), 4999)

    def test_mistakes(self):
        self.write("in.ply", ply_bytes(**dict(zip("xyz", self.random.random((3, 9))))))
        for options, status, remedy in [("-o out.jpg --cell 1", 2, ".tif"),
                                        ("-o out.tif --cell 0", 2, "above 0"),
                                        ("-o out.tif --cell 1 --value heigth", 2, "heigth"),
                                        ("-o out.tif --cell 1 --gap 5", 2, "--statistic surface"),
                                        ("-o out.tif --cell 1 --bounds 5,0,1,1", 2, "xmin,ymin,xmax,ymax"),
                                        ("-o out.tif --cell 1 --bounds 0,0,1e9,1e9", 2, "larger --cell"),
                                        ("-o out.tif --cell 1e-6", 3, "larger --cell"),
                                        ("-o out.tif --cell 1e-30", 3, "larger --cell"),
                                        ("-o out.tif --cell 1 --where 'z > 1'", 3, "--where")]:
            with self.subTest(options):
                self.assertIn(remedy, self.refusal("in.ply " + options, status))


class Ingest(RasterTest):
    def village(self):
        x, y = self.random.uniform(-60, 60, (2, 30000))
        above = np.where(self.random.random(len(x)) < 0.5, self.random.uniform(1, 20, len(x)), 0)
        roof = (abs(x - 3) < 15) & (abs(y + 2) < 11)
        above[roof] = 14 - hills(x, y)[roof]
        return x, y, hills(x, y) + above, above

    def test_a_folder_of_tiles_gives_what_the_merged_file_gives(self):
        x, y, z, _ = self.village()
        x, y, z = self.save("merged.las", x, y, z)
        (self.folder / "tiles").mkdir()
        tile = (x > 7) * 2 + (y > -11)
        for number in range(4):
            self.save(f"tiles/{number}.las", *(axis[tile == number] for axis in (x, y, z)))
        results = []
        for source, done in ("merged.las", "done.las"), ("tiles/ --memory 64M", "done/"):
            self.pointsweep(f"run {source} -o {done} -s ground -s height")
            rasters = [self.pointsweep(f"raster {done} -o - --cell 0.5 {options}").stdout for options in (
                "--where 'classification == 2' --statistic surface", "--value height --statistic mean")]
            self.pointsweep(f"run {done} -o sampled.xyz -s sample:distance=2")
            self.pointsweep(f"run {done} -o all.ply --keep classification,height")
            rows = parse_ply(self.read("all.ply"))
            results.append((rows[np.lexsort(vectors(rows).T)].tobytes(), *rasters,
                            sorted(self.read("sampled.xyz").splitlines())))
        self.assertEqual([a == b for a, b in zip(*results)], [True] * 4)

    def test_a_geocentric_cloud_must_be_reprojected(self):
        x, y, z, above = self.village()
        way = pyproj.Transformer.from_crs("EPSG:32632", "EPSG:4978")
        self.save("in.las", *way.transform(x + 691e3, y + 5334e3, z), "EPSG:4978")
        self.assertIn("geocentric", self.refusal("in.las -o out.tif --cell 1", 3))
        for step in "ground", "height":
            self.assertIn("reproject", self.pointsweep(f"run in.las -o out.las -s {step}", 3).stderr)
        self.pointsweep("run in.las -o done.las -s reproject:to=EPSG:32632 -s ground")
        np.testing.assert_array_equal(laspy.read(self.folder / "done.las").classification == 2, above == 0)

    def test_feet_and_degrees(self):
        x, y, z, above = self.village()
        for crs, across, up in [("EPSG:2222", FOOT, FOOT), ("EPSG:26912+8228", 1, FOOT),
                                ("EPSG:4326", 111000, 1)]:
            with self.subTest(crs):
                self.save("in.las", x / across, y / across, z / up, crs)
                self.pointsweep("run in.las -o done.las -s ground -s height")
                done = laspy.read(self.folder / "done.las")
                np.testing.assert_array_equal(done.classification == 2, above == 0)
                self.assertLess(np.quantile(abs(done.height * up - above), 0.9), 0.02)
