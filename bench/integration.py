"""`integrate` beside QMCPy's stopping criteria and SciPy's `cubature`."""

from __future__ import annotations

import functools
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from fresh import FRESH
from harness import fastest, table
from integrands import geometric_mean
from problems import KINDS, STANDARD, Integrand, Problem, genz
from scipy.integrate import cubature
from tolerances import Case, cases, tolerances

import vandernet as vn

TIMED = [problem for problem in STANDARD if problem.d >= 3]
PROBLEMS = TIMED + FRESH
SEEDS = 100, 20, 20  # by method; QMCPy's runs take longer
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


def counted(index: int) -> np.ndarray:
    """[tolerance, method]: the evaluations' geometric mean, and the share within tolerance."""
    problem = PROBLEMS[index]

    def runs(case: Case, method: Callable[..., Outcome], seeds: range) -> tuple[float, float]:
        outcomes = np.array([method(problem.f, problem.d, case.tolerance, seed) for seed in seeds])
        met = abs(outcomes[:, 0] - case.value) <= case.tolerance
        return geometric_mean(outcomes[:, 1]), met.mean()

    return np.array(
        [
            [
                runs(case, method, range(first, first + seeds))
                for method, seeds in zip(METHODS.values(), SEEDS, strict=True)
            ]
            for k, case in enumerate(cases(problem))
            for first in [10**6 + 1000 * (2 * index + k)]
        ]
    )


def groups() -> dict[str, np.ndarray]:
    tuning, kinds = np.array([p.tuning for p in PROBLEMS]), np.array([p.kind for p in PROBLEMS])
    fresh = np.array([p in FRESH for p in PROBLEMS])
    return {
        "standard": ~fresh,
        "held out": ~fresh & ~tuning,
        "used in tuning": tuning,
        **{kind: ~fresh & (kinds == kind) for kind in KINDS},
        "fresh": fresh,
        "fresh, smooth": fresh & (kinds == "smooth"),
        "fresh, others": fresh & (kinds != "smooth"),
    }


def evaluations() -> Iterator[str]:
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:  # nothing here is timed
        results = np.array(list(pool.map(counted, range(len(PROBLEMS)))))
    ratios, met = results[..., 1:, 0] / results[..., :1, 0], results[..., 1].mean(axis=1)
    yield table(
        "Their evaluations over ours, on the standard and fresh integrands with d >= 3. The two "
        "absolute tolerances of each are the RMSE of 2^11 and of 2^15 scrambled Sobol' points, to "
        f"one digit. A case is a geometric mean over {SEEDS[0]} seeds of ours and {SEEDS[1]} of "
        "QMCPy's.",
        [
            "integrands",
            "`CubQMCNetG`: mean",
            "median",
            "least",
            "`CubQMCRepStudentT`: mean",
            "median",
            "least",
        ],
        [
            [
                f"{name} ({chosen.sum()})",
                *(
                    f(ratios[chosen, :, k])
                    for k in (0, 1)
                    for f in (geometric_mean, np.median, np.min)
                ),
            ]
            for name, chosen in groups().items()
        ],
    )
    yield table(
        "The share of those runs that were within the tolerance, in percent, and the least share "
        "for one integrand.",
        ["integrands", *(x for name in METHODS for x in (name, "least"))],
        [
            [name, *(f"{100 * f(met[chosen, k]):.1f}" for k in range(3) for f in (np.mean, np.min))]
            for name, chosen in groups().items()
        ],
    )
    wins = geometric_mean(ratios, 1)
    yield table(
        "The integrands on which one of them takes fewer evaluations.",
        [
            "integrand",
            "`CubQMCNetG` / ours",
            "its share within",
            "`CubQMCRepStudentT` / ours",
            "its share within",
        ],
        [
            [str(problem), a, f"{share[1]:.0%}", b, f"{share[2]:.0%}"]
            for problem, (a, b), share in zip(PROBLEMS, wins, met, strict=True)
            if min(a, b) < 1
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


def beside_cubature() -> Iterator[str]:
    limit = 2**22

    def theirs(problem: Problem, rtol: float, rule: str) -> str:
        count = 0

        def f(x: np.ndarray) -> np.ndarray:
            nonlocal count
            if (count := count + len(x)) > limit:
                raise OverflowError
            return problem.f(x)

        if rule == "gk15" and 15**problem.d > limit:
            return "over 2^22"
        try:
            result = cubature(f, [0] * problem.d, [1] * problem.d, rule=rule, rtol=rtol)
        except OverflowError:
            return "over 2^22"
        return shown(problem, rtol, result.estimate, count, result.status)

    def shown(problem: Problem, rtol: float, estimate: float, count: int, status: str) -> str:
        wrong = abs(estimate / problem.exact - 1) > rtol
        return f"{count:,}" + (
            ", not converged" if status != "converged" else ", wrong" * bool(wrong)
        )

    rows = []
    for d in 3, 5, 8:
        by_name = {problem.name: problem for problem in genz(d)}
        for name, rtol in (
            ("Genz Gaussian", 1e-4),
            ("Genz Gaussian", 1e-7),
            ("Genz continuous", 1e-3),
        ):
            problem = by_name[name]
            with warnings.catch_warnings(action="ignore"):
                r = vn.integrate(problem.f, [0] * d, [1] * d, rtol=rtol, max_evals=limit, rng=0)
            own = shown(problem, rtol, r.estimate, r.evaluations, r.status)
            rows.append(
                [
                    str(problem),
                    f"{rtol:.0e}",
                    own,
                    *(theirs(problem, rtol, x) for x in ("genz-malik", "gk15")),
                ]
            )
    yield table(
        "Evaluations beside `scipy.integrate.cubature`, with two of its rules, in one run each.",
        ["integrand", "rtol", "`integrate`", "`genz-malik`", "`gk15`"],
        rows,
    )


def run() -> Iterator[str]:
    yield from evaluations()
    yield from wall_times()
    yield from beside_cubature()
