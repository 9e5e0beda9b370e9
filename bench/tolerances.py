"""The cases of the integration benchmark: each problem with d >= 3 at two tolerances."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from problems import Problem

import vandernet as vn

SIZES = 11, 15  # a tolerance is the RMSE of 2^m scrambled Sobol' points, to one digit


class Case(NamedTuple):
    problem: Problem
    tolerance: float  # absolute
    value: float


def sobol_rmse(problem: Problem, sizes: range | tuple[int, ...], replicates: int) -> np.ndarray:
    """Under Owen's scramble, as errors under SciPy's linear one are too heavy-tailed."""
    net = vn.sobol_net(sizes[-1], problem.d)
    engines = vn.Vandermonde(problem.d, net=net, scramble="owen", rng=1).spawn(replicates)
    values = (problem.f(engine.random(net.n)) for engine in engines)
    return np.std([[y[: 2**m].mean() for m in sizes] for y in values], axis=0, ddof=1)


def tolerances(problem: Problem) -> list[float]:
    return [float(f"{x:.0e}") for x in sobol_rmse(problem, SIZES, 32)]


def cases(problem: Problem) -> list[Case]:
    both, value, d = tolerances(problem), problem.exact, problem.d
    if value is None:  # from far more points than any run takes
        value = vn.integrate(
            problem.f, [0] * d, [1] * d, rtol=0, atol=both[-1] / 12, rng=7
        ).estimate
    return [Case(problem, tolerance, value) for tolerance in both]
