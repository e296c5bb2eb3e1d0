"""The functions that take or give arrays."""
from collections.abc import Generator, Iterable
from typing import Unpack

import numpy as np
import numpy.typing as npt

from . import _native
from . import _options as check
from ._calls import Start, carry_out, chunks_of
from ._cloud import Cloud, Report, cloud_of
from ._options import Choosing, Path, Paths, Processing, Request, Searching, Writing, request_of
from ._sources import Points, Source, arrays_of, source_of


def cloud_from(start: Start, request: Request) -> Cloud:
    arrays, report = carry_out(start, request)
    cloud = cloud_of(arrays)
    cloud.report = report
    return cloud


def read(source: Source, **options: Unpack[Choosing]) -> Cloud:
    """Reads files or folders as one cloud, with its CRS and header.

    `where` chooses points, and `keep` and `drop` columns. Scaled fields, such as LAS's x, come as float64.
    """
    request = request_of(options, Choosing)
    return cloud_from(_native.read, {**request, "source": source_of("source", source, request)})


def chunks(inputs: Paths, points: int = 1_000_000,
           **options: Unpack[Choosing]) -> Generator[Cloud, None, None]:
    """Reads files of any size, `points` at a time, in bounded memory.

    The last chunk of each file may be shorter. Each has the columns, CRS and header of its own file.
    """
    return chunks_of({**request_of(options, Choosing), "inputs": check.paths("inputs", inputs),
                      "points": check.whole("points", points, 1, 2**53)})


def write(output: Path, points: Points, **options: Unpack[Writing]) -> Report:
    """Writes points to one file, which appears whole or not at all. Returns the report.

    A `Cloud` brings its CRS and header along. `crs` is for points that have none.
    """
    request = request_of(options, Writing)
    return carry_out(_native.write, {**request, "output": check.path("output", output),
                                     "source": arrays_of(points, request)})[1]


def process(source: Source, steps: str | Iterable[str], **options: Unpack[Processing]) -> Cloud:
    """Applies steps, such as "normals:k=32", to arrays or files, and returns new arrays.

    The input is not changed, and must not be while this runs. `where` is for the steps that have none.
    """
    request = request_of(options, Processing)
    return cloud_from(_native.process, {**request, "source": source_of("source", source, request),
                                        "steps": check.texts("steps", steps)})


def knn(source: Source, k: int = 16, *, radius: float | None = None, queries: Source | None = None,
        **options: Unpack[Searching]) -> tuple[npt.NDArray[np.int64], npt.NDArray[np.float64]]:
    """Returns the indices and the distances of each point's `k` nearest other points, as two N x k arrays.

    The nearest come first, and ties go by index. Where there is none, as beyond `radius`, the index is -1 and
    the distance infinite. With `queries` the rows are for those places, and no point is left out.
    """
    request = request_of(options, Searching)
    indices, distances = carry_out(_native.knn, {
        **request, "source": source_of("source", source, request), "k": check.whole("k", k, 1, 1024),
        "radius": None if radius is None else check.length("radius", radius),
        "queries": None if queries is None else source_of("queries", queries, request)})[0]
    return indices, distances
