"""Follows a call of the library, which works on threads of its own, without the GIL."""
import atexit
import contextlib
import inspect
import json
import logging
import os
import warnings
import weakref
from collections.abc import Callable, Generator, Iterator
from typing import Any

from . import _native
from ._cloud import Cloud, Report, cloud_of
from ._errors import LossWarning
from ._options import Request
from ._progress import Progress

PACKAGE = os.path.dirname(_native.__file__)
PROGRAM = os.path.join(PACKAGE, "pointsweep")
# How long Ctrl-C may go unseen, in seconds.
PATIENCE = 0.05

Start = Callable[[Request], "_native.Call"]
log = logging.getLogger("pointsweep")
under_way: "weakref.WeakSet[_native.Call]" = weakref.WeakSet()


@atexit.register
def stop_all() -> None:
    """A daemon thread or an unfinished loop over chunks may still have a call."""
    for call in list(under_way):
        call.close()


def warn(message: str) -> None:
    """Names the caller's line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, LossWarning, level)


@contextlib.contextmanager
def started(start: Start, request: Request) -> Iterator[tuple["_native.Call", Progress]]:
    """Leaving early cancels the call, and waits until it has cleaned up."""
    progress = Progress(request.get("progress"))
    call = start(request)
    try:
        under_way.add(call)
        yield call, progress
    finally:
        call.close()
        under_way.discard(call)
        progress.clear()


def attend(call: "_native.Call", progress: Progress) -> bool:
    """Waits a moment, and passes on what the call has said. Returns whether it has ended."""
    has_ended = call.wait(PATIENCE)
    phase, done, total, notices, complaints = call.news()
    if complaints:
        progress.clear()
    for message in notices:
        log.info("%s", message)
    for message in complaints:
        warn(message)
    progress.show(phase, done, total)
    return has_ended


def carry_out(start: Start, request: Request) -> tuple[Any, Report]:
    with started(start, request) as (call, progress):
        while not attend(call, progress):
            pass
        result, report = call.result(), json.loads(call.report_json())
    for key in "command", "exit_code", "error":
        report.pop(key, None)
    return result, {**report, "version": _native.version}


def chunks_of(request: Request) -> Generator[Cloud, None, None]:
    with started(_native.chunks, request) as (call, progress):
        while not attend(call, progress):
            if (arrays := call.take_chunk()) is not None:
                progress.clear()  # The caller may print.
                yield cloud_of(arrays)
        call.result()
