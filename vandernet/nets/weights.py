"""How much each coordinate, and each of its digits, counts in a criterion."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.arrays import Floats
from .._base.errors import LimitError

Weights = float | Sequence[float] | np.ndarray | Callable[[int], float] | None
MAX_WEIGHT = 1e50


def checked_weights(weights: Any, s: int) -> Floats:
    """The product weights gamma_1, ..., gamma_s."""
    if weights is None:
        return np.ones(s)
    if isinstance(weights, np.ndarray):
        weights = weights.tolist()
    if callable(weights):
        values = [weights(j) for j in range(1, s + 1)]
    elif isinstance(weights, numbers.Real):
        values = [weights] * max(s, 1)
    elif isinstance(weights, Iterable) and not isinstance(weights, str | bytes | Mapping | Set):
        values = list(itertools.islice(weights, s))
        if len(values) < s:
            raise ValueError(f"too few weights: {len(values)} for {s} coordinates")
    else:
        raise TypeError(
            "weights must be a number, a sequence or a function of j = 1, 2, ..., "
            f"not {checks.show(weights)}"
        )
    for j, value in enumerate(values, 1):
        if not isinstance(value, numbers.Real) or isinstance(value, bool):
            raise TypeError(f"weights must be real numbers; weight {j} is {checks.show(value)}")
        number = value if isinstance(value, int) else float(value)
        if not 0 <= number <= MAX_WEIGHT:
            raise (LimitError if number > MAX_WEIGHT else ValueError)(
                "weights must be finite, not negative and at most 1e50; "
                f"weight {j} is {checks.show(value)}"
            )
    return np.array(values[:s], dtype=np.float64)


def checked_variances(level_variances: ArrayLike | None, s: int) -> Floats | None:
    """Level variances of shape (1, levels) or (s, levels); short rows are padded with 0."""
    if level_variances is None:
        return None
    try:
        rows = [np.asarray(row) for row in level_variances]  # type: ignore[union-attr]
    except (TypeError, ValueError):
        rows = [np.array("")]
    if any(row.dtype.kind not in "iuf" for row in rows):
        raise TypeError("level_variances must be a sequence of numbers, or one for each coordinate")
    if all(row.ndim == 0 for row in rows):
        rows = [np.array(rows)]
    elif len(rows) < s:
        raise ValueError(f"too few rows of level_variances: {len(rows)} for {s} coordinates")
    if any(row.ndim != 1 or row.size == 0 for row in rows):
        raise ValueError("level_variances must have the shape (levels,) or (s, levels)")
    table = np.zeros((min(s, len(rows)), max(map(len, rows))))
    for target, row in zip(table, rows, strict=False):
        target[: len(row)] = row
    if not ((table >= 0) & (table <= MAX_WEIGHT)).all():
        error = LimitError if (table > MAX_WEIGHT).any() else ValueError
        raise error("level_variances must be finite, not negative and at most 1e50")
    return table
