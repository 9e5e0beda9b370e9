"""Validators for arguments."""

from __future__ import annotations

import functools
import operator
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import limits
from .errors import LimitError

MAX_COORDINATES = 10**6


def show(value: object) -> str:
    """A repr short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 128:
        return f"a number of {value.bit_length()} bits"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def integer(name: str, value: Any, low: int | None = None, high: int | None = None) -> int:
    """`value` as a Python int in [low, high]."""
    if type(value) is not int:
        try:
            if isinstance(value, bool | np.bool_):
                raise TypeError
            value = int(operator.index(value))
        except TypeError:
            raise TypeError(f"{name} must be an integer, not {show(value)}") from None
    if (low is not None and value < low) or (high is not None and value > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}, not {show(value)}")
    return value


def limited(name: str, value: Any, low: int, limit: int) -> int:
    """As `integer`, where a greater value makes sense but is past a documented limit."""
    if (value := integer(name, value, low)) > limit:
        raise LimitError(f"{name} must be from {low} to its limit of {limit}, not {show(value)}")
    return value


def integers(name: str, values: Any, bound: int) -> NDArray[np.integer]:
    """`values` as an integer array with entries in [0, bound)."""
    array = whole_numbers(name, values)
    if array.size:
        for value in (0 if array.dtype.kind == "u" else array.min(), array.max()):
            integer(name, int(value), 0, bound - 1)
    return array.astype(np.uint64) if array.dtype == object else array


def whole_numbers(name: str, values: Any) -> NDArray[Any]:
    """`values` as an array of an integer dtype, or of Python ints where none fits."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of integers") from None
    if array.dtype.kind in "iu":
        return array
    if isinstance(values, np.ndarray) and array.dtype != object:
        raise TypeError(f"{name} must hold integers, not {array.dtype}")
    # NumPy reads a list that mixes small integers with ones past 2^63 as floats.
    array = np.array(values, dtype=object)
    return np.array([integer(name, x) for x in array.flat], dtype=object).reshape(array.shape)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} must be one of {', '.join(map(repr, allowed))}, not {show(value)}")
    return value


@functools.cache
def max_digits(q: int) -> int:
    """The most base-q digits that fit a 64-bit word."""
    return next(k for k in range(64, 0, -1) if q**k <= 2**64)


def digit_count(name: str, value: Any, q: int, low: int = 1) -> int:
    count = integer(name, value, low)
    if count > max_digits(q):
        raise LimitError(
            f"q**{name} is limited to 2**64, so for q = {q} use {name} <= {max_digits(q)}, "
            f"not {show(count)}"
        )
    return count


def workers(value: Any) -> int:
    """The number of threads; -1 means one for each CPU."""
    count = integer("workers", value)
    if count == -1:
        return limits.cpu_count()
    if count < 1:
        raise ValueError(f"workers must be positive, or -1 for all CPUs, not {show(count)}")
    return count
