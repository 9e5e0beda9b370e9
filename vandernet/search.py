"""The component-by-component search: Algorithms 1 and 2, and their weighted relatives."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from .candidates import Candidates
from .criteria import Kernel, Weights
from .field import Field
from .job import Job
from .nets import VandermondeNet
from .product import Product, Total
from .strength import Strength
from .tables import Tables

_PRUNE_FROM = 2**11  # points; for fewer, the bounds cost more than they save
# From these m on, one-byte tables save more cache misses than they cost to make.
_ROUGH_EXACT = 17
_ROUGH_SCREEN = 19

Advance = Callable[[float], object]


class RepeatedComponentWarning(UserWarning):
    """A search chose the same alpha for two coordinates."""


def cbc(
    q: int,
    m: int,
    s: int,
    *,
    start: str | Sequence[int] = "root",
    criterion: str = "R",
    weights: Weights = None,
    method: str = "exact",
    modulus: int | str | None = None,
    restarts: int = 1,
    workers: int = 1,
    progress: bool = False,
    level_variances: ArrayLike | None = None,
    tie_break: str | None = None,
    prune: bool = True,
) -> VandermondeNet:
    """Search for a Vandermonde net of q^m points in s dimensions, one alpha at a time.

    With the defaults this is Algorithm 1: each alpha minimises R_q over all q^m
    candidates. Ties go to the smallest integer.

    Parameters
    ----------
    q, m, s : int
        A prime power (a prime for "R"), the number of digits, and the dimension.
    start : "root", "explicit" or sequence of int
        Algorithm 1, Algorithm 2, or alphas to continue from.
    criterion : "R", "P2", "variance" or "t"
        "R" bounds the discrepancy; "variance" suits integration best. "P2" and
        "variance" choose only coordinates of full rank. "t" minimises the t-value.
    weights : float, sequence or function of j = 1, 2, ..., optional
        Product weights; by default 1.
    method : "exact" or "screened"
        "screened" ranks candidates by their first digits and scores only the best in
        full. It takes time linear in q^m, and still meets the bound of Theorem 5.
    modulus : int or str, optional
        A monic irreducible polynomial of degree m; by default the smallest.
    restarts : int
        How many moduli to try, keeping the best net: `modulus`, then the smallest others.
    workers : int
        Threads; -1 means all CPUs. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.
    level_variances : array_like of shape (levels,) or (s, levels), optional
        For "variance": the variance of each Haar level of the integrand's factors, over
        their squared means.
    tie_break : "R", "P2" or "variance", optional
        For "t": what decides among equal t-values; by default "R" for prime q, else "P2".
    prune : bool
        Drop a candidate once a bound shows that it cannot win. The result is the same.

    Warns
    -----
    RepeatedComponentWarning
        If a chosen alpha repeats an earlier one.

    Examples
    --------
    >>> cbc(2, 8, 5)
    VandermondeNet(2, 8, [2, 136, 201, 108, 146], modulus=283)
    """
    job = Job.checked(
        q,
        m,
        s,
        start=start,
        criterion=criterion,
        tie_break=tie_break,
        weights=weights,
        level_variances=level_variances,
        method=method,
        modulus=modulus,
        restarts=restarts,
    )
    workers = _checks.workers(workers)
    with progress_bar(progress, len(job.moduli()) * job.s, "coordinates") as advance:
        net = net_of(job, *run(job, workers, prune, advance))
    warn_of_repeats(job, net)
    return net


@contextmanager
def progress_bar(shown: bool, total: int, unit: str) -> Iterator[Advance]:
    """A function that moves a bar on standard error by some steps."""
    if not shown:
        yield lambda steps: None
        return
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {n:.0f}/{total} " + unit + " [{elapsed}<{remaining}]"
    with tqdm(total=total, bar_format=layout, miniters=0) as bar:
        yield lambda steps: bar.update(min(steps, total - bar.n))


class _Outcome(NamedTuple):
    modulus: int
    alpha: list[int]
    strength: int
    total: Total


def run(
    job: Job, workers: int = 1, prune: bool = True, advance: Advance = lambda steps: None
) -> tuple[int, list[int]]:
    """The modulus and the alphas of the best net over the job's moduli."""
    outcomes = (_search(job, f, workers, prune, advance) for f in job.moduli())
    best = next(outcomes)
    for new in outcomes:
        if (new.strength, new.total.below(best.total)) > (best.strength, False):
            best = new
    return best.modulus, best.alpha


def net_of(job: Job, modulus: int, alpha: Sequence[int]) -> VandermondeNet:
    net = VandermondeNet(job.q, job.m, alpha, modulus)
    return net._found_by({"construction": "cbc", "arguments": job.record()})


def warn_of_repeats(job: Job, net: VandermondeNet, prefix: str = "") -> None:
    given = 0 if isinstance(job.start, str) else len(job.start)
    first: dict[int, int] = {}
    repeats = [j for j, a in enumerate(net.alpha) if first.setdefault(a, j) != j and j >= given]
    if repeats:
        j = repeats[0]
        warnings.warn(
            f"{prefix}alpha_{j + 1} repeats alpha_{first[net.alpha[j]] + 1} ({len(repeats)} of "
            f"{net.s} components are repeats), and such a net integrates poorly; use decaying "
            'weights, such as 0.25 / j with the criterion "variance", or a larger m',
            RepeatedComponentWarning,
            stacklevel=3,
        )


def _search(job: Job, modulus: int, workers: int, prune: bool, advance: Advance) -> _Outcome:
    field = Field(job.q, job.m, modulus)
    alpha = job.first_alphas(field)
    candidates = Candidates(field, workers)
    prune = prune and field.order >= _PRUNE_FROM
    product = Product(candidates.space.p, candidates.space.n, workers, floors=prune)
    strength = Strength(candidates) if job.criterion == "t" else None
    kernel = job.kernel()
    for j in range(job.s):
        omega = kernel.coordinate(j).over_prime_field()
        if j < len(alpha):
            advance(1)
        else:
            alpha.append(_step(job, candidates, product, strength, omega, prune, advance))
        if j + 1 < job.s or job.restarts > 1:
            (rows,) = candidates.rows(np.array([alpha[j]], np.uint64), first=j == 0)
            product.extend(rows, omega, 1.0 if job.weights is None else job.weights[j])
            if strength:
                strength.extend(alpha[j])
    return _Outcome(modulus, alpha, strength.value if strength else 0, product.total())


def _step(
    job: Job,
    candidates: Candidates,
    product: Product,
    strength: Strength | None,
    omega: Kernel,
    prune: bool,
    advance: Advance,
) -> int:
    tables = Tables(product, omega)
    flat = omega.shape is None
    among, deficient = None, np.array(job.summed == "R" and job.method == "exact")
    if strength:
        among, deficient = strength.strongest(candidates.distinct(flat))
    bounds = tables.bounds() if prune else None
    # One byte an entry is too coarse for the other criteria, whose entries span many octaves.
    if (
        job.q == 2
        and job.summed == "R"
        and (
            job.m >= _ROUGH_SCREEN if job.method == "screened" else prune and job.m >= _ROUGH_EXACT
        )
    ):
        tables.roughen()
    beta, score = candidates.best(
        tables.scorer,
        flat,
        bounds=bounds,
        screened=job.method == "screened",
        deficient=deficient,
        among=among,
        advance=advance,
    )
    if job.method == "screened" and not (score < math.inf and tables.meets_average(score, job.m)):
        deficient = deficient if strength else np.array(job.summed == "R")
        beta, _ = candidates.best(
            tables.scorer, flat, bounds=bounds, deficient=deficient, among=among
        )
    return beta
