"""Runs the tasks of a job, here or through Dask."""
import contextlib
import subprocess
import time
import uuid
from collections.abc import Callable, Iterable
from typing import Any, Protocol, runtime_checkable

from . import _native
from ._calls import PATIENCE, PROGRAM, carry_out, warn
from ._cloud import Report
from ._options import Request, refusal
from ._progress import Progress

RETRIES = 2
# The command's exit codes for a fault that another attempt would meet again, and for one that it might not.
LASTING_FAULTS, PASSING_FAULT = (1, 2, 3), 4


@runtime_checkable
class Executor(Protocol):
    """What is used of a `dask.distributed.Client`."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, key: str, retries: int) -> Any: ...

    def cancel(self, futures: Iterable[Any], /) -> Any: ...


class TaskFailed(Exception):
    """Makes Dask try again. The task has put the cause in the job's folder."""


def run_task(folder: str, task: str, log_path: str, is_ready: bool) -> bool:
    """On a worker. A process of its own holds the task to its budget. Returns whether the task is done."""
    if not is_ready:
        return False
    with open(log_path, "ab") as log:
        code = subprocess.run([PROGRAM, "job", "task", folder, task, "--quiet"], stdin=subprocess.DEVNULL,
                              stdout=log, stderr=log, check=False).returncode
    if code == PASSING_FAULT:
        raise TaskFailed(task)
    if code != 0 and code not in LASTING_FAULTS:
        raise ChildProcessError(f"it ended with {f'signal {-code}' if code < 0 else f'exit code {code}'}")
    return code == 0


def are_done(outcomes: list[bool]) -> bool:
    return all(outcomes)


def submit_phases(job: "_native.PlannedJob", client: Executor, phases: list[dict[str, Any]]) -> Any:
    """Adds the futures of each phase to `phases`, by task. Returns one that ends when all have."""
    token, barrier = uuid.uuid4().hex, True
    for tasks in job.phases():
        phases.append({task: client.submit(run_task, job.folder(), task, job.log_path(task), barrier,
                                           key=f"{task}-{token}", retries=RETRIES) for task in tasks})
        barrier = client.submit(are_done, list(phases[-1].values()), key=f"barrier-{len(phases)}-{token}",
                                retries=0)
    return barrier


def record_failures(job: "_native.PlannedJob", phases: list[dict[str, Any]]) -> None:
    """For the tasks that could not speak for themselves. Later phases only inherit a failure."""
    for futures in phases:
        failures = {task: future.exception() for task, future in futures.items() if future.status == "error"}
        for task, failure in failures.items():
            if not isinstance(failure, TaskFailed):
                job.record_failure(task, f"{failure}; see {job.log_path(task)}")
        if failures:
            return


def run_on_dask(job: "_native.PlannedJob", client: Executor, progress: Progress) -> None:
    phases: list[dict[str, Any]] = []
    try:
        end = submit_phases(job, client, phases)
        futures = [future for phase in phases for future in phase.values()]
        while not end.done():
            time.sleep(PATIENCE * (1 + len(futures) // 10_000))
            progress.show("tasks", sum(future.done() for future in futures), len(futures))
    except BaseException:
        job.cancel()
        client.cancel([future for phase in phases for future in phase.values()])
        raise
    finally:
        progress.clear()
    record_failures(job, phases)


def run_job(request: Request, executor: object) -> Report:
    if executor is not None:
        if not isinstance(executor, Executor):
            raise refusal("executor", "a dask.distributed.Client", executor)
        request = {"threads": 1, **request}  # A worker runs a task on each of its cores.
    with contextlib.closing(carry_out(_native.plan, request)[0]) as job:
        if executor is not None:
            run_on_dask(job, executor, Progress(request.get("progress")))
        report = carry_out(_native.finish, {**request, "planned": job, "runs_tasks": executor is None})[1]
    for message in report["warnings"] if executor is not None else ():
        warn(message)
    return report
