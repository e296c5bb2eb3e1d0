"""Jobs from outside. The answer is always the plain run of the same command."""
import os
import subprocess
import time

import numpy as np

from harness import PROGRAM, ProgramTest, ply_bytes


def hills(rng, count, west=0.0, south=0.0, side=20.0):
    x, y = rng.random((2, count)) * side + [[west], [south]]
    z = np.sin(x / 3) * np.cos(y / 4) + rng.normal(0, 0.05, count) + (rng.random(count) < 0.003) * 3
    return np.column_stack([x, y, z])


class JobTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.rng = np.random.default_rng(1)
        (self.folder / "in").mkdir()

    def save(self, name, points, **columns):
        self.write(name, ply_bytes(x=points[:, 0], y=points[:, 1], z=points[:, 2], **columns))

    def tile(self, column, row, count=2500):
        self.save(f"in/{column}_{row}.ply", hills(self.rng, count, 20 * column, 20 * row),
                  classification=self.rng.choice(np.uint8([1, 2, 7]), count, p=[0.5, 0.49, 0.01]))

    def tiles(self, columns, rows):
        for column in range(columns):
            for row in range(rows):
                self.tile(column, row)

    def contents(self, folder):
        return {path.name: path.read_bytes() for path in (self.folder / folder).iterdir()}

    def compare(self, options, name="", shards=5, source="in"):
        """Runs the job, which may have run before. Returns its report, with the tasks by phase."""
        self.shell(f"""rm -rf plain; mkdir -p plain out
            pointsweep run {source} -o plain/{name} {options} --threads 1 --report plain.json
            pointsweep run {source} -o out/{name} {options} --job night --shards {shards} --report job.json
            pointsweep job status night --json > status.json""")
        self.assertTrue(self.contents("out") == self.contents("plain"), options)
        report, plain = self.json("job.json"), self.json("plain.json")
        for key in "points_in", "points_out", "non_finite_points":
            self.assertEqual(report[key], plain[key], key)
        return {**report, **{phase["name"]: phase["tasks"] for phase in self.json("status.json")["phases"]}}

    def shape(self, *arguments, **options):
        """The number of tasks in each phase that computes or writes, for a fresh output."""
        self.shell("rm -rf out")
        report = self.compare(*arguments, **options)
        return [len(report[name]) for name in report if name.startswith(("compute", "write"))]


class Bytes(JobTest):
    def test_steps_spread_where_they_are_local(self):
        self.tiles(2, 1)
        points = hills(self.rng, 1500, 0, 20)
        points[:3] = [[np.nan, 0, 0], [5000, 30, 0], [10, 25, 400]]
        points[100:700] = points[100]
        self.save("in/odd.ply", points)
        for steps, shape in {
            "": [3],
            "strays denoise normals:k=auto": [5, 5, 5, 3],
            "normals smooth curvatures": [5, 3],
            "fair:k=8 reindex mollify splats": [5, 5, 3],
            "features:radius=1.5 filter:keep=z>0 normals:where=classification==2,among=true": [5, 5, 3],
            "normals outliers features": [5, 5, 5, 3],
            "normals voxel:size=0.5 transform:translate=1,2,3": [5, 1, 3],
            "strays thin:keep=50%": [1, 3],
            "strays:action=mark upsample:factor=2": [5, 1],
            "strays assign:number=index": [1],
        }.items():
            with self.subTest(steps):
                self.assertEqual(self.shape("".join(f" -s '{step}'" for step in steps.split())), shape)

    def test_neighbours_may_be_far(self):
        self.tiles(3, 1)
        self.save("in/rare.ply", hills(self.rng, 12, side=60), classification=np.full(12, 9, np.uint8))
        for k in 5, 20:
            self.assertEqual(self.shape(f"-s normals:k={k},where=classification==9"), [5, 4])

    def test_scouts_call_across_borders(self):
        points = hills(self.rng, 24000, side=60) * [1, 0.2, 1]
        points[:, 2] += self.rng.normal(0, 0.15, len(points))
        self.save("in/all.ply", points, withheld=(self.rng.random(len(points)) < 0.1).astype(np.uint8))
        self.assertEqual(self.shape("-s normals:k=auto -s curvatures", shards=6), [6, 1])

    def test_calls_from_beyond_the_margin_are_not_missed(self):
        # The margin suits the dense patches. Between them it holds neighbours, but not all scouts.
        for seed, noise in (1, 0.06), (2, 0.06), (3, 0.06), (1, 0.3), (2, 0.3):
            rng = np.random.default_rng(seed)
            patches = [hills(rng, 12000, west, 0, 7) * [1, 1, 0] for west in (-10, 70)]
            sparse = hills(rng, 8000, side=60) * [1, 0.7, 0] + rng.normal(0, noise, (8000, 3))
            self.save("in/all.ply", np.vstack([*patches, sparse]))
            self.shell("rm -rf night")
            self.assertEqual(self.shape("-s normals:k=auto", shards=2), [2, 1])

    def test_margins_are_narrow_even_in_a_shuffled_input(self):
        # Four quarters, each with a margin of under 4 m on two sides.
        self.save("in/all.ply", hills(self.rng, 160000, side=100) * [1, 1, 0])
        report = self.compare("-s normals", shards=4)
        self.assertLess(sum(task["points_loaded"] for task in report["compute1"]), 1.2 * 160000)

    def test_outputs_of_every_kind(self):
        self.shell("""pointsweep generate airborne 9000 -o all.las
            pointsweep run all.las -o in/ --tile 20 --output-format laz
            pointsweep run all.las -o in/moved.las -s transform:translate=-1000,7,3 -s filter:keep=index%9==0
            pointsweep run all.las -o names.csv --keep classification
            sed -i '1s/$/,name/; 2,$s/$/,oak/' names.csv""")
        steps = "-s strays -s normals "
        for options, name in [("--tile 25", ""), ("", "all.laz"), ("", "all.copc.laz"),
                              ("--keep nz", "a.pcd"), ("-s transform:rotate=30", "turned.las")]:
            with self.subTest(options, name=name):
                self.assertEqual(self.shape(steps + options, name), [5, 5, 1])
        self.shape(steps + "--output-format copc")
        self.shape(steps + "--order sweep")
        self.shape(steps, source="names.csv")
        self.tile(0, 0)
        self.shape(steps, "grid.las", source="in/0_0.ply")

    def test_one_input_spreads(self):
        points = hills(self.rng, 60000, side=100)
        self.save("in/all.ply", points[np.argsort(points[:, 0])])
        report = self.compare("-s strays", shards=4)
        self.assertLess(max(task["points_loaded"] for task in report["compute1"]), 0.45 * len(points))
        self.assertEqual(report["tallies"], self.json("plain.json")["tallies"])


class Nights(JobTest):
    def test_a_large_output_is_encoded_in_portions(self):
        self.shell("pointsweep generate airborne 420000 -o in/all.laz")
        for options, name in [("-s outliers -s normals", "a.laz"), ("-s strays", ""), ("-s normals", "a.las"),
                              ("-s filter:keep=false", "none.laz"), ("-s normals", "a.ply")]:
            with self.subTest(options, name=name):
                self.shell("rm -rf out")
                report = self.compare(options, name, shards=4)
                self.assertEqual((len(report["survey"]), len(report["encode"])), (4, 3))
        damaged = self.folder / "night/results/encode-1"
        damaged.write_bytes(b"x" * 100 + damaged.read_bytes()[100:])
        self.shell("rm -rf out")
        self.assertEqual(self.compare(options, name, shards=4)["outputs_written"], 1)

    def test_a_merges_offsets_do_not_depend_on_the_first_input(self):
        self.shell("""pointsweep generate airborne 9000 -o all.las
            pointsweep run all.las -o in/ --tile 20""")
        self.compare("-s normals")
        moved = bytearray(self.read("all.las"))
        frame = np.frombuffer(moved, "<f8", 9, 155)
        frame += np.array([1, 0, 0, 1, 1, 0, 0, 0, 0]) * -5000.37
        self.write("in/!first.las", moved)
        self.assertEqual(self.compare("-s normals")["outputs_written"], 1)

    def test_only_what_changed_is_done_again(self):
        self.tiles(8, 1)
        self.assertEqual(self.compare("-s normals", shards=8)["outputs_written"], 8)
        again = self.compare("-s normals", shards=8)
        self.assertEqual((again["tasks_run"], again["outputs_written"], again["outputs_reused"]), (0, 0, 8))
        files = len(self.names())

        self.tile(0, 0)
        self.tile(8, 0)
        changed = self.compare("-s normals", shards=8)
        self.assertEqual(changed["outputs_written"], 4)
        self.assertEqual([task["reused"] for task in changed["compute1"]][2:6], [True] * 4)

        self.shell("rm in/8_0.ply out/8_0.ply; echo spoilt > out/3_0.ply")
        self.assertEqual(self.compare("-s normals", shards=8)["outputs_written"], 2)
        self.assertEqual(len(self.names()), files)

    def test_other_shards_leave_the_outputs_alone(self):
        self.tiles(3, 1)
        self.compare("-s normals", shards=2)
        report = self.compare("-s normals", shards=5)
        self.assertEqual((report["outputs_written"], report["outputs_reused"]), (0, 3))

    def test_a_tile_in_a_gap_changes_far_points(self):
        self.tile(0, 0)
        self.save("in/lone.ply", np.array([[500.0, 10, 0]]))
        self.compare("-s features")
        self.tile(20, 0)
        self.assertEqual(self.compare("-s features")["outputs_written"], 2)

    def test_another_chain_keeps_what_it_shares(self):
        self.tiles(2, 1)
        self.compare("-s strays -s normals")
        report = self.compare("-s strays -s normals:k=9")
        self.assertEqual({task["reused"] for task in report["compute1"]}, {True})
        self.assertEqual({task["reused"] for task in report["compute2"]}, {False})

    def test_a_file_that_a_step_names_counts(self):
        self.tiles(1, 1)
        for side in 5, 15:
            self.write("plot.wkt", f"POLYGON((0 0, {side} 0, 0 {side}, 0 0))".encode())
            self.assertEqual(self.compare("-s crop:polygon=plot.wkt")["outputs_written"], 1)

    def test_damaged_results_are_made_again(self):
        self.tiles(2, 1)
        self.compare("-s strays -s normals")
        for place in 0, 0.5, 0.999:
            for path in (self.folder / "night/results").iterdir():
                data = bytearray(path.read_bytes())
                data[int(place * len(data))] ^= 1
                path.write_bytes(data)
            self.shell("rm out/*")
            self.assertEqual(self.compare("-s strays -s normals")["outputs_written"], 2)


class Commands(JobTest):
    def start(self):
        """A job that has finished its survey, and is then held."""
        self.save("in/all.ply", hills(self.rng, 20000))
        words = "run in -o out/ -s features --job night --shards 40 -q".split()
        process = subprocess.Popen([PROGRAM, *words], cwd=self.folder, stderr=subprocess.DEVNULL)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        while not (self.folder / "night/status/compute1-1").exists():
            self.assertIsNone(process.poll())
            time.sleep(0.002)
        self.shell(f"kill -STOP {process.pid}")
        return process

    def test_a_killed_job_goes_on_and_keeps_others_out(self):
        process = self.start()
        self.assertIn("another run", self.pointsweep("run in -o out/ --job night", 4).stderr)
        self.pointsweep("job clean night", 4)
        process.kill()
        process.wait()
        self.assertEqual(os.listdir(self.folder / "out"), [])
        self.assertIn(b"unfinished", self.pointsweep("job status night").stdout)
        self.assertGreaterEqual(self.compare("-s features", shards=40)["tasks_reused"], 3)

    def test_tasks_run_by_name_from_anywhere(self):
        process = self.start()
        process.kill()
        process.wait()
        self.assertIn("catalog1-0", self.pointsweep("job task night write-0", 4).stderr)
        self.pointsweep("job task night compute1-40", 2)
        self.shell("""cd in; for task in compute1-{39..0} catalog1-0 write-0; do
            pointsweep job task ../night $task; done; pointsweep run . -o ../plain/ -s features""")
        self.assertTrue(self.contents("out") == self.contents("plain"))

    def test_cancel_and_clean(self):
        process = self.start()
        self.shell(f"pointsweep job cancel night; sleep 0.6; kill -CONT {process.pid}")
        self.assertEqual(process.wait(), 4)
        self.assertIn(b"cancelled", self.pointsweep("job status night").stdout)
        self.pointsweep("job clean night")
        self.assertEqual(self.names(), ["in", "in/all.ply", "out"])

    def test_status_names_the_failure(self):
        self.tiles(2, 1)
        self.pointsweep("run in -o out/ --job night -s 'assign:classification=x*8'", 3)
        status = self.pointsweep("job status night").stdout.decode()
        self.assertRegex(status, "compute1-0 failed: .*classification")

    def test_mistakes(self):
        self.tiles(1, 1)
        for arguments, hint in [
            ("run in -o out/ --shards 2", "add --job"), ("run in -o in/ --job j", "elsewhere"),
            ("run - -o a.ply --job j", "pipe"), ("run in -o - --output-format ply --job j", "pipe"),
            ("run in -o a.ply --job in", "no job folder"), ("job clean in", "no job folder"),
            ("run in -o a.ply -s filter:keep=colour --job j", "colour"), ("job stat j", "status"),
        ]:
            with self.subTest(arguments):
                self.assertIn(hint, self.pointsweep(arguments, 2).stderr)
        self.assertEqual(self.names(), ["in", "in/0_0.ply"])
        self.shell("pointsweep run in -o a.ply --job j; sed -i s/3/99/ j/format")
        self.assertIn("job clean", self.pointsweep("run in -o a.ply --job j", 2).stderr)
        self.pointsweep("job clean j")
