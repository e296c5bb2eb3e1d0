"""The keywords that the functions share, and the checks of their types. The library judges their meaning."""
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypedDict

import numpy as np

from . import _native
from ._errors import UsageError

Path = str | bytes | os.PathLike[str]
Paths = Path | Iterable[Path]
Request = dict[str, object]


class Resources(TypedDict, total=False):
    memory: str | int | None
    threads: int | None
    scratch: Path | None
    progress: bool | None


class Reading(Resources, total=False):
    where: str | None
    crs: str | None
    columns: str | Iterable[str] | None
    input_format: str | None


class Choosing(Reading, total=False):
    keep: str | Iterable[str] | None
    drop: str | Iterable[str] | None


class Searching(Reading, total=False):
    engine: Literal["stream", "kdtree"] | None


class Processing(Choosing, total=False):
    engine: Literal["stream", "kdtree"] | None
    order: Literal["input", "sweep"] | None


class Encoding(TypedDict, total=False):
    output_format: str | None
    ascii: bool | None
    scalar_prefix: bool | None
    color_depth: Literal[8, 16] | None


class Writing(Resources, Encoding, total=False):
    crs: str | None


class Running(Processing, Encoding, total=False):
    tile: float | None
    skip_bad: bool | None


def refusal(name: str, expected: str, value: object) -> UsageError:
    return UsageError(f"{name} must be {expected}, not {value!r:.80}")


def is_path(value: object) -> bool:
    return isinstance(value, (str, bytes, os.PathLike))


def text(name: str, value: object) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise refusal(name, "a string", value)
    return value


def path(name: str, value: Any) -> str:
    if not is_path(value) or not os.fspath(value):
        raise refusal(name, "a path", value)
    return text(name, os.fsdecode(value))


def paths(name: str, value: object) -> list[str]:
    listed = [value] if is_path(value) or not isinstance(value, Iterable) else list(value)
    if not listed:
        raise UsageError(f"{name} names no file")
    return [path(name, item) for item in listed]


def texts(name: str, value: object) -> list[str]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        value = [value]
    return [text(name, item) for item in value]


def names(name: str, value: object) -> list[str]:
    """A string is parted at its commas, as on the command line."""
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else texts(name, value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise refusal(name, "True or False", value)
    return bool(value)


def whole(name: str, value: Any, least: int, most: int) -> int:
    """1e6 counts as whole."""
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not is_whole or isinstance(value, bool) or not least <= int(value) <= most:
        raise refusal(name, f"a whole number from {least} to {most}", value)
    return int(value)


def number(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise refusal(name, "a number", value)
    return float(value)


def length(name: str, value: object) -> float:
    if not (checked := number(name, value)) > 0:
        raise refusal(name, "a number above 0", value)
    return checked


def several(name: str, value: object, count: int) -> list[float]:
    items = np.asarray(value, object).ravel()
    if len(items) != count:
        raise refusal(name, f"{count} numbers", value)
    return [number(name, item) for item in items]


def position_among(name: str, value: object, choices: tuple[object, ...]) -> int:
    if not isinstance(value, (str, numbers.Integral)) or value not in choices:
        raise refusal(name, "one of " + ", ".join(map(repr, choices)), value)
    return choices.index(value)


def one_of(*choices: object) -> Callable[[str, object], object]:
    return lambda name, value: choices[position_among(name, value, choices)]


def memory(name: str, value: object) -> int:
    size = _native.parse_size(value if isinstance(value, str) else str(number(name, value)))
    if size is None or size < 64 * 2**20:
        raise refusal(name, "64M or more, as in '512M' or '2G'", value)
    return size


CHECKS: dict[str, Callable[[str, object], object]] = {
    **dict.fromkeys(["where", "crs", "input_format", "output_format"], text),
    **dict.fromkeys(["progress", "ascii", "scalar_prefix", "skip_bad"], flag),
    **dict.fromkeys(["keep", "drop"], names),
    "memory": memory,
    "threads": lambda name, value: whole(name, value, 1, 4096),
    "scratch": path,
    "columns": lambda name, value: ",".join(texts(name, value)),
    "engine": one_of("stream", "kdtree"),
    "order": one_of("input", "sweep"),
    "color_depth": one_of(8, 16),
    "tile": length,
}


def request_of(options: Mapping[str, object], kind: type) -> Request:
    """`kind` is the class above that lists the keywords of a function. None leaves a default."""
    known = kind.__annotations__
    for name in options.keys() - known.keys():
        raise UsageError(f"there is no option '{name}' here; the shared ones are {', '.join(known)}")
    return {name: CHECKS[name](name, value) for name, value in options.items() if value is not None}
