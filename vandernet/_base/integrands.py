"""Calling a user's integrand, and checking what it returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Floats
from .checks import show
from .errors import ArgumentError

_ADVICE = (
    "f gets many points at once, as the rows of an array x of shape (n, d), and must return a "
    "value for each: use x[:, j] for coordinate j and axis=1 in sums, or wrap a function of one "
    "point as lambda x: np.apply_along_axis(f, 1, x)"
)


def evaluate(
    f: Callable[..., Any], x: Floats, args: tuple[Any, ...] = (), finite: bool = True
) -> np.ndarray:
    """f at the rows of x, as float64 or complex128 values of shape (n, ...)."""
    if not callable(f):
        raise TypeError(f"f must be a function, not {show(f)}")
    if len(x) == x.shape[1] > 1:  # a function of one point would return the right shape by chance
        return np.concatenate(
            [evaluate(f, half, args, finite).copy() for half in np.array_split(x, 2)]
        )
    try:
        returned = f(x, *args)
    except (TypeError, ValueError, IndexError) as error:
        if _takes_one_point(f, x, args):
            raise ArgumentError(f"f is not vectorised ({error}): {_ADVICE}") from error
        raise
    values = _numbers(returned, len(x))
    if finite:
        _check_finite(values, x)
    return values


def _takes_one_point(f: Callable[..., Any], x: Floats, args: tuple[Any, ...]) -> bool:
    """Whether f works on a point, and fails on a few copies of that same point."""

    def works(argument: Floats) -> bool:
        try:
            f(argument, *args)
        except Exception:
            return False
        return True

    return works(x[0].copy()) and not works(np.tile(x[0], (3 if x.shape[1] == 2 else 2, 1)))


def _numbers(returned: Any, n: int) -> np.ndarray:
    try:
        values = np.asarray(returned)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "biufc":
        raise TypeError(f"f must return an array of numbers, not {show(returned)}")
    if values.shape[:1] != (n,):
        raise ValueError(
            f"f returned the shape {values.shape} for {n} points, so it is not vectorised "
            f"as needed here: {_ADVICE}"
        )
    return values.astype(np.complex128 if values.dtype.kind == "c" else np.float64, copy=False)


def _check_finite(values: np.ndarray, x: Floats) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        place = tuple(np.argwhere(~finite)[0])
        point = np.array2string(x[place[0]], separator=", ", threshold=40, floatmode="unique")
        raise ValueError(
            f"f returned {values[place]} at the point {' '.join(point.split())}; "
            "its values must be finite, and not NaN"
        )
