"""What an integration returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ..adaptation.changes import Change
from ..tailoring.model import Model
from ..variables import Variables


class Moment(NamedTuple):
    """How a run stood after one of its rounds."""

    evaluations: int
    estimate: Any
    error: Any
    learning: bool  # whether the round served to learn a change of variables


@dataclass(frozen=True, eq=False)
class IntegrationResult:
    """What `integrate`, `expect` and `Integration.result` give.

    Attributes
    ----------
    estimate, error : float, complex or ndarray
        Shaped like one value of f, or of the statistic. `error` is the half-width of the
        confidence interval.
    status : "converged" or "not_converged"
        Whether every ``error <= atol + rtol * abs(estimate)``, and nothing speaks against it.
    evaluations : int
        The number of points at which f was evaluated, all learning included.
    model : Model or None
        Of f in the original variables; it can be passed as `model`. None if none was needed.
    failures : int
        The number of points at which f gave NaN or a masked value.
    adaptation : str
        The change of variables in a few words, or "none".
    """

    estimate: Any
    error: Any
    status: Literal["converged", "not_converged"]
    evaluations: int
    model: Model | None
    failures: int = 0
    adaptation: str = "none"
    _history: tuple[Moment, ...] = field(default=(), repr=False)  # for plot.history
    _learnt: tuple[Change, Model | None] | None = field(default=None, repr=False)  # for like=
    _inputs: tuple[Variables, bool] | None = field(default=None, repr=False)  # with `log`

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_inputs": None}
