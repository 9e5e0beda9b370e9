"""The search by the criterion IB, for the components of an interlaced rule."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np

from .._base import threads
from .._base.progress import Advance
from . import thresholds
from ._interlaced import Steps
from .candidates import Candidates
from .job import Job
from .product import Total

_PIECE = 2**13  # candidates; even unpruned, their scores take a fraction of a second
_ROUNDING = 2.0**-100  # of the largest term, for each point: closer totals of two moduli tie


def complete(
    job: Job,
    candidates: Candidates,
    first: Sequence[int],
    *,
    lattice: bool = False,
    prune: bool = True,
    advance: Advance = lambda steps: None,
) -> tuple[list[int], Total]:
    """The alphas of the greedy steps after `first`, and the total that ranks restarts.

    With `lattice` they are the g of a polynomial lattice. Its points are those of the matrices
    with the rows g, g theta, g theta^2, ... in another order (Remarks 3 and 4).
    """
    field, powers = candidates.field, candidates.powers
    terms = job.interlaced().starter(job.m)(len(powers))
    turn = int(np.argmax(powers == field.theta)) if lattice else None
    steps = Steps(terms, field._ring, candidates.space, powers, turn, prune)
    spread = functools.partial(threads.for_ranges, size=_PIECE, workers=candidates.workers)
    best: Callable[[], int] = functools.partial(steps.best, spread)
    if prune and not lattice and thresholds.worth_interlaced_orbits(job):
        steps.use_orbits(candidates.orbits(flat=True))
        best = steps.best_by_orbits
    chosen = list(first)
    for j in range(job.components):
        if j == len(chosen):
            chosen.append(best())
        if j + 1 < job.components or job.restarts > 1:
            steps.extend(chosen[j] if j or lattice else 1, field.theta if lattice else chosen[j])
        threads.poll()
        advance(1)
    if job.restarts == 1:
        return chosen, Total(0, 0.0, 0.0, 0.0)
    exponent, _, (high, low) = terms.finish()
    return chosen, Total(exponent, high, low, _ROUNDING * len(powers))
