"""CTest puts the built package on PYTHONPATH, and names the program in POINTSWEEP."""
import os
import subprocess

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def in_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    def run(*words):
        return subprocess.run([os.environ["POINTSWEEP"], *map(str, words), "--quiet"], check=True,
                              stdout=subprocess.PIPE).stdout
    return run


@pytest.fixture
def scan(command):
    command("generate", "airborne", 30_000, "-o", "bare.laz")
    command("run", "bare.laz", "-o", "scan.laz", "--crs", "EPSG:25832")
    os.remove("bare.laz")
    return "scan.laz"


@pytest.fixture
def tiles(command, scan):
    command("run", scan, "-o", "tiles/", "--tile", 30)
    return "tiles/"


@pytest.fixture
def xyz():
    """A rippled sheet, whose coordinates floats hold exactly."""
    x, y = np.random.default_rng(1).uniform(0, 20, (2, 5000))
    return np.column_stack([x, y, np.sin(x) * np.cos(y)]).astype(np.float32).astype(np.float64)
