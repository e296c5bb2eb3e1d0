"""Rasters, pictures and alignments, of files or arrays."""
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Unpack

import numpy as np
import numpy.typing as npt

from . import _native
from . import _options as check
from ._calls import carry_out
from ._cloud import Report
from ._options import Path, Reading, request_of
from ._sources import Source, source_of

# In the order of the library's enumeration.
STATISTICS = ("min", "max", "mean", "count", "surface")
AXES = ("x", "y", "z", "-x", "-y", "-z")


def raster(source: Source, output: Path, cell: float, *, value: str = "z",
           statistic: Literal["min", "max", "mean", "count", "surface"] = "max",
           bounds: Sequence[float] | None = None, gap: float | None = None,
           output_format: Literal["tif", "png"] | None = None, **options: Unpack[Reading]) -> Report:
    """Writes a GeoTIFF, or a shaded PNG, whose cells hold a statistic of the expression `value`.

    "surface" interpolates, across gaps as wide as `gap`. `bounds` are xmin, ymin, xmax and ymax.
    """
    request = request_of(options, Reading)
    return carry_out(_native.raster, {
        **request, "source": source_of("source", source, request), "output": check.path("output", output),
        "cell": check.length("cell", cell), "value": check.text("value", value),
        "statistic": check.position_among("statistic", statistic, STATISTICS),
        "bounds": None if bounds is None else check.several("bounds", bounds, 4),
        "gap": None if gap is None else check.number("gap", gap),
        "output_format": output_format and check.one_of("tif", "png")("output_format", output_format)})[1]


@dataclass(frozen=True)
class Picture:
    """The bytes of a PNG file. A notebook shows it."""

    png: bytes = field(repr=False)

    def _repr_png_(self) -> bytes:
        return self.png


def render(source: Source, output: Path | None = None, *, color: str | None = None,
           range: Sequence[float] | None = None, size: Sequence[int] | None = None,
           up: Literal["x", "y", "z", "-x", "-y", "-z"] | None = None, azimuth: float | None = None,
           elevation: float | None = None, center: Sequence[float] | None = None, cut: float | None = None,
           zoom: float = 1, point_size: float = 1, beside: Source | None = None,
           **options: Unpack[Reading]) -> Picture:
    """Draws a shaded picture, and also writes it if there is an `output`.

    `color` is a column, "rgb", "normals" or "none", and `range` the ends of its legend. Angles are in
    degrees. `cut` hides what lies above that height. `beside` is a second cloud, in the same view.
    """
    request = request_of(options, Reading)
    numbers = {"azimuth": azimuth, "elevation": elevation, "cut": cut}
    axis = None if up is None else check.position_among("up", up, AXES)
    return Picture(carry_out(_native.render, {
        **request, "source": source_of("source", source, request),
        "beside": None if beside is None else source_of("beside", beside, request),
        "output": None if output is None else check.path("output", output),
        "color": None if color is None else check.text("color", color),
        "range": None if range is None else check.several("range", range, 2),
        "center": None if center is None else check.several("center", center, 3),
        "size": None if size is None else [check.whole("size", side, 16, 16384)
                                           for side in check.several("size", size, 2)],
        "up": None if axis is None else np.vstack([np.eye(3), -np.eye(3)])[axis].tolist(),
        "zoom": check.number("zoom", zoom), "point_size": check.number("point_size", point_size),
        **{name: check.number(name, value) for name, value in numbers.items() if value is not None}})[0])


@dataclass(frozen=True, eq=False)
class Alignment:
    """A rigid motion: `matrix @ (x, y, z, 1)` is where a moving point belongs.

    `residual` is the RMS distance between matching surfaces, and `overlap` the share of the moving cloud that
    has the fixed one beside it. `free_directions` says in words what the shapes do not determine.
    """

    matrix: npt.NDArray[np.float64]
    residual: float
    overlap: float
    free_directions: list[str]


def align(moving: Source, to: Source, *, start: npt.ArrayLike | None = None,
          **options: Unpack[Reading]) -> Alignment:
    """Finds the rigid motion that lays one cloud on another. `start` is a first guess, as a 4 x 4 matrix."""
    request = request_of(options, Reading)
    matrix, *rest = carry_out(_native.align, {
        **request, "source": source_of("moving", moving, request), "to": source_of("to", to, request),
        "start": None if start is None else check.several("start", start, 16)})[0]
    return Alignment(np.array(matrix), *rest)
