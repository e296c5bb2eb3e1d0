"""Jobs on a real Slurm, whose arrays hold three tasks at the most."""
import os
import re
import shlex
import signal
import subprocess
import unittest

from harness import PROGRAM, ProgramTest
from slurm_cluster import cluster, drain, output_of, until

STEPS = "-s normals"
ON_SLURM = "--job night --executor slurm --shards 4 --memory 64M"

# Stands between Slurm and the program. While the file `victim` names a task, that task is killed.
KILLER = """#!/bin/sh
if [ "$2" = task ] && [ "$4" = "$(cat "$3/../victim" 2>/dev/null)" ]; then
  [ -e "$3/../again" ] || rm "$3/../victim"
  kill -KILL $$
fi
exec {program} "$@"
"""


def setUpModule():
    unittest.enterModuleContext(cluster())


class Slurm(ProgramTest):
    def setUp(self):
        super().setUp()
        self.addCleanup(drain)
        self.pointsweep("generate terrain 3e4 -o scan.ply")

    def queue(self, fields):
        return output_of("squeue", "--noheader", f"--format={fields}").splitlines()

    def release(self):
        output_of("scontrol", "release", ",".join(self.queue("%F")))

    def status(self):
        return self.pointsweep("job status night").stdout.decode()

    def start(self, arguments):
        process = subprocess.Popen(["env", "--default-signal=HUP,INT", PROGRAM, *shlex.split(arguments)],
                                   cwd=self.folder, stderr=subprocess.PIPE, text=True)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        until(lambda: any("afterany" in line for line in self.queue("%E")) or process.poll() is not None)
        return process

    def stand_in(self, name, script):
        self.write(name, script.encode())
        (self.folder / name).chmod(0o755)

    def with_killer(self, victim):
        """The first words of a command line whose tasks go through KILLER."""
        self.write("victim", victim.encode())
        self.stand_in("killer", KILLER.format(program=shlex.quote(PROGRAM)))
        return 'POINTSWEEP_ON_NODES="$PWD/killer" pointsweep'

    def assert_as_plain_run(self, name):
        self.pointsweep(f"run scan.ply -o plain.ply {STEPS}")
        self.assertTrue(self.read(name) == self.read("plain.ply"))

    def test_a_killed_task_is_tried_again_while_nobody_waits(self):
        self.shell(f"{self.with_killer('compute1-3')} run scan.ply -o out.ply {STEPS} {ON_SLURM} --no-wait")
        until(lambda: not self.queue("%i"))
        self.assertRegex(self.status(), r"(?s)night: done.*compute1-3 failed: killed by SIGKILL on node")
        self.assert_as_plain_run("out.ply")
        starts = {name: self.read(f"night/logs/{name}").count(b"== Slurm job")
                  for name in os.listdir(self.folder / "night/logs")}
        self.assertEqual(starts.pop("compute1-3.log"), 2)
        self.assertEqual(set(starts.values()), {1})

    def test_attempts_are_bounded(self):
        self.write("again", b"")
        program = self.with_killer("survey-0")
        done = self.shell(f"{program} run scan.ply -o out.ply {STEPS} {ON_SLURM}", status=4)
        self.assertIn("survey-0: gave up after 3 attempts: killed by SIGKILL", done.stderr)
        self.assertRegex(self.status(), r"(?s)night: failed.*survey-0 failed: gave up.*logs/survey-0.log")
        self.assertEqual(self.read("night/logs/survey-0.log").count(b"== Slurm job"), 3)
        self.assertNotIn("out.ply", self.names())

    def test_a_bad_input_is_not_tried_again(self):
        process = self.start(f"run scan.ply -o out.ply {STEPS} {ON_SLURM} --sbatch --hold")
        self.write("scan.ply", b"changed")
        self.release()
        self.assertIn("scan.ply", process.communicate(timeout=300)[1])
        self.assertEqual(process.returncode, 3)
        self.assertEqual(self.read("night/logs/survey-0.log").count(b"== Slurm job"), 1)

    def test_odd_paths_stay_text_and_a_cancelled_array_is_made_up_for(self):
        odd = """a b'c"d $(touch x) `touch x`;%j"""
        (self.folder / odd).mkdir()
        (self.folder / odd / "in.ply").write_bytes(self.read("scan.ply"))
        quoted = shlex.quote(odd)
        process = self.start(f"run {quoted}/in.ply -o {quoted}/out.ply {STEPS} --job {quoted}/night "
                             "--executor slurm --report run.json "
                             f"--sbatch {shlex.quote('--hold --comment ' + quoted)}")
        self.assertEqual(set(self.queue("%k")), {odd})
        output_of("scancel", min(self.queue("%F"), key=int))
        until(lambda: self.release() or process.poll() is not None)
        self.assertIn("survey-0 is tried again", process.communicate()[1])
        self.assertEqual((process.returncode, self.json("run.json")["points_in"]), (0, 30000))
        self.assert_as_plain_run(f"{odd}/out.ply")
        self.assertEqual(sorted(os.listdir(self.folder)), [odd, "plain.ply", "run.json", "scan.ply"])

    def test_what_is_asked_of_slurm(self):
        self.pointsweep(f"run scan.ply -o out.ply {STEPS} {ON_SLURM} --threads 2 --no-wait "
                        "--sbatch '--hold --time 7 --array=%2'")
        jobs = sorted((line.split() for line in self.queue("%F %K %c %m %l %E")), key=lambda job: int(job[0]))
        self.assertEqual([job[1] for job in jobs[:5]], ["0%2", "0%2", "0-2%2", "0%2", "0%2"])
        self.assertEqual({tuple(job[2:5]) for job in jobs[:-1]}, {("2", "128M", "7:00")})
        self.assertEqual(re.findall(r"afterok:(\d+)", jobs[4][5]), [jobs[2][0], jobs[3][0]])
        for command in f"run scan.ply -o out.ply {STEPS} --job night", "job clean night":
            self.assertIn("Slurm is at work", self.pointsweep(command, status=4).stderr)
        self.assertRegex(self.status(), r"Slurm has 0 running and \d+ pending")
        self.pointsweep("job cancel night")
        self.assertEqual(self.queue("%i"), [])
        self.assertIn("night: cancelled", self.status())
        self.pointsweep(f"run scan.ply -o out.ply {STEPS} --job night")
        self.assert_as_plain_run("out.ply")

    def test_ctrl_c_cancels_and_a_lost_terminal_does_not(self):
        for number, is_left in (signal.SIGINT, False), (signal.SIGHUP, True):
            process = self.start(f"run scan.ply -o out.ply {STEPS} {ON_SLURM} --sbatch --hold")
            process.send_signal(number)
            self.assertEqual(process.wait(120), -number)
            self.assertEqual(bool(self.queue("%i")), is_left)

    def test_a_limit_on_queued_jobs_means_more_rounds(self):
        # Such a limit takes an accounting database, so this refuses as Slurm would.
        self.stand_in("sbatch", '''#!/bin/sh
            PATH=${PATH#*:}
            [ "$(squeue --noheader --array --states=PENDING | wc -l)" -lt 4 ] && exec sbatch "$@"
            echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" | tee refused >&2; exit 1''')
        self.shell(f'PATH="$PWD:$PATH" pointsweep run scan.ply -o out.ply {STEPS} {ON_SLURM}')
        self.assertIn("refused", self.names())
        self.assert_as_plain_run("out.ply")

    def test_mistakes_are_named(self):
        for options, status, words in (
                (f"{ON_SLURM} --sbatch '-p absent'", 4, "invalid partition"),
                (f"{ON_SLURM} --sbatch '--array=1-5'", 2, "--array=%50"),
                (f"{ON_SLURM} --sbatch '--comment \"open'", 2, "never closed"),
                ("--executor slurm", 2, "--job"),
                ("--job night --no-wait", 2, "--executor slurm")):
            self.assertIn(words, self.pointsweep(f"run scan.ply -o out.ply {STEPS} {options}", status).stderr)
        done = self.shell(f"PATH=/absent {shlex.quote(PROGRAM)} run scan.ply -o out.ply {ON_SLURM}", status=4)
        self.assertIn("cannot reach Slurm", done.stderr)
        self.assertEqual(self.queue("%i"), [])
