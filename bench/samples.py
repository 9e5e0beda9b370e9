"""`posterior`: its means beside those of `emcee`, the errors of its expectations, and its memory.

python bench/samples.py
"""

from __future__ import annotations

import doctest
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from harness import PAGES, peak_memory, table
from nested import funnel, valley
from posteriors import POSTERIORS, log_normal, uniform
from scipy import special, stats

import vandernet as vn

FIRST = 2000  # smaller seeds have served for tuning
BUDGET, LONG = 2**16, 2**18  # evaluations of a compared run, and of the reference
SEEDS, COVERAGE_SEEDS = 2, 30
WALKERS = 32


def spending(name: str, budget: int, seed: int) -> vn.Posterior:
    f, priors, *_ = POSTERIORS[name]
    with warnings.catch_warnings(action="ignore"):
        return vn.posterior(f, priors, rtol=1e-12, max_evals=budget, rng=seed)


def by_emcee(name: str, start: np.ndarray, seed: int) -> np.ndarray:
    """Its means. The walkers start in the posterior, so it pays nothing to find that."""
    import emcee

    f, priors, *_ = POSTERIORS[name]

    def log_density(x: np.ndarray) -> np.ndarray:
        logs = sum(prior.logpdf(column) for prior, column in zip(priors, x.T, strict=True))
        with np.errstate(all="ignore"):
            return np.where(logs > -np.inf, logs + f(x), -np.inf)

    sampler = emcee.EnsembleSampler(WALKERS, len(priors), log_density, vectorize=True)
    state = emcee.State(start, random_state=np.random.RandomState(seed).get_state())
    sampler.run_mcmc(state, BUDGET // WALKERS)
    return sampler.get_chain(flat=True).mean(axis=0)


def errors_of_means(name: str) -> list[float]:
    """Ours and theirs, in standard deviations: the root mean square over inputs and seeds."""
    reference, seeds = spending(name, LONG, FIRST - 1), range(FIRST, FIRST + SEEDS)
    ours = [spending(name, BUDGET, seed).mean for seed in seeds]
    theirs = [by_emcee(name, reference.resample(WALKERS, rng=seed), seed) for seed in seeds]
    misses = (np.array([ours, theirs]) - reference.mean) / reference.sd
    return np.sqrt(np.square(misses).mean(axis=(1, 2))).tolist()


class Known(NamedTuple):
    log_likelihood: Callable[[np.ndarray], np.ndarray]
    priors: Any
    g: Callable[[np.ndarray], np.ndarray]
    means: Any  # of g's columns, in closed form or by quadrature


def three(first: float) -> Callable[[np.ndarray], np.ndarray]:
    """The first input, its square, and whether it is over a number."""
    return lambda x: np.column_stack([x[:, 0], x[:, 0] ** 2, x[:, 0] > first])


def of_law(law: Any, first: float) -> tuple[Any, Any]:
    return three(first), [law.mean(), law.moment(2), law.sf(first)]


def of_marginal(density: Callable[[np.ndarray], np.ndarray], first: float) -> tuple[Any, Any]:
    t = (np.arange(10**5)[:, None] + 0.5) / 10**4 - 5
    return three(first), np.average(three(first)(t), axis=0, weights=density(t[:, 0]))


def four_modes(x: np.ndarray) -> np.ndarray:
    return log_normal(abs(x), 2, 0.1).sum(axis=1)


KNOWN = {
    "conjugate, 2 inputs": Known(
        lambda x: stats.poisson.logpmf(31, 10 * x[:, 0]) + log_normal(x[:, 1], -5, 0.1),
        [stats.gamma(2), stats.norm(0, 3)],
        *of_law(stats.gamma(33, scale=1 / 11), 3.5),
    ),
    "6 chances, near their ends": Known(
        lambda x: stats.binom.logpmf([0, 1, 2, 40, 49, 50], 50, x).sum(axis=1),
        [uniform(0, 1)] * 6,
        *of_law(stats.beta(1, 51), 0.05),
    ),
    "valley, 2 inputs": Known(
        *valley(2)[:2],
        *of_marginal(lambda t: np.exp(-((1 - t) ** 2)) * special.ndtr((5 - t * t) * 200**0.5), 0),
    ),
    "funnel, 4 inputs": Known(
        *funnel(4)[:2],
        *of_marginal(lambda t: stats.norm.pdf(t) * special.erf(10 * np.exp(-t) / 2**0.5) ** 3, -1),
    ),
    "4 modes that are alike": Known(
        four_modes,
        [uniform(-5, 5)] * 2,
        lambda x: ((x > 0) @ [1, 2])[:, None] == np.arange(4),
        [0.25] * 4,
    ),
}


def coverage(name: str) -> list[object]:
    f, priors, g, exact = KNOWN[name]
    with warnings.catch_warnings(action="ignore"):
        runs = [
            vn.posterior(f, priors, max_evals=2**19, rng=FIRST + k) for k in range(COVERAGE_SEEDS)
        ]
    found = [p.expect(g) for p in runs if p.status == "converged"]
    misses = np.array([abs(value - exact) / error for value, error in found])
    costs = [p.evidence.evaluations for p in runs]
    held = f"{np.mean(misses <= 1):.1%}"
    return [name, len(found), np.median(costs), float(max(costs)), held, misses.max()]


def memory() -> str:
    call = (
        "vn.posterior(lambda x: -((x - 1) ** 2).sum(axis=1) - abs(x[:, 0] - x[:, 1]), "
        "[stats.norm()] * 10, rtol=1e-12, max_evals=2**{}, rng=0).quantile(0.5)"
    )
    rows = [[f"2^{m}", peak_memory("from scipy import stats", call.format(m))[1]] for m in (16, 24)]
    return table("The peak memory of a process, in 10 dimensions.", ["evaluations", "MB"], rows)


def picture() -> None:
    """The manual's, from its own examples."""
    import corner

    page, names = PAGES.parent / "posteriors.md", {}
    for example in doctest.DocTestParser().get_examples(page.read_text()):
        exec(example.source.replace("print(", "(lambda *_: None)("), names)
    draws = names["draws"]
    figure = corner.corner(
        np.column_stack(list(draws.values())), labels=list(draws), range=[0.99] * 3
    )
    figure.savefig(page.with_name("posterior.png"), dpi=70)


def run() -> Iterator[str]:
    picture()
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:  # nothing here is timed
        errors = np.array(list(pool.map(errors_of_means, POSTERIORS)))
        held = list(pool.map(coverage, KNOWN))
    gains = errors[:, 1] / errors[:, 0]
    rows = [
        [name, f"{ours:.1e}", f"{theirs:.1e}", gain]
        for name, (ours, theirs), gain in zip(POSTERIORS, errors, gains, strict=True)
    ]
    yield table(
        f"The error of the means at 2^16 evaluations, in standard deviations, over the inputs and "
        f"{SEEDS} seeds. `emcee` has {WALKERS} walkers, which start in the posterior at no cost. "
        "The reference is a run of ours with 4 times the budget.",
        ["problem", "ours", "`emcee`", "gain"],
        [*rows, ["**median**", "", "", np.median(gains)], ["**worst**", "", "", gains.min()]],
    )
    yield table(
        f"`p.expect` at the default `rtol`, over {COVERAGE_SEEDS} seeds, against closed forms and "
        "quadratures: a mean, a mean square and a tail's chance; or each mode's weight. A miss is "
        "the true error over the claimed one.",
        ["posterior", "converged", "evaluations: median", "most", "held", "worst miss"],
        held,
    )
    yield memory()


if __name__ == "__main__":
    print(*run(), sep="\n")
