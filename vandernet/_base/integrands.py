"""Calling a user's integrand, and checking what it returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Floats
from .checks import show

_ADVICE = (
    "f gets many points at once, as the rows of an array x of shape (n, d), and must return a "
    "value for each: use x[:, j] for coordinate j and axis=1 in sums, or wrap a function of one "
    "point as lambda x: np.apply_along_axis(f, 1, x)"
)


def evaluate(f: Callable[..., Any], x: Floats, args: tuple[Any, ...] = ()) -> np.ndarray:
    """f at the rows of x, as finite float64 or complex128 values of shape (n, ...)."""
    if not callable(f):
        raise TypeError(f"f must be a function, not {show(f)}")
    return checked_values(_called(f, x, args), x)


def _called(f: Callable[..., Any], x: Floats, args: tuple[Any, ...]) -> Any:
    try:
        return f(x, *args)
    except (TypeError, ValueError, IndexError) as error:
        error.add_note(f"If f was written for one point: {_ADVICE}.")
        raise


def checked_values(returned: Any, x: Floats) -> np.ndarray:
    try:
        values = np.asarray(returned)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "biufc":
        raise TypeError(f"f must return an array of numbers, not {show(returned)}")
    if values.shape[:1] != (len(x),):
        raise ValueError(
            f"f returned the shape {values.shape} for {len(x)} points, so it is not vectorised "
            f"as needed here: {_ADVICE}"
        )
    values = values.astype(np.complex128 if values.dtype.kind == "c" else np.float64, copy=False)
    finite = np.isfinite(values)
    if not finite.all():
        place = tuple(np.argwhere(~finite)[0])
        point = np.array2string(x[place[0]], separator=", ", threshold=40, floatmode="unique")
        raise ValueError(
            f"f returned {values[place]} at the point {' '.join(point.split())}; "
            "its values must be finite, and not NaN"
        )
    return values
