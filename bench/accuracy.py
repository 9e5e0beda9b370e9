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
    TUNING,
    UNSEEN,
    UNSEEN_IMPORTANCE,
    geometric_mean,
    pair_rmse,
    rmse,
)
from problems import Problem
from scipy.special import ndtri
from scipy.stats import qmc
from tolerances import sobol_rmse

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


def estimates(f: Integrand, engine: Callable[..., Any], m: int) -> np.ndarray:
    return np.array([f(engine(seed=seed).random(2**m)).mean() for seed in range(REPLICATES)])


def run() -> Iterator[str]:
    yield from products()
    yield from pairs()
    yield from leading_digits()
    yield from replicates()
    yield from interlacing()


FORMS: dict[str, Callable[[int, int], Any]] = {
    "`Vandermonde(d)`": functools.partial(vn.sequence_net, 2),
    "`Vandermonde(d, m=m)`": lambda m, d: vn.Vandermonde(d, m=m).net,
}


def _shown(values: Any) -> list[str]:
    return [f"{x:.2f}" for x in values]


def _summary(ratios: np.ndarray) -> list[str]:
    return [f"**{geometric_mean(ratios):.3f}**", *_shown([np.median(ratios), ratios.max()])]


def products() -> Iterator[str]:
    def errors(net: Callable[[int, int], Any], dimensions: Any, *integrands: Any) -> np.ndarray:
        return np.array([[rmse(net(m, d), *integrands) for m in SIZES] for d in dimensions])

    def ratios(*integrands: Any) -> dict[str, np.ndarray]:
        sobol = errors(vn.sobol_net, DIMENSIONS, *integrands)
        return {name: errors(net, DIMENSIONS, *integrands) / sobol for name, net in FORMS.items()}

    reported, unseen = ratios(REPORTED), ratios(UNSEEN, UNSEEN_IMPORTANCE)
    every = range(DIMENSIONS[0], DIMENSIONS[-1] + 1)
    sequence = errors(FORMS["`Vandermonde(d)`"], every, REPORTED) / errors(
        vn.sobol_net, every, REPORTED
    )
    by_dimension = geometric_mean(sequence, (1, 2, 3))
    yield table(
        "Products. Exact RMSE over that of Sobol': geometric means over n = 2^8 to 2^16 and the "
        "integrands, and then the median and the worst of the single cases. Over every d from 3 "
        f"to 100, `Vandermonde(d)` has {geometric_mean(sequence):.3f}, and at worst "
        f"{by_dimension.max():.3f}, at d = {every[by_dimension.argmax()]}.",
        ["d", *map(str, DIMENSIONS), "all", "median", "worst"],
        [
            [name + suffix, *_shown(geometric_mean(r, (1, 2, 3))), *_summary(r)]
            for suffix, forms in (("", reported), (", unseen", unseen))
            for name, r in forms.items()
        ],
    )
    for forms, factors, importance in (
        (reported, REPORTED, IMPORTANCE),
        (unseen, UNSEEN, UNSEEN_IMPORTANCE),
    ):
        means = np.hstack([geometric_mean(r, (0, 1)) for r in forms.values()])
        yield table(
            f"The {'unseen ones' if forms is unseen else 'same'} by factor g and importance, over "
            "those dimensions.",
            ["g", *(f"{form}, {kind}" for form in ("no m", "with m") for kind in importance)],
            [[name, *_shown(row)] for name, row in zip(factors, means, strict=True)],
        )


def pairs() -> Iterator[str]:
    tuned = {name: TUNING[name] for name in ("linear", "parabola")}
    others = {name: REPORTED[name] for name in ("smooth: exp(x)", "symmetric: sin(pi x)")}
    listed, sizes = np.array([6, 8, 10, 14, 20, 30, 50, 100, 200, 500, 1000]), range(5, 17)

    def of_prefixes(net: Callable[[int, int], Any]) -> np.ndarray:
        return np.array([pair_rmse(net(m, listed[-1]), tuned | others) for m in sizes])

    def sized(m: int, d: int) -> np.ndarray:
        return pair_rmse(vn.Vandermonde(d, m=m).net, tuned | others)[:, -1]

    sobol = of_prefixes(vn.sobol_net)[..., 5:]
    every = of_prefixes(FORMS["`Vandermonde(d)`"])[..., 5:] / sobol
    first = of_prefixes(functools.partial(vn.sequence_net, 2, edition=1))[..., 5:] / sobol
    nets = np.array([[sized(m, d) for d in listed] for m in sizes]).swapaxes(1, 2)
    forms = {
        "`Vandermonde(d)`": every[..., listed - 6],
        "`Vandermonde(d, m=m)`": nets / sobol[..., listed - 6],
        "`edition=1`": first[..., listed - 6],
    }
    yield table(
        "Sums of pairwise products, sum_(i<j) g(x_i) g(x_j), for n = 2^5 to 2^16. The factors x "
        "and (x - 1/2)^2 were used in tuning; the others are exp(x) and sin(pi x). Over every d "
        f"from 6 to 1,000 and all four factors, `Vandermonde(d)` has "
        f"{geometric_mean(every):.3f}, and {every.max():.2f} in the worst case.",
        ["d", *map(str, listed), "all", "median", "worst"],
        [
            [name + suffix, *_shown(geometric_mean(r[:, part], (0, 1))), *_summary(r[:, part])]
            for name, r in forms.items()
            for suffix, part in ((", tuning", slice(2)), (", others", slice(2, 4)))
        ],
    )


def leading_digits() -> Iterator[str]:
    def first_shared(net: vn.DigitalNet) -> int | str:
        rows, seen = net.columns >> np.uint64(net.m - 1), {}
        shared = (j + 1 for j, row in enumerate(rows) if seen.setdefault(row.tobytes(), j) < j)
        return next(shared, f"over {net.s}")

    sizes = range(4, 17)
    yield table(
        "The least d at which two coordinates have the same leading digit at all of n points.",
        ["n", *(f"2^{m}" for m in sizes)],
        [
            ["`Vandermonde(d)`", *(first_shared(vn.sequence_net(2, m, 2**15)) for m in sizes)],
            ["Sobol'", *(first_shared(vn.sobol_net(m, 21201)) for m in sizes)],
        ],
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


def interlacing() -> Iterator[str]:
    sizes, rows = (8, 10, 12, 14, 16), []
    for d in 2, 4:
        for name, c in ("sum x_j / j", 1 / np.arange(1, d + 1)), ("sum x_j", np.ones(d)):
            problem = Problem(f"exp({name})", d, "smooth", lambda x, c=c: np.exp(x @ c))
            engines = vn.Vandermonde(d, interlacing=2, scramble="owen", rng=0).spawn(100)
            values = (problem.f(engine.random(2 ** sizes[-1])) for engine in engines)
            ours = np.std([[y[: 2**m].mean() for m in sizes] for y in values], axis=0, ddof=1)
            rows.append([str(problem), *(sobol_rmse(problem, sizes, 100) / ours)])
    yield table(
        "Sobol's RMSE over that with `interlacing=2`, both by 100 replicates of Owen's scramble.",
        ["integrand", *(f"n = 2^{m}" for m in sizes)],
        rows,
    )
