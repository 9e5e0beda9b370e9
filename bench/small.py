"""Small searches and odd bases, beside release 0.2.0 in the same run."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import release_build
import released
from cases import Case, ranges, record
from harness import fastest

import vandernet as vn

S = 10
BASE_TWO = {"m = 4 to 10": (4, 6, 8, 10), "m = 12 to 15": (12, 13, 14, 15)}
SMALL_ODD = (3, 4), (3, 6), (3, 7), (3, 8), (5, 3), (5, 4), (5, 5), (7, 2), (7, 3), (7, 4)
LARGE_ODD = (3, 9), (3, 10), (3, 11), (3, 12), (5, 6), (5, 7), (5, 8), (7, 5), (7, 6), (7, 7)
LARGE_TWO = 14, 16, 17, 18, 19, 20


class Search(NamedTuple):
    q: int
    m: int
    options: dict[str, Any] = {}  # noqa: RUF012
    name: str = "cbc"
    new_field: bool = False  # each call has a modulus that no search has prepared


def run() -> Iterator[str]:
    for part in small_sizes, large_sizes, kinds:
        record(part())
    yield summary()


def summary() -> str:
    gain, new, fft = "0.2.0 / ours", "0.2.0 / ours, new field", "FFT of 0.2.0 / ours"
    return ranges(
        "`cbc(q, m, 10)` beside release 0.2.0, whose nets it gives. A repeated search of up to "
        "2^12 points finds its field prepared, so those are also timed on new moduli. FFT is the "
        "`lattice_cbc` of 0.2.0.",
        [
            ("base 2, m = 4 to 10: milliseconds", "base 2, m = 4 to 10", "ms"),
            ("0.2.0 / ours", "base 2, m = 4 to 10", gain),
            ("the same on a new field", "base 2, m = 4 to 10", new),
            ("FFT / ours", "base 2, m = 4 to 10", fft),
            ("base 2, m = 12 to 15: 0.2.0 / ours", "base 2, m = 12 to 15", gain),
            ("FFT / ours", "base 2, m = 12 to 15", fft),
            ("base 2, m = 16 to 20: 0.2.0 / ours", "base 2, m = 16 to 20", gain),
            ("FFT / ours", "base 2, m = 16 to 20", fft),
            ("bases 3, 5, 7 below 2^13 points: 0.2.0 / ours", "small odd", gain),
            ("the same on a new field", "small odd", new),
            ("bases 3, 5, 7 from there to 2^20: 0.2.0 / ours", "large odd", gain),
            ("their time a point over base 2's", "large odd", "time a point over base 2's"),
            ("other criteria, weights and bases: 0.2.0 / ours", "kinds", gain),
        ],
    )


def timings(searches: list[Search]) -> list[tuple[float, list[Any]]]:
    """The least time and the net of each search, in whichever release is imported."""
    vn.lattice_cbc(7, 2, 3)  # imports what the first search would
    return [_timing(Search(*search)) for search in searches]


def _timing(search: Search) -> tuple[float, list[Any]]:
    call = functools.partial(getattr(vn, search.name), search.q, search.m, S, **search.options)
    nets = []
    if search.new_field:
        vn.field.moduli.field_ring.cache_clear()
        if small := getattr(vn.search, "small", None):
            small._kept.cache_clear()
        moduli = itertools.islice(vn.irreducible_polynomials(search.q, search.m), 5)
        calls = [lambda f=f: nets.append(call(modulus=f)) for f in moduli]
        seconds = min(fastest(*calls, repeats=1))
    else:
        (seconds,) = fastest(lambda: nets.append(call()), repeats=1, least=0.05)
    return seconds, nets[-1].columns.tolist()


def both(
    searches: list[Search], turns: int, only_old: list[Search] | None = None
) -> tuple[list[float], list[float]]:
    """The least times here and in 0.2.0, which take turns and must find the same nets."""
    in_release = functools.partial(released.call, checkout=release_build.checkout("0.2.0"))
    old = searches + (only_old or [])
    runs = [(timings(searches), in_release("small:timings", old)) for _ in range(turns)]
    for search, (_, ours), (_, theirs) in zip(searches, *runs[0], strict=False):
        if ours != theirs:
            raise RuntimeError(f"{search} gives another net than in 0.2.0")
    here, there = (
        [min(seconds for seconds, _ in case) for case in zip(*side, strict=True)]
        for side in zip(*runs, strict=True)
    )
    return here, there


def small_sizes() -> Iterator[Case]:
    subjects = {(2, m): f"base 2, {name}" for name, sizes in BASE_TWO.items() for m in sizes}
    subjects |= dict.fromkeys(SMALL_ODD, "small odd")
    searches = [Search(q, m, new_field=new) for q, m in subjects for new in (False, True)]
    lattices = [Search(q, m, name="lattice_cbc") for q, m in subjects if q == 2]
    here, there = both(searches, 3, lattices)
    for i, ((q, m), subject) in enumerate(subjects.items()):
        kept, new = 2 * i, 2 * i + 1
        figures = {"ms": here[kept] * 1e3, "0.2.0 / ours": there[kept] / here[kept]}
        figures["0.2.0 / ours, new field"] = there[new] / here[new]
        if q == 2:
            figures["FFT of 0.2.0 / ours"] = there[len(searches) + i] / here[kept]
        yield subject, f"{q}^{m}", figures


def large_sizes() -> Iterator[Case]:
    sizes = sorted([*LARGE_ODD, *((2, m) for m in LARGE_TWO)], key=lambda x: x[0] ** x[1])
    lattices = [Search(2, m, name="lattice_cbc") for m in LARGE_TWO]
    here, there = both([Search(*size) for size in sizes], 3, lattices)
    for (q, m), ours, theirs in zip(sizes, here, there, strict=False):
        figures = {"ms": ours * 1e3, "0.2.0 / ours": theirs / ours}
        if q > 2:
            near = round(m * math.log2(q))
            binary = here[sizes.index((2, near))] / 2**near
            figures["time a point over base 2's"] = ours / q**m / binary
            yield "large odd", f"{q}^{m}", figures
        elif m >= 16:
            figures["FFT of 0.2.0 / ours"] = there[len(sizes) + LARGE_TWO.index(m)] / ours
            yield "base 2, m = 16 to 20", f"{q}^{m}", figures


def kinds() -> Iterator[Case]:
    p2 = {"criterion": "P2", "weights": "1/j^2"}
    named = {
        "2^10, P2": Search(2, 10, p2),
        "2^15, P2": Search(2, 15, p2),
        "2^10, P2, POD weights": Search(2, 10, p2 | {"weights": {"order": "l!", "product": 0.1}}),
        "2^8, R, 30 restarts": Search(2, 8, {"restarts": 30}),
        "4^5, variance": Search(4, 5, {"criterion": "variance", "weights": "0.5/j"}),
        "4^7, P2": Search(4, 7, p2),
        "3^10, P2": Search(3, 10, p2),
        "31^2, R": Search(31, 2),
        "251^2, P2": Search(251, 2, p2),
        "1021^1, R": Search(1021, 1),
        "2^8, t": Search(2, 8, {"criterion": "t"}),
        "2^12, R, screened": Search(2, 12, {"method": "screened"}),
    }
    for name, ours, theirs in zip(named, *both(list(named.values()), 3), strict=True):
        yield "kinds", name, {"ms": ours * 1e3, "0.2.0 / ours": theirs / ours}
