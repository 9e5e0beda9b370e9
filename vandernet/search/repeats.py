"""The warnings that a finished search gives about its components."""

from __future__ import annotations

import warnings

import numpy as np

from ..field.arithmetic import Field
from ..nets.vandermonde import VandermondeNet
from .job import Job


class RepeatedComponentWarning(UserWarning):
    """A search chose the same alpha for two coordinates."""


class DeficientComponentWarning(UserWarning):
    """A search gave a coordinate a matrix that is short of full rank."""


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


def warn_of_low_rank(job: Job, net: VandermondeNet, prefix: str = "") -> None:
    ranks = _ranks(net)
    if not (short := np.flatnonzero(ranks < net.m).tolist()):
        return
    j = short[0]
    rank = int(ranks[j])
    effect = f"takes only {net.q**rank} of {net.n} values" if rank else "is constant"
    if not isinstance(job.start, str) and j < len(job.start):
        cause = "it was given in start"
    elif job.criterion == "t":
        cause = 'the least t allows that, unlike the criteria "P2" and "variance"'
    else:
        cause = (
            "R_q can favour that under large weights or in many dimensions; use smaller "
            'weights, a larger m, or the criterion "P2" or "variance"'
        )
    warnings.warn(
        f"{prefix}alpha_{j + 1} = {net.alpha[j]} gives a matrix of rank {rank}, not {net.m}, so "
        f"its coordinate {effect} ({len(short)} of {net.s} are short of full rank): {cause}",
        DeficientComponentWarning,
        stacklevel=3,
    )


def _ranks(net: VandermondeNet) -> np.ndarray:
    """The powers of alpha span the least subfield that holds it; those of 0 span nothing."""
    field, alpha = Field(net.q, net.m, net.modulus), np.array(net.alpha, np.uint64)
    ranks = np.full(net.s, net.m)
    for degree in range(net.m // 2, 0, -1):
        if net.m % degree == 0:
            ranks[field.pow(alpha, net.q**degree) == alpha] = degree
    ranks[1:][alpha[1:] == 0] = 0  # the first coordinate begins with the row 1
    return ranks
