"""Integration error, beside SciPy's Sobol'."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from harness import table
from integrands import (
    DIMENSIONS,
    IMPORTANCE,
    REPORTED,
    SIZES,
    geometric_mean,
    level_variances,
    rmse,
)
from scipy.special import ndtri
from scipy.stats import qmc

import vandernet as vn

REPLICATES = 500
SAMPLED = range(8, 14)
Integrand = Callable[[np.ndarray], np.ndarray]


def asian_call(x: np.ndarray) -> np.ndarray:
    """Spot and strike 100, rate 0.05, volatility 0.2, one year, steps taken in order."""
    dt = 1 / x.shape[1]
    paths = 100 * np.exp(np.cumsum(0.03 * dt + 0.2 * np.sqrt(dt) * ndtri(x), axis=1))
    return np.exp(-0.05) * np.maximum(paths.mean(axis=1) - 100, 0)


def keister(x: np.ndarray) -> np.ndarray:
    return np.cos(np.sqrt((ndtri(x) ** 2).sum(axis=1) / 2))


def discontinuous(x: np.ndarray) -> np.ndarray:
    weights = 1 / np.arange(1, x.shape[1] + 1)
    return np.exp(x[:, 0]) * ((x * weights).sum(axis=1) < 0.45 * weights.sum())


def smooth(x: np.ndarray) -> np.ndarray:
    return np.exp((x / np.arange(1, x.shape[1] + 1)).sum(axis=1))


def estimates(f: Integrand, engine: Callable[..., Any], m: int) -> np.ndarray:
    return np.array([f(engine(seed=seed).random(2**m)).mean() for seed in range(REPLICATES)])


def run() -> Iterator[str]:
    yield from exact_variances()
    yield from replicates()


def exact_variances() -> Iterator[str]:
    def errors(net: Callable[[int, int], Any], dimensions: Any) -> np.ndarray:
        return np.array([[rmse(net(m, d), REPORTED) for m in SIZES] for d in dimensions])

    every = range(DIMENSIONS[0], DIMENSIONS[-1] + 1)
    sobol, listed = errors(vn.sobol_net, every), np.array(DIMENSIONS) - every[0]
    sequence = errors(functools.partial(vn.sequence_net, 2), every) / sobol
    sized = errors(lambda m, d: vn.Vandermonde(d, m=m).net, DIMENSIONS) / sobol[listed]
    forms = {"`Vandermonde(d)`": sequence[listed], "`Vandermonde(d, m=m)`": sized}

    def shown(values: Any) -> list[str]:
        return [f"{x:.2f}" for x in values]

    by_dimension = geometric_mean(sequence, (1, 2, 3))
    yield table(
        "Exact RMSE over that of Sobol': geometric means over n = 2^8 to 2^16 and the integrands "
        f"below. Over every d from 3 to 100, `Vandermonde(d)` has {geometric_mean(sequence):.3f}, "
        f"and at worst {by_dimension.max():.3f}, at d = {every[by_dimension.argmax()]}.",
        ["d", *map(str, DIMENSIONS), "all"],
        [
            [name, *shown(geometric_mean(r, (1, 2, 3))), f"**{geometric_mean(r):.3f}**"]
            for name, r in forms.items()
        ],
    )
    means = np.hstack([geometric_mean(r, (0, 1)) for r in forms.values()])
    yield table(
        "The same by factor g and importance, over those dimensions.",
        ["g", *(f"{form}, {kind}" for form in ("no m", "with m") for kind in IMPORTANCE)],
        [[name, *shown(row)] for name, row in zip(REPORTED, means, strict=True)],
    )


def _ratio(ours: np.ndarray, theirs: np.ndarray) -> str:
    """The geometric mean over sizes of the ratio of deviations, with a 90% bootstrap interval."""
    a, b = np.random.default_rng(0).integers(REPLICATES, size=(2, 1000, REPLICATES))
    low, high = np.quantile(
        geometric_mean(ours[:, a].std(2) / theirs[:, b].std(2), 0), [0.05, 0.95]
    )
    return f"{geometric_mean(ours.std(1) / theirs.std(1)):.2f} ({low:.2f} to {high:.2f})"


def replicates() -> Iterator[str]:
    def of_prefixes(f: Integrand, engine: Callable[..., Any]) -> np.ndarray:
        # SciPy's points are multiples of 2^-30, and now and then 0.
        draws = (engine(seed=k).random(2 ** SAMPLED[-1]).clip(2**-31) for k in range(REPLICATES))
        return np.transpose([[y[: 2**m].mean() for m in SAMPLED] for y in map(f, draws)])

    rows = []
    cases = [("Asian call", asian_call, d) for d in (12, 32)]
    cases += [("Keister", keister, d) for d in (5, 9, 25)]
    cases += [("discontinuous", discontinuous, d) for d in (5, 16)]
    for name, f, d in cases:
        sobol, ours = (of_prefixes(f, functools.partial(e, d)) for e in (qmc.Sobol, vn.Vandermonde))
        sized = [estimates(f, functools.partial(vn.Vandermonde, d, m=m), m) for m in SAMPLED]
        rows.append([name, d, _ratio(ours, sobol), _ratio(np.array(sized), sobol)])
    yield table(
        f"RMSE over that of Sobol' by {REPLICATES} replicates: geometric means over n = 2^8 to "
        "2^13, with 90% bootstrap intervals.",
        ["integrand", "d", "no m", "with m"],
        rows,
    )
    rows = []
    for d in 2, 3, 4:
        j = np.arange(1, d + 1)
        engines = (
            functools.partial(qmc.Sobol, d, bits=52),  # so that rounding is not its error
            functools.partial(vn.Vandermonde, d, interlacing=2),
        )
        errors = (estimates(smooth, e, 16) - np.prod(j * np.expm1(1 / j)) for e in engines)
        sobol, ours = (np.sqrt(np.mean(error**2)) for error in errors)
        levels = [level_variances(lambda x, k=k: np.exp(x / k)) for k in j]
        weights = np.expm1(2 / j) / (2 * j * np.expm1(1 / j) ** 2) - 1
        relative = vn.sobol_net(16, d).merit("variance", weights, level_variances=levels)
        exact = np.sqrt(relative) * np.prod(j * np.expm1(1 / j))
        rows.append([d, f"{ours:.1e}", f"{sobol:.1e}", f"{exact:.1e}", sobol / ours])
    yield table(
        "`interlacing=2` on exp(sum x_j / j) at n = 2^16, by 500 replicates. Errors under linear "
        "scrambling are heavy-tailed, so replicates tend to understate both.",
        ["d", "our RMSE", "Sobol's", "Sobol's, exact", "Sobol' / ours"],
        rows,
    )
