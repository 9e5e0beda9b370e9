"""What an integration says while it runs, and when it misses its tolerance."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy  # loads scipy.integrate on first use

from ..integration.problem import Problem
from ..integration.verdict import Cause, Verdict
from ..variables import Box

if TYPE_CHECKING:
    from .session import Session


@contextmanager
def counter(shown: bool) -> Iterator[Any]:
    """A line of tqdm's, or None. It has no total, as that is not known ahead."""
    if not shown:
        yield None
        return
    from tqdm import tqdm

    with tqdm(desc="starting", bar_format="{desc}, {n:,} evaluations [{elapsed}]") as bar:
        yield bar


def worst_output(verdict: Verdict) -> str:
    """The output that is furthest from its tolerance."""
    reading = verdict.reading
    if not reading.estimate.size:
        return "f has no outputs"
    with np.errstate(all="ignore"):
        i = np.nan_to_num(verdict.error / reading.tolerance).argmax()
    name = f"output {list(map(int, np.unravel_index(i, reading.shape)))} is " * bool(reading.shape)
    interval = f"{reading.estimate[i]:.10g} +- {verdict.error[i]:.2g}"
    return f"{name}{interval} (tolerance {reading.tolerance[i]:.2g})"


def _advice_on(verdict: Verdict | None, problem: Problem, failures: int) -> str:
    """The cause, and what might help that the user has not done already."""
    if verdict is None:
        return "raise max_evals"
    to_find = ["if it underflows, return its logarithm with log=True"] * (not problem.scale.log)
    if not problem.adapt:
        to_find.append("adapt=True searches for the mass")
    elif len(problem.near):
        to_find.append("check the points of near=")
    else:
        to_find.append("if you know where its mass lies, give near=")
    if verdict.cause is Cause.NOTHING:
        zero = f"{problem.scale.zero:g}" + " or missing" * bool(failures)
        seen = f"f was {zero} at every point, which does not rule out a rare event or a narrow peak"
        return "; ".join([seen, *to_find])
    if verdict.cause is Cause.WILD:
        advice = (
            "a few points carry the sum, so the error bar cannot be trusted: f has a tail so heavy "
            f"that its variance or its integral may not exist, or a peak that is not resolved; "
            f"{to_find[-1]}"
        )
    elif verdict.cause is Cause.MODES:
        advice = (
            "f has more modes than could be found, so some of its mass may be missing; raise "
            "max_evals, or if the modes are copies of one, restrict the limits or the prior to it"
        )
    elif verdict.cause is Cause.BLURRED:
        advice = (
            "much of the integral lies in a tail, or at a singular end, past what floats can "
            "resolve, so it may not exist; if it does, move the singular end to 0"
        )
    elif verdict.cause is Cause.UNDEFINED:
        advice = "the estimate is not finite: check the statistic, and that f has values"
    elif verdict.cause is Cause.ZERO:
        flat = (~verdict.met & (verdict.reading.estimate == 0)).any()
        advice = (
            "it was 0 at every point, which does not rule out a rare event; if it is 0, give atol"
            if flat
            else "the integral may be 0, which no rtol can meet; give atol"
        )
    elif verdict.cause is Cause.ROUNDING:
        advice = "the tolerance is below the rounding of a float"
    else:
        advice = "raise max_evals, or loosen the tolerance"
    return f"{worst_output(verdict)}; {advice}"


def warn_if_missed(session: Session, stacklevel: int) -> None:
    result = session.result
    if result.status != "converged":
        advice = _advice_on(session.verdict, session.problem, result.failures)
        warn_of_miss(result.evaluations, advice, stacklevel + 1)


def warn_of_miss(evaluations: int, advice: str, stacklevel: int) -> None:
    message = f"not converged after {evaluations} evaluations: {advice}"
    warnings.warn(message, scipy.integrate.IntegrationWarning, stacklevel=stacklevel)


def warn_of_ranges(box: Box, a: Any, b: Any, stacklevel: int) -> None:
    """Equal limits are fine, unless a and b look like the two ranges that `nquad` takes."""
    if box.empty_side is None or box.d != 2 or not np.shape(a) == np.shape(b) == (2,):
        return
    a, b = list(a), list(b)
    if not any(map(callable, a + b)) and a[0] != a[1] and b[0] != b[1]:
        warnings.warn(
            f"side {box.empty_side} of the box is empty, so the integral is 0. a holds the lower "
            f"limits and b the upper ones: for these two ranges, pass a=[{a[0]}, {b[0]}] and "
            f"b=[{a[1]}, {b[1]}]",
            scipy.integrate.IntegrationWarning,
            stacklevel=stacklevel,
        )
