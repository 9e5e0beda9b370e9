"""Likelihoods whose mass is easily lost: many modes, seams, wide priors and floors.

python bench/modes.py

VANDERNET_RELEASED names a built checkout of 0.3.0; without it, that is left out.
"""

from __future__ import annotations

import functools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import released
from cache import cached
from harness import table
from scipy import special, stats
from stated import Integrand

import vandernet as vn

SEEDS, FIRST = 20, 2000  # smaller seeds have served for tuning
OPTIONS = {"log": True, "rtol": 1e-2, "max_evals": 2**19}
WRONG = 3  # errors; a lost mode is off by far more


def uniform(low: float, high: float, d: int) -> list[Any]:
    return [stats.uniform(low, high - low)] * d


def bell(x: np.ndarray, centre: float, width: float) -> np.ndarray:
    return -(((x - centre) / width) ** 2 / 2 + np.log(width * np.sqrt(2 * np.pi))).sum(axis=1)


def waves(x: np.ndarray, height: float) -> np.ndarray:
    return height * (np.cos(x) - 1).sum(axis=1)


def pair(second_width: float, second_mass: float) -> Integrand:
    return lambda x: np.logaddexp(bell(x, -2, 0.1), bell(x, 2, second_width) + np.log(second_mass))


def on_a_floor(floor: float) -> Integrand:
    return lambda x: np.where((abs(x - 1) < 0.5).all(axis=1), bell(x, 1, 0.05), floor)


def egg_box(x: np.ndarray) -> np.ndarray:
    return (2 + np.cos(x / 2).prod(axis=1)) ** 5


def egg_box_value(n: int = 600) -> float:
    """By the midpoint rule, which is all but exact, as f is even about each face."""
    x = (np.indices((n, n)).reshape(2, -1).T + 0.5) * 10 * np.pi / n
    return float(special.logsumexp(egg_box(x)) - 2 * np.log(n))


CORRELATED = stats.multivariate_normal(np.zeros(20), 0.05 * np.eye(20) + 0.95)
# The log-likelihood, the prior and the logarithm of the evidence.
PROBLEMS: dict[str, tuple[Integrand, list[Any], float]] = {
    "a peak that four seams cut in 16": (
        lambda x: waves(x[:, :4], 200) + bell(x[:, 4:], 3, 0.1),
        uniform(0, 2 * np.pi, 16),
        4 * np.log(special.i0e(200)) - 12 * np.log(2 * np.pi),
    ),
    "two equal peaks": (pair(0.1, 1), uniform(-5, 5, 8), np.log(2e-8)),
    "a second peak, 1.5 times as wide and a tenth as heavy": (
        pair(0.15, 0.1),
        uniform(-5, 5, 4),
        np.log(1.1e-4),
    ),
    "a second peak, 3 times as wide": (pair(0.3, 1), uniform(-5, 5, 4), np.log(2e-4)),
    "nine periods": (
        lambda x: waves(x, 40),
        uniform(-np.pi, 5 * np.pi, 2),
        2 * np.log(special.i0e(40)),
    ),
    "egg box": (egg_box, uniform(0, 10 * np.pi, 2), egg_box_value()),
    "a prior 2 million times as wide": (
        lambda x: bell(x, 3, 0.01),
        uniform(-1e4, 1e4, 3),
        -3 * np.log(2e4),
    ),
    "correlations of 0.95": (CORRELATED.logpdf, uniform(-10, 10, 20), -20 * np.log(20)),
    "a floor of -1e10": (on_a_floor(-1e10), uniform(-5, 5, 4), -4 * np.log(10)),
    "a floor of -inf": (on_a_floor(-np.inf), uniform(-5, 5, 4), -4 * np.log(10)),
}


def figures(name: str) -> list[float]:
    f, prior, value = PROBLEMS[name]
    with warnings.catch_warnings(action="ignore"):
        results = [vn.expect(f, prior, rng=FIRST + seed, **OPTIONS) for seed in range(SEEDS)]
    off = [abs(r.estimate - value) / r.error for r in results if r.status == "converged"]
    wrong, costs = sum(bool(x > WRONG) for x in off), [r.evaluations for r in results]
    return [len(off) - wrong, wrong, float(np.median(costs)), float(max(costs))]


def run() -> Iterator[str]:
    rows = [[name, len(PROBLEMS[name][1]), *figures(name)] for name in PROBLEMS]
    for row in rows if released.available() else ():
        call = functools.partial(released.call, "modes:figures", row[0])
        row += cached(f"0.3.0; modes; {row[0]}; {FIRST}; {SEEDS}", call)[:3]
    yield table(
        f"Evidences to `rtol=1e-2` over {SEEDS} seeds, with `max_evals=2**19`. A run that has "
        f"converged is *wrong* if it is off by over {WRONG} errors, and else *right*.",
        ["likelihood", "d", "right", "wrong", "evaluations: median", "most"]
        + ["0.3.0: right", "wrong", "median"] * released.available(),
        rows,
    )


if __name__ == "__main__":
    print(*run(), sep="\n")
