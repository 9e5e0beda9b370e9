"""The nets that an integration uses."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, Words
from ..engine import editions, scramble
from ..engine.sequence import sequence_columns
from ..nets import points
from ..nets.digital import DigitalNet
from ..tailoring.model import Model
from ..tailoring.search import tailored

_PLAIN_SIZES = range(41)


class Rule(NamedTuple):
    """A net and a kind of scramble: all that a worker needs to make its own points."""

    columns: Words  # of 64 digits
    kind: str

    @classmethod
    def shifting(cls, net: DigitalNet) -> Rule:
        return cls(net._with_rows(64), "shift")

    def net(self, m: int) -> DigitalNet:
        """Of the first 2^m points."""
        return DigitalNet.from_columns(2, self.columns[:m].T, 64)

    def points(self, key: int, replicate: int, start: int, stop: int) -> Floats:
        out = np.empty((stop - start, self.columns.shape[1]))
        generator = scramble.generator(2, self.columns, 64, self.kind, key, replicate, 1, False)
        points.fill(generator, start, out)
        return out


class Ladder(NamedTuple):
    """A net whose first 2^m points are good for each m in `sizes`: doubling loses none."""

    rule: Rule
    sizes: range


def plain_ladder(d: int) -> Ladder:
    """The sequence under Owen's scramble, whose replicates have light tails."""
    columns = sequence_columns(2, d, _PLAIN_SIZES[-1], 64, editions.NEWEST)
    return Ladder(Rule(columns, "owen"), _PLAIN_SIZES)


@functools.lru_cache(maxsize=32)  # for a program that passes one model to many calls
def tailored_ladder(model: Model, sizes: range) -> Ladder:
    return Ladder(Rule.shifting(tailored(model, sizes).net), sizes)
