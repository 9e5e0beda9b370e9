"""Improve the table of `best_net`. An entry is only ever replaced by one of a smaller t.

    python tools/search_best_nets.py --beam 100 --every-size
    python tools/search_best_nets.py --beam 1000 --q 2 --m 8-16 --moduli 1-2
    python tools/search_best_nets.py --beam 1 --q 2 --s 4 --start explicit --moduli 0-19
    python tools/search_best_nets.py --projections
    python tools/search_best_nets.py net.json

The searches run as batches with a journal, and the table is saved after each batch. So the same
command goes on where it was stopped. Saved nets that are named are offered to the table too.
"""

from __future__ import annotations

import argparse
import itertools
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import vandernet as vn
from vandernet._base import files
from vandernet._parsing import typed
from vandernet.search import best_table
from vandernet.search.best_table import LARGEST_M, LARGEST_S, Entry


class Table:
    """The entries of one file, for m >= 2 and s > q + 1. Other sizes need no search."""

    def __init__(self, path: Path) -> None:
        self.path = path
        entries = best_table.from_text(path.read_text("ascii")) if path.exists() else []
        self.entries = {entry[:3]: entry for entry in entries}

    def t(self, q: int, m: int, s: int) -> int:
        """The entry's t; m + 1 if there is none yet."""
        if s <= q + 1:
            return 0
        return self.entries[q, m, s].t if (q, m, s) in self.entries else m + 1

    def steps(self, q: int, m: int) -> list[int]:
        """The s at which t rises. No other entry can fall unless one of these does.

        A t of 1 is final, since no (0, m, s)-net has s > q + 1.
        """
        return [s for s in dimensions(q) if self.t(q, m, s) > max(1, self.t(q, m, s - 1))]

    def offer(self, net: vn.VandermondeNet) -> None:
        """Take the net, and the nets of its first coordinates, wherever they are better."""
        q, m = net.q, net.m
        for s in dimensions(q):
            if s <= net.s and (t := net.project(range(s)).t_value()) < self.t(q, m, s):
                self.entries[q, m, s] = Entry(q, m, s, t, net.modulus, net.alpha[:s])

    def offer_projections(self, q: int, m: int) -> None:
        """Offer each projection of an entry that keeps alpha_1 and beats the table."""
        for net in self.longest_nets(q, m):
            for s in dimensions(q):
                if s in self.steps(q, m):
                    for chosen in projections(net, [0], range(1, net.s), s, self.t(q, m, s) - 1):
                        alpha = [net.alpha[j] for j in chosen]
                        self.offer(vn.VandermondeNet(q, m, alpha, net.modulus))
                        break

    def longest_nets(self, q: int, m: int) -> list[vn.VandermondeNet]:
        """The nets of the entries that are not the beginning of another."""
        found = {(x.modulus, x.alpha) for x in self.entries.values() if x[:2] == (q, m)}
        shorter = {(modulus, alpha[:k]) for modulus, alpha in found for k in range(len(alpha))}
        return [vn.VandermondeNet(q, m, alpha, f) for f, alpha in sorted(found - shorter)]

    def save(self) -> None:
        with files.replacing(self.path) as file:
            file.write(best_table.as_text(self.entries.values()).encode("ascii"))


def dimensions(q: int) -> range:
    return range(q + 2, LARGEST_S + 1)


def projections(
    net: vn.DigitalNet, chosen: list[int], others: Sequence[int], s: int, t: int
) -> Iterator[list[int]]:
    """The sets of s coordinates, `chosen` and some of `others`, whose t-value is at most t."""
    if len(chosen) == s:
        yield chosen
        return
    fitting = [j for j in others if net.project([*chosen, j]).t_value() <= t]
    for k in range(len(chosen) + len(fitting) - s + 1):
        yield from projections(net, [*chosen, fitting[k]], fitting[k + 1 :], s, t)


def improve(table: Table, job: dict[str, Any], options: argparse.Namespace) -> None:
    """Search at each step of t, and again wherever a better net has moved that step to."""
    q, m, tried = job["q"], job["m"], set(dimensions(job["q"])) - set(options.s)
    while sizes := set(dimensions(q) if options.every_size else table.steps(q, m)) - tried:
        jobs = [job | {"s": s} for s in sorted(sizes)]
        with ThreadPoolExecutor(options.workers) as pool:
            for net in vn.search_many(jobs, executor=pool, journal=options.journal):
                table.offer(net)
        table.save()
        tried |= sizes


def work_on(table: Table, q: int, m: int, options: argparse.Namespace) -> None:
    job = {"q": q, "m": m, "criterion": "t", "beam": options.beam, "start": options.start}
    moduli = itertools.islice(vn.irreducible_polynomials(q, m), max(options.moduli) + 1)
    for rank, modulus in enumerate(moduli):
        if options.beam and rank in options.moduli:
            improve(table, job | {"modulus": modulus}, options)
    if options.projections:
        table.offer_projections(q, m)
        table.save()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("nets", nargs="*", help="saved Vandermonde nets to offer")
    add("--beam", type=int, help="search with a beam of this width")
    add("--q", type=typed.integers, default=list(LARGEST_M), help="such as 2,3 (default: all)")
    add("--m", type=typed.integers, help="such as 8-16 (default: all)")
    add("--s", type=typed.integers, default=range(LARGEST_S + 1), help="(default: all)")
    add("--every-size", action="store_true", help="search at every s, not only where t rises")
    add("--moduli", type=typed.integers, default=[0], help="their ranks, from 0; each is a new try")
    add("--start", default="root", help="root or explicit, as in cbc")
    add("--projections", action="store_true", help="offer all projections of the entries")
    add("--table", type=Path, default=best_table.PATH)
    add("--journal", default="best_nets.journal")
    add("--workers", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", vn.DeficientComponentWarning)
    warnings.simplefilter("ignore", vn.RepeatedComponentWarning)
    table = Table(options.table)
    for net in map(vn.load, options.nets):
        if not isinstance(net, vn.VandermondeNet) or not 2 <= net.m <= LARGEST_M.get(net.q, 0):
            parser.error(f"{net!r} is not a Vandermonde net of one of the table's sizes")
        table.offer(net)
        table.save()
    for q in options.q:
        for m in range(2, LARGEST_M[q] + 1):
            if options.m is None or m in options.m:
                work_on(table, q, m, options)
                print(f"q = {q}, m = {m}:", *(table.t(q, m, s) for s in dimensions(q)), flush=True)


if __name__ == "__main__":
    main()
