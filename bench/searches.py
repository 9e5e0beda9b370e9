"""The search, beside the O(N) sum, the unpruned search and the FFT search for lattices."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import direct
from harness import fastest, peak_memory, table

import vandernet as vn

S = 10
# Reached by LatNet Builder's FFT search for polynomial lattices, with weights 1/j^2.
LATNET_P2 = {16: 7.870e-7, 18: 9.117e-8, 20: 1.067e-8}
# The same for s = 12, with Gamma_l = l! and gamma_j = 0.3/j^2.
LATNET_POD = {12: 1.240e-5, 14: 1.612e-6, 16: 2.092e-7}


def decay(j: int) -> float:
    return 1 / j**2


class Search:
    """A call of a search that keeps its net."""

    def __init__(self, *size: int, search: Callable[..., Any] = vn.cbc, **options: Any) -> None:
        self._call = functools.partial(search, *size, **options)

    def __call__(self) -> None:
        self.net = self._call()


def timed(n: int, *searches: Callable[[], object]) -> list[float]:
    return fastest(*searches, repeats=5 if n < 2**17 else 2 if n < 2**23 else 1)


def same(a: Search, b: Search) -> None:
    if a.net != b.net:
        raise RuntimeError("two searches that must agree do not")


def run() -> Iterator[str]:
    yield from papers_search()
    yield from weighted()
    yield from pod()
    yield from scaling()


def papers_search() -> Iterator[str]:
    rows = []
    for q, m in (2, 14), (2, 16), (2, 18), (2, 20), (3, 9):
        exact, plain = Search(q, m, S), Search(q, m, S, prune=False)
        calls = [exact, Search(q, m, S, search=vn.lattice_cbc), direct.sampler(q, m)]
        own, lattice, sample, *rest = timed(q**m, *calls, *[plain] * (m < 20))
        (unpruned,) = rest or fastest(plain, repeats=1)
        same(exact, plain)
        by_sum = sample / direct.SAMPLE * q**m * (S - 1)
        rows.append([q, m, own, unpruned, unpruned / own, by_sum / own, lattice / own])
    yield table(
        "The paper's search: unweighted R_q, s = 10. Unpruned is `prune=False`, the plain "
        "O(sqrt N) evaluation of every candidate, and chooses the same alphas. The O(N) sum is "
        "compiled C, timed on 256 candidates and scaled. FFT is `lattice_cbc`.",
        ["q", "m", "seconds", "unpruned, s", "unpruned / ours", "O(N) sum / ours", "FFT / ours"],
        rows,
    )
    rows = []
    for q, m, like in (3, 10, 16), (5, 7, 16), (7, 6, 17), (3, 12, 19), (5, 8, 19), (7, 7, 20):
        odd, binary = timed(q**m, Search(q, m, S), Search(2, like, S))
        rows.append([f"{q}^{m}", f"2^{like}", odd, odd / q**m / (binary / 2**like)])
    yield table(
        "The same search in odd bases, beside base 2 at the nearest size.",
        ["N", "beside", "seconds", "time a point, over base 2"],
        rows,
    )


def weighted() -> Iterator[str]:
    rows, nets = [], {}
    for m in 16, 18, 20:
        p2 = Search(2, m, S, criterion="P2", weights=decay)
        (seconds,) = timed(2**m, p2)
        value = p2.net.merit("P2", decay)
        rows.append([m, seconds, f"{value:.3e}", f"{value / LATNET_P2[m]:.3f}"])
    yield table(
        "Exact P2, s = 10, weights 1/j^2. LatNet Builder's polynomial "
        "lattices reach 7.870e-7, 9.117e-8 and 1.067e-8.",
        ["m", "seconds", "P2", "over LatNet Builder's"],
        rows,
    )
    rows = []
    for m in 16, 18, 20, 22, 24:
        nets[m] = Search(2, m, S, weights=decay, method="screened")
        own, lattice = timed(2**m, nets[m], Search(2, m, S, weights=decay, search=vn.lattice_cbc))
        rows.append([m, own, own / 2**m / (S - 1) * 1e9, lattice / own])
    yield table(
        "Screened R, s = 10, weights 1/j^2.", ["m", "seconds", "ns a candidate", "FFT / ours"], rows
    )
    plain, exact = (Search(2, 20, S, weights=decay, prune=prune) for prune in (False, True))
    searches = {"exact R": exact, "screened R": nets[20], "exact P2": p2}
    (unpruned,), times = fastest(plain, repeats=1), timed(2**20, *searches.values())
    same(plain, exact)
    yield table(
        f"At m = 20 with those weights, against unpruned exact R ({unpruned:.0f} s).",
        ["search", "times as fast", "R_q over that search's"],
        [
            [name, unpruned / time, f"{search.net.r_q(decay) / plain.net.r_q(decay):.4f}"]
            for (name, search), time in zip(searches.items(), times, strict=True)
        ],
    )


def pod() -> Iterator[str]:
    weights, rows = vn.POD("l!", "0.3/j^2"), []
    for m in 12, 14, 16, 20:
        searches = [
            Search(2, m, 12, criterion="P2", weights=w, search=search)
            for w, search in (
                (weights, vn.cbc),
                (weights.product, vn.cbc),
                (weights, vn.lattice_cbc),
            )
        ]
        own, product, lattice = timed(2**m, *searches)
        value = searches[0].net.merit("P2", weights)
        over = f"{value / LATNET_POD[m]:.3f}" if m in LATNET_POD else None
        rows.append([m, own, own / product, lattice / own, f"{value:.3e}", over])
    yield table(
        "Exact P2 with POD weights, s = 12, Gamma_l = l!, gamma_j = 0.3/j^2. Product is the search "
        "with those gamma_j alone, and FFT is `lattice_cbc` with the POD weights. LatNet Builder's "
        "polynomial lattices reach 1.240e-5, 1.612e-6 and 2.092e-7.",
        ["m", "seconds", "ours / product", "FFT / ours", "P2", "over LatNet Builder's"],
        rows,
    )
    rows, product = [], Search(2, 12, 1000, criterion="P2", weights="0.1/j^2")
    (plain,) = fastest(product, repeats=2)
    for order in "l!", "l!^2":
        weights = vn.POD(order, "0.1/j^2")
        search = Search(2, 12, 1000, criterion="P2", weights=weights)
        (own,) = fastest(search, repeats=2)
        rows.append([order, own, own / plain, f"{search.net.merit('P2', weights):.3e}"])
    yield table(
        "The same at m = 12 and s = 1,000, with gamma_j = 0.1/j^2.",
        ["Gamma_l", "seconds", "ours / product", "P2"],
        rows,
    )


def scaling() -> Iterator[str]:
    dimensions = 125, 250, 500, 1000
    times = fastest(*(Search(2, 14, s, weights=decay) for s in dimensions), repeats=3)
    yield table(
        "Exact R at m = 14, weights 1/j^2.",
        ["s", *map(str, dimensions)],
        [["ms a coordinate", *(time / s * 1e3 for time, s in zip(times, dimensions, strict=True))]],
    )
    rows = []
    for m, s, method in (
        (18, 10, "exact"),
        (18, 100, "exact"),
        (20, 10, "exact"),
        (24, 10, "screened"),
    ):
        call = f"vn.cbc(2, {m}, {s}, weights=lambda j: j**-2, method={method!r})"
        before, after = peak_memory("import scipy.fft", call)
        rows.append([method, m, s, round(after), (after - before) * 1e6 / 2**m])
    yield table("Memory.", ["method", "m", "s", "peak MB of the process", "bytes a point"], rows)

    def batch(workers: int) -> None:
        with ThreadPoolExecutor(workers) as pool:
            jobs = [{"q": 2, "m": 18, "s": S, "weights": w} for w in (1, 0.9, 0.8, 0.7, 0.6, 0.5)]
            vn.search_many(jobs, executor=pool)

    cases = {
        "one exact R search, m = 20": [Search(2, 20, S, weights=decay, workers=k) for k in (1, 2)],
        "six exact R searches, m = 18": [functools.partial(batch, k) for k in (1, 2)],
    }
    hard = vn.sobol_net(28, 10)

    def cached(workers: int) -> None:
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(vn.DigitalNet.t_value, [hard] * 6))

    cases["for scale: six t-values, which need no memory"] = [
        functools.partial(cached, k) for k in (1, 2)
    ]
    times_by_case = {name: fastest(*calls, repeats=6) for name, calls in cases.items()}
    yield table(
        "Threads.",
        ["work", "one worker / two"],
        [[name, one / two] for name, (one, two) in times_by_case.items()],
    )
    sizes = (20, 10), (20, 20), (30, 10)
    nets = [vn.sobol_net(*size) for size in sizes]
    times = fastest(*(net.t_value for net in nets))
    yield table(
        "The t-value of Sobol'.",
        ["m", "s", "t", "ms"],
        [[net.m, net.s, net.t_value(), time * 1e3] for net, time in zip(nets, times, strict=True)],
    )
