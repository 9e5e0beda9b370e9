"""Tailored nets: their error beside scrambled Sobol', and the time that they take."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from fresh import FRESH
from harness import fastest, peak_memory, table
from integrands import geometric_mean
from problems import KINDS, STANDARD, WIDE, Problem
from tolerances import sobol_rmse

import vandernet as vn

PROBLEMS = STANDARD + WIDE + FRESH
SIZES = range(10, 15)
SOBOL_REPLICATES, REPLICATES = 200, 50
PILOTS, SHIFTS = 10, 8  # for each pilot
FORMS = "fitted", '"smooth", m', '"smooth"', "net", "net, tailored"


def variance(problem: Problem, engine: vn.Vandermonde, m: int, replicates: int) -> float:
    return np.var([problem.f(e.random(2**m)).mean() for e in engine.spawn(replicates)], ddof=1)


def ratios(index: int) -> np.ndarray:
    """RMSE over Sobol's, as geometric means over the sizes: for each form, then for each pilot."""
    problem = PROBLEMS[index]
    d, rng = problem.d, np.random.default_rng(index)

    def of(replicates: int, sized: bool = True, **options: object) -> list[float]:
        engines = (vn.Vandermonde(d, m=m if sized else None, rng=rng, **options) for m in SIZES)
        return [variance(problem, e, m, replicates) for e, m in zip(engines, SIZES, strict=True)]

    models = [vn.fit(problem.f, d, rng=1000 + seed) for seed in range(PILOTS)]
    pilots = [of(SHIFTS, model=model) for model in models]
    nets = {m: vn.Vandermonde(d, m=m).net for m in SIZES}
    variances = [
        np.mean(pilots, axis=0),
        of(REPLICATES, model="smooth"),
        of(REPLICATES, sized=False, model="smooth"),
        of(REPLICATES, scramble="owen"),
        [
            variance(problem, vn.Vandermonde(d, net=net, model=models[0], rng=rng), m, REPLICATES)
            for m, net in nets.items()
        ],
        *pilots,
    ]
    return geometric_mean(np.sqrt(variances) / sobol_rmse(problem, SIZES, SOBOL_REPLICATES), 1)


def shown(x: float) -> str:
    return f"{x:#.2g}" if x >= 1e-4 else f"{x:.0e}"


def accuracy() -> Iterator[str]:
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:  # nothing here is timed
        results = np.array(list(pool.map(ratios, range(len(PROBLEMS)))))
    forms, pilots = results[:, : len(FORMS)], results[:, len(FORMS) :]
    d, tuning, kinds = (
        np.array([getattr(p, x) for p in PROBLEMS]) for x in ("d", "tuning", "kind")
    )
    standard, wide, fresh = (np.array([p in x for p in PROBLEMS]) for x in (STANDARD, WIDE, FRESH))
    groups = {
        "standard": standard,
        "held out": standard & ~tuning,
        "used in tuning": standard & tuning,
        "d >= 5": standard & (d >= 5),
        "held out, d >= 5": standard & ~tuning & (d >= 5),
        **{kind: standard & (kinds == kind) for kind in KINDS},
        "smooth, held out": standard & ~tuning & (kinds == "smooth"),
        "d = 50 to 360": wide,
        "fresh": fresh,
        **{f"fresh, {kind}": fresh & (kinds == kind) for kind in KINDS},
    }

    def summary(x: np.ndarray) -> str:
        return " / ".join(shown(f(x)) for f in (geometric_mean, np.median, np.max))

    yield table(
        "RMSE over that of scrambled Sobol' at n = 2^10 to 2^14: the geometric mean / median / "
        f"worst over the integrands. Fitted is over {PILOTS} pilots with {SHIFTS} shifts each; the "
        f"worst single pilot has {pilots[standard].max():.2f} on a standard integrand, and "
        f"{pilots[~standard].max():.2f} on another. The other forms have {REPLICATES} replicates, "
        f"and Sobol' {SOBOL_REPLICATES}.",
        ["integrands", *FORMS],
        [[f"{name} ({x.sum()})", *map(summary, forms[x].T)] for name, x in groups.items()],
    )
    yield table(
        "The same for each integrand; * marks those used in tuning, and + the fresh ones.",
        ["integrand", "kind", *FORMS],
        [
            [f"{p}{' *' * p.tuning}{' +' * (p in FRESH)}", p.kind, *map(shown, x)]
            for p, x in zip(PROBLEMS, forms, strict=True)
        ],
    )


def speed() -> Iterator[str]:
    model, rows = vn.Model.smooth(10), []
    for m in 16, 20:
        own, embedded, two, search = fastest(
            functools.partial(vn.tailor, model, m),
            functools.partial(vn.tailor, model, m, smallest=8),
            functools.partial(vn.tailor, model, m, workers=2),
            functools.partial(vn.cbc, 2, m, 10),
            repeats=5 if m == 16 else 3,
        )
        rows.append([m, own, own / search, embedded / own, own / two])
    yield table(
        "`tailor` at d = 10, beside our exact R search of that size.",
        ["m", "seconds", "over the search", "`smallest=8` over it", "one worker / two"],
        rows,
    )
    dimensions = 125, 250, 500, 1000
    times = fastest(
        *(functools.partial(vn.tailor, vn.Model.smooth(d), 14) for d in dimensions), repeats=3
    )
    yield table(
        "`tailor` at m = 14.",
        ["d", *map(str, dimensions)],
        [["ms a coordinate", *(1e3 * t / d for t, d in zip(times, dimensions, strict=True))]],
    )
    (wide,) = (p for p in WIDE if p.d == 100)
    fit, search = fastest(lambda: vn.fit(wide.f, 100, rng=0), lambda: vn.cbc(2, 20, 10), repeats=2)
    memory = [
        (after - before) * 1e6 / 2**m
        for m, option in ((24, "workers=2"), (22, "smallest=8"))
        for before, after in [
            peak_memory("model = vn.Model.smooth(3)", f"vn.tailor(model, {m}, {option})")
        ]
    ]
    yield table(
        "`fit` at d = 100, and the memory of `tailor`.",
        [
            "`fit`, seconds",
            "over the search at m = 20",
            "bytes a point, m = 24",
            "with `smallest`, m = 22",
        ],
        [[fit, fit / search, *memory]],
    )


def run() -> Iterator[str]:
    yield from accuracy()
    yield from speed()
