"""In which order the digits get their rows, and how deep the choice goes.

A row that is chosen early has the better choices. So heavy digits go first, across the
coordinates, in a few *rounds*: that lowers the error on smooth integrands.
"""

from __future__ import annotations

import numpy as np

from .._base.arrays import Floats
from . import shapes
from .passes import CACHED, Visit

EXTRA_DIGITS = 16  # rows past the m-th that may be chosen; later ones are pseudo-random

_ROUNDS = 5  # each takes the digits that are up to 16 times lighter, and the last takes the rest
_WHOLE = 2  # the heaviest coordinates take one visit, which is exact: they gain nothing by rounds
_ALWAYS = 16  # digits that are chosen whatever the model says, for it may be wrong
_NEGLECTED = 1e-3  # of the variance: what pseudo-random rows may add in place of chosen ones


def visits(mixtures: Floats, m: int) -> list[Visit]:
    digits = m + EXTRA_DIGITS
    weights = (shapes.smooth_by_digit(mixtures) + shapes.rough_by_digit(mixtures))[:, :digits]
    heaviest = _by_weight(mixtures)
    whole = _WHOLE if m <= CACHED else len(heaviest)  # past the cache, replays cost too much
    result = [Visit(j, 0, digits) for j in heaviest[:whole]]
    # A digit cannot go before an earlier one of its coordinate, so it lends that its weight.
    weights = np.maximum.accumulate(weights[:, ::-1], axis=1)[:, ::-1]
    rest, known = np.array(heaviest[whole:], int), np.zeros(len(weights), int)
    for r in range(1, _ROUNDS + 1):
        lightest = weights.max() / 16**r if r < _ROUNDS else 0
        stop = (weights >= lightest).sum(axis=1)
        due = rest[stop[rest] > known[rest]]
        for j in due[np.argsort(-weights[due, known[due]], kind="stable")].tolist():
            result.append(Visit(j, int(known[j]), int(stop[j])))
        known = stop
    return result


def need(mixtures: Floats, m: int) -> Floats:
    """For `Search.begin`: a digit's mean cost where D is 1, over its share of `_NEGLECTED`."""
    costs = shapes.smooth_by_digit(mixtures)
    costs[:, :m] += shapes.rough_by_digit(mixtures)[:, :m]  # after m rows, all cost the same
    costs *= len(mixtures) / _NEGLECTED
    costs[:, : min(m, _ALWAYS)] = np.inf
    if m <= CACHED:  # in two dimensions the variance can be far below what the model says
        costs[_by_weight(mixtures)[:_WHOLE]] = np.inf
    return costs


def _by_weight(mixtures: Floats) -> list[int]:
    return np.argsort(-mixtures.cumsum(axis=1)[:, -1], kind="stable").tolist()
