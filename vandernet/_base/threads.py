"""Run short pieces of GIL-free work on threads, so that Ctrl-C is never far away.

Threads live for one call. There is no pool to go stale in a forked child.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from .limits import cpu_count

POLL_STEPS = 2**22  # as POLL_EVERY in nets/_linalg.pyx, which calls poll() with no count

_Result = TypeVar("_Result")
_advance: ContextVar[Callable[[float], object] | None] = ContextVar("advance", default=None)
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


@contextmanager
def stoppable(event: threading.Event) -> Iterator[None]:
    """Let `event` end this thread's long calls; signals only reach the main thread."""
    token = _stop.set(event)
    try:
        yield
    finally:
        _stop.reset(token)


@contextmanager
def watched(advance: Callable[[float], object]) -> Iterator[None]:
    """Tell `advance` of the steps that this thread's long calls report to `poll`."""
    token = _advance.set(advance)
    try:
        yield
    finally:
        _advance.reset(token)


def poll(steps: int = POLL_STEPS) -> None:
    """A point where long work can end, by a signal or by the event of `stoppable`.

    `steps` is the work since the last one, in the units of `max_work`.
    """
    if advance := _advance.get():
        advance(steps)
    event = _stop.get()
    if event is not None and event.is_set():
        raise CancelledError


def aside(call: Callable[[], _Result]) -> _Result:
    """Make a GIL-free call that cannot be cut into pieces; Ctrl-C leaves it to finish alone."""
    thread = ThreadPoolExecutor(1)
    future = thread.submit(call)
    thread.shutdown(wait=False)
    while not wait([future], timeout=0.1).done:
        poll()
    return future.result()


def for_ranges(work: Callable[[int, int], object], total: int, size: int, workers: int = 1) -> None:
    """Call work(start, stop) on consecutive pieces of range(total), `size` long."""
    starts = iter(range(0, total, size))
    errors: list[BaseException] = []
    lock = threading.Lock()

    def drain() -> None:
        try:
            while not errors:
                poll()
                with lock:
                    start = next(starts, None)
                if start is None:
                    return
                work(start, min(start + size, total))
        except BaseException as error:
            errors.append(error)

    extra = min(workers, -(-total // size), 4 * cpu_count()) - 1 if workers > 1 else 0
    helpers = []
    try:
        for _ in range(extra):
            helper = threading.Thread(target=drain, name="vandernet")
            try:
                helper.start()
            except RuntimeError:  # the system has no thread to spare: go on with fewer
                break
            helpers.append(helper)
        drain()
    except BaseException as error:
        errors.append(error)
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
