"""The functions on files of any size."""
import json
from collections.abc import Iterable
from typing import Any, Unpack

from . import _native
from . import _options as check
from ._calls import carry_out
from ._cloud import Report
from ._errors import UsageError
from ._jobs import Executor, run_job
from ._options import Path, Paths, Reading, Running, request_of


def run(inputs: Paths, output: Path, steps: str | Iterable[str] = (), *, job: Path | None = None,
        shards: int | None = None, executor: Executor | None = None, **options: Unpack[Running]) -> Report:
    """Takes files and folders as one cloud, applies the steps, and returns the report.

    An `output` that is a folder, or ends in "/", gets one file for each input, or for each `tile`. With a
    `job` folder the same call again does only what is missing. The job's tasks run here, or on the cluster of
    the `executor`, a `dask.distributed.Client`; `memory` and `threads` then hold for each task.
    """
    request = request_of(options, Running)
    request.update(inputs=check.paths("inputs", inputs), output=check.path("output", output),
                   steps=check.texts("steps", steps))
    if request.get("where") and not request["steps"]:
        raise UsageError("where chooses the points that steps act on; to remove the others, use the step "
                         "filter:keep=EXPR")
    if job is not None:
        count = None if shards is None else check.whole("shards", shards, 1, 1_000_000)
        return run_job({**request, "job": check.path("job", job), "shards": count}, executor)
    if shards is not None or executor is not None:
        raise UsageError("shards and executor only apply to a job; name its folder, as in job='night'")
    return carry_out(_native.run, request)[1]


def info(inputs: Paths, **options: Unpack[Reading]) -> dict[str, Any]:
    """Reads every point, and returns the counts, bounds, density, columns and CRS, as `info --json` does."""
    request = request_of(options, Reading)
    request.update(inputs=check.paths("inputs", inputs))
    return dict(json.loads(carry_out(_native.info, request)[0]))
