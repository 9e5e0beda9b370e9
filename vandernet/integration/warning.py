"""Warnings: ours go to the user's own line, and f's at tentative points go nowhere."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_thread = threading.local()


def warn(message: str) -> None:
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


class _WhileHushed(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return getattr(_thread, "hushed", False)


class _Hushed(Warning, metaclass=_WhileHushed):
    """Takes in every warning of a thread that is `hushed`, and no other.

    All threads share Python's filters, so one that ignored `Warning` would silence them all.
    """


_FILTER = ("ignore", None, _Hushed, None, 0)


def _put_filter_first() -> None:
    if not warnings.filters or warnings.filters[0] != _FILTER:
        warnings.simplefilter("ignore", _Hushed)


@contextlib.contextmanager
def hushed() -> Iterator[None]:
    """The user has not asked for points far in the tails, and should not hear of them."""
    _put_filter_first()
    before, _thread.hushed = getattr(_thread, "hushed", False), True
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _thread.hushed = before


@contextlib.contextmanager
def hushable() -> Iterator[None]:
    """Around a run: its threads find the filter in place, and the user's are left as they were."""
    ours = _FILTER not in warnings.filters
    _put_filter_first()
    try:
        yield
    finally:
        filters: Any = warnings.filters
        if ours and _FILTER in filters:
            filters.remove(_FILTER)
