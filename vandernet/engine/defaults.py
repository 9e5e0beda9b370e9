"""The net that ``Vandermonde(d, m=...)`` uses."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._base import checks
from ..nets.constructions import explicit
from ..nets.vandermonde import VandermondeNet
from ..nets.weights import checked_weights
from ..search import algorithm
from ..search.job import Job
from ..search.repeats import warn_of_repeats

WEIGHT = 0.5  # over j
_DECAY = 1.6  # later level variances fall like q to this power: between a kink and a jump
_BUDGET = 2**23  # candidates to spend on more moduli, a second or two
_MAX_RESTARTS = 32
_MAX_EXACT = 2**22


def default_net(q: int, m: Any, d: int, interlacing: int, weights: Any) -> VandermondeNet | None:
    """The explicit net if there is one, else a searched one; None for d = 0."""
    m = checks.digit_count("m", m, q)
    gamma = checked_weights((lambda j: WEIGHT / j) if weights is None else weights, d)
    s = d * interlacing
    if s == 0:
        return None
    if s <= q + 1 and m >= 2:
        return explicit(q, m, s)
    job, net = _searched(q, m, tuple(np.repeat(gamma, interlacing).tolist()))
    if weights is not None:
        warn_of_repeats(job, net)
    return net


@functools.cache
def _searched(q: int, m: int, weights: tuple[float, ...]) -> tuple[Job, VandermondeNet]:
    s = len(weights)
    # In base 2 the second level counts as much as the first: symmetric factors rest on it.
    levels = np.append(1.0, (2 / float(q) ** np.arange(1, m + 9)) ** _DECAY)
    job = Job.checked(
        q,
        m,
        s,
        criterion="variance",
        weights=weights,
        level_variances=levels / levels.sum(),
        method="exact" if q**m <= _MAX_EXACT else "screened",
        restarts=min(max(_BUDGET // (s * (q**m + 2**14)), 1), _MAX_RESTARTS),
    )
    return job, algorithm.net_of(job, algorithm.run(job))
