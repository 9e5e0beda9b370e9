"""What an integration returns."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from .._base.arrays import Floats
from ..adaptation.changes import ORIGINAL, Change
from ..tailoring.model import Model
from ..variables import Variables
from ..variables.packing import Packed
from .rule import points_and_weights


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
    _packed: tuple[Packed, bool] | None = field(default=None, repr=False)  # those, once pickled

    def rule(self, n: int, *, rng: Any = None) -> tuple[Any, Floats]:
        """Points and weights that suit this integrand and similar ones. f is not called.

        ``w @ g(x)`` is unbiased for the integral or the expectation of any g, and as smooth in
        g's parameters as g is. It has no error bar: compare the rules of a few seeds.

        Parameters
        ----------
        n : int
            The most points. A rule has whole nets, and so more than half as many.
        rng : optional
            Anything that seeds NumPy. One seed gives one rule, and others independent ones.

        Returns
        -------
        x : ndarray of shape (k, columns), or dict of columns
            In the form that f got.
        w : ndarray of shape (k,)
            Not negative, and with the volume for `integrate`. After a run with ``log=True``
            they are logarithms, for ``logsumexp(w + g(x))``.

        Raises
        ------
        ValueError
            If n is too small for a mixture's parts; if the limits are reversed; or if this is
            an unpickled copy whose limits or laws were lost.

        Examples
        --------
        >>> from vandernet import integrate
        >>> r = integrate(lambda x: x[:, 0] ** 2 * x[:, 1], [0, 0], [1, 2], rng=0)
        >>> x, w = r.rule(2**10, rng=0)
        >>> print(f"{w @ (x[:, 0] ** 3 * x[:, 1]):.2f}")
        0.50
        """
        change, model = self._learnt or (ORIGINAL, self.model)
        return points_and_weights(*self._inputs or self._unpacked(), change, model, n, rng)

    def _unpacked(self) -> tuple[Variables, bool]:
        if self._packed is None:
            raise ValueError(
                "this result gives no rule: it holds neither limits nor laws, as when an older "
                "release has pickled it. Run the integration again, with like= this result"
            )
        packed, log = self._packed
        if isinstance(packed.opened, str):
            raise ValueError(f"this copy of a result gives no rule, as {packed.opened}")
        return packed.opened, log

    def __getstate__(self) -> dict[str, Any]:
        if self._inputs is None:
            return vars(self)
        variables, log = self._inputs
        return vars(self) | {"_inputs": None, "_packed": (Packed.of(variables), log)}

    def __copy__(self) -> IntegrationResult:
        return replace(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> IntegrationResult:
        """The inputs never change, so a copy shares them, lambdas too."""
        others = {key: value for key, value in vars(self).items() if key != "_inputs"}
        return replace(self, **copy.deepcopy(others, memo))
