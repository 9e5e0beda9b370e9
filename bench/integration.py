"""`integrate` to a tolerance, beside QMCPy's stopping criteria and the last release.

VANDERNET_RELEASED names a built checkout of 0.3.0; without it, that is left out.
"""

from __future__ import annotations

import csv
import functools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import released
from cache import cached
from fresh import FRESH
from harness import fastest, table
from integrands import geometric_mean
from problems import STANDARD, Integrand
from tolerances import cases, tolerances

import vandernet as vn

TIMED = [problem for problem in STANDARD if problem.d >= 3]
PROBLEMS = TIMED + FRESH
SEEDS, PEER_SEEDS = 40, 20
ROWS = Path(__file__).parents[1] / "docs" / "benchmarks" / "integration.csv"
COST = 1e-6  # seconds a point, in the timed runs

Outcome = tuple[float, int]  # the estimate and the evaluations


def ours(f: Integrand, d: int, tolerance: float, seed: int) -> Outcome:
    result = vn.integrate(f, [0] * d, [1] * d, rtol=0, atol=tolerance, rng=seed)
    return result.estimate, result.evaluations


def qmcpy(replications: int | None, f: Integrand, d: int, tolerance: float, seed: int) -> Outcome:
    """With its defaults, which for the Student rule include 99% confidence."""
    import qmcpy as qp

    cube = qp.Uniform(qp.DigitalNetB2(d, seed=seed, replications=replications))
    integrand = qp.CustomFun(cube, lambda x: f(x.reshape(-1, d)).reshape(x.shape[:-1]))
    rule = qp.CubQMCRepStudentT if replications else qp.CubQMCNetG
    estimate, data = rule(integrand, abs_tol=tolerance).integrate()
    return float(estimate), int(data.n_total)


METHODS: dict[str, Callable[..., Outcome]] = {
    "`integrate`": ours,
    "`CubQMCNetG`": functools.partial(qmcpy, None),
    "`CubQMCRepStudentT`": functools.partial(qmcpy, 8),
}
OURS, *PEERS = METHODS
RIVALS = PEERS + ["0.3.0"] * released.available()


def outcomes(method: str, index: int, tolerance: float, first: int, count: int) -> list[Outcome]:
    problem, seeds = PROBLEMS[index], range(first, first + count)
    return [METHODS[method](problem.f, problem.d, tolerance, seed) for seed in seeds]


def counted(index: int, methods: list[str]) -> np.ndarray:
    """[tolerance, method]: the evaluations' geometric mean, and the share within tolerance."""
    figures = np.empty((2, len(methods), 2))
    for k, case in enumerate(cases(PROBLEMS[index])):
        where = index, case.tolerance, 10**6 + 1000 * (2 * index + k)
        for i, method in enumerate(methods):
            call = functools.partial(outcomes, method, *where, PEER_SEEDS)
            if method not in METHODS:
                call = functools.partial(
                    released.call, "integration:outcomes", OURS, *call.args[1:]
                )
            key = f"{method}; {case.problem}; {call.args}"
            runs = np.array(outcomes(OURS, *where, SEEDS) if method == OURS else cached(key, call))
            met = abs(runs[:, 0] - case.value) <= case.tolerance
            figures[k, i] = geometric_mean(runs[:, 1]), met.mean()
    return figures


def write_rows(results: np.ndarray) -> None:
    with ROWS.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        about = ["integrands", "integrand", "kind", "atol", "integrator"]
        writer.writerow([*about, "evaluations", "share within tolerance"])
        for problem, by_case in zip(PROBLEMS, results, strict=True):
            group = "fresh" if problem in FRESH else "standard"
            for case, by_method in zip(cases(problem), by_case, strict=True):
                for name, (count, met) in zip([OURS, *RIVALS], by_method, strict=True):
                    row = [group, problem, problem.kind, case.tolerance, name.strip("`")]
                    writer.writerow([*row, round(count), f"{met:.3g}"])


def evaluations() -> Iterator[str]:
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:  # nothing here is timed
        count = functools.partial(counted, methods=[OURS, *RIVALS])
        results = np.array(list(pool.map(count, range(len(PROBLEMS)))))
    write_rows(results)
    ratios, met = results[..., 0] / results[..., :1, 0], results[..., 1]
    fresh = np.array([problem in FRESH for problem in PROBLEMS])
    yield table(
        "Their evaluations over ours, and the share of runs that met the tolerance. Each integrand "
        "has two absolute tolerances, the RMSE of 2^11 and of 2^15 scrambled Sobol' points. A case "
        f"is a geometric mean over {SEEDS} seeds of ours and {PEER_SEEDS} of the others'.",
        ["integrands", "beside", "geometric mean", "median", "worst", "theirs met", "ours met"],
        [
            [
                f"{group} ({chosen.sum()})",
                name,
                *(f(ratios[chosen, :, i]) for f in (geometric_mean, np.median, np.min)),
                *(f"{met[chosen, :, j].mean():.1%}" for j in (i, 0)),
            ]
            for group, chosen in {"fresh": fresh, "standard": ~fresh}.items()
            for i, name in enumerate(RIVALS, 1)
        ],
    )


def costly(f: Integrand) -> Integrand:
    """f, made to take `COST` a point if it is faster."""

    def slowed(x: np.ndarray) -> np.ndarray:
        until = time.perf_counter() + COST * len(x)
        values = f(x)
        while time.perf_counter() < until:
            pass
        return values

    return slowed


def wall_times() -> Iterator[str]:
    for method in METHODS.values():  # their imports
        method(PROBLEMS[0].f, PROBLEMS[0].d, 1e-4, 0)
    times = np.array(
        [
            fastest(
                *(functools.partial(m, costly(p.f), p.d, tolerance, k) for m in METHODS.values()),
                repeats=1,
            )
            for k, p in enumerate(TIMED)
            for tolerance in tolerances(p)
        ]
    )
    ratios = times[:, 1:] / times[:, :1]
    yield table(
        "Their wall time over ours on the standard cases, with an f of a microsecond a point.",
        [
            "tolerance",
            "ours, ms",
            "`CubQMCNetG`: mean",
            "median",
            "least",
            "`CubQMCRepStudentT`: mean",
            "median",
            "least",
        ],
        [
            [
                name,
                1e3 * geometric_mean(times[rows, 0]),
                *(f(ratios[rows, k]) for k in (0, 1) for f in (geometric_mean, np.median, np.min)),
            ]
            for name, rows in {
                "both": np.s_[:],
                "looser": np.s_[::2],
                "tighter": np.s_[1::2],
            }.items()
        ],
    )


def run() -> Iterator[str]:
    yield from evaluations()
    yield from wall_times()
