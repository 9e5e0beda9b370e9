"""The usual tests of nested samplers, beside `nautilus`: evaluations and time to an equal error.

OPENBLAS_NUM_THREADS=1 python bench/nested.py
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from harness import table
from modes import egg_box, egg_box_value
from posteriors import Posterior, log_normal, uniform
from scipy import integrate, special, stats

import vandernet as vn

FIRST = 2000  # smaller seeds have served for tuning
THEIR_SEEDS, OUR_SEEDS = 1, 5
MAX_EVALS = 2**19
DEVIATIONS = 2.58  # in half of a 99% interval
CHANCE = 0.01  # errors that a standard error would give more rarely than this refute it


def valley(d: int, nodes: int = 2000) -> Posterior:
    """Rosenbrock's. Only neighbours interact, so the midpoint rule takes one input at a time."""

    def link(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        return -np.square(1 - earlier) - 100 * np.square(later - earlier**2)

    grid = (np.arange(nodes) + 0.5) * 10 / nodes - 5
    kernel, rest = np.exp(link(grid[:, None], grid)) / nodes, np.ones(nodes)
    for _ in range(d - 1):
        rest = kernel @ rest
    return Posterior(
        lambda x: link(x[:, :-1], x[:, 1:]).sum(axis=1), [uniform(-5, 5)] * d, np.log(rest.mean())
    )


def funnel(d: int) -> Posterior:
    """Neal's: the first input is standard normal, and the logarithm of the others' deviation."""

    def log_likelihood(x: np.ndarray) -> np.ndarray:
        return log_normal(x[:, 0], 0, 1) + log_normal(x[:, 1:], 0, np.exp(x[:, :1])).sum(axis=1)

    def marginal(t: float) -> float:
        return stats.norm.pdf(t) * special.erf(10 * np.exp(-t) / np.sqrt(2)) ** (d - 1)

    mass = integrate.quad(marginal, -10, 10)[0]
    return Posterior(log_likelihood, [uniform(-10, 10)] * d, np.log(mass / 20**d))


def shells(d: int) -> Posterior:
    """Two, of radius 2 and width 0.1, which lie well inside the prior."""
    radial, centre = stats.norm(2, 0.1), 3.5 * np.eye(d)[0]

    def log_likelihood(x: np.ndarray) -> np.ndarray:
        radii = np.linalg.norm([x - centre, x + centre], axis=2)
        return np.logaddexp(*log_normal(radii, 2, 0.1))

    mass = 2 * radial.moment(d - 1) * 2 * np.pi ** (d / 2) / special.gamma(d / 2)
    return Posterior(log_likelihood, [uniform(-6, 6)] * d, np.log(mass / 12**d))


def log_gamma(d: int) -> Posterior:
    """Four modes. Each input has a mixture of its own, of log-gamma or of normal laws."""
    skewed, plain = (
        [stats.loggamma(1, mean, 1 / 30) for mean in (1 / 3, 2 / 3)],
        [stats.norm(mean, 1 / 30) for mean in (1 / 3, 2 / 3)],
    )
    factors = [skewed, plain, *[skewed[1:]] * (d // 2 - 1), *[plain[1:]] * ((d - 1) // 2)]

    def log_likelihood(x: np.ndarray) -> np.ndarray:
        return sum(
            np.logaddexp.reduce([law.logpdf(column) for law in laws]) - np.log(len(laws))
            for column, laws in zip(x.T, factors, strict=True)
        )

    masses = [np.mean([law.cdf(1) - law.cdf(0) for law in laws]) for laws in factors]
    return Posterior(log_likelihood, [uniform(0, 1)] * d, np.log(masses).sum())


def mixture(d: int, half_width: float) -> Posterior:
    """Four normal laws of unit variance, at 4 from the origin on the first two axes."""
    means, shares = 4 * np.kron(np.eye(2, d), [[1], [-1]]), np.array([0.4, 0.3, 0.2, 0.1])

    def log_likelihood(x: np.ndarray) -> np.ndarray:
        each = log_normal(x[:, None], means, 1).sum(axis=2)
        return np.logaddexp.reduce(each + np.log(shares), axis=1)

    inside = special.ndtr(half_width - means) - special.ndtr(-half_width - means)
    value = np.log(shares @ inside.prod(axis=1) / (2 * half_width) ** d)
    return Posterior(log_likelihood, [uniform(-half_width, half_width)] * d, value)


PROBLEMS = {
    "valley2": valley(2),
    "valley4": valley(4),
    "funnel3": funnel(3),
    "funnel10": funnel(10),
    "shells2": shells(2),
    "shells5": shells(5),
    "egg_box2": Posterior(egg_box, [uniform(0, 10 * np.pi)] * 2, egg_box_value()),
    "log_gamma6": log_gamma(6),
    "mixture4": mixture(4, 10),
    "mixture20": mixture(20, 6),
}


class Outcome(NamedTuple):
    evaluations: int
    seconds: float  # of CPU time, f's included
    true: float  # error of the logarithm
    claimed: float  # standard error
    converged: bool


def by_nautilus(name: str, seed: int) -> Outcome:
    import nautilus

    f, priors, value, _ = PROBLEMS[name]
    low, high = np.transpose([prior.support() for prior in priors])  # all are uniform
    began = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        sampler = nautilus.Sampler(
            lambda u: low + (high - low) * u, f, n_dim=len(priors), vectorized=True, seed=seed
        )
        done = sampler.run(discard_exploration=True)
    seconds = time.process_time() - began
    return Outcome(sampler.n_like, seconds, sampler.log_z - value, sampler.n_eff**-0.5, done)


def by_vandernet(name: str, seed: int, standard_error: float) -> Outcome:
    f, priors, value, _ = PROBLEMS[name]
    rtol, began = DEVIATIONS * standard_error, time.process_time()
    with warnings.catch_warnings(action="ignore"):
        r = vn.expect(f, priors, log=True, rtol=rtol, max_evals=MAX_EVALS, rng=seed)
    seconds, done = time.process_time() - began, r.status == "converged"
    return Outcome(r.evaluations, seconds, r.estimate - value, r.error / DEVIATIONS, done)


def true_error(outcomes: Sequence[Outcome]) -> float:
    return float(np.sqrt(np.mean([x.true**2 for x in outcomes])))


def standard_error(outcomes: Sequence[Outcome]) -> float:
    """The claimed one, unless the true errors refute it."""
    claimed, true, n = np.mean([x.claimed for x in outcomes]), true_error(outcomes), len(outcomes)
    return true if stats.chi2.sf(n * (true / claimed) ** 2, n) < CHANCE else float(claimed)


def compared(name: str) -> tuple[list[object], np.ndarray]:
    """The cells of its row; and our evaluations and time over theirs."""
    theirs = [by_nautilus(name, FIRST + seed) for seed in range(THEIR_SEEDS)]
    aim = standard_error(theirs)
    ours = [by_vandernet(name, FIRST + seed, aim) for seed in range(OUR_SEEDS)]
    cells: list[object] = [name, len(PROBLEMS[name].priors), f"{aim:.4f}"]
    costs = [np.median([(x.evaluations, x.seconds) for x in own], axis=0) for own in (theirs, ours)]
    for own, cost in zip((theirs, ours), costs, strict=True):
        cells += [*cost, f"{true_error(own):.4f}"]
    return [*cells, sum(not x.converged for x in ours)], costs[1] / costs[0]


def run() -> Iterator[str]:
    longest_first = sorted(PROBLEMS, key=lambda name: -len(PROBLEMS[name].priors))
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:  # each has its own clock
        results = dict(zip(longest_first, pool.map(compared, longest_first), strict=True))
    rows = [[*results[name][0], *results[name][1]] for name in PROBLEMS]
    ratios, blank = [own for _, own in results.values()], [""] * (len(rows[0]) - 3)
    rows.append(["**median**", *blank, *np.median(ratios, axis=0)])
    rows.append(["**worst**", *blank, *np.max(ratios, axis=0)])
    theirs = "`nautilus`: evaluations", "time", "true error"
    ours = "vandernet: evaluations", "time", "true error", "not converged"
    yield table(
        f"`nautilus` has {THEIR_SEEDS} seed, its defaults, a vectorised likelihood and "
        "`discard_exploration=True`. The *aim* is its standard error, 1/sqrt(n_eff); or its true "
        f"error, if that is clearly greater. vandernet has {OUR_SEEDS} seeds, {DEVIATIONS} times "
        f"the aim as `rtol`, and at most {MAX_EVALS:,} evaluations. Costs are medians, times are "
        "CPU seconds with f's, and true errors are root mean squares. Ratios are ours over theirs.",
        ["problem", "d", "aim", *theirs, *ours, "ratio: evaluations", "time"],
        rows,
    )


if __name__ == "__main__":
    print(*run(), sep="\n")
