"""Points in memory."""
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import numpy.typing as npt

from . import _native
from ._errors import UsageError

Array = npt.NDArray[Any]
Report = dict[str, Any]


class Cloud(dict[str, Array]):
    """A dict of columns, each with one value a point, that also keeps what its file said of them.

    `crs` is WKT, or empty, and may be set to any definition. `header` holds the scales, the LAS records, the
    faces and the like, for `write`. `report` is that of the call that made the cloud.
    """

    def __init__(self, columns: Mapping[str, Array] | Iterable[tuple[str, Array]] = (), *, crs: str = "",
                 header: bytes = b"") -> None:
        super().__init__(columns)
        self.crs = crs
        self.header = header
        self.report: Report = {}
        # Faces, grids and stations go by the points' numbers.
        self.keeps_numbers = True

    @property
    def size(self) -> int:
        """The number of points; `len` is that of the columns."""
        return len(next(iter(self.values()), ()))

    @property
    def xyz(self) -> Array:
        """A new N x 3 array of the positions. Assign one to move the points."""
        return np.column_stack([self[axis] for axis in "xyz"])

    @xyz.setter
    def xyz(self, positions: npt.ArrayLike) -> None:
        array = np.array(positions)
        if array.shape != (self.size, 3):
            raise UsageError(f"the positions must have the shape ({self.size}, 3), not {array.shape}")
        self.update(zip("xyz", array.T))

    @property
    def normals(self) -> Array:
        """A new N x 3 array of the columns `nx`, `ny` and `nz`."""
        return np.column_stack([self[name] for name in ("nx", "ny", "nz")])

    def copy(self) -> "Cloud":
        """Another cloud with the same arrays."""
        twin = Cloud(self)
        vars(twin).update(vars(self))
        return twin

    def take(self, points: Array | list[int] | slice) -> "Cloud":
        """The points that a mask, indices or a slice choose, with the same CRS and header."""
        part = self.copy()
        part.update((name, np.asarray(values)[points]) for name, values in self.items())
        part.keeps_numbers = False
        return part

    def __repr__(self) -> str:
        return f"<Cloud of {self.size:,} points: {' '.join(map(str, self))}>"


def cloud_of(arrays: "_native.Arrays") -> Cloud:
    columns, crs, header = arrays
    return Cloud(((name, values if texts is None else np.array(texts, object)[values])
                  for name, values, texts in columns), crs=crs, header=header)
