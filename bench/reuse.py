"""What a result's rule is good for: similar integrands, derivatives and calibration.

python bench/reuse.py

The row for JAX is left out where that is not installed.
"""

from __future__ import annotations

import dataclasses
import functools
import importlib.util
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np
import paths
import stated
from harness import fastest, table
from paths import root_mean_square
from scipy import optimize, special, stats
from stated import RATE, SPOT, VOLATILITY, normals

import vandernet as vn
from vandernet.integration.replicates import tailored_net

POINTS, DATES = 2**13, 64
RUNS, RULES, FIRST = 8, 10, 1000  # each run gives that many rules; smaller seeds served for tuning
STEP = 1e-6
GROUPS = 300

Array = np.ndarray


def rules(results: list[vn.IntegrationResult]) -> Iterator[tuple[Array, Array]]:
    for k, result in enumerate(results):
        yield from (result.rule(POINTS, rng=FIRST + k * RULES + seed) for seed in range(RULES))


def call(z: Array, volatility: Any = VOLATILITY, strike: float = 100, xp: Any = np) -> Array:
    steps = (RATE - volatility**2 / 2) / DATES + volatility / DATES**0.5 * z
    average = SPOT * xp.exp(steps.cumsum(axis=1)).mean(axis=1)
    return np.exp(-RATE) * xp.maximum(average - strike, 0)


@functools.cache
def price(volatility: float = VOLATILITY, strike: float = 100) -> float:
    """By convolutions, with no sampling."""
    with mock.patch.object(stated, "VOLATILITY", volatility):
        return float(np.exp(-RATE) * stated.asian("", DATES, strike).value)


@functools.cache
def option_runs() -> list[vn.IntegrationResult]:
    return [vn.expect(call, normals(DATES), rtol=1e-4, rng=FIRST + k) for k in range(RUNS)]


def beside_sobol() -> str:
    cases = [(0.2, 100), (0.25, 100), (0.4, 100), (0.2, 90), (0.2, 120)]
    plain = [dataclasses.replace(r, _learnt=(r._learnt[0], None)) for r in option_runs()]
    ours, untailored = (
        np.array([[w @ call(x, *case) for case in cases] for x, w in rules(results)]).T
        for results in (option_runs(), plain)
    )
    rows, seeds = [], range(FIRST, FIRST + RUNS * RULES)
    for case, own, other in zip(cases, ours, untailored, strict=True):
        f = functools.partial(call, volatility=case[0], strike=case[1])
        sobol = paths.by_sobol(paths.Option("", f, stated.walk(DATES)), POINTS, seeds)
        errors = [root_mean_square(np.array(x) - price(*case)) for x in (own, other, sobol)]
        shown = (f"{error:.1e}" for error in errors)
        rows.append([f"{case[0]}", case[1], price(*case), *shown, errors[0] / errors[2]])
    return table(
        f"An Asian call on {DATES} dates, by rules of at most 2^13 points from runs at the first "
        f"row's parameters. Errors are root mean squares over {RULES} rules from each of {RUNS} "
        "runs. Sobol' has 2^13 scrambled points and the exact principal components.",
        ["volatility", "strike", "price", "rule", "with a plain net", "Sobol'", "rule / Sobol'"],
        rows,
    )


def vega_by_differences(x: Array, w: Array) -> float:
    return float(w @ call(x, VOLATILITY + STEP) - w @ call(x)) / STEP


def vega_by_jax(x: Array, w: Array) -> float:
    import jax

    jax.config.update("jax_enable_x64", True)
    return float(jax.grad(lambda v: w @ call(x, v, xp=jax.numpy))(VOLATILITY))


def vegas() -> str:
    truth = (price(VOLATILITY + 1e-4) - price(VOLATILITY - 1e-4)) / 2e-4
    found = {
        "a rule, by a difference of 1e-6": [vega_by_differences(*x) for x in rules(option_runs())]
    }
    if importlib.util.find_spec("jax"):
        found["a rule, by `jax.grad`"] = [vega_by_jax(*x) for x in rules(option_runs())]
    found["two calls of `expect` with one seed, 1e-6 apart"] = [
        (moved.estimate - r.estimate) / STEP
        for k, r in enumerate(option_runs())
        for moved in [vn.expect(call, normals(DATES), args=(VOLATILITY + STEP,), rng=FIRST + k)]
    ]
    return table(
        f"Its vega, which is {truth:.4f}.",
        ["from", "trials", "least", "greatest", "root mean square error"],
        [
            [name, len(x), f"{min(x):.4f}", f"{max(x):.4f}", root_mean_square(np.array(x) - truth)]
            for name, x in found.items()
        ],
    )


def calibrated(x: Array, w: Array, quote: float, log: bool) -> tuple[int, float]:
    """The calls, and the volatility."""
    there, back = (np.log, np.exp) if log else (float, float)
    fit = optimize.minimize(
        lambda v: (w @ call(x, back(v[0])) - quote) ** 2,
        [there(VOLATILITY)],
        method="L-BFGS-B",
        bounds=None if log else [(0.01, 1)],
    )
    return fit.nfev, back(fit.x[0])


def calibration() -> str:
    rows, some = [], list(rules(option_runs()[:2]))
    for volatility in 0.1, 0.15, 0.25, 0.4:
        calls, found = np.transpose(
            [[calibrated(x, w, price(volatility), log) for log in (True, False)] for x, w in some]
        )
        most = map(int, calls.max(axis=1))
        rows.append([f"{volatility}", *most, f"{abs(found - volatility).max():.1e}"])
    return table(
        f"L-BFGS-B finds the volatility of a price, from {VOLATILITY}. The calls include those for "
        f"its differences, and are the most over {len(some)} rules.",
        ["volatility", "calls, in its logarithm", "calls, between 0.01 and 1", "greatest error"],
        rows,
    )


def thresholds() -> str:
    """The sum of 10 exponential variables has a gamma law."""
    laws, levels = [stats.expon()] * 10, [26, 28, 30, 32, 34]
    results = [
        vn.expect(lambda x: x.sum(axis=1) > 30, laws, rtol=1e-2, rng=FIRST + k) for k in range(RUNS)
    ]
    sums = np.array([w @ (x.sum(axis=1)[:, None] > levels) for x, w in rules(results)])
    return table(
        "The chance that a sum of 10 exponential variables passes a threshold, by rules of at most "
        "2^13 points from runs at 30. Errors are relative root mean squares.",
        ["threshold", "chance", "rule", "Monte Carlo, 2^13 points"],
        [
            [
                level,
                f"{p:.1e}",
                f"{root_mean_square(own / p - 1):.1%}",
                f"{(p * POINTS) ** -0.5:.0%}",
            ]
            for level, own, p in zip(levels, sums.T, stats.gamma.sf(levels, 10), strict=True)
        ],
    )


def data_sets() -> str:
    """A linear model with normal errors and a normal prior has a normal evidence."""
    rng, (n, d) = np.random.default_rng(FIRST), (200, 5)
    design, beta = rng.standard_normal((n, d)), rng.standard_normal(d)
    y, fresh = (design @ beta + rng.standard_normal(n) for _ in range(2))
    first = np.arange(n)
    cases = {
        "the run's own": (design, y),
        "one observation left out": (design[1:], y[1:]),
        "a tenth left out": (design[n // 10 :], y[n // 10 :]),
        "a tenth drawn again": (design, np.where(first < n // 10, fresh, y)),
        "half left out": (design[n // 2 :], y[n // 2 :]),
        "all drawn again": (design, fresh),
    }

    def log_likelihood(b: Array, a: Array, y: Array) -> Array:
        squares = y @ y - 2 * b @ (y @ a) + (b @ (a.T @ a) * b).sum(axis=1)
        return -(squares + len(y) * np.log(2 * np.pi)) / 2

    results = [
        vn.expect(log_likelihood, normals(d), args=(design, y), log=True, rtol=1e-3, rng=FIRST + k)
        for k in range(RUNS)
    ]
    every, rows = list(rules(results)), []
    for name, (a, data) in cases.items():
        truth = stats.multivariate_normal(cov=a @ a.T + np.eye(len(a))).logpdf(data)
        found = np.array([special.logsumexp(w + log_likelihood(x, a, data)) for x, w in every])
        rows.append([name, f"{truth:.2f}", f"{root_mean_square(found - truth):.1e}"])
    return table(
        f"The evidence of a regression of {n} observations on {d} inputs, by rules of at most 2^13 "
        "points from runs on one data set.",
        ["data", "log evidence", "root mean square error"],
        rows,
    )


def making() -> str:
    result = option_runs()[0]

    def first() -> None:
        tailored_net.cache_clear()
        result.rule(POINTS)

    axes = np.linalg.svd(stated.walk(DATES))[2]
    calls: dict[str, Callable[[], object]] = {
        "a result's first rule, with the search for its net": first,
        "each further rule": lambda: result.rule(POINTS),
        "SciPy's Sobol', `ndtri` and the principal components": lambda: (
            special.ndtri(stats.qmc.Sobol(DATES).random(POINTS)) @ axes
        ),
    }
    return table(
        f"The time for {len(result.rule(POINTS)[1]):,} points in {DATES} dimensions.",
        ["", "ms"],
        zip(calls, (1e3 * x for x in fastest(*calls.values(), repeats=9)), strict=True),
    )


def log_group(u: Array, successes: Any, trials: Any) -> Array:
    """The likelihood of a logistic model's group, whose intercept is 2 u."""
    return 2 * u * successes - trials * np.logaddexp(0, 2 * u)


def gauss_hermite(successes: Array, trials: Array, nodes: int = 25) -> Array:
    """All the groups at once: Newton's method for each mode, and nodes scaled to its curvature."""
    u = special.logit((successes + 0.5) / (trials + 1)) / 2
    for _ in range(8):
        p = special.expit(2 * u)
        curvature = 1 + 4 * trials * p * (1 - p)
        u = u + (2 * (successes - trials * p) - u) / curvature
    t, w = special.roots_hermitenorm(nodes)
    u = u + t[:, None] / np.sqrt(curvature)
    logs = log_group(u, successes, trials) + stats.norm.logpdf(u) + (np.log(w) + t * t / 2)[:, None]
    return special.logsumexp(logs, axis=0) - np.log(curvature) / 2


def small_integrals() -> str:
    rng, law = np.random.default_rng(FIRST), stats.norm()
    trials = rng.integers(10, 100, GROUPS)
    successes = rng.binomial(trials, special.expit(2 * rng.standard_normal(GROUPS)))
    u, step = np.linspace(-10, 10, 4001, retstep=True)
    logs = log_group(u[:, None], successes, trials) + law.logpdf(u)[:, None]
    truth = special.logsumexp(logs, axis=0) + np.log(step)
    began = time.perf_counter()
    looped = [
        vn.expect(lambda x, *group: log_group(x[:, 0], *group), law, args=own, log=True, rng=k)
        for k, own in enumerate(zip(successes, trials, strict=True))
    ]
    slow = time.perf_counter() - began
    (quick,) = fastest(lambda: gauss_hermite(successes, trials))
    found = [r.estimate for r in looped], gauss_hermite(successes, trials)
    names = "a loop of `expect`, `rtol=1e-4`", "adaptive Gauss-Hermite, 25 nodes"
    return table(
        f"The likelihoods of {GROUPS} groups in a logistic model with a random intercept: an "
        "integral in one dimension for each.",
        ["method", "greatest error of a logarithm", "ms", "times as fast"],
        [
            [name, f"{abs(x - truth).max():.1e}", 1e3 * seconds, slow / seconds]
            for name, x, seconds in zip(names, found, (slow, quick), strict=True)
        ],
    )


def run() -> Iterator[str]:
    for section in beside_sobol, vegas, calibration, thresholds, data_sets, making, small_integrals:
        yield section()


if __name__ == "__main__":
    print(*run(), sep="\n")
