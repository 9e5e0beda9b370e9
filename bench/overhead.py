"""The time that a small run of `integrate` spends outside f, beside the last release's.

VANDERNET_RELEASED names a built checkout of 0.3.0; without it, that is left out.
"""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np
import released
from harness import table
from integrands import geometric_mean
from problems import STANDARD, Problem
from tolerances import cases

import vandernet as vn

PROBLEMS = [problem for problem in STANDARD if problem.d >= 3]
SEEDS = 7  # each run has its own, or it would find its nets remembered


def outside_f(problem: Problem, tolerance: float, seed: int) -> float:
    inside = 0.0

    def f(x: np.ndarray) -> np.ndarray:
        nonlocal inside
        began = time.perf_counter()
        values = problem.f(x)
        inside += time.perf_counter() - began
        return values

    began = time.perf_counter()
    vn.integrate(f, [0] * problem.d, [1] * problem.d, rtol=0, atol=tolerance, rng=seed)
    return time.perf_counter() - began - inside


def milliseconds(tolerances: list[float], seed: int, cold: bool) -> list[float]:
    """For each problem. In a `cold` process, runs before these pay for imports and pilot nets."""
    for problem in {problem.d: problem for problem in PROBLEMS if cold}.values():
        outside_f(problem, tolerances[PROBLEMS.index(problem)], 0)
    return [1e3 * outside_f(*case, seed) for case in zip(PROBLEMS, tolerances, strict=True)]


def run() -> Iterator[str]:
    tolerances, own, old = [cases(problem)[0].tolerance for problem in PROBLEMS], [], []
    for seed in range(1, 1 + SEEDS):  # they take turns, so that noise falls on both alike
        own.append(milliseconds(tolerances, seed, not own))
        if released.available():
            old.append(released.call("overhead:milliseconds", tolerances, seed, True))
    ours = np.median(own, axis=0)
    rows = {"`integrate`, ms": ours}
    if old:
        theirs = np.median(old, axis=0)
        rows |= {"0.3.0, ms": theirs, "ours over 0.3.0's, case by case": ours / theirs}
    yield table(
        f"The time of a run outside f, on the {len(PROBLEMS)} standard integrands at the looser "
        f"tolerance. A case is the median over {SEEDS} seeds.",
        ["", "least", "median", "geometric mean", "worst"],
        [
            [name, *(f(row) for f in (np.min, np.median, geometric_mean, np.max))]
            for name, row in rows.items()
        ],
    )
