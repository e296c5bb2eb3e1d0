"""Signals, closed pipes, terminals and the limits that a system puts on a process."""
import os
import pty
import re
import shutil
import signal
import subprocess
import tempfile
import unittest

import numpy as np

from harness import PROGRAM, SANITIZED, ProgramTest, ply_bytes

STOPS = signal.SIGHUP, signal.SIGINT, signal.SIGTERM


class Signals(ProgramTest):
    def setUp(self):
        super().setUp()
        self.pointsweep("generate terrain 2e5 -o scan.ply")
        self.write("out.ply", b"old")

    def start(self, arguments, signals="default", **streams):
        process = subprocess.Popen(["env", f"--{signals}-signal=HUP,INT,TERM", PROGRAM, *arguments.split()],
                                   cwd=self.folder, **streams)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def test_a_stop_is_orderly_while_the_input_stalls(self):
        for number in STOPS:
            process = self.start("run - -o out.ply -s normals --report run.json", stdin=subprocess.PIPE)
            process.stdin.write(self.read("scan.ply")[:1 << 20])
            process.stdin.flush()
            process.send_signal(number)
            self.assertEqual(process.wait(60), -number)
            self.assertEqual(self.json("run.json")["exit_code"], 128 + number)
            self.assertEqual(self.names(), ["out.ply", "run.json", "scan.ply"])
            self.assertEqual(self.read("out.ply"), b"old")

    def test_an_ignored_signal_stays_ignored(self):
        process = self.start("run - -o out.ply --quiet", "ignore", stdin=subprocess.PIPE)
        process.stdin.write(self.read("scan.ply")[:1 << 20])
        process.stdin.flush()
        for number in STOPS:
            process.send_signal(number)
        process.communicate(self.read("scan.ply")[1 << 20:], 60)
        self.assertEqual(process.returncode, 0)
        self.assertTrue(self.read("out.ply") == self.read("scan.ply"))

    def test_a_stop_while_the_output_stalls(self):
        process = self.start("run scan.ply -o - --output-format ply", stdout=subprocess.PIPE)
        process.stdout.read(1)
        process.terminate()
        self.assertEqual(process.wait(60), -signal.SIGTERM)

    def test_sigkill_leaves_the_old_output_or_the_new_and_nothing_else(self):
        self.pointsweep("run scan.ply -o whole.ply -s normals")
        names = self.names()
        outcomes = set()
        delay = 0.001
        while 0 not in outcomes:
            self.write("out.ply", b"old")
            process = self.start("run scan.ply -o out.ply -s normals --memory 64M --quiet")
            try:
                process.wait(delay)
            except subprocess.TimeoutExpired:
                process.kill()
            outcomes.add(process.wait())
            self.assertLessEqual(outcomes, {0, -signal.SIGKILL})
            self.assertTrue(self.read("out.ply") in (b"old", self.read("whole.ply")))
            if self.names() != names:  # Killed between linking and renaming: the next run cleans up.
                self.pointsweep("generate sphere 1 -o out.ply")
            self.assertEqual(self.names(), names)
            delay *= 1.5
        self.assertIn(-signal.SIGKILL, outcomes)

    def test_a_closed_pipe_ends_quietly(self):
        for command in "generate terrain 1e12", "run scan.ply --quiet":
            done = self.shell(f"pointsweep {command} -o - --output-format ply | head -c 3", status=141)
            self.assertEqual((done.stdout, done.stderr), (b"ply", ""))

    def test_a_terminal_gets_a_bar_with_rate_and_time_left(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        process = self.start("generate terrain 1e12 -o - --output-format ply", stdout=subprocess.DEVNULL,
                             stderr=theirs, env={**os.environ, "TERM": "xterm"})
        os.close(theirs)
        shown = b""
        while b"left" not in shown and len(shown) < 2000:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(60), -signal.SIGINT)
        self.assertRegex(shown, rb"\rgenerate +\[[#-]+\] +0%, [\d.]+ [kM] points/s, .* left")


class Trace(ProgramTest):
    def test_the_trace_has_the_phases_and_their_tasks(self):
        self.pointsweep("generate airborne 60000 -o scan.laz")
        self.shell("POINTSWEEP_TRACE=trace.json pointsweep run scan.laz -o a.laz -s normals --report a.json")
        events, report = self.json("trace.json"), self.json("a.json")
        phases = {event["name"] for event in events if event["ph"] == "i"}
        self.assertEqual(phases - {"start", "end"}, {phase["name"] for phase in report["phases"]})
        tasks = [event["name"] for event in events if event["ph"] == "X"]
        self.assertEqual(tasks.count("compress"), 2)
        self.assertGreaterEqual(tasks.count("sweep"), report["tiles"])


class Limits(ProgramTest):
    def test_more_files_than_descriptors(self):
        self.shell("mkdir tiles; pointsweep generate terrain 100 -o tiles/0.ply;"
                   "for i in {1..99}; do cp tiles/0.ply tiles/$i.ply; done")
        self.shell("ulimit -n 64; pointsweep run tiles -o out/ -s normals --report run.json")
        self.assertEqual(self.json("run.json")["points_out"], 10000)
        self.assertEqual(len(os.listdir(self.folder / "out")), 100)

    def test_a_full_disk_is_a_failure_of_resources(self):
        self.pointsweep("generate terrain 2e4 -o scan.ply")
        self.write("out.ply", b"old")
        done = self.shell("ulimit -f 100; pointsweep run scan.ply -o out.ply -s normals", status=4)
        self.assertIn("out.ply", done.stderr)
        self.assertEqual((self.read("out.ply"), self.names()), (b"old", ["out.ply", "scan.ply"]))
        self.pointsweep("info scan.ply > /dev/full", status=4)
        self.pointsweep("run scan.ply -o - --output-format ply > /dev/full", status=4)

    def test_scratch_on_a_ram_disk_gets_a_warning(self):
        if self.shell("stat -f -c %T /dev/shm").stdout != b"tmpfs\n":
            self.skipTest("there is no RAM disk")
        with tempfile.TemporaryDirectory(dir="/dev/shm") as ram:
            self.pointsweep("generate terrain 100 -o scan.ply")
            self.assertIn("RAM disk", self.pointsweep(f"run scan.ply -o out.ply --scratch {ram}").stderr)
            self.assertNotIn("RAM disk", self.pointsweep(f"run scan.ply -o {ram}/out.ply -s normals").stderr)
            done = self.shell("pointsweep generate terrain 2e6 -o - --output-format ply |"
                              f"pointsweep run - -o {ram}/out.ply --memory 64M")
            self.assertEqual(done.stderr.count("RAM disk"), 1)

    def write_clumps(self, size):
        """Two clumps far apart, the second with twice the points. A few of each are picked."""
        x, y, z = np.random.default_rng(1).random((3, 3 * size), np.float32)
        x[size:] += 100
        pick = (np.arange(3 * size) % 997 == 0).astype(np.uint8)
        self.write("clumps.ply", ply_bytes(x=x, y=y, z=z, pick=pick))
        return "run clumps.ply -s normals:radius=2,where=pick==1,among=true"

    def test_a_radius_that_fits_one_thread_fits_all(self):
        run = self.write_clumps(13000)
        self.pointsweep(f"{run} -o one.ply --memory 64M --threads 1")
        for options in "--threads 2", "--threads 4", "--threads 4 --engine kdtree":
            self.pointsweep(f"{run} -o many.ply --memory 64M {options}")
            self.assertTrue(self.read("many.ply") == self.read("one.ply"))

    def test_the_budget_advised_for_a_radius_is_enough(self):
        run = self.write_clumps(30000)
        for engine in "", "--engine kdtree":
            done = self.pointsweep(f"{run} -o out.ply --memory 64M --threads 16 {engine}", status=4)
            advice = re.search(r"--memory \d+M", done.stderr)[0]
            self.pointsweep(f"{run} -o out.ply {advice} --threads 16 {engine}")


@unittest.skipUnless(os.geteuid() == 0, "only root can act as another user")
class Unprivileged(ProgramTest):
    """Root is exempt from these limits."""

    def setUp(self):
        super().setUp()
        self.folder.chmod(0o1777)
        shutil.copy(PROGRAM, self.folder / "program")
        self.pointsweep("generate terrain 3e4 -o scan.ply")
        self.shell("chmod a+rX *")

    def as_user(self, arguments, limit="", status=0):
        user = 2_000_000 + os.getpid()  # One that has no other process.
        return self.shell(f"ASAN_OPTIONS=detect_leaks=0 setpriv --reuid {user} --regid {user} --clear-groups "
                          f"{limit} ./program {arguments}", status)

    def test_a_limit_on_processes_means_fewer_threads(self):
        self.pointsweep("run scan.ply -o free.laz -s normals")
        for limit in 1, 3:
            self.as_user("run scan.ply -o out.laz -s normals --threads 8 --report run.json",
                         f"prlimit --nproc={limit}")
            self.assertEqual(self.json("run.json")["threads"], limit)
            self.assertEqual(self.read("out.laz"), self.read("free.laz"))
        for command in ("info out.laz", "generate terrain 1e5 -o new.ply", "render scan.ply -o out.png",
                        "raster scan.ply -o out.tif --cell 1", "run scan.ply -o a.ply.zst --report a.html"):
            self.as_user(command, "prlimit --nproc=1")

    def test_a_file_of_another_user_in_a_sticky_folder_is_refused_at_the_start(self):
        self.shell("mkdir -m 1777 out; echo old > out/bad.ply; echo no > bad.ply; chmod 666 {.,out}/bad.ply")
        for output in "out/bad.ply", "out/", "out/bad.ply --job night":
            self.assertIn("sticky", self.as_user(f"run bad.ply -o {output}", status=4).stderr)
        self.assertEqual(self.read("out/bad.ply"), b"old\n")
        self.shell("chmod -t out")
        self.as_user("run scan.ply -o out/bad.ply")


@unittest.skipIf(SANITIZED, "a sanitizer's own memory dwarfs the budget")
class Memory(ProgramTest):
    def assert_within_64m(self, arguments, feed=""):
        self.shell(f"{feed} /usr/bin/time -f %M -o peak pointsweep {arguments} --memory 64M")
        self.assertLessEqual(int(self.read("peak")), 64 * 1024, arguments)

    def test_peak_resident_memory(self):
        self.assert_within_64m("generate birds 4e6 -o scan.ply")
        self.assert_within_64m("run scan.ply -o out.ply -s normals --threads 8 --report run.json")
        self.assertGreater(self.json("run.json")["scratch_bytes"], 0)
        self.assert_within_64m("render out.ply -o out.png --threads 8")
        self.assert_within_64m("run - -o out.laz -s outliers -s fair -s normals --report run.html",
                               feed="pointsweep generate station 2e6 -o - --output-format ply |")

    def test_an_address_space_limit(self):
        self.pointsweep("generate terrain 2e6 -o scan.ply")
        self.shell("ulimit -v $(((64 + 64 + 2 * 8) * 1024));"
                   "pointsweep run scan.ply -o out.ply -s normals --memory 64M --threads 2")

    def test_refusals_give_the_figure(self):
        self.pointsweep("generate terrain 3e6 -o scan.ply")
        for arguments in "run scan.ply -o out.ply -s normals --engine kdtree", \
                         "render scan.ply -o out.png --size 8000x8000":
            self.assertRegex(self.pointsweep(arguments + " --memory 64M", status=4).stderr, r"--memory \d+M")
        self.assertEqual(self.names(), ["scan.ply"])
