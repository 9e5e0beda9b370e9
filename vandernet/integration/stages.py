"""A *stage*: replicates of the first 2^m points of one net, under one change of variables."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.arrays import ByOutput, Floats
from ..adaptation.changes import Change
from ..adaptation.scales import Scale
from ..adaptation.unseen import Unseen
from ..tailoring.model import Model
from . import interval, tally
from .replicates import ExtensibleNet, Replicate, plain_net, tailored_net
from .requests import Answer, Request
from .tally import Tally


@dataclass(frozen=True, eq=False)
class Jump:
    """The greatest step along a line through the cube, as far as probes have shown it."""

    height: ByOutput  # in units of exp(exponent)
    exponent: ByOutput
    ends: Floats  # (2, d): the piece of the line that holds it
    # Of the points that have shown it. It is 0 if a closer look would show no more, and infinite
    # if the line has missed it.
    spacing: float
    power: ByOutput  # of the spacing, with which the height has fallen: 0 for a jump, 1 for a kink

    def height_across(self, width: float) -> Floats:
        wider = max(width / self.spacing, 1) if self.spacing else 1
        return self.height * wider**self.power


@dataclass(frozen=True, eq=False)
class Design:
    """A change of variables, and what is known of the integrand under it."""

    change: Change
    model: Model | None = None
    siblings: int = 0  # of each of its nets
    unseen: Unseen | None = None  # from the pool
    doubtful: bool = False  # whether the search that it comes from has left modes unfound
    least: int = 0  # points, before it may be believed over the stage that it has challenged
    atoms: Unseen | None = None  # from the rare values of discrete laws
    jump: Jump | None = None
    capped: ByOutput | None = None  # whether each output levels off not far past its greatest value

    def net(self, sizes: range) -> ExtensibleNet:
        assert self.model is not None
        return tailored_net(self.model, sizes, self.siblings)

    @property
    def variables(self) -> float:
        """The effective number of those that matter."""
        return 1 / float(self.model.importance @ self.model.importance) if self.model else 2


@dataclass(frozen=True, eq=False)
class Stage:
    design: Design
    net: ExtensibleNet
    m: int
    numbers: tuple[int, ...]  # of each replicate's scramble; further parts have the next ones
    tally: Tally
    table_error: float  # of the variables
    # A *pilot* is one small replicate, which keeps its values: (chains, 2^m, outputs).
    pilot: ByOutput | None = None
    short: tuple[Tally, ...] = ()  # replicates that have used up the budget
    halvings: tuple[int, ...] = ()  # each of those has 2^(m - this) points
    # For a posterior: the first values of each part of each replicate; and the greatest deviation
    # of one replicate's mean of an input, over that input's standard deviation.
    values: tuple[Floats, ...] = ()
    means_deviation: float = np.inf

    @property
    def count(self) -> int:
        return len(self.numbers)

    @property
    def points(self) -> int:
        """Of one chain."""
        return self.count << self.m

    def knowing(self, **known: Any) -> Stage:
        """With these fields of its design replaced."""
        return replace(self, design=replace(self.design, **known))

    @functools.cached_property
    def shares(self) -> list[float]:
        """What each short replicate counts for, beside a full one."""
        return [interval.share(self.tally, self.m, h) for h in self.halvings]

    @property
    def means(self) -> np.ndarray:
        means, total = self.tally.means, self.count + sum(self.shares)
        pairs = zip(self.shares, self.short, strict=True)
        return means + sum(share / total * (short.means - means) for share, short in pairs)


def requests(
    change: Change, net: ExtensibleNet, key: int, numbers: Sequence[int], span: range, kept: int
) -> list[Request]:
    """For each replicate, each part. A light one has too few points for the sizes of the net."""
    return [
        Request(points, span.start >> h, span.stop >> h, change, part, min(kept, len(span)) >> h)
        for number in numbers
        for turn in [number // len(change.parts)]
        for part, h in enumerate(change.halvings)
        for points in [Replicate(plain_net(net.d) if h else net.in_turn(turn), key, number + part)]
    ]


def summed(
    asked: Sequence[Request], answers: Sequence[Answer], scale: Scale
) -> tuple[Tally, list[np.ndarray | None]] | None:
    """Of some replicates; and each request's weighted values, if it has kept all, in those units.

    None if f has failed.
    """
    if any(answer.broken for answer in answers):
        return None
    tallies, kept = [], []
    for request, answer in zip(asked, answers, strict=True):
        values = None
        if (own := answer.tally) is None:
            assert answer.values is not None
            values, exponent = request.weighted(answer.values, scale)
            own = Tally.of(values, exponent, 0, len(values))
        tallies.append(own)
        kept.append(values)
    assert asked[0].change is not None
    halvings = asked[0].change.halvings
    starts = range(0, len(tallies), len(halvings))
    total = tally.stacked([tally.summed(tallies[i : i + len(halvings)], halvings) for i in starts])
    if asked[0].tentative and not np.isfinite(total.cells).all():
        return None
    units = (np.exp(own.exponent - total.exponent) for own in tallies)
    return total, [x if x is None else x * unit for x, unit in zip(kept, units, strict=True)]
