"""Parts of an ingest whose mistakes would pass unseen: the scales of tiles, and units."""
import unittest

import numpy as np

from harness import ProgramTest, ply_bytes

SQUARE_IN_DEGREES = b"POLYGON((11.5 48.1, 11.6 48.1, 11.6 48.2, 11.5 48.2, 11.5 48.1))"


class IngestTest(ProgramTest):
    def table(self, arguments):
        text = self.pointsweep(f"run {arguments} -o - --output-format csv").stdout.decode()
        return np.genfromtxt(text.splitlines(), delimiter=",", names=True, ndmin=1)

    def test_tiles_are_scaled_as_the_whole_cloud(self):
        # Alone, the first point would pass for one with 8-bit colours and an unsigned intensity.
        self.write("in.csv", b"x,y,z,intensity,red,green,blue\n"
                             b"1.5,1,1,100,200,10,0\n11.125,1,1,-2000,9,60000,9\n")
        for extension, options, intensity, red in [("las", "", 34368, 200), ("laz", "", 34368, 200),
                                                   ("copc.laz", "", 34368, 200), ("pts", "", 100, 0),
                                                   ("las", "--color-depth 16", 34368, 200),
                                                   ("ply", "--color-depth 8", 100, 0)]:
            with self.subTest(extension + options):
                name = extension.split(".")[0]
                self.pointsweep(f"run in.csv -o t/ --tile 10 --output-format {name} {options}")
                dark = self.table(f"t/0_0.{extension}")
                self.assertEqual((dark["intensity"][0], dark["red"][0]), (intensity, red))
        scales = slice(131, 179)
        self.assertEqual(self.read("t/0_0.las")[scales], self.read("t/10_0.las")[scales])

    def test_a_dim_tile_is_not_taken_to_run_from_0_to_1(self):
        x = np.array([1, 2, 11, 12], "f4")
        self.write("in.ply", ply_bytes(x=x, y=x * 0, z=x * 0, intensity=np.array([0.25, 1, 900, 7], "f4")))
        self.pointsweep("run in.ply -o t/ --tile 10 --output-format las")
        self.assertEqual(self.table("t/0_0.las")["intensity"].tolist(), [0, 1])
        self.assertEqual(self.table("t/10_0.las")["source_intensity"].tolist(), [900, 7])

    def test_inputs_that_stay_beside_their_tiles_get_a_warning(self):
        self.write("in.xyz", b"1.5 1 1\n11.5 1 1\n")
        self.assertEqual(self.pointsweep("run in.xyz -q -o t/ --tile 10").stderr, "")
        self.assertEqual(self.pointsweep("run t/ -q -o t/ --tile 10").stderr, "")
        coarser = self.pointsweep("run t -q -o ./t/ --tile 20")
        self.assertIn("1 of the inputs, such as 10_0.xyz", coarser.stderr)

    def test_an_expression_that_reads_text_gets_a_warning(self):
        self.write("in.csv", b"x,y,z,line\n1.5,2.5,3.5,01\n1.5,2.6,3.5,12\n")
        for command in "run -o o.csv -s filter:keep=line==1", "raster -o o.tif --cell 1 --value line":
            self.assertIn("'line' holds text", self.pointsweep(command + " in.csv -q").stderr)
        self.assertEqual(self.pointsweep("run in.csv -q -o o.csv -s 'filter:keep=z>0'").stderr, "")
        self.pointsweep("run in.csv -o o.ply")
        self.assertEqual(self.table("o.ply -s filter:keep=line==1")["y"].tolist(), [2.5])

    def test_polygons_in_degrees_on_a_projected_cloud_get_a_warning(self):
        self.write("area.wkt", SQUARE_IN_DEGREES)
        self.write("far.xyz", b"691010.5 5334001.5 520.5\n")
        self.write("near.xyz", b"1.5 2.5 3.5\n")
        for step in "crop:polygon=area.wkt", "crop:polygon=area.wkt,outside":
            self.assertIn("convert degrees", self.pointsweep(f"run far.xyz -q -s {step} -o o.xyz").stderr)
            self.assertEqual(self.pointsweep(f"run near.xyz -q -s {step} -o o.xyz").stderr, "")

    def test_reproject_warns_that_heights_keep_their_unit(self):
        self.write("in.csv", b"x,y,z,height\n1000000.5,200000.5,100,10\n")
        run = "run in.csv --crs EPSG:2263 -q -o o.ply -s reproject:to=EPSG:"
        self.assertIn("assign:height=height*0.30480061", self.pointsweep(run + "32118").stderr)
        self.assertEqual(self.pointsweep(run + "2261").stderr, "")


if __name__ == "__main__":
    unittest.main()
