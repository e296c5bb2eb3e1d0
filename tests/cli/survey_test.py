"""Surveyors' names and codes come out as they went in. Python's csv module and NumPy are the judges."""
import csv
import io
import random
import unittest

import numpy as np

from harness import SANITIZED, ProgramTest, parse_ply

NAMES = ["1", "two\nlines", "CP1", "0012", "#3", "1e3", "1.10", "-7", "NA", "nan", "Рп1", "控制3", "Süd 4",
         'pipe 5"', "a,b;c", "//x", "%5", "'q'", "12345678901234567890", "a name too long for any row"]


def table_text(rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().replace("\n//x", '\n"//x"').replace("\n%5", '\n"%5"').replace("\n'q'", "\n\"'q'\"")


def survey(names, seed=1):
    """Rows with a header. The code repeats the name backwards, and every third is missing."""
    draw = random.Random(seed)
    return [["name", "x", "y", "z", "code"]] + [
        [name, *(f"{draw.randrange(1000)}.{draw.randrange(1, 10)}" for _ in "xyz"),
         f"c{name[::-1]}" if i % 3 else ""]
        for i, name in enumerate(names)]


def labels(rows):
    return [(row[0], row[1], row[4]) for row in rows[1:]]


class SurveyTest(ProgramTest):
    def save(self, name, rows):
        self.write(name, table_text(rows).encode())
        return labels(rows)

    def rows(self, name):
        return list(csv.DictReader(io.StringIO(self.read(name).decode())))

    def labels(self, name):
        return [(row["name"], row["x"], row["code"]) for row in self.rows(name)]

    def test_every_format_that_holds_text(self):
        expected = self.save("in.csv", survey(NAMES))
        for middle in ("a.csv", "a.xyz", "a.npy", "a.csv.gz"):
            with self.subTest(middle):
                self.pointsweep(f"run in.csv -o {middle}")
                self.assertNotIn("warning", self.pointsweep(f"run {middle} -o out.csv").stderr)
                self.assertEqual(self.labels("out.csv"), expected)
        self.assertEqual(np.load(self.folder / "a.npy")["name"].tolist(), NAMES)

    def test_steps_carry_text_with_their_points(self):
        expected = self.save("in.csv", survey([f"{name}{i or ''}" for i in range(20) for name in NAMES[:-5]]))
        for options in ("-s normals", "-s normals --engine kdtree", "-s 'assign:z=z+1'"):
            self.pointsweep(f"run in.csv -o out.csv {options}")
            self.assertEqual(self.labels("out.csv"), expected, options)
        self.pointsweep("run in.csv -o out.csv -s 'filter:keep=x<500' -s normals")
        self.assertEqual(self.labels("out.csv"), [row for row in expected if float(row[1]) < 500])
        self.pointsweep("run in.csv -o out.csv --order sweep --axis x")
        self.assertEqual(self.labels("out.csv"), sorted(expected, key=lambda row: float(row[1])))
        self.pointsweep("run in.csv -o out.csv -s voxel:size=300")
        self.assertLess(set(self.labels("out.csv")), set(expected))

    def test_merges_folders_and_tiles(self):
        (self.folder / "in").mkdir()
        parts = {"a": self.save("in/a.csv", survey(NAMES)),
                 "b": self.save("in/b.csv", survey(["7", "1234567"], 2)),
                 "c": self.save("in/c.csv", survey(["again " + name for name in NAMES[:-5]], 3))}
        self.write("in/d.xyz", b"1.5 2 3\n")
        merged = parts["a"] + parts["b"] + parts["c"] + [("", "1.5", "")]
        self.pointsweep("run in -o out.csv")
        self.assertEqual(self.labels("out.csv"), merged)
        self.pointsweep("run in -o out.npy")
        self.assertEqual(np.load(self.folder / "out.npy")["name"].tolist(), [row[0] for row in merged])
        self.pointsweep("run in -o each/ -s normals:k=4")
        for name, expected in parts.items():
            self.assertEqual(self.labels(f"each/{name}.csv"), expected)
        self.pointsweep("run in -o tiles/ --tile 500")
        tiles = (self.folder / "tiles").iterdir()
        self.assertCountEqual([row for path in tiles for row in self.labels(path)], merged)

    def test_an_output_without_text_says_so(self):
        self.write("in.csv", b"id,x,y,z,code\n0012,1,2,3,TREE\n13,4,5,6,7\n")
        self.assertRegex(self.pointsweep("info in.csv").stdout.decode(), r"code +text")
        done = self.pointsweep("run in.csv -o out.ply")
        self.assertRegex(done.stderr, "left out: 'code'")
        self.assertRegex(done.stderr, "without leading zeros.*'id'")
        rows = parse_ply(self.read("out.ply"))
        self.assertEqual((rows.dtype.names, rows["id"].tolist()), (("x", "y", "z", "id"), [12, 13]))

    def test_formulas_are_written_as_text(self):
        self.write("in.csv",
                   b"x,y,z,=SUM(A1),code\n1,2,3,-4,=1+1\n1,2,3,5,@a\n1,2,3,6,-A1\n1,2,3,7,+\n1,2,3,8,-1.50\n")
        self.pointsweep("run in.csv -o out.csv")
        self.assertEqual([(row["'=SUM(A1)"], row["code"]) for row in self.rows("out.csv")],
                         [("-4", "'=1+1"), ("5", "'@a"), ("6", "'-A1"), ("7", "'+"), ("8", "-1.50")])
        self.pointsweep("run out.csv -o back.npy")
        back = np.load(self.folder / "back.npy")
        self.assertEqual(back.dtype.names[3], "=SUM(A1)")
        self.assertEqual(back["code"].tolist(), ["=1+1", "@a", "-A1", "+", "-1.50"])

    @unittest.skipIf(SANITIZED, "the sanitizer has memory of its own")
    def test_more_text_than_memory(self):
        rows = (f"{i % 401},{i // 401},{i % 7},{f'point {i}.' * 40}\n" for i in range(150_000))
        text = "x,y,z,name\n" + "".join(rows)
        self.assertGreater(len(text), 64 << 20)
        self.write("in.csv", text.encode())
        self.pointsweep("run in.csv -o out.csv -s reindex --memory 64M --threads 3 --report report.json")
        self.assertTrue(self.read("out.csv") == text.encode())
        self.assertLess(self.json("report.json")["peak_memory_bytes"], 64 << 20)
