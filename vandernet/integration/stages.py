"""Student's interval from one or two *stages*: replicates of the first 2^m points of a ladder."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy  # loads scipy.special on first use

from .._base.arrays import Floats
from .rules import Ladder

_PRIOR_DEGREES = 3  # in planning, the expected deviation counts as this many degrees of freedom
_FLOOR = 0.4  # of the expected deviation: the least that an interval takes a replicate to have
_SKEW_MARGIN = 1.25


class Interval(NamedTuple):
    """For each output."""

    mean: np.ndarray
    half_width: Floats


def deviation(samples: np.ndarray) -> Floats:
    """The sample deviation along the first axis, without squares that could overflow."""
    centred = abs(samples - samples.mean(axis=0))
    return np.hypot.reduce(centred) / np.sqrt(max(len(samples) - 1, 1))


def student(confidence: float, degrees: Any) -> Any:
    return -scipy.special.stdtrit(degrees, (1 - confidence) / 2)


@dataclass
class Stage:
    ladder: Ladder
    m: int
    replicates: list[int]
    means: np.ndarray  # (replicates, outputs)
    expected: Floats | None  # a replicate's deviation, as predicted before this size
    jump: Floats | float = 0.0  # the range of an output that seems a step function
    smooth: np.ndarray | bool = False  # whether the model shows no jump, nor anything like one
    skewed: np.ndarray | bool = False  # whether a few values lie far out

    @property
    def count(self) -> int:
        return len(self.means)

    def measured(self) -> Floats:
        """With a margin if skewed: replicates that miss the rare large values vary too little."""
        return deviation(self.means) * np.where(self.skewed, _SKEW_MARGIN, 1)

    def likely(self) -> Floats:
        """The best guess at the deviation, for planning."""
        if self.expected is None:
            return self.measured()
        share = _PRIOR_DEGREES / (_PRIOR_DEGREES + self.count - 1)
        blended = self.measured() ** (1 - share) * self.expected**share
        blended = np.where(self.expected > 0, blended, self.measured())
        blended = np.where(self._agree(), self.floor() / 2, blended)
        return np.where(self.smooth, np.minimum(blended, 1.5 * self.measured()), blended)

    def floor(self) -> Floats:
        """The least deviation that an interval assumes.

        A few replicates can agree by chance, and stopping as soon as they do would favour that.
        So the prediction is a floor: in part, or in full where they `_agree`. A step function
        then also counts the point that a jump may move. A smooth output often beats the
        prediction by far, so its floor stays near what was measured.
        """
        expected = 0 if self.expected is None else self.expected
        in_full = np.maximum(expected, self.jump / 2 ** (self.m + 1))
        floor = np.where(self._agree(), in_full, _FLOOR * expected)
        return np.where(self.smooth, np.minimum(floor, 2.5 * self.measured()), floor)

    def trusted(self) -> Floats:
        return np.maximum(self.measured(), self.floor())

    def _agree(self) -> np.ndarray:
        """Whether they are far closer than predicted, as they often are beside a single jump."""
        expected = 0 if self.expected is None else self.expected
        return 32 * self.measured() <= np.maximum(expected, self.jump / 2**self.m)

    def interval(self, confidence: float) -> Interval:
        factor = student(confidence, self.count - 1) / np.sqrt(self.count)
        return Interval(self.means.mean(axis=0), factor * self.trusted())


def pooled(earlier: Stage, last: Stage, ratio: Floats, confidence: float) -> Interval:
    """From both stages, where that is narrower than from the last, by Welch's approximation.

    `ratio` is the predicted variance of a replicate of the last over that of the earlier.
    The weights come from it, and not from the measured variances, which would flatter them.
    """
    alone = last.interval(confidence)
    weight = earlier.count * ratio / (earlier.count * ratio + last.count)
    a = weight * earlier.trusted() / np.sqrt(earlier.count)
    b = (1 - weight) * last.trusted() / np.sqrt(last.count)
    both = np.hypot(a, b)
    share = np.divide(a, both, out=np.zeros_like(a), where=both > 0) ** 2
    degrees = 1 / (share**2 / (earlier.count - 1) + (1 - share) ** 2 / (last.count - 1))
    half_width = student(confidence, degrees) * both
    mean = alone.mean + weight * (earlier.means.mean(axis=0) - alone.mean)
    better = half_width < alone.half_width
    return Interval(np.where(better, mean, alone.mean), np.minimum(half_width, alone.half_width))
