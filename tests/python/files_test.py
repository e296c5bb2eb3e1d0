"""Files, against the command line, laspy and rasterio."""
import copy
import json
import pickle
import subprocess
import sys
from pathlib import Path

import laspy
import numpy as np
import pyproj
import pytest
import rasterio
from scipy.spatial.transform import Rotation

import pointsweep as ps


def content(name):
    return Path(name).read_bytes()


def test_run_is_the_command(command, tiles):
    command("run", tiles, "-o", "theirs/", "-s", "strays", "-s", "normals:k=auto", "--drop", "intensity",
            "--report", "report.json")
    report = ps.run(Path(tiles), "ours/", steps=["strays", "normals:k=auto"], drop="intensity", memory="64M")
    names = sorted(path.name for path in Path("theirs").iterdir())
    assert len(names) > 1 and names == sorted(path.name for path in Path("ours").iterdir())
    assert all(content(f"ours/{name}") == content(f"theirs/{name}") for name in names)
    theirs = json.loads(content("report.json"))
    assert all(report[key] == theirs[key] for key in ("version", "points_in", "points_out", "tallies"))
    assert report["memory_budget_bytes"] == 64 * 2**20


def test_process_and_write_give_the_commands_file(command, scan):
    command("run", scan, "-o", "theirs.laz", "-s", "strays", "-s", "smooth", "-s", "normals")
    ps.write("ours.laz", ps.process(ps.read(scan), ["strays", "smooth", "normals"]))
    assert content("ours.laz") == content("theirs.laz")


def test_read_is_laspys(scan):
    cloud, theirs = ps.read(scan, where="classification == 2"), laspy.read(scan)
    ground = theirs.points[theirs.classification == 2]
    assert 0 < cloud.size == len(ground) < len(theirs)
    for name in "x", "y", "z", "intensity", "gps_time", "return_number":
        assert np.array_equal(cloud[name], ground[name])
    assert pyproj.CRS(cloud.crs).to_epsg() == 25832
    assert list(ps.read(scan, keep="intensity")) == ["x", "y", "z", "intensity"]


@pytest.fixture
def delivery():
    """A file by laspy, with all that a header can hold."""
    header = laspy.LasHeader(point_format=7, version="1.4")
    header.scales, header.offsets, header.file_source_id = [0.01, 0.01, 0.002], [5e5, 5e6, -10], 77
    header.add_extra_dim(laspy.ExtraBytesParams("echo", "i2", "its width", scales=[0.5], offsets=[3]))
    header.add_crs(pyproj.CRS(32633))
    header.vlrs.append(laspy.VLR("vendor", 9, "notes", b"\x00\xff kept"))
    las, random = laspy.LasData(header), np.random.default_rng(2)
    las.x, las.y, las.z = (random.uniform(0, 50, (1000, 3)) + header.offsets).T
    las.red = random.integers(0, 65536, 1000)
    las.echo, las.withheld = np.arange(1000) / 2, np.arange(1000) % 2
    las.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.VLR("vendor", 10, "late", b"after the points")])
    las.write("delivery.las")
    return laspy.read("delivery.las")


@pytest.mark.parametrize("travel", [lambda cloud: cloud, copy.deepcopy, ps.Cloud.copy,
                                    lambda cloud: pickle.loads(pickle.dumps(cloud))])
def test_write_loses_nothing(command, delivery, travel):
    ps.write("ours.las", travel(ps.read("delivery.las")))
    command("run", "delivery.las", "-o", "theirs.las")
    assert content("ours.las") == content("theirs.las")
    again = laspy.read("ours.las")
    assert again.points.array.tobytes() == delivery.points.array.tobytes()
    assert again.header.file_source_id == 77 and again.header.parse_crs().to_epsg() == 32633
    assert again.vlrs.get_by_id("vendor")[0].record_data == b"\x00\xff kept"
    assert again.evlrs[0].record_data == b"after the points"


def test_an_edited_cloud_keeps_its_header(delivery):
    cloud = ps.read("delivery.las")
    part = cloud.take(cloud["red"] > 30000)
    part.xyz = part.xyz + [1, 2, 3]
    part["score"] = np.arange(part.size, dtype=np.float32)
    ps.write("part.laz", part)
    again = laspy.read("part.laz")
    assert np.allclose(again.xyz, delivery.xyz[delivery.red > 30000] + [1, 2, 3], rtol=0, atol=1e-6)
    assert np.array_equal(again.score, part["score"])
    assert np.array_equal(again.header.scales, delivery.header.scales) and again.header.file_source_id == 77


def test_plain_arrays_can_get_a_crs(xyz):
    with pytest.warns(ps.LossWarning, match="round") as caught:
        ps.write("plain.las", xyz, crs="EPSG:2154")
    assert caught[0].filename == __file__
    again = laspy.read("plain.las")
    assert again.header.parse_crs().to_epsg() == 2154 and np.abs(again.xyz - xyz).max() < 1e-3


def test_chunks_are_the_files_rows(tiles):
    paths = sorted(Path(tiles).iterdir())
    parts = list(ps.chunks(paths, points=700, where="classification != 2"))
    assert max(part.size for part in parts) == 700
    expected = [las.xyz[las.classification != 2] for las in map(laspy.read, paths)]
    assert np.array_equal(np.vstack([part.xyz for part in parts]), np.vstack(expected))


def test_chunks_take_bounded_memory(command):
    command("generate", "airborne", 4e6, "-o", "large.las")
    script = """if 1:
        import re, pointsweep as ps
        peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
        before = peak()
        print(sum(chunk.size for chunk in ps.chunks("large.las", 50_000, memory="64M")), peak() - before)
        unfinished = ps.chunks("large.las", 10)
        next(unfinished)"""
    points, kibibytes = map(int, subprocess.check_output([sys.executable, "-c", script], timeout=300).split())
    assert points == 4e6 and kibibytes < 64 * 1024


def test_info_is_the_commands(command, scan):
    assert ps.info(scan, where="z > 0") == json.loads(command("info", scan, "--json", "--where", "z > 0"))


def test_raster(command, scan):
    command("raster", scan, "-o", "theirs.tif", "--cell", 2, "--statistic", "count")
    for source in scan, ps.read(scan):
        ps.raster(source, "ours.tif", cell=2, statistic="count")
        assert content("ours.tif") == content("theirs.tif")
    with rasterio.open("ours.tif") as raster:
        assert np.nansum(raster.read(1)) == np.sum(~np.isin(laspy.read(scan).classification, [7, 18]))


def test_a_picture_shows_in_a_notebook(command, scan):
    from IPython.core.formatters import DisplayFormatter
    command("render", scan, "-o", "theirs.png", "--color", "intensity", "--size", "320x200", "--up", "-y")
    picture = ps.render(scan, "ours.png", color="intensity", size=(320, 200), up="-y")
    assert content("ours.png") == content("theirs.png") == picture.png
    assert "image/png" in DisplayFormatter().format(picture)[0]


def test_align_undoes_a_motion(xyz):
    moved = Rotation.from_euler("z", 2, degrees=True).apply(xyz) + [0.2, -0.1, 0.05]
    found = ps.align(moved, xyz)
    assert np.abs(moved @ found.matrix[:3, :3].T + found.matrix[:3, 3] - xyz).max() < 0.01
    assert found.overlap > 0.9


def test_errors_have_their_types_and_leave_nothing(scan):
    Path("cut.laz").write_bytes(content(scan)[:5000])
    before = sorted(Path().iterdir())
    for kind, message, call in [
            (ps.InputError, "absent.laz", lambda: ps.read("absent.laz")),
            (ps.InputError, "cut.laz", lambda: ps.run("cut.laz", "out.laz")),
            (ps.InputError, "cut.laz", lambda: list(ps.chunks("cut.laz"))),
            (ps.UsageError, "normals", lambda: ps.run(scan, "out.laz", "normal")),
            (ps.UsageError, "filter", lambda: ps.run(scan, "out.laz", where="z > 0")),
            (ps.UsageError, "job", lambda: ps.run(scan, "out.laz", shards=2)),
            (ps.UsageError, "path", lambda: ps.run(scan, None)),
            (ps.ResourceError, "memory", lambda: ps.render(scan, size=(16000, 16000), memory="64M"))]:
        with pytest.raises(kind, match=message) as caught:
            call()
        assert isinstance(caught.value, ps.Error) and sorted(Path().iterdir()) == before
