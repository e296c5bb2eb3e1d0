"""laz-perf, a decoder that shares no code with ours, reads the LAZ that the program writes."""
import pathlib
import shutil
import struct
import subprocess
import unittest

import numpy as np

from harness import PROGRAM, ROOT, ProgramTest, ply_bytes

PEER = pathlib.Path(PROGRAM).parent / "laz_perf"
RECORD_BYTES = {0: 20, 1: 28, 2: 26, 3: 34, 6: 30, 7: 36, 8: 38}


def setUpModule():
    if not (shutil.which("node") and shutil.which("npm")):
        raise unittest.SkipTest("Node.js or npm is not installed")
    PEER.mkdir(exist_ok=True)
    for name in ("package.json", "laz_perf.js"):
        shutil.copy(ROOT / "bench" / name, PEER)
    subprocess.run(["npm", "install", "--no-package-lock", "--no-audit", "--no-fund", "--ignore-scripts"],
                   cwd=PEER, check=True)


def las_bytes(point_format, records):
    header = bytearray(375)
    header[:4] = b"LASF"
    struct.pack_into("<BB", header, 24, 1, 4)
    struct.pack_into("<HIIBH", header, 94, 375, 375, 0, point_format, records.shape[1])
    struct.pack_into("<3d", header, 131, 0.01, 0.01, 0.01)
    struct.pack_into("<Q", header, 247, len(records))
    return bytes(header) + records.tobytes()


def records_of(las):
    offset, _, _, record_bytes = struct.unpack_from("<IIBH", las, 96)
    return np.frombuffer(las, np.uint8, offset=offset).reshape(-1, record_bytes)


def pulse_times(random, count):
    """Six flight lines in turn, with steps from -20 to 600 times the usual one."""
    factors = random.choice([1, 1, 1, 1, 0, 2, 9, 10, 499, 500, 600, -1, -9, -10, -20, 0.01], count)
    steps = (np.repeat(factors, random.choice([1, 1, 1, 6], count))[:count] * 1000).astype(np.int64)
    lines = np.cumsum(random.random(count) < 0.02) * 5 % 6
    lines[random.random(count) < 0.02] = 0
    return np.float64(3e5).view(np.int64) + np.cumsum(steps) + (lines << 40)


def restless_records(point_format, extra_bytes, count):
    """Each byte mostly stays, and now and then drifts or jumps: that reaches every context and model."""
    random = np.random.default_rng(point_format)
    shape = (count, RECORD_BYTES[point_format] + extra_bytes)
    draws = random.integers(0, 24, shape)
    steps = np.where(draws == 0, random.integers(0, 256, shape), draws == 1)
    records = np.cumsum(steps, axis=0).astype(np.uint8)
    if point_format not in (0, 2):
        start = 20 if point_format < 6 else 22
        records[:, start:start + 8] = pulse_times(random, count).view(np.uint8).reshape(-1, 8)
    return records


class LazPerfTest(ProgramTest):
    def decoded(self, name):
        subprocess.run(["node", PEER / "laz_perf.js", name, "decoded.las"], cwd=self.folder, check=True)
        return self.read("decoded.las")

    def test_every_point_format(self):
        for point_format in RECORD_BYTES:
            for extra_bytes, count in ((0, 50001 if point_format in (3, 8) else 3000), (3, 12000)):
                with self.subTest(point_format=point_format, extra_bytes=extra_bytes):
                    records = restless_records(point_format, extra_bytes, count)
                    self.write("in.las", las_bytes(point_format, records))
                    self.pointsweep("run in.las -o out.laz")
                    np.testing.assert_array_equal(records_of(self.decoded("out.laz")), records)

    def test_normals_of_a_plane(self):
        x, y = np.random.default_rng(1).random((2, 5000))
        self.write("in.ply", ply_bytes(x=x, y=y, z=0.75 * x))
        self.pointsweep("run in.ply -o out.laz -s normals:orient=up")
        las = self.decoded("out.laz")
        descriptors = 375 + 54
        names = [las[descriptors + 192 * at + 4:][:32].rstrip(b"\0") for at in range(4)]
        self.assertEqual(names, [b"NormalX", b"NormalY", b"NormalZ", b"curvature"])
        records = records_of(las)
        scale, offset = np.frombuffer(las, "<f8", 6, 131).reshape(2, 3)
        np.testing.assert_allclose(records[:, :12].copy().view("<i4") * scale + offset,
                                   np.column_stack([x, y, 0.75 * x]), atol=1e-9)
        np.testing.assert_allclose(records[:, 20:32].copy().view("<f4"), [[-0.6, 0, 0.8]] * len(x), atol=1e-4)
