"""Describes the caller's files or arrays to the library, which reads arrays where they lie."""
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np
import numpy.typing as npt

from ._cloud import Array, Cloud
from ._errors import UsageError
from ._options import Paths, Request, is_path, paths, text


class Frame(Protocol):
    """A data frame, as of pandas or Polars."""

    @property
    def columns(self) -> Iterable[Any]: ...

    def __getitem__(self, name: Any, /) -> Any: ...


Points = npt.ArrayLike | Mapping[str, npt.ArrayLike] | Frame
Source = Paths | Points
Column = tuple[str, Array, str, list[str] | None]
KINDS = "an N x 3 array, a structured array, a dict of columns or a data frame"


def as_array(values: object, what: str) -> Array:
    if isinstance(values, np.ma.MaskedArray) and values.dtype.names is None and np.any(values.mask):
        if values.dtype.kind != "f":
            raise UsageError(f"{what} has masked values, and only floats can stand for them; fill them")
        return np.where(values.mask, np.nan, values.data)
    try:
        return np.asarray(values)
    except (TypeError, ValueError) as error:
        raise UsageError(f"{what} is no array: {error}") from None


def is_missing(value: object) -> bool:
    """None, NaN, or the NA of pandas."""
    is_nan = isinstance(value, (float, np.floating)) and bool(np.isnan(value))
    return is_nan or value is None or type(value).__name__ == "NAType"


def text_column(name: str, words: list[str]) -> Column:
    places: dict[str, int] = {}
    positions = np.fromiter((places.setdefault(word, len(places)) for word in words), np.uint32, len(words))
    return name, positions, "uint32", list(places)


def object_column(name: str, array: Array) -> Column:
    """All text or all numbers. What is missing becomes empty or NaN."""
    values = array.tolist()
    if any(isinstance(value, (list, tuple, np.ndarray)) for value in values):
        raise UsageError(f"the column '{name}' must have one value for each point")
    present = [value for value in values if not is_missing(value)]
    if all(isinstance(value, (str, bytes)) for value in present):
        words = ("" if is_missing(value) else value for value in values)
        return text_column(name, [word.decode(errors="surrogateescape") if isinstance(word, bytes) else word
                                  for word in words])
    numbers = np.array([np.nan if is_missing(value) else value for value in values])
    if numbers.dtype.kind not in "biuf":
        raise UsageError(f"the column '{name}' must hold only numbers or only text")
    return column_of(name, numbers)


def column_of(name: object, values: object) -> Column:
    name = text("a column's name", name)
    array = as_array(values, f"the column '{name}'")
    kind, size = array.dtype.kind, array.dtype.itemsize
    if array.ndim != 1:
        raise UsageError(f"the column '{name}' must have one value for each point, not the shape "
                         f"{array.shape}; give each part a column of its own")
    if kind in "OSTU":
        return object_column(name, array)
    if kind not in "biuf" or size > 8:
        raise UsageError(f"the column '{name}' has the type {array.dtype}; convert it to numbers or text")
    if name in ("x", "y", "z") and kind != "f":
        array = array.astype(np.float64)  # A step that moves points would round them.
    elif kind == "b":
        array = array.view(np.uint8)
    elif kind == "f" and size == 2:
        array = array.astype(np.float32)
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    return name, array, array.dtype.name, None


def named_values(points: Any) -> list[tuple[object, object]]:
    if isinstance(points, Mapping):
        return list(points.items())
    if hasattr(points, "columns") and hasattr(points, "__getitem__"):
        return [(name, points[name]) for name in points.columns]
    array = as_array(points, "the cloud")
    if array.dtype.names is not None:
        fields = points if isinstance(points, np.ma.MaskedArray) else array
        return [(name, fields[name]) for name in array.dtype.names]
    if array.ndim != 2 or array.shape[1] != 3:
        found = f"the shape {array.shape}" if array.ndim > 0 else f"a {type(points).__name__}"
        raise UsageError(f"points must be {KINDS}, not {found}")
    return list(zip("xyz", array.T))


def arrays_of(points: object, request: Request) -> Request:
    columns = [column_of(name, values) for name, values in named_values(points)]
    size = len(columns[0][1]) if columns else 0
    for name, values, _, _ in columns:
        if len(values) != size:
            raise UsageError(f"the column '{name}' has {len(values)} values, and '{columns[0][0]}' {size}")
    known = points if isinstance(points, Cloud) else Cloud()
    if not isinstance(known.header, bytes):
        raise UsageError("the cloud's header must be the bytes that it was read with")
    return {"arrays": columns, "size": size, "crs": text("the cloud's crs", known.crs) or request.get("crs"),
            "header": known.header, "keeps_numbers": bool(known.keeps_numbers)}


def source_of(name: str, source: object, request: Request) -> Request:
    """Files are read with the options in `request`."""
    if isinstance(source, Iterator):
        source = list(source)
    if is_path(source) or isinstance(source, (list, tuple)) and all(map(is_path, source)):
        return {**request, "inputs": paths(name, source)}
    return arrays_of(source, request)
