"""What each rule of the integrator is worth: all problems again, with that rule switched off.

python bench/rules.py                        # every rule, which takes half an hour
python bench/rules.py guard jump --seeds 8   # those whose names have these words
python bench/rules.py --tuning               # without the problems that are held out

A rule that changes nothing is to be deleted. Judge that with --tuning, so that the other problems
stay out of the tuning.
"""

from __future__ import annotations

import argparse
import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import paths
import rare
from awkward import awkward
from fresh import FRESH
from harness import table
from problems import STANDARD
from scipy.stats import gmean
from stated import STATED, normals
from switches import RULES
from tolerances import cases
from unseen import UNSEEN

import vandernet as vn

SEEDS = 2
BUDGET = 2**19  # a run that needs more counts as not converged
FAR_OFF = 3  # times the error


class Case(NamedTuple):
    name: str
    solve: Callable[..., vn.IntegrationResult]
    value: float
    options: dict[str, Any]


class Outcome(NamedTuple):
    cost: float  # the evaluations to a tolerance, or else the error at a budget
    ended: bool  # it converged, or had no tolerance
    off: float  # the true error over the stated one


@functools.cache
def fixed_cases(tuning: bool) -> list[Case]:
    """Those that are the same for every seed."""
    found = []
    for x in STATED + UNSEEN * (not tuning):
        found.append(Case(x.name, x.solve, x.value, {"rtol": 0, "max_evals": 2**16}))
    for x in rare.TUNING if tuning else rare.PROBLEMS:
        found.append(Case(x.name, x.solve, x.value, {"rtol": 0.05}))
    for option in paths.TUNING if tuning else paths.OPTIONS:
        solve = functools.partial(vn.expect, option.f, normals(option.d))
        options = {"rtol": 0, "max_evals": paths.BUDGET}
        found.append(Case(f"{option.name}, {option.d}", solve, paths.reference(option)[0], options))
    for problem in (p for p in STANDARD + FRESH * (not tuning) if p.d >= 3):
        solve = functools.partial(vn.integrate, problem.f, [0] * problem.d, [1] * problem.d)
        for _, atol, value in cases(problem):
            found.append(Case(f"{problem}, to {atol:.0e}", solve, value, {"rtol": 0, "atol": atol}))
    return found


def outcomes(seed: int, tuning: bool) -> Iterator[tuple[str, Outcome]]:
    drawn = [Case(x.name, x.solve, x.value, {"rtol": x.rtol}) for x in awkward(seed)]
    for case in fixed_cases(tuning) + drawn:
        result = case.solve(rng=seed, **{"max_evals": BUDGET} | case.options)
        miss, at_budget = abs(result.estimate - case.value), "max_evals" in case.options
        cost = max(miss, result.error) if at_budget else result.evaluations
        ended = at_budget or result.status == "converged"
        yield case.name, Outcome(cost, ended, miss / result.error)


def measure(patches: dict[str, Any], seeds: int, tuning: bool) -> dict[str, list[Outcome]]:
    found: dict[str, list[Outcome]] = {}
    with contextlib.ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        for target, value in patches.items():
            stack.enter_context(mock.patch(f"vandernet.{target}", value))
        for seed in range(seeds):
            for name, outcome in outcomes(seed, tuning):
                found.setdefault(name, []).append(outcome)
    return found


def figures(own: dict[str, list[Outcome]], usual: dict[str, list[Outcome]]) -> list[object]:
    def cost(runs: list[Outcome]) -> float:
        return gmean([x.cost for x in runs])

    ratios = {name: cost(own[name]) / cost(usual[name]) for name in own}
    runs, worst = [x for runs in own.values() for x in runs], max(ratios, key=ratios.__getitem__)
    return [
        sum(not np.isclose(ratio, 1) for ratio in ratios.values()),
        float(gmean(list(ratios.values()))),
        f"{ratios[worst]:.3g}" + f" ({worst})" * (not np.isclose(ratios[worst], 1)),
        sum(not x.ended for x in runs),
        sum(x.ended and x.off > 1 for x in runs),
        sum(x.ended and x.off > FAR_OFF for x in runs),
    ]


def rows(names: Sequence[str], seeds: int, tuning: bool) -> Iterator[list[object]]:
    usual = measure({}, seeds, tuning)
    yield [f"none, of {len(usual)} problems", *figures(usual, usual)]
    for name in names:
        yield [name, *figures(measure(RULES[name], seeds, tuning), usual)]


def tabled(found: Sequence[list[object]], seeds: int) -> str:
    return table(
        f"Each rule switched off in turn, over {seeds} seeds. A problem's cost is its evaluations "
        "to a tolerance, or its error at a budget, over the same with every rule on. The last "
        "three columns count runs.",
        [
            *("rule that is off", "problems changed", "cost: geometric mean", "worst"),
            *("not converged", "interval missed", f"by over {FAR_OFF} errors"),
        ],
        found,
    )


def run() -> Iterator[str]:
    yield tabled(list(rows(list(RULES), SEEDS, True)), SEEDS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", help="of the rules' names (default: all rules)")
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--tuning", action="store_true", help="leave out the held-out problems")
    args = parser.parse_args()
    names = [name for name in RULES if not args.words or any(w in name for w in args.words)]
    if not names:
        parser.error(f"no rule has such a name; they are: {'; '.join(RULES)}")
    found = []
    for row in rows(names, args.seeds, args.tuning):
        found.append(row)
        print(*row, sep=" | ", flush=True)
    print("\n" + tabled(found, args.seeds))


if __name__ == "__main__":
    main()
