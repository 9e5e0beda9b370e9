"""The search for every mode of a steep f: ascents from many starts, all in the same rounds.

Two ascents have reached the same *summit* if no valley lies between their ends. The search is over
once each summit that matters has been reached three or four times. So a mode can still be missed
if few starts would lead to it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.arrays import Floats
from . import peaks
from .ascent import Ascent
from .changes import Linear
from .modes import MOST_MODES
from .pool import Pool

_MOST_DIMENSIONS = 32  # in more, the differences cost more than sampling does
_FEWEST_STARTS = 8  # with fewer, the second of two equal modes is missed too often
_MOST_STARTS = 2048  # each takes time of its own
# Evaluations, at least, for each input and for each further summit; or small basins are missed.
_VALUES = 300, 1000
_SHARE = 1 / 16  # of a run's evaluations, at least; so a long run looks further
_NEGLIGIBLE = 0.1  # of the precision: the share of the mass that a summit may have, and be left out
_PLENTY = 1 / 4  # chance of a hit; with less, starts at random would mostly find no slope
# At each summit, of one or two and of more. With fewer, another that is as hard to reach is likely.
_ARRIVALS = 3, 4
_BETWEEN = np.array([[0.25], [0.5], [0.75]])  # places at which a valley is sought
_VALLEY = 1.0  # depth; sampling crosses a shallower one, and noise in f can make one
_MARGIN = 3.0  # on the logarithm of a summit's mass, which its curvature tells only roughly


@dataclass(frozen=True, eq=False)
class Summit:
    law: Linear  # Laplace's approximation
    height: float
    arrivals: int

    @property
    def log_mass(self) -> float:
        return self.height + self.law.log_volume

    def distance(self, z: Floats) -> float:
        """Squared, in its own deviations."""
        return float(np.square(self.law.inverse(z[None])[0]).sum())


@dataclass(frozen=True, eq=False)
class Summits:
    found: tuple[Summit, ...] = ()
    ascents: tuple[Ascent, ...] = ()  # that are under way
    started: int = 0
    spent: int = 0  # evaluations

    @property
    def points(self) -> list[Floats]:
        """For each ascent. One that has ended looks for a valley toward the nearest summit."""
        return [
            x.z + _BETWEEN * (self.found[_nearest(self.found, x)].law.mean - x.z)
            if x.ended
            else x.points
            for x in self.ascents
        ]

    def given(self, heights: Sequence[Floats]) -> Summits:
        """After the heights at its `points`."""
        found, going, spent = list(self.found), [], self.spent + sum(map(len, heights))
        for ascent, own in zip(self.ascents, heights, strict=True):
            if not ascent.ended:
                ascent = ascent.given(own)
                if ascent.height == -np.inf and ascent.ended:
                    continue
                if (k := _entered(found, ascent)) is not None:
                    found[k] = _reached(found[k], ascent)
                elif ascent.ended and not found:
                    found.append(_summit(ascent))
                else:
                    going.append(ascent)
                continue
            k = _nearest(self.found, ascent)
            if own.min() > min(ascent.height, self.found[k].height) - _VALLEY:
                found[k] = _reached(found[k], ascent)
            elif _nearest(found, ascent) >= len(self.found):
                going.append(ascent)  # a nearer summit has just been found
            else:
                found.append(_summit(ascent))
        return replace(self, found=tuple(found), ascents=tuple(going), spent=spent)

    def mattering(self, precision: float) -> list[Summit]:
        """For this relative error of the integral; heaviest first."""
        found = sorted(self.found, key=lambda summit: -summit.log_mass)
        least = np.log(_NEGLIGIBLE * precision) - _MARGIN
        return [summit for summit in found if summit.log_mass - found[0].log_mass > least]

    def are_all_found(self, precision: float) -> bool:
        mattering = self.mattering(precision)
        least = _ARRIVALS[len(mattering) > 2]
        return len(mattering) <= MOST_MODES and all(x.arrivals >= least for x in mattering)

    def restarted(
        self,
        pool: Pool,
        named: Floats,
        normals: Callable[[slice], Floats],
        precision: float,
        cost: int,
    ) -> Summits:
        """With further ascents, if they are needed. `normals` is a sequence of starts.
        `cost` is the run's so far.

        A point that the user has `named` counts as often as a summit must be reached.
        """
        modes = len(self.mattering(precision))
        least = max(_VALUES[0] * pool.d, _VALUES[1] * (modes - 1), _SHARE * cost)
        enough = self.are_all_found(precision) and self.spent >= least
        futile = modes > MOST_MODES or self.started >= _MOST_STARTS
        if enough or futile:
            return self
        rows = slice(self.started, self.started + max(_FEWEST_STARTS, self.started // 4))
        plenty = np.exp(pool.log_weights[pool.hits]).sum() > _PLENTY
        starts = normals(rows) if plenty else pool.z[pool.hits][rows]
        ascents = [Ascent.starting(z, _ARRIVALS[1]) for z in named if not self.started]
        # Few hits are all that there is to know, so each of them counts in full too.
        count = _ARRIVALS[1] if len(starts) < rows.stop - rows.start else 1
        ascents += [Ascent.starting(z, count) for z in starts]
        return replace(self, ascents=tuple(ascents), started=self.started + len(starts))


def are_sought(pool: Pool, named: Floats) -> bool:
    return pool.d <= _MOST_DIMENSIONS and (pool.is_steep or len(named) > 0)


def _summit(ascent: Ascent) -> Summit:
    return Summit(peaks.laplace(ascent.z, ascent.curvature), ascent.height, ascent.count)


def _nearest(found: Sequence[Summit], ascent: Ascent) -> int:
    return int(np.square([summit.law.mean - ascent.z for summit in found]).sum(axis=1).argmin())


def _entered(found: Sequence[Summit], ascent: Ascent) -> int | None:
    """The summit within whose bulk it lies, if any."""
    for k, summit in enumerate(found):
        level = -_VALLEY <= summit.height - ascent.height <= len(ascent.z)
        if level and summit.distance(ascent.z) < len(ascent.z):
            return k
    return None


def _reached(summit: Summit, ascent: Ascent) -> Summit:
    higher = _summit(ascent) if ascent.ended and ascent.height > summit.height else summit
    return replace(higher, arrivals=summit.arrivals + ascent.count)
