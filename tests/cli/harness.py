"""Runs the program from outside, in a fresh folder. CTest names it in POINTSWEEP."""
import json
import os
import pathlib
import subprocess
import tempfile
import unittest

import numpy as np

ROOT = pathlib.Path(__file__).resolve().parents[2]
PROGRAM = os.path.abspath(os.environ.get("POINTSWEEP", ROOT / "build" / "pointsweep"))
SANITIZED = b"__asan_init" in pathlib.Path(PROGRAM).read_bytes()
PLY_TYPES = {"float32": "float", "float64": "double", "uint8": "uchar", "uint16": "ushort", "int32": "int"}


def ply_bytes(**columns):
    rows = np.rec.fromarrays(list(columns.values()), names=list(columns))
    fields = "".join(f"property {PLY_TYPES[rows.dtype[name].name]} {name}\n" for name in columns)
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(rows)}\n{fields}end_header\n"
    return header.encode() + rows.tobytes()


def parse_ply(data):
    header, body = data.split(b"end_header\n", 1)
    types = {ply: name for name, ply in PLY_TYPES.items()}
    vertex, *lines = header.decode().split("\nelement ")[1].splitlines()
    fields = [line.split() for line in lines if line.startswith("property")]
    return np.frombuffer(body, [(name, types[kind]) for _, kind, name in fields], int(vertex.split()[1]))


def vectors(rows, names="x y z"):
    return np.column_stack([rows[name] for name in names.split()]).astype(float)


class ProgramTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="pointsweep-test-")
        self.addCleanup(folder.cleanup)
        self.folder = pathlib.Path(folder.name)

    def shell(self, script, status=0, stdin=b""):
        """Runs bash with the program on its path, and checks the exit status as the shell shows it."""
        path = os.path.dirname(PROGRAM) + os.pathsep + os.environ["PATH"]
        done = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script], cwd=self.folder, input=stdin,
                              env={**os.environ, "PATH": path}, capture_output=True, timeout=600)
        done.stderr = done.stderr.decode(errors="replace")
        code = done.returncode if done.returncode >= 0 else 128 - done.returncode
        self.assertEqual(code, status, f"{script}\n{done.stderr}")
        return done

    def pointsweep(self, arguments, status=0, stdin=b""):
        return self.shell("pointsweep " + arguments, status, stdin)

    def read(self, name):
        return (self.folder / name).read_bytes()

    def write(self, name, data):
        (self.folder / name).write_bytes(data)

    def json(self, name):
        return json.loads(self.read(name))

    def names(self):
        return sorted(str(path.relative_to(self.folder)) for path in self.folder.rglob("*"))
