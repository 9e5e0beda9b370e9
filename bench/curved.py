"""Evidences whose mass lies along curves: their errors, their intervals, and the cost of the fits.

python bench/curved.py

VANDERNET_RELEASED names a built checkout of 0.3.0; without it, that is left out.
"""

from __future__ import annotations

import functools
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import released
from cache import cached
from harness import peak_memory, table
from models import MODELS
from posteriors import POSTERIORS, Posterior

import vandernet as vn

SETS: dict[str, dict[str, Posterior]] = {"tuning": POSTERIORS, "held out": MODELS}
FIRST = 2000  # smaller seeds have served for tuning
WRONG = 3  # errors
UNREACHABLE = 1e-12  # as an rtol, so that a run spends its budget
TIMED = "dose", "valley5", "counts"  # of POSTERIORS


class Goal(NamedTuple):
    m: int  # max_evals is 2^m
    rtol: float
    seeds: int


COMPARED = Goal(16, UNREACHABLE, 7)
BUDGETS = Goal(14, UNREACHABLE, 7), COMPARED, Goal(20, UNREACHABLE, 3)
TOLERANCES = Goal(20, 1e-2, 7), Goal(20, 1e-3, 4)


class Outcome(NamedTuple):
    claimed: float
    true: float
    miss: float  # in claimed errors, less what the value's own uncertainty may explain
    converged: bool


Outcomes = dict[tuple[str, str, Goal], list[Outcome]]  # by set, problem and goal


def solve(problem: Posterior, m: int, rtol: float, seed: int) -> vn.IntegrationResult:
    with warnings.catch_warnings(action="ignore"):
        f, priors = problem.log_likelihood, problem.priors
        return vn.expect(f, priors, log=True, rtol=rtol, max_evals=2**m, rng=seed)


def outcomes_of(group: str, name: str, goal: Sequence[float]) -> list[Outcome]:
    problem, (m, rtol, seeds), outcomes = SETS[group][name], goal, []
    for seed in range(FIRST, FIRST + int(seeds)):
        result = solve(problem, int(m), rtol, seed)
        claimed, true = float(result.error), float(abs(result.estimate - problem.value))
        miss = 0.0 if claimed == np.inf else max(true - problem.uncertainty, 0) / claimed
        outcomes.append(Outcome(claimed, true, miss, result.status == "converged"))
    return outcomes


def released_outcomes(group: str, name: str) -> list[Outcome]:
    call = functools.partial(released.call, "curved:outcomes_of", group, name, COMPARED)
    return [Outcome(*x) for x in cached(f"0.3.0; curved; {name}; {FIRST}; {COMPARED}", call)]


def median_error(outcomes: Sequence[Outcome]) -> float:
    return float(np.median([max(x.claimed, x.true) for x in outcomes]))


def errors(outcomes: Outcomes, pool: Executor) -> str:
    rows: list[list[object]] = []
    for group, problems in SETS.items():
        ours = [median_error(outcomes[group, name, COMPARED]) for name in problems]
        own: list[list[object]] = [
            [group, name, len(problem.priors), f"{error:.1e}"]
            for (name, problem), error in zip(problems.items(), ours, strict=True)
        ]
        if released.available():
            earlier = pool.map(functools.partial(released_outcomes, group), problems)
            theirs = np.array([median_error(x) for x in earlier])
            gains = theirs / ours
            for row, error, gain in zip(own, theirs, gains, strict=True):
                row += [f"{error:.1e}", gain]
            own.append([group, "**median**", "", "", "", np.median(gains)])
            own.append([group, "**worst**", "", "", "", gains.min()])
        rows += own
    return table(
        f"The error of the evidence's logarithm at `max_evals=2**{COMPARED.m}`: the larger of the "
        f"claimed and the true one, in the median over {COMPARED.seeds} seeds.",
        ["set", "problem", "d", "error"] + ["0.3.0", "gain"] * released.available(),
        rows,
    )


def pooled(outcomes: Outcomes, group: str, goal: Goal) -> list[Outcome]:
    return [x for name in SETS[group] for x in outcomes[group, name, goal]]


def held(misses: Sequence[float]) -> str | None:
    return f"{np.mean(np.less_equal(misses, 1)):.1%}" if misses else None


def at_budgets(outcomes: Outcomes) -> str:
    rows = []
    for group in SETS:
        for goal in BUDGETS:
            own = pooled(outcomes, group, goal)
            misses, infinite = [x.miss for x in own], sum(x.claimed == np.inf for x in own)
            rows.append([group, f"2^{goal.m}", len(own), infinite, held(misses), max(misses)])
    return table(
        "The 99% intervals of runs that spend their budget. A miss is the true error, less the "
        "uncertainty of the reference value, over the claimed error. An infinite interval holds.",
        ["set", "`max_evals`", "runs", "infinite", "held", "worst miss"],
        rows,
    )


def at_tolerances(outcomes: Outcomes) -> str:
    rows = []
    for group in SETS:
        for goal in TOLERANCES:
            own = pooled(outcomes, group, goal)
            misses = [x.miss for x in own if x.converged]
            counts = len(misses), len(own) - len(misses)
            wrong, worst = sum(miss > WRONG for miss in misses), max(misses, default=None)
            rows.append([group, f"{goal.rtol:g}", *counts, held(misses), wrong, worst])
    return table(
        f"The same for runs that stop at a tolerance, with `max_evals=2**{TOLERANCES[0].m}`. The "
        "last three columns are of those that converged.",
        ["set", "`rtol`", "converged", "not", "held", f"off by over {WRONG} errors", "worst miss"],
        rows,
    )


def own_time(problem: Posterior, seed: int) -> float:
    """CPU seconds outside f."""
    inside = 0.0

    def timed(x: np.ndarray) -> np.ndarray:
        nonlocal inside
        called = time.process_time()
        values = problem.log_likelihood(x)
        inside += time.process_time() - called
        return values

    began = time.process_time()
    solve(problem._replace(log_likelihood=timed), COMPARED.m, COMPARED.rtol, seed)
    return time.process_time() - began - inside


def costs() -> str:
    setup = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import curved"
    rows = []
    for name in TIMED:
        problem = POSTERIORS[name]
        times = [own_time(problem, FIRST + seed) for seed in range(3)]
        call = f"curved.solve(curved.POSTERIORS[{name!r}], {COMPARED.m}, {COMPARED.rtol}, {FIRST})"
        before, after = peak_memory(setup, call)
        rows.append([name, len(problem.priors), np.median(times), after, after - before])
    return table(
        f"A whole run at `max_evals=2**{COMPARED.m}`: its CPU time outside f, in the median over 3 "
        "seeds, and the peak memory of its process.",
        ["problem", "d", "seconds", "peak MB", "of which the run's"],
        rows,
    )


def run() -> Iterator[str]:
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:  # nothing here is timed
        futures = {
            (group, name, goal): pool.submit(outcomes_of, group, name, goal)
            for goal in (*BUDGETS, *TOLERANCES)
            for group in SETS
            for name in SETS[group]
        }
        outcomes = {key: future.result() for key, future in futures.items()}
        yield errors(outcomes, pool)
    yield at_budgets(outcomes)
    yield at_tolerances(outcomes)
    yield costs()


if __name__ == "__main__":
    print(*run(), sep="\n")
