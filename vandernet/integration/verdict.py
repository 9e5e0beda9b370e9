"""Whether an interval meets the goal, allowing for rounding and for what no point has hit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats
from .planning import LEAST
from .sampling import Sampler
from .stages import Interval, Stage

CAUTIOUS = 2**11  # evaluations; with fewer, a sliver that no point has hit is too likely
_CONSTANT = 2**16  # points; a nonzero output that has one value at as many is taken for constant
_ROUNDING = 2.0**-52


@dataclass(frozen=True)
class Goal:
    rtol: float
    atol: float
    confidence: float
    max_evals: int

    def tolerance(self, estimate: np.ndarray) -> Floats:
        return self.atol + self.rtol * abs(estimate)


class State(NamedTuple):
    """The arrays have an entry for each output."""

    estimate: np.ndarray
    error: Floats
    tolerance: Floats
    met: np.ndarray
    trusted: bool  # whether there are enough points and replicates behind the errors

    @property
    def converged(self) -> bool:
        return self.trusted and bool(self.met.all())

    @property
    def at_rounding(self) -> bool:
        """Whether all that misses the tolerance is rounding, which no more points would mend."""
        rounding = self.error <= _ROUNDING * abs(self.estimate)
        return bool(self.trusted and not self.met.all() and rounding[~self.met].all())


def judged(goal: Goal, sampler: Sampler, stage: Stage, interval: Interval) -> State:
    estimate = sampler.centre + interval.mean
    error = np.maximum(interval.half_width, _ROUNDING * abs(estimate))
    # An output with one value so far may hide a rare event. This much would go unseen.
    unseen = -math.log1p(-goal.confidence) / sampler.evaluations
    height = np.where(estimate == 0, 1, abs(estimate) * (sampler.evaluations < _CONSTANT))
    error = np.where(sampler.varies, error, np.maximum(error, height * unseen))
    tolerance = goal.tolerance(estimate)
    cautious = sampler.evaluations >= CAUTIOUS or (sampler.spread * unseen <= tolerance).all()
    spent = goal.max_evals - sampler.evaluations < 2**stage.m
    trusted = stage.count >= LEAST and (spent or (cautious and stage.expected is not None))
    not_all_zero = sampler.centre.any() or sampler.varies.any()
    return State(estimate, error, tolerance, (error <= tolerance) & not_all_zero, bool(trusted))
