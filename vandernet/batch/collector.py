"""A pause of Python's collector of cycles, for a batch of very short jobs.

Their objects all stay in use and form no cycles. Looking through them again and again takes a
tenth of such a batch's time, and holds up all its threads.
"""

from __future__ import annotations

import gc
from collections.abc import Iterable
from typing import Self

from .tasks import Task

_VERY_SHORT = 1e-3  # seconds; beside a longer job the collector costs nothing


class Pause:
    """It lasts for a `with` block at most."""

    def __enter__(self) -> Self:
        self._paused = gc.isenabled()
        gc.disable()
        return self

    def end(self) -> None:
        if self._paused:
            self._paused = False
            gc.enable()

    def end_unless_very_short(self, tasks: Iterable[Task]) -> None:
        """Other searches can leave large tables in cycles."""
        if not all(task.groupable and task.seconds < _VERY_SHORT for task in tasks):
            self.end()

    def __exit__(self, *exception: object) -> None:
        self.end()
