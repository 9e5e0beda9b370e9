"""How often "converged" is right, on the problems of awkward.py.

python bench/intervals.py --seeds 20                  # all of them
python bench/intervals.py lottery far_bell3 --by name # some kinds, families or single problems
python bench/intervals.py --set adapt=False           # with other options

VANDERNET_RELEASED names a built checkout of 0.3.0; without it, that is left out of the page.
This is not called coverage.py, since Numba would import it in place of the package of that name.
"""

from __future__ import annotations

import argparse
import ast
import functools
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
import released
from awkward import Awkward, awkward
from cache import cached
from harness import table

SEEDS = 50
FIRST = 20_000  # seed; smaller ones have served for tuning
BUDGET = 2**20  # a run that needs more counts as not converged
TOLERANCES = ("rtol", "atol")
FAR_OFF = 5  # times the error


class Outcome(NamedTuple):
    kind: str
    family: str
    name: str
    tolerance: str
    seed: int
    converged: bool
    off: float  # the true error over the stated one
    evaluations: int
    raised: str = ""


def attempt(problem: Awkward, tolerance: str, seed: int, options: dict[str, Any]) -> Outcome:
    """The two tolerances have different points, so that their runs are independent."""
    about = problem.kind, problem.family, problem.name, tolerance, seed
    settings = {"rtol": 0, "atol": 0, tolerance: getattr(problem, tolerance), "max_evals": BUDGET}
    settings |= {"rng": 2 * seed + TOLERANCES.index(tolerance)} | options
    with warnings.catch_warnings(action="ignore"):
        try:
            result = problem.solve(**settings)
        except Exception as error:
            return Outcome(*about, False, np.nan, 0, f"{type(error).__name__}: {error}")
        miss = np.maximum(abs(result.estimate - problem.value) - problem.error, 0)
        off = float(miss / result.error) if miss else 0.0
    return Outcome(*about, result.status == "converged", off, result.evaluations)


def chosen(problems: list[Awkward], names: Sequence[str]) -> list[Awkward]:
    return [x for x in problems if not names or {x.kind, x.family, x.name} & set(names)]


def attempts(
    names: Sequence[str], draw: int | None, options: dict[str, Any], seed: int
) -> list[Outcome]:
    problems = chosen(awkward(seed if draw is None else draw), names)
    return [attempt(x, tolerance, seed, options) for x in problems for tolerance in TOLERANCES]


def measure(
    seeds: range,
    names: Sequence[str] = (),
    draw: int | None = None,
    processes: int = 2,
    **options: Any,
) -> list[Outcome]:
    """Each seed draws the problems' parameters anew, unless `draw` fixes them."""
    for_seed = functools.partial(attempts, names, draw, options)
    with ProcessPoolExecutor(processes, mp_context=get_context("spawn")) as pool:
        return [outcome for outcomes in pool.map(for_seed, seeds) for outcome in outcomes]


def grouped(outcomes: Sequence[Outcome], field: str) -> dict[str, list[Outcome]]:
    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(getattr(outcome, field), []).append(outcome)
    return groups


def held(outcomes: Sequence[Outcome]) -> float:
    return float(np.mean([x.off <= 1 for x in outcomes]))


def row(label: str, outcomes: Sequence[Outcome]) -> list[object]:
    converged = [x for x in outcomes if x.converged]
    start = [label, f"{len(outcomes):,}", f"{len(converged) / len(outcomes):.1%}"]
    if not converged:
        return [*start, *[None] * 5]
    name, worst = min(grouped(converged, "name").items(), key=lambda item: held(item[1]))
    evaluations = [x.evaluations for x in converged]
    return [
        *start,
        f"{held(converged):.1%}",
        f"{held(worst):.1%} of {len(worst)} (`{name}`)",
        sum(not x.off <= FAR_OFF for x in converged),
        float(np.median(evaluations)),
        float(max(evaluations)),
    ]


def tables(
    outcomes: Sequence[Outcome], by: str, options: dict[str, Any], more: dict[str, list[Outcome]]
) -> Iterator[str]:
    groups = {"all": outcomes, **grouped(outcomes, "tolerance"), **grouped(outcomes, by), **more}
    settings = ", ".join(f"`{k}={v!r}`" for k, v in ({"max_evals": BUDGET} | options).items())
    yield table(
        f"Intervals at 99% on {len(grouped(outcomes, 'name'))} awkward problems, each with `rtol` "
        f"and with `atol`, over {len(grouped(outcomes, 'seed'))} seeds, with {settings}. The "
        "columns after the share that converged are of those runs alone.",
        [
            "problems",
            "runs",
            "converged",
            "interval held",
            "least for a problem",
            f"off by over {FAR_OFF} errors",
            "evaluations: median",
            "most",
        ],
        [row(label, group) for label, group in groups.items()],
    )
    if raised := grouped([x for x in outcomes if x.raised], "name"):
        yield table(
            "These runs raised an exception, and count as not converged.",
            ["problem", "runs", "the first"],
            [[name, len(group), group[0].raised] for name, group in raised.items()],
        )


def usual() -> list[Outcome]:
    return measure(range(FIRST, FIRST + SEEDS))


def run() -> Iterator[str]:
    plain = measure(range(FIRST, FIRST + SEEDS // 5), adapt=False)
    more = {f"all, with `adapt=False`, {SEEDS // 5} seeds": plain}
    if released.available():
        call = functools.partial(released.call, "intervals:usual")
        more["all, by 0.3.0"] = [Outcome(*x) for x in cached(f"0.3.0; intervals; {SEEDS}", call)]
    yield from tables(usual(), "kind", {}, more)


def option(text: str) -> tuple[str, Any]:
    name, value = text.split("=", 1)
    return name, ast.literal_eval(value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help="kinds, families or problems (default: all)")
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--draw", type=int, help="keep the problems of this seed for all runs")
    parser.add_argument("--by", choices=["kind", "family", "name"], default="family")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--set", type=option, action="append", default=[], metavar="OPTION=VALUE")
    parser.add_argument("--misses", action="store_true", help="list the intervals that missed")
    args = parser.parse_args()
    problems = awkward(0)
    if unknown := [name for name in args.names if not chosen(problems, [name])]:
        parser.error(f"unknown problem {unknown[0]!r}")
    if args.seeds < 1:
        parser.error("--seeds must be at least 1")
    seeds, options = range(args.first, args.first + args.seeds), dict(args.set)
    outcomes = measure(seeds, args.names, args.draw, args.processes, **options)
    print(*tables(outcomes, args.by, options, {}), sep="\n")
    if args.misses:
        misses = sorted((x for x in outcomes if x.converged and x.off > 1), key=lambda x: -x.off)
        header = ["problem", "tolerance", "seed", "true error / error", "evaluations"]
        rows = [[x.name, x.tolerance, x.seed, x.off, x.evaluations] for x in misses]
        print(table("Converged runs whose interval missed.", header, rows))


if __name__ == "__main__":
    main()
