"""The pictures of `render` and the HTML report, decoded here and compared with known geometry."""
import base64
import html.parser
import re
import struct
import zlib

import numpy as np
from harness import ProgramTest, parse_ply, ply_bytes, vectors

LEGEND = 56


def decode_png(data):
    width, height = struct.unpack(">II", data[16:24])
    at, packed = 8, b""
    while at < len(data):
        size, kind = struct.unpack(">I4s", data[at:at + 8])
        packed += data[at + 8:at + 8 + size] if kind == b"IDAT" else b""
        at += size + 12
    lines = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(height, -1)
    filters, deltas = lines[:, 0], lines[:, 1:].reshape(height, width, 3)
    image = np.zeros((height + 1, width + 1, 3), int)
    for diagonal in range(width + height - 1):  # A pixel is predicted from earlier diagonals only.
        y = np.arange(max(0, diagonal - width + 1), min(height, diagonal + 1))
        x = diagonal - y
        left, up, corner = near = np.array([image[y + 1, x], image[y, x + 1], image[y, x]])
        paeth = np.choose(np.abs(left + up - corner - near).argmin(0), near)
        guess = np.choose(filters[y, None], [0 * left, left, up, (left + up) // 2, paeth])
        image[y + 1, x + 1] = (guess + deltas[y, x]) % 256
    return image[1:, 1:]


def covered(image):
    return (image != image[0, 0]).any(2)[:-LEGEND]


class Page(html.parser.HTMLParser):
    def __init__(self, data):
        super().__init__()
        self.tags, self.sources, self.text = [], [], ""
        self.feed(data.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def pictures(self):
        return [decode_png(base64.b64decode(source.removeprefix("data:image/png;base64,"), validate=True))
                for source in self.sources]


class Render(ProgramTest):
    def render(self, arguments):
        return decode_png(self.pointsweep(f"render {arguments} --size 300x256 -o -").stdout)

    def sphere(self):
        self.pointsweep("generate sphere 20000 -o sphere.ply")
        return vectors(parse_ply(self.read("sphere.ply")))

    def assert_is_a_disc(self, mask):
        y, x = np.indices(mask.shape)
        distance = np.hypot(x - 149.5, y - 99.5)
        self.assertGreater(mask[distance < 90].mean(), 0.998)
        self.assertLess(mask[distance > 97].sum(), 60)

    def test_a_sphere_is_a_closed_lit_disc_despite_strays(self):
        strays = [[1e9, 0, 0], [0, -4e4, 7e4], [np.nan, 0, 0], [np.inf, 0, 0]]
        x, y, z = np.vstack([self.sphere() + [691000, 5334000, 500], strays, np.zeros((5000, 3))]).T
        self.write("strays.ply", ply_bytes(x=x, y=y, z=z))
        image = self.render("strays.ply")
        self.assert_is_a_disc(covered(image))
        self.assertGreater(image[55:70, 105:120].mean(), 2 * image[130:145, 180:195].mean())

    def test_given_normals_light_the_splats(self):
        x, y = np.indices((60, 60)).reshape(2, -1).astype(float)
        self.write("flat.ply", ply_bytes(x=x, y=y, z=0 * x, nx=np.sign(x - 29.5), ny=0 * x, nz=0 * x + 2))
        image = self.render("flat.ply --elevation 90 --color none")
        self.assertGreater(image[80:120, 80:130].mean(), 1.5 * image[80:120, 170:220].mean())

    def test_colours_and_legend(self):
        x, y, z = self.sphere().T
        east = (255 * (x > 0)).astype(np.uint8)
        self.write("two.ply", ply_bytes(x=x, y=y, z=z, red=east, green=0 * east, blue=255 - east, heat=-x))
        photo = self.render("two.ply --azimuth 0")
        self.assertEqual([photo[100, 100].argmax(), photo[100, 200].argmax()], [2, 0])
        heat = self.render("two.ply --azimuth 0 --color heat")
        self.assertEqual([heat[100, 70].argmin(), heat[100, 230].argmax()], [2, 2])
        colours = [len(np.unique(image[-18], axis=0)) for image in (photo, heat)]
        self.assertEqual(colours[0], 1)
        self.assertGreater(colours[1], 100)
        self.assertIn("'heat'", self.pointsweep("render two.ply --color haet -o out.png", status=2).stderr)

    def test_every_class_has_its_own_colour(self):
        x, y = np.indices((96, 96)).reshape(2, -1).astype(float)
        classes = (x // 6 * 16 + y // 6).astype(np.uint8)
        self.write("all.ply", ply_bytes(x=x, y=y, z=0 * x, classification=classes))
        image = self.render("all.ply --elevation 90 --color classification")
        places = (np.arange(16) * 6 - 45) * 0.92 * 200 / 95
        colours = np.array([image[int(100 - up), int(150 + right)] for right in places for up in places])
        self.assertEqual(len(np.unique(colours, axis=0)), 256)
        usual = colours[[*range(23), 26, 64]]
        self.assertGreater(np.sort(np.linalg.norm(usual[:, None] - usual, axis=2))[:, 1].min(), 20)
        self.assertEqual(list(colours[[2, 5, 6, 9]].argmax(1)), [0, 1, 0, 2])

    def test_distances_diverge_about_zero(self):
        x, y = np.indices((80, 80)).reshape(2, -1).astype(float)
        self.write("d.ply", ply_bytes(x=x, y=y, z=0 * x, distance=x - 20))
        for options in "", "--range=-20,60":
            row = self.render(f"d.ply --elevation 90 --color distance {options}")[100]
            self.assertEqual([row[62].argmax(), row[235].argmax()], [2, 0])
            self.assertAlmostEqual(62 + np.ptp(row[62:235], axis=1).argmin(), 104, delta=5)

    def test_foliage_is_grains_and_ground_is_closed(self):
        random = np.random.default_rng(1)
        for depth, least, most in (0, 0.97, 1), (1, 0.1, 0.6):
            x, y, z = random.random((3, 600))
            self.write("few.ply", ply_bytes(x=x, y=y, z=depth * z))
            image = self.render("few.ply --elevation 90 --cut none --color none")
            share = covered(image)[30:170, 80:220].mean()
            self.assertTrue(least <= share <= most, share)

    def test_where_draws_what_a_filter_keeps(self):
        self.pointsweep("generate airborne 30000 -o scan.las")
        self.pointsweep("run scan.las -o kept/ -s 'filter:keep=classification == 14'")
        chosen = self.render("scan.las --where 'classification == 14'")
        self.assertTrue(covered(chosen).any())
        np.testing.assert_array_equal(chosen, self.render("kept/scan.las"))

    def test_threads_and_budget_change_no_byte(self):
        self.pointsweep("generate station 1e5 -o scan.ply")
        first, second = (self.pointsweep(f"render scan.ply --size 300x200 -o - {options}").stdout
                         for options in ("--threads 1", "--threads 4 --memory 64M"))
        self.assertEqual(first, second)

    def test_a_room_is_opened_and_a_ring_is_not(self):
        for shape, is_room in ("station", True), ("torus", False), ("cube", False):
            self.pointsweep(f"generate {shape} 20000 --strays 0.004 --noise 0.004 -o scan.ply")
            whole = self.render("scan.ply --cut none --color none")
            self.assertEqual((self.render("scan.ply --color none") != whole).any(), is_room, shape)

    def test_degenerate_clouds(self):
        for rows, drawn in (([], False), ([[1, 2, 3]], True), ([[1, 2, 3]] * 50, True),
                            ([[np.nan] * 3], False), ([[i, 0, 0] for i in range(50)], True)):
            x, y, z = np.array(rows, float).reshape(-1, 3).T
            self.write("few.ply", ply_bytes(x=x, y=y, z=z))
            self.assertEqual(covered(self.render("few.ply --color z")).any(), drawn, rows[:1])


class HtmlReport(ProgramTest):
    def test_pictures_come_from_pipes_and_overwritten_inputs(self):
        self.pointsweep("generate torus 20000 -o scan.ply")
        steps = "-s voxel:size=0.2 -s normals"
        self.shell(f"cat scan.ply | pointsweep run - -o - --output-format ply {steps} --report piped.html")
        self.pointsweep(f"run scan.ply -o scan.ply {steps} --report run.html")
        page = Page(self.read("run.html"))
        self.assertEqual(page.sources, Page(self.read("piped.html")).sources)
        before, after = page.pictures()
        self.assertGreater(covered(before).mean(), 0.3)
        self.assertGreater((covered(before) == covered(after)).mean(), 0.85)
        self.assertFalse(np.array_equal(before[:-LEGEND], after[:-LEGEND]))
        for words in "20,000", "voxel: removed", "kD-heap", "sorting buffer", "FIFOs", "budget", "Time by":
            self.assertIn(words, page.text)

    def test_the_histogram_of_distances(self):
        x, y, z = np.random.default_rng(1).normal(size=(3, 20000))
        distance = np.where(y > 2, np.nan, np.where(y > 0.5, 3 + x / 4, x / 2))
        distance[0] = 1e9
        self.write("scan.ply", ply_bytes(x=x, y=y, z=z, distance=distance))
        self.pointsweep("run scan.ply -o out.ply --report run.html")
        text = Page(self.read("run.html")).text
        bars = np.array(re.findall(r"<title>(\S+) to (\S+): (\d+)<", self.read("run.html").decode()), float)
        edges = [*bars[:, 0], bars[-1, 1]]
        np.testing.assert_allclose([edges[0], edges[-1]], np.nanquantile(distance, [0.005, 0.995]), rtol=0.01)
        np.testing.assert_allclose(bars[:, 2], np.histogram(distance, edges)[0], atol=12)
        self.assertIn(f"{np.isnan(distance).sum()} points have no distance", text)

    def test_names_stay_text(self):
        name = '<img src=x>"&amp;<script>.ply'
        self.pointsweep(f"run '{name}' -o '{name}' --report run.html", status=3)
        page = Page(self.read("run.html"))
        self.assertEqual(page.text.count(name), 5)
        self.assertFalse({"img", "script"} & set(page.tags))
