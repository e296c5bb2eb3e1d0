"""`--config` gives the same bytes as the options typed out, and names the line of a mistake."""
from harness import ProgramTest, parse_ply

PIPELINE = '''# The nightly job, für alle
inputs = ["scan.ply"]
output = "out.ply"
memory = "64M"
ascii = true
scalar_prefix = true
steps = [
  "outliers:k=8",
  { name = "normals", k = 12, orient = "viewpoint", viewpoint = [0, 0.5, 1e1] },
]
'''
TYPED = ("run scan.ply -o typed.ply --ascii --scalar-prefix -s outliers:k=8 "
         "-s normals:k=12,orient=viewpoint,viewpoint=0,0.5,10")


class Config(ProgramTest):
    def setUp(self):
        super().setUp()
        self.pointsweep("generate sphere 500 -o scan.ply")

    def configured(self, text, arguments="run", status=0):
        self.write("job.toml", text if isinstance(text, bytes) else text.encode())
        return self.pointsweep(arguments + " --config job.toml", status)

    def test_however_the_file_was_saved(self):
        self.pointsweep(TYPED)
        for encoding, ending in ("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r"):
            with self.subTest(encoding, ending=ending):
                self.configured(PIPELINE.replace("\n", ending).encode(encoding))
                self.assertEqual(self.read("out.ply"), self.read("typed.ply"))
                (self.folder / "out.ply").unlink()

    def test_the_command_line_overrides_whole_options(self):
        self.pointsweep("generate torus 300 -o other.ply")
        self.pointsweep("run other.ply -o typed.ply --scalar-prefix -s curvatures")
        self.configured(PIPELINE, "run other.ply -o mine.ply --ascii=false -s curvatures")
        self.assertEqual(self.read("mine.ply"), self.read("typed.ply"))
        self.assertNotIn("out.ply", self.names())

    def test_one_file_serves_several_commands(self):
        text = '''threads = 1
            report = "report.json"
            [generate]
            arguments = ["cube", 1e3]
            output = "cube.ply"
            [run]
            input = "cube.ply"
            output = "out.ply"
            threads = 2
            [[run.steps]]
            name = "assign"
            second = 2
            first = "min(x, 1)"
            [render]
            size = [64, 32]
            range = [0, 2]
            color = "first"
            [info]
            json = true
            [knn]
            k = 3'''
        for arguments, threads in (("generate", 1), ("run", 2), ("render out.ply -o a.png", 1),
                                   ("info out.ply", 1), ("knn out.ply -o a.npy", 1)):
            self.configured(text, arguments)
            report = self.json("report.json")
            self.assertEqual((report["command"][1], report["threads"]), (arguments.split()[0], threads))
            self.assertEqual(max(report["points_in"], report["points_out"]), 1000)
        self.assertEqual(parse_ply(self.read("out.ply")).dtype.names[3:], ("second", "first"))
        self.pointsweep("render out.ply -o b.png --size 64x32 --range 0,2 --color first")
        self.assertEqual(self.read("a.png"), self.read("b.png"))

    def test_mistakes_name_their_line(self):
        for line, words in {
            b'memory = 512M': "straight quotes",
            b'memory = "12M"': "64M or more",
            b'memroy = "1G"': "did you mean 'memory'",
            b'[rnu]': "did you mean 'run'",
            b'zoom = 2': "[render]",
            b'axis = "w"': "choices are",
            b'quiet = "yes"': "true or false",
            b'scratch = true': "takes DIR",
            b'scratch = ""': "no usable value",
            b'scratch = "C:\\scans"': "single quotes",
            b'scratch = 2024-01-02': "text in quotes",
            b'output = "b.ply"': "each key once",
            b'o = "b.ply"': "same as 'output'",
            b'config = "job.toml"': "cannot name another",
            b'steps = [{k = 3}]': "no name",
            b'  "normls"]': "did you mean 'normals'",
            b'  {name = "normals", k = -1}]': "k",
            b'# f\xfcr': "UTF-8",
        }.items():
            with self.subTest(line):
                before = b'steps = ["outliers",' if line.startswith(b" ") else b""
                done = self.configured(b'output = "a.ply"\n%s\n%s' % (before, line), "run scan.ply", status=2)
                self.assertIn("job.toml, line 3: ", done.stderr)
                self.assertIn(words, done.stderr)
        self.assertIn("absent.toml", self.pointsweep("info --config absent.toml", status=2).stderr)
        self.assertEqual(self.names(), ["job.toml", "scan.ply"])
