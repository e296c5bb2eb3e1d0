"""What each command prints and writes, and how it fails."""
import json
import re

import numpy as np
from harness import ProgramTest, parse_ply, ply_bytes, vectors


class Usage(ProgramTest):
    def test_mistakes_are_named_before_the_input_is_opened(self):
        run = "run absent.ply -o out.ply "
        for arguments, words in {
            "rnu": "did you mean 'run'",
            "run absent.ply": "--output OUTPUT is missing",
            "run -o out.ply": "an argument is missing",
            "run absent.ply -o": "--output",
            "run absent.ply -o out.plz": "out.plz",
            "run absent.ply -o -": "--output-format",
            run + "-o second.ply": "given twice",
            run + "--memroy 1G": "did you mean '--memory'",
            run + "--memory 63M": "64M or more",
            run + "--memory lots": "such as 512M",
            run + "--threads 0": "--threads",
            run + "--engine kdtre": "did you mean 'kdtree'",
            run + "--split longest-side": "--engine kdtree",
            run + "--report run.txt": ".json or .html",
            run + "--input-format plx": "plx",
            run + "-s normls": "'normals'",
            run + "-s normals:wieght=uniform": "'weight'",
            run + "-s normals:k=2000": "1024",
            "knn absent.ply -o graph.npy": "--neighbors K is missing",
            "knn absent.ply -k 0 -o graph.npy": "from 1 to 1024",
            "knn absent.ply -k 4 -o absent.ply": "graph.npy",
            "render absent.ply -o absent.ply": ".png",
            "render absent.ply -o out.png --size 800": "WxH",
            "generate tarrain 10 -o out.ply": "did you mean 'terrain'",
            "generate terrain 1.5 -o out.ply": "whole number",
            "steps fiar": "'fair'",
        }.items():
            with self.subTest(arguments):
                done = self.pointsweep(arguments, status=2)
                self.assertIn(words, done.stderr)
                self.assertEqual((done.stdout, self.names()), (b"", []))

    def test_version_and_help(self):
        self.assertRegex(self.pointsweep("--version").stdout, rb"^pointsweep \d+\.\d+\.\d+\n$")
        self.assertIn(b"--memory SIZE", self.pointsweep("run --help").stdout)
        self.assertIn("Usage", self.pointsweep("", status=2).stderr)
        self.assertIn(b"weight=gaussian|uniform", self.pointsweep("steps normals").stdout)

    def test_completion(self):
        for line, offers in {
            "pointsweep r": "run raster render",
            "pointsweep run a.ply --mem": "--memory",
            "pointsweep run a.ply --engine ": "stream kdtree",
            "pointsweep run a.ply -s norm": "normals",
            "pointsweep run a.ply -s normals:k=8,weight=u": "uniform",
        }.items():
            script = f"""source <(pointsweep manual bash); COMP_LINE='{line}'; COMP_POINT=${{#COMP_LINE}}
                         _pointsweep || true; echo -n "${{COMPREPLY[*]}}" """
            self.assertEqual(self.shell(script).stdout.decode(), offers)


class Commands(ProgramTest):
    def setUp(self):
        super().setUp()
        self.pointsweep("generate sphere 2e3 -o scan.ply")
        self.points = vectors(parse_ply(self.read("scan.ply")))

    def test_generate_depends_on_the_seed_alone(self):
        def generate(options):
            return parse_ply(self.pointsweep(f"generate sphere {options} -o - --output-format ply").stdout)
        long = vectors(generate("300000 --threads 3"))
        self.assertEqual(long.shape, (300000, 3))
        np.testing.assert_allclose(np.linalg.norm(long, axis=1), 1, atol=1e-6)
        np.testing.assert_array_equal(long, vectors(generate("300000 --threads 1")))
        np.testing.assert_array_equal(long[:2000], self.points)
        self.assertFalse(np.array_equal(vectors(generate("2000 --seed 1")), self.points))
        self.assertAlmostEqual((vectors(generate("2000 --noise 0.01")) - self.points).std(), 0.01, delta=5e-4)
        thrown = (vectors(generate("2000 --strays 0.2")) != self.points).any(1)
        self.assertAlmostEqual(thrown.mean(), 0.2, delta=0.03)
        self.assertEqual(len(generate("0")), 0)

    def test_generate_writes_every_format(self):
        for extension in "las", "laz", "pcd", "xyz.gz":
            self.pointsweep(f"generate utm 500 -o map.{extension}")
            info = json.loads(self.pointsweep(f"info map.{extension} --json").stdout)
            self.assertEqual(info["points"], 500)
            self.assertAlmostEqual(info["bounds"]["min"][1], 5334000, delta=0.5)

    def test_info(self):
        info = json.loads(self.pointsweep("info scan.ply --json").stdout)
        self.assertEqual(info["bounds"], {"min": list(self.points.min(0)), "max": list(self.points.max(0))})
        self.assertEqual([column["name"] for column in info["columns"]], ["x", "y", "z"])
        self.assertRegex(self.pointsweep("info scan.ply scan.ply").stdout, rb"points +4,000\n")

    def test_run_finds_the_normals_of_a_sphere(self):
        done = self.pointsweep("run scan.ply -o out.ply -s normals:orient=viewpoint,viewpoint=0,0,0")
        normals = vectors(parse_ply(self.read("out.ply")), "nx ny nz")
        self.assertLess((normals * self.points).sum(1).max(), -0.99)
        self.assertEqual(done.stdout, b"")
        self.assertIn("2,000 points in, 2,000 out", done.stderr)
        self.assertNotRegex(done.stderr, "[\r\x1b]")

    def test_options_pipes_and_overwriting_change_no_byte(self):
        self.assertEqual(self.pointsweep("run scan.ply -o out.ply -s normals --quiet").stderr, "")
        to_pipe = "-s normals -o - --output-format ply"
        for script in (f"pointsweep run scan.ply {to_pipe} --engine kdtree --split cyclic-median",
                       f"pointsweep run scan.ply {to_pipe} --axis=z --threads 3 --memory 0.5GiB --scratch .",
                       f"cat scan.ply | pointsweep run - {to_pipe}",
                       "pointsweep run scan.ply -o scan.ply -s normals; cat scan.ply"):
            self.assertEqual(self.shell(script).stdout, self.read("out.ply"), script)

    def test_format_flags(self):
        options = "--input-format xyz --columns heat,x,y,z --output-format ply --ascii --scalar-prefix"
        text = self.pointsweep(f"run - -o - {options}", stdin=b"9 1 2 3\n").stdout
        self.assertRegex(text, rb"(?s)format ascii.* scalar_heat\n")
        self.assertEqual(sorted(map(float, text.splitlines()[-1].split())), [1, 2, 3, 9])

    def test_knn_equals_brute_force(self):
        self.pointsweep("knn scan.ply -k 5 --radius 0.08 -o graph.npy")
        squared = ((self.points[:, None] - self.points) ** 2).sum(2)
        order = np.argsort(squared, kind="stable")[:, 1:6]
        expected = np.where(np.take_along_axis(squared, order, 1) <= 0.08 ** 2, order, -1)
        np.testing.assert_array_equal(np.load(self.folder / "graph.npy"), expected)

    def test_a_truncated_input_leaves_the_old_output(self):
        self.write("short.ply", self.read("scan.ply")[:-12 * 500])
        self.write("out.ply", b"old")
        done = self.pointsweep("run short.ply -o out.ply -s normals --report run.json", status=3)
        for words in "short.ply", "2000", "1500":
            self.assertIn(words, re.sub(r"(?<=\d),", "", done.stderr))
        self.assertEqual(self.read("out.ply"), b"old")
        self.assertEqual(self.names(), ["out.ply", "run.json", "scan.ply", "short.ply"])
        self.assertEqual(self.json("run.json")["exit_code"], 3)
        self.assertIn(self.json("run.json")["error"], done.stderr)

    def test_skip_bad_writes_the_rest_and_says_so(self):
        self.write("bad.ply", b"ply\nnonsense")
        self.pointsweep("run scan.ply bad.ply -o out/", status=3)
        self.assertNotIn("out/scan.ply", self.names())
        self.pointsweep("run scan.ply bad.ply -o out/ --skip-bad --report run.json", status=3)
        self.assertEqual(self.names(), ["bad.ply", "out", "out/scan.ply", "run.json", "scan.ply"])
        self.assertEqual([entry["path"] for entry in self.json("run.json")["skipped"]], ["bad.ply"])

    def test_json_report(self):
        x, y, z = np.vstack([self.points, [[50, 0, 0], [np.nan, 0, 0]]]).T
        self.write("stray.ply", ply_bytes(x=x, y=y, z=z))
        self.pointsweep("run stray.ply -o out.ply -s outliers --memory 100M --report run.json")
        report = self.json("run.json")
        self.assertLessEqual({"exit_code": 0, "error": None, "points_in": 2002, "points_out": 2001,
                              "non_finite_points": 1, "memory_budget_bytes": 100 << 20}.items(),
                             report.items())
        self.assertIn({"step": "outliers", "what": "removed", "points": 1}, report["tallies"])
        for key in "sweeps", "peak_active_points", "peak_memory_bytes", "seconds":
            self.assertGreater(report[key], 0, key)
        self.assertEqual(report["scratch_bytes"], 0)

    def test_reports_of_wrong_usage(self):
        for mistake in "--memroy 1G", "-s normls":
            self.pointsweep(f"run scan.ply -o out.ply {mistake} --report run.json", status=2)
            self.assertIn(mistake.split()[0].replace("-s", "normls"), self.json("run.json")["error"])
        self.pointsweep("run scan.ply -o out.ply --report absent/run.json", status=2)
        self.assertNotIn("out.ply", self.names())
