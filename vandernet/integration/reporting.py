"""What an integration says while it runs, and when it misses its tolerance."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .sampling import Sampler
from .verdict import State


@contextmanager
def counter(shown: bool) -> Iterator[Any]:
    """A line of tqdm's, or None. It has no total, as that is not known ahead."""
    if not shown:
        yield None
        return
    from tqdm import tqdm

    with tqdm(desc="starting", bar_format="{desc}, {n:,} evaluations [{elapsed}]") as bar:
        yield bar


def worst_output(state: State, shape: tuple[int, ...]) -> str:
    """The output that is furthest from its tolerance."""
    with np.errstate(all="ignore"):
        i = np.nan_to_num(state.error / state.tolerance).argmax()
    name = f"output {list(map(int, np.unravel_index(i, shape)))} is " * bool(shape)
    interval = f"{state.estimate[i]:.10g} +- {state.error[i]:.2g}"
    return f"{name}{interval} (tolerance {state.tolerance[i]:.2g})"


def advice_on(state: State, sampler: Sampler) -> str:
    if not state.estimate.size:
        return "raise max_evals"
    missed, zero = state.error > state.tolerance, ~sampler.varies & (state.estimate == 0)
    if zero.all():
        return "f was 0 at every point, which does not rule out a rare event"
    if (zero & missed).any():
        advice = (
            "it was 0 at every point, which does not rule out a rare event; if it is 0, give atol"
        )
    elif (missed & (abs(state.estimate) <= state.error)).any():
        advice = "the integral may be 0, which no rtol can meet; give atol"
    elif state.at_rounding:
        advice = "the tolerance is below the rounding of a float"
    else:
        advice = "raise max_evals, or loosen the tolerance"
    return f"{worst_output(state, sampler.shape)}; {advice}"
