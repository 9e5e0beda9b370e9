"""Which size of net, and how many replicates of it, reach a tolerance with the fewest points."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats
from .stages import student

LEAST = 5  # replicates for an interval that may be called converged

_TABULATED = 64


class Plan(NamedTuple):
    """Plans sort by what they leave of the error, and then by what they cost."""

    excess: float  # the predicted half-width over the tolerance, or 1 if it is less
    evaluations: int
    m: int
    replicates: int  # in all


def rates(deviations: Floats, of_values: Floats, m: int) -> Floats:
    """The exponents r with which the deviations of 2^m points will go on falling, as n^-r.

    They are guessed from how fast they have fallen so far, from those of single values. That
    predicts better than the model does, whose small weights the pilot cannot settle.
    """
    with np.errstate(all="ignore"):
        so_far = np.nan_to_num((np.log2(of_values) - np.log2(deviations)) / max(m, 1))
    return np.clip(0.3 + 0.85 * so_far, 0.6, 2.5)


@dataclass(frozen=True)
class Planner:
    """Plans from replicates of 2^m points. Deviations are in units of the tolerance."""

    m: int
    deviation: float
    floor: float  # what an interval takes it to be at least, for as long as m stays
    rate: float
    confidence: float
    budget: int

    def best(self, sizes: range, have: int = 0) -> Plan | None:
        """Over these sizes, keeping the replicates that we `have`; None if none is affordable."""
        best = None
        for k in sizes:
            plan = self._plan(k, have)
            if plan is None:
                continue
            best = plan if best is None else min(best, plan)
            if plan.excess == 1 and plan.replicates == max(have, LEAST):
                break  # larger nets can only cost more
        return best

    def _plan(self, k: int, have: int) -> Plan | None:
        """None if the budget allows no step toward it."""
        factors, spent = _factors(self.confidence), have << self.m
        need = max(self.deviation * 2 ** (self.rate * (self.m - k)), self.floor * (k == self.m))
        fewest, most = max(have + (k == self.m), 2), (self.budget + spent) >> k
        if most < fewest:
            return None
        wanted = LEAST + int((factors[LEAST:] * need > 1).sum())
        if wanted == _TABULATED:
            wanted = math.ceil(min(factors[-1] * need, 2**30) ** 2 * (_TABULATED - 1))
        count = min(max(wanted, fewest), most)
        factor = factors[min(count, _TABULATED - 1)] * min(1, (_TABULATED - 1) / count) ** 0.5
        excess = max(factor * need, 1.0) if count >= LEAST else math.inf
        return Plan(excess, (count << k) - spent, k, count)


@functools.lru_cache(maxsize=8)
def _factors(confidence: float) -> Floats:
    """The half-width over one replicate's deviation, by the number of replicates."""
    count = np.maximum(np.arange(_TABULATED), 2)
    return student(confidence, count - 1) / np.sqrt(count)
