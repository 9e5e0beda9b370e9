"""What `quantile` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from ..adaptation.changes import Change


@dataclass(frozen=True, eq=False)
class QuantileResult:
    """What `quantile` gives. The first four attributes are shaped like q.

    Attributes
    ----------
    estimate, error : float or ndarray
        The least y with ``P(f <= y) >= q``, and the half-width of its confidence interval. The
        error is 0 where f takes that very value with a chance that leaves no doubt.
    tail_mean, tail_error : float or ndarray
        The expected shortfall, which is the mean of the quantiles above q, or below it if
        ``q < 0.5``; and its half-width. That is infinite if the mean may not exist.
    status : "converged" or "not_converged"
        Whether every ``error <= atol + rtol * abs(estimate)``.
    evaluations : int
        The number of points at which f was evaluated, all learning included.
    failures : int
        The number of points at which f gave NaN or a masked value.
    """

    estimate: Any
    error: Any
    tail_mean: Any
    tail_error: Any
    status: Literal["converged", "not_converged"]
    evaluations: int
    failures: int = 0
    _learnt: tuple[int, Change] | None = field(default=None, repr=False)  # with d, for like=
