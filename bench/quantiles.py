"""`quantile`: its cost, its error beside `numpy.quantile`, its intervals and its memory."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from harness import peak_memory, table
from scipy import integrate, optimize, special, stats

import vandernet as vn

NORMAL = stats.norm()
FIRST_SEED = 1000  # the tuning used lower ones


class Law(NamedTuple):
    """An f of some inputs, whose own law is known."""

    f: Callable[[np.ndarray], np.ndarray]
    inputs: list[Any]
    law: Any  # with `ppf`, `cdf` and `sf`
    q: tuple[float, ...]
    options: dict[str, Any] = {}  # noqa: RUF012

    def truth(self) -> tuple[np.ndarray, np.ndarray]:
        """The quantiles and the tail means."""
        quantiles = np.array([self.law.ppf(q) for q in self.q])
        return quantiles, np.array(list(map(self._tail_mean, self.q, quantiles)))

    def _tail_mean(self, q: float, y: float) -> float:
        sign, beyond = (1, self.law.sf) if q >= 0.5 else (-1, self.law.cdf)
        if hasattr(self.law, "pmf"):
            excess = beyond(y + sign * np.arange(10**4) - (sign < 0)).sum()
        else:
            ends = np.r_[0, np.geomspace(1e-9, 1e40, 150)]
            pieces = itertools.pairwise(ends)
            parts = [
                integrate.quad(lambda t: beyond(y + sign * t), *x, epsabs=1e-15, epsrel=1e-11)[0]
                for x in pieces
            ]
            excess = np.inf if parts[-1] > 1e-6 * sum(parts) else sum(parts)
        return y + sign * excess / min(q, 1 - q)


class Known(NamedTuple):
    """A law from its survival function."""

    sf: Callable[[float], float]

    def cdf(self, y: float) -> float:
        return 1 - self.sf(y)

    def ppf(self, q: float) -> float:
        y = optimize.bisect(
            lambda y: (self.sf(y) <= 1 - q) - 0.5, -1e6, 1e6, xtol=1e-14, maxiter=200
        )
        return float(np.round(y, 12))


def total(x: np.ndarray) -> np.ndarray:
    return x.sum(axis=1)


def score(x: np.ndarray) -> np.ndarray:
    """A standard normal variable, for such inputs."""
    return x.sum(axis=1) / np.sqrt(x.shape[1])


def _defaults(k: np.ndarray) -> np.ndarray:
    """P(more than k of 50 loans default), in the one-factor model of `_loans`."""
    z, w = special.roots_hermitenorm(200)
    chances = special.ndtr((-2 - 0.5 * z) / 0.75**0.5)
    return stats.binom.sf(np.asarray(k)[..., None], 50, chances) @ w / w.sum()


def _loans(x: np.ndarray) -> np.ndarray:
    return (0.5 * x[:, :1] + 0.75**0.5 * x[:, 1:] < -2).sum(axis=1)


LOGNORMAL = Law(
    lambda x: np.exp(total(x) / 8), [NORMAL] * 16, stats.lognorm(0.5), (0.5, 0.99, 0.9999)
)
TUNING = {
    "exp(sum z / 8), 16 inputs": LOGNORMAL,
    "one exponential input": Law(total, [stats.expon()], stats.expon(), (0.001, 0.3, 0.99)),
    "sum of 5 exponentials": Law(total, [stats.expon()] * 5, stats.gamma(5), (0.01, 0.5, 0.999)),
    "sum of 6 squares": Law(lambda x: total(x**2), [NORMAL] * 6, stats.chi2(6), (0.05, 0.999)),
    "the size of a sum": Law(lambda x: abs(score(x)), [NORMAL] * 8, stats.halfnorm(), (0.9999,)),
    "greatest of 8 normals": Law(
        lambda x: x.max(axis=1),
        [NORMAL] * 8,
        Known(lambda y: -np.expm1(8 * special.log_ndtr(y))),
        (0.9, 0.9999),
    ),
    "heavy: Pareto, index 1.5": Law(total, [stats.pareto(1.5)], stats.pareto(1.5), (0.5, 0.999)),
    "heavy: Student's t, 3 degrees": Law(
        lambda x: x[:, 0] / np.sqrt(x[:, 1] / 3),
        [NORMAL, stats.chi2(3)],
        stats.t(3),
        (0.01, 0.9, 0.999),
    ),
    "heavy: sum of 3 Cauchy": Law(
        total, [stats.cauchy()] * 3, stats.cauchy(0, 3), (0.75, 0.99), {"rtol": 1e-2}
    ),
    "heavy: a hidden Pareto input": Law(
        lambda x: np.maximum(score(x[:, 1:]), 0.06 * x[:, 0]),
        [stats.pareto(2.5), *[NORMAL] * 9],
        Known(lambda y: 1 - NORMAL.cdf(y) * stats.pareto.cdf(y / 0.06, 2.5)),
        (0.99999,),
    ),
    "two desks, one steep and rare": Law(
        lambda x: np.maximum(score(x[:, :10]), 5 * (score(x[:, 10:]) - 3.3)),
        [NORMAL] * 20,
        Known(lambda y: 1 - NORMAL.cdf(y) * NORMAL.cdf(y / 5 + 3.3)),
        (0.99, 0.9999),
    ),
    "atom: a call's payoff": Law(
        lambda x: np.maximum(score(x) - 2, 0),
        [NORMAL] * 4,
        Known(lambda y: NORMAL.sf(y + 2) if y >= 0 else 1),
        (0.5, 0.97, 0.99),
    ),
    "gap: a jump of 5": Law(
        lambda x: score(x) + 5 * (score(x) > 1.28),
        [NORMAL] * 3,
        Known(lambda y: NORMAL.sf(min(y, max(y - 5, 1.28)))),
        (0.899, 0.9, 0.99),
    ),
    "count: sum of 4 Poisson": Law(
        total, [stats.poisson(2.5)] * 4, stats.poisson(10), (0.01, 0.5, 0.9999)
    ),
    "count: a die, q on a step": Law(
        total, [stats.randint(1, 7)], stats.randint(1, 7), (0.5,), {"max_evals": 2**17}
    ),
}
FRESH = {
    "product of 10 uniforms": Law(
        lambda x: -np.log(x.prod(axis=1)), [stats.uniform()] * 10, stats.gamma(10), (0.1, 0.995)
    ),
    "noncentral chi-square, 12 inputs": Law(
        lambda x: total((x + 0.7) ** 2), [NORMAL] * 12, stats.ncx2(12, 5.88), (0.025, 0.975)
    ),
    "least of 5 Weibull": Law(
        lambda x: x.min(axis=1),
        [stats.weibull_min(3)] * 5,
        stats.weibull_min(3, scale=5 ** (-1 / 3)),
        (1e-5, 0.6),
    ),
    "a ratio of gammas": Law(
        lambda x: x[:, 0] / total(x),
        [stats.gamma(2), stats.gamma(3), stats.gamma(4)],
        stats.beta(2, 7),
        (1e-4, 0.8, 1 - 1e-7),
    ),
    "a product of two normals, twice": Law(
        lambda x: x[:, 0] * x[:, 1] + x[:, 2] * x[:, 3],
        [NORMAL] * 4,
        stats.laplace(),
        (0.002, 0.95),
    ),
    "a sum of 100 inputs": Law(
        lambda x: 10 + score(x), [NORMAL] * 100, stats.norm(10), (0.4, 0.999)
    ),
    "heavy: lognormal, sigma 3": Law(
        lambda x: np.exp(3 * score(x)), [NORMAL] * 6, stats.lognorm(3), (0.7, 0.999)
    ),
    "heavy: Fisher's F(4, 5)": Law(
        lambda x: total(x[:, :4] ** 2) / 4 / (x[:, 4] / 5),
        [*[NORMAL] * 4, stats.chi2(5)],
        stats.f(4, 5),
        (0.5, 0.995),
        {"rtol": 3e-3},
    ),
    "heavy: greatest of 4 Frechet": Law(
        lambda x: x.max(axis=1),
        [stats.invweibull(2)] * 4,
        stats.invweibull(2, scale=2),
        (0.9, 0.9995),
        {"rtol": 3e-3},
    ),
    "three desks, one with a jump": Law(
        lambda x: np.maximum(
            np.maximum(score(x[:, :5]), 2 * score(x[:, 5:15]) - 3.5),
            np.where(score(x[:, 15:]) > 3.6, 2 * score(x[:, 15:]), -9),
        ),
        [NORMAL] * 30,
        Known(lambda y: 1 - NORMAL.cdf([y, y / 2 + 1.75, max(y / 2, 3.6)]).prod()),
        (0.999,),
    ),
    "atoms: a layer of insurance": Law(
        lambda x: np.clip(total(x) - 4, 0, 5),
        [stats.expon()] * 3,
        Known(lambda y: 1 if y < 0 else stats.gamma.sf(y + 4, 3) * (y < 5)),
        (0.7, 0.9, 0.995),
    ),
    "gap: a rare loss of 20": Law(
        lambda x: x[:, 0] + 20 * x[:, 1],
        [stats.expon(), stats.bernoulli(0.004)],
        Known(lambda y: 0.996 * stats.expon.sf(y) + 0.004 * stats.expon.sf(y - 20)),
        (0.99, 0.997),
    ),
    "count: 30 coins": Law(
        lambda x: total(x < 0.2), [stats.uniform()] * 30, stats.binom(30, 0.2), (0.05, 0.5, 0.999)
    ),
    "count: defaults of 50 loans": Law(
        _loans,
        [NORMAL] * 51,
        stats.rv_discrete(values=(np.arange(51), -np.diff(_defaults(np.arange(-1, 51))))),
        (0.9, 0.999),
    ),
    "count: 9 coins, q on a step": Law(
        total, [stats.bernoulli(0.5)] * 9, stats.binom(9, 0.5), (0.5,), {"max_evals": 2**17}
    ),
}


def runs(law: Law, seeds: range, **options: Any) -> list[vn.QuantileResult]:
    options = {"max_evals": 2**20} | law.options | options
    return [vn.quantile(law.f, law.inputs, law.q, rng=seed, **options) for seed in seeds]


def coverage(law: Law, seeds: range, **options: Any) -> list[Any]:
    """A row of the table. A tail mean that does not exist is held by an infinite error alone."""
    (quantiles, means), results = law.truth(), runs(law, seeds, **options)
    errors = np.array([abs(r.estimate - quantiles) for r in results])
    held = errors <= np.array([r.error for r in results]) + 1e-11
    tails = np.array([abs(r.tail_mean - means) <= r.tail_error + 1e-9 for r in results])
    converged = np.array([r.status == "converged" for r in results])
    tolerance = (law.options | options).get("rtol", 1e-3) * abs(quantiles) + 1e-11
    costs = [r.evaluations for r in results]
    return [
        f"{held.mean():.1%}",
        f"{tails.mean():.1%}",
        f"{np.isinf([r.tail_error for r in results]).mean():.0%}",
        int((~converged).sum()),
        float((errors / tolerance)[converged].max()) if converged.any() else None,
        float(np.median(costs)),
        float(max(costs)),
    ]


class Book(NamedTuple):
    """Calls and puts on correlated assets, with half a year to run; the loss over ten days."""

    calls: np.ndarray  # how many are held on each asset
    puts: np.ndarray
    correlation: float

    @functools.lru_cache  # noqa: B019
    def _root(self) -> np.ndarray:
        d = len(self.calls)
        return np.linalg.cholesky(self.correlation + (1 - self.correlation) * np.eye(d)).T

    def value(self, prices: np.ndarray, years: float) -> np.ndarray:
        strikes, width = np.linspace(95, 105, len(self.calls)), 0.3 * np.sqrt(years)
        bond = strikes * np.exp(-0.05 * years)
        d1 = np.log(prices / bond) / width + width / 2
        call = prices * special.ndtr(d1) - bond * special.ndtr(d1 - width)
        return call @ np.array(self.calls) + (call - prices + bond) @ np.array(self.puts)

    def loss(self, z: np.ndarray) -> np.ndarray:
        prices = 100 * np.exp(0.3 * 0.2 * z @ self._root())
        return self.value(np.full(len(self.calls), 100), 0.5) - self.value(prices, 0.46)


BOOKS = {
    "short calls and puts, 10 assets": Book((-10,) * 10, (-5,) * 10, 0.2),
    "short straddles, hedged, 10 assets": Book((-10,) * 10, (-14,) * 10, 0.5),
    "long and short, 20 assets *": Book((10, -8, -5, 6) * 5, (-6, 4, -9, -3) * 5, 0.3),
    "long calls, 5 assets *": Book((10, 4, 7, 12, 3), (0,) * 5, 0.4),
    "short puts, 40 assets *": Book((0,) * 40, (-3, -8) * 20, 0.25),
    "hedged, 10 independent assets *": Book((-10,) * 10, (-14,) * 10, 0.0),
}


def by_sobol(book: Book, n: int, seed: int) -> tuple[float, float]:
    engine = stats.qmc.Sobol(len(book.calls), rng=seed, bits=52)
    losses = book.loss(special.ndtri(engine.random(n)))
    y = np.quantile(losses, 0.99)
    return y, losses[losses >= y].mean()


def against_sobol(book: Book, seeds: range, n: int = 2**16) -> list[Any]:
    """The reference's own error is about a tenth of the smaller of the two."""
    solve = functools.partial(vn.quantile, book.loss, [NORMAL] * len(book.calls), 0.99, rtol=0)
    reference = solve(max_evals=2**23, rng=seeds.stop)
    truth = np.array([reference.estimate, reference.tail_mean])
    ours = np.array([(r.estimate, r.tail_mean) for s in seeds for r in [solve(max_evals=n, rng=s)]])
    theirs = np.array([by_sobol(book, n, seed) for seed in seeds])
    bias = abs(theirs.mean(axis=0) - truth) / stats.sem(theirs)
    assert bias.max() < 4, "the reference disagrees with Sobol' points"
    ours, theirs = abs(ours / truth - 1), abs(theirs / truth - 1)
    typical = np.median(theirs, axis=0) / np.median(ours, axis=0)
    rms = np.sqrt((theirs**2).mean(axis=0) / (ours**2).mean(axis=0))
    worst = theirs.max(axis=0) / ours.max(axis=0)
    return [
        cell
        for k in range(2)
        for cell in (f"{np.sqrt((ours[:, k] ** 2).mean()):.1e}", rms[k], typical[k], worst[k])
    ]


def run() -> Iterator[str]:
    seeds = range(FIRST_SEED, FIRST_SEED + 40)
    gains = "gain in it", "in the median", "in the worst"
    yield table(
        "The 99% value at risk and expected shortfall of books of options, at 2^16 evaluations, "
        f"learning included. The error is the relative root mean square over {len(seeds)} seeds. A "
        "gain is the error of `numpy.quantile` on as many Sobol' points, over ours. The books "
        "marked * played no part in the tuning.",
        ["book", "quantile: error", *gains, "shortfall: error", *gains],
        ([name, *against_sobol(book, seeds)] for name, book in BOOKS.items()),
    )

    setup = "import numpy as np; from scipy import stats; vn.quantile"
    call = "vn.quantile(lambda x: (x**2).sum(1), [stats.norm()] * 10, {}, rtol=0, max_evals=2**{})"
    cases = ("0.99", 20), ("0.99", 24), ("[0.5, 0.99, 0.9999]", 24), ("np.arange(1, 100) / 100", 24)
    yield table(
        "Peak memory of the process in MB, for a sum of 10 squares.",
        ["q", "evaluations", "after the imports", "after the run"],
        ([f"`{q}`", f"2^{m}", *peak_memory(setup, call.format(q, m))] for q, m in cases),
    )

    header = "quantile held", "tail mean held", "no bound on it", "not converged"
    header += "worst error / tolerance", "median evaluations", "most"
    for laws, count, caption in (
        (FRESH, 40, "Laws that played no part in the tuning."),
        (TUNING, 25, "The laws on which the method was tuned, with new seeds."),
    ):
        seeds = range(FIRST_SEED, FIRST_SEED + count)
        rows = ([name, *coverage(law, seeds)] for name, law in laws.items())
        yield table(f"{caption} Each has {len(seeds)} runs.", ["f", *header], rows)
