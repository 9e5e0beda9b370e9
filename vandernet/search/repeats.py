"""The warning that a finished search gives about its components."""

from __future__ import annotations

import warnings

from ..nets.vandermonde import VandermondeNet
from .job import Job


class RepeatedComponentWarning(UserWarning):
    """A search chose the same alpha for two coordinates."""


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
