"""A small search: its arguments are made ready here, and one compiled call does the rest."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from .._base import threads
from .._base.arrays import Floats
from .._base.progress import Advance
from ..field.arithmetic import Field
from ..nets import criteria
from ..nets.orders import SymmetricSums
from ..nets.transform import fold_weights, lines_through_origin, roots_of_unity
from ._small import Search, Setting
from .candidates import Candidates
from .job import Job
from .product import Product, Summary, Total, summary_of
from .step import next_alpha

# The settings of the last fields of up to this size are kept, in about 30 MB at most. A table of
# jobs comes back to its fields, and making a setting takes as long as several steps.
_KEPT_POINTS = 2**12
_KEPT_FIELDS = 128


def prepared(q: int, m: int, modulus: int, flat: bool) -> tuple[Candidates, Setting]:
    """The candidates of a field, and the setting for a flat kernel or else for that of R."""
    return (_kept if q**m <= _KEPT_POINTS else _made)(q, m, modulus, flat)


def _made(q: int, m: int, modulus: int, flat: bool) -> tuple[Candidates, Setting]:
    candidates = Candidates(Field(q, m, modulus))
    p, n = candidates.space.p, candidates.space.n
    shape, folding = None if flat else criteria.kernel("R", q, 1, m).shape, None
    if shape is not None:
        lines = lines_through_origin(p, n)
        folding = lines, *fold_weights(shape, lines)
    return candidates, Setting(
        candidates.orbits(flat),
        criteria.digit_reader(p, n),
        candidates.distinct(flat),
        candidates.deficient,
        roots_of_unity(p),
        shape,
        folding,
    )


_kept = functools.lru_cache(maxsize=_KEPT_FIELDS)(_made)


def complete(
    job: Job, candidates: Candidates, setting: Setting, advance: Advance
) -> tuple[list[int], Total]:
    """The alphas of the greedy steps, and the total that ranks restarts."""
    omega, points = job.kernel().over_prime_field(), job.q**job.m - 1
    weights = np.array(job.weights) if job.weights else np.ones(job.s)
    search = Search(setting, omega.levels, omega.beyond, weights, job.summed == "R")
    if job.order:
        gamma, orders = job.orders()
        sums = SymmetricSums(points, orders)
        search.use_orders(sums, *gamma.tail())
    if job.sets:
        sets, set_weights = zip(*job.sets, strict=True)
        starts = np.array([0, *itertools.accumulate(map(len, sets))], np.intp)
        search.use_sets(np.fromiter(itertools.chain(*sets), np.intp), starts, np.array(set_weights))
    first = job.first_alphas(candidates.field)
    alpha, done = np.zeros(job.s, np.uint64), 0
    alpha[: len(first)] = first

    def reached(j: int) -> None:
        nonlocal done
        threads.poll()
        advance(j - done)
        done = j

    def settle(j: int, values: Floats, offset: float, summary: tuple[float, ...]) -> int:
        table = Product(candidates.space.p, candidates.space.n, floors=False)
        table.values[:], table.offset, table.summary = values, offset, Summary(*summary)
        threads.poll()
        return next_alpha(job, candidates, table, None, omega.coordinate(j), "orbits")

    exponent, offset, summary = search.run(alpha, len(first), job.restarts > 1, reached, settle)
    reached(job.s)
    if job.order and job.restarts > 1:  # its table is that of a next coordinate
        terms = np.zeros(points + 1)
        exponent, offset, summary = sums.combine(gamma, terms[1:]), 0.0, summary_of(terms, 1)
    return alpha.tolist(), Total.of(exponent, offset, Summary(*summary), points)
