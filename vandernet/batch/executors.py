"""Running searches on threads, on any executor, or on a Dask cluster."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import json
import queue
import subprocess
import sys
import threading
import uuid
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from .._base import limits, threads
from ..search import algorithm
from ..search.job import Found, Job

Outcome = Found | BaseException


@dataclass(frozen=True)
class Task:
    """A job, and the options that do not change its result."""

    job: Job
    workers: int
    prune: bool


def check_executor(executor: Any) -> None:
    if not (executor is None or isinstance(executor, Executor) or _is_dask(executor)):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a distributed.Client, "
            f"not {type(executor).__name__}"
        )


def _is_dask(executor: Any) -> bool:
    distributed = sys.modules.get("distributed")  # imported already, if this is its client
    return distributed is not None and isinstance(executor, distributed.Client)


def _run(task: Task, stop: threading.Event | None = None) -> Found:
    with threads.stoppable(stop or threading.Event()):
        return algorithm.run(task.job, task.workers, task.prune)


def outcomes(tasks: list[Task], executor: Any) -> Generator[tuple[Task, Outcome], None, None]:
    """Each task's result or exception, as they finish."""
    if executor is None:
        with ThreadPoolExecutor(limits.cpu_count()) as threads:
            yield from _completed(tasks, threads)
        return
    stranded = []
    for task, outcome in _completed(tasks, executor):
        if isinstance(outcome, BrokenExecutor) and isinstance(executor, ProcessPoolExecutor):
            stranded.append(task)
        else:
            yield task, outcome
    # One lost process breaks a whole pool, and fails the jobs that were only waiting. Each
    # gets a process of its own, so that the one to blame takes no other with it.
    if stranded:
        with ThreadPoolExecutor(limits.cpu_count()) as threads:
            yield from _completed(stranded, threads, _run_alone)


def _run_alone(task: Task, stop: threading.Event) -> Found:
    """Run a task in a new interpreter, which is given the job and answers in JSON."""
    program = (
        "import json, sys; sys.path[:], job = json.load(sys.stdin); import vandernet; "
        "net = vandernet.cbc(**job); print(json.dumps([net.modulus, net.alpha]))"
    )
    job = {**task.job.record(), "workers": task.workers, "prune": task.prune}
    request: str | None = json.dumps([list(map(str, sys.path)), job])
    pipe = subprocess.PIPE
    command = [sys.executable, "-W", "ignore", "-c", program]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as process:
        while True:
            if stop.is_set():
                process.kill()
            try:
                answer, complaint = process.communicate(request, timeout=0.1)
                break
            except subprocess.TimeoutExpired:
                request = None
    if process.returncode:
        cause = complaint.strip().rpartition("\n")[2]
        raise BrokenExecutor(f"its process ended with status {process.returncode} {cause}".strip())
    return Found(*json.loads(answer.splitlines()[-1]))


def _completed(
    tasks: list[Task], executor: Any, run: Callable[..., Found] = _run
) -> Iterator[tuple[Task, Outcome]]:
    stop = threading.Event()
    finished: queue.SimpleQueue[tuple[Task, Any]] = queue.SimpleQueue()
    futures = []
    try:
        for task in tasks:
            try:
                if isinstance(executor, ThreadPoolExecutor):
                    future = executor.submit(run, task, stop)
                elif _is_dask(executor):
                    future = executor.submit(
                        functools.partial(run, task), key=f"cbc-{uuid.uuid4().hex}"
                    )
                else:
                    future = executor.submit(run, task)
            except Exception as error:
                yield task, error
                continue
            futures.append(future)
            future.add_done_callback(functools.partial(_announce, finished, task))
        for _ in futures:
            task, future = _next(finished)
            try:
                outcome = future.result()
            except (Exception, asyncio.CancelledError) as error:
                outcome = error
            yield task, outcome
    finally:
        stop.set()
        for future in futures:
            if not future.done():
                future.cancel()


def _announce(finished: queue.SimpleQueue[tuple[Task, Any]], task: Task, future: Any) -> None:
    finished.put((task, future))


def _next(finished: queue.SimpleQueue[tuple[Task, Any]]) -> tuple[Task, Any]:
    while True:  # a wait without a timeout does not see Ctrl-C on Windows
        threads.poll()
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=0.1)
