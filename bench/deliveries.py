"""Folders of LAZ tiles, made from one real tile."""
import math
import struct
from pathlib import Path

import laspy  # type: ignore[import]
import numpy as np

GROUND, NOISE = 2, 7
# In a LAS header: the offsets of x, y and z, then the greatest and least x, y and z.
FRAME, FRAME_START = struct.Struct("<9d"), 155


def points_in(tile: Path) -> int:
    with laspy.open(tile) as reader:
        return int(reader.header.point_count)


def deliver(tile: Path, count: int, folder: Path) -> Path:
    """Lays copies side by side, about in a square, by shifting the offsets in their headers."""
    folder.mkdir()
    content = bytearray(tile.read_bytes())
    frame = np.array(FRAME.unpack_from(content, FRAME_START))
    width, depth = math.ceil(frame[3] - frame[4]), math.ceil(frame[5] - frame[6])
    rows = math.ceil(math.sqrt(count))
    for number in range(count):
        x, y = number // rows * width, number % rows * depth
        FRAME.pack_into(content, FRAME_START, *(frame + [x, y, 0, x, x, y, y, 0, 0]))
        (folder / f"{number:05}.laz").write_bytes(content)
    return folder


def unclassified(tile: Path, path: Path) -> Path:
    """A copy that leaves work to do: one point in 20,000 is lifted into the air, and the classes are moved to
    `user_data`, where they tell what a program should find."""
    cloud = laspy.read(tile)
    random = np.random.default_rng(0)
    lifted = random.choice(len(cloud), len(cloud) // 20_000 + 1, replace=False)
    heights, classes = np.array(cloud.z), np.array(cloud.classification)
    heights[lifted] = heights.max() + random.uniform(20, 120, len(lifted))
    classes[lifted] = NOISE
    cloud.z, cloud.user_data, cloud.classification = heights, classes, np.ones_like(classes)
    cloud.write(path)
    return path
