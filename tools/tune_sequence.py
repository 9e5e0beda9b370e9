"""Choose the poles and multipliers of the newest edition of the base-2 sequence.

    python tools/tune_sequence.py vandernet/engine/multipliers-2.npy

Coordinates are chosen one after another with the search's own evaluator. A choice is
judged by the variance of the first 2^m points over that of Sobol's, for many m and for
the integrands of `CRITERIA`. It must keep Property A, and keep the first rows distinct.
Early coordinates matter most and have few choices, so a beam of several beginnings is
kept for them, ranked by the costs of their first j coordinates over j.
"""

from __future__ import annotations

import argparse
import copy
import functools
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

import vandernet as vn
from vandernet.engine._sequence import expand
from vandernet.engine.pairs import PairSum, variance_of
from vandernet.field.moduli import digit_ring
from vandernet.nets import criteria
from vandernet.nets.matrices import leading_rows
from vandernet.search.product import Product
from vandernet.search.tables import Tables


class Criterion(NamedTuple):
    weights: Callable[[int], float] | None  # of a product; None for a sum of pairwise products
    levels: tuple[float, ...]
    say: float
    largest: int  # m

    @property
    def pairs(self) -> bool:
        return self.weights is None


def _levels(first: float, second: float, decay: float) -> tuple[float, ...]:
    return (first, *(second * decay**k for k in range(30)))


CRITERIA = [
    Criterion(lambda j: 1 / j**2, _levels(1, 0.5, 0.28), 0.5, 20),
    Criterion(lambda j: 1 / (j + 12), _levels(1, 0.5, 0.28), 0.5, 18),
    Criterion(None, _levels(1, 0.25, 0.25), 0.015, 18),  # a monotone factor
    Criterion(None, _levels(0, 1, 0.25), 0.02, 16),  # a symmetric one
]
SIZES = {m: 1.0 if 8 <= m <= 16 else 0.2 for m in range(4, 21)}  # m: its say
TOLERATED, PENALTY = 0.7, 4.0  # a logarithm of a ratio past the first costs its square as well
BEAMS = {9: 100, 17: 60, 40: 16, 128: 4}  # before this dimension: how many beginnings to keep
PARENTS = 16
SHORTLIST = 48  # choices that are also tried on the sizes past 2^16, which cost most
MAX_PROPERTY_A = 64

Case = tuple[Criterion, int]  # and m
CASES = [(criterion, m) for criterion in CRITERIA for m in SIZES if m <= criterion.largest]


@functools.cache
def kernel(case: Case) -> criteria.Kernel:
    levels = np.array([case[0].levels])
    return criteria.kernel("variance", 2, 1, case[1], levels / levels.sum())


@dataclass
class Beginning:
    """The first coordinates of a sequence."""

    choices: list[np.ndarray]  # each a pole, then its initial columns
    first_rows: list[int]
    tables: dict[Case, Product]
    cost: float

    @classmethod
    def empty(cls) -> Beginning:
        tables = {(c, m): PairSum(2, m) if c.pairs else Product(2, m, 1, False) for c, m in CASES}
        return cls([], [], tables, 0.0)

    def weight(self, criterion: Criterion) -> float:
        """Of the next coordinate."""
        return criterion.weights(len(self.first_rows) + 1) if criterion.weights else 1.0

    def extended(self, choice: np.ndarray, rows: np.ndarray, cost: float, keep: bool) -> Beginning:
        """With one more coordinate; unless `keep`, this beginning is used up."""
        tables = {case: copy.copy(table) for case, table in self.tables.items()}
        for (criterion, m), table in tables.items():
            if keep:
                table.values = table.values.copy()
            table.extend(cut(rows, m), kernel((criterion, m)), self.weight(criterion))
        return Beginning([*self.choices, choice], [*self.first_rows, int(rows[0])], tables, cost)


def cut(rows: np.ndarray, m: int) -> np.ndarray:
    return rows[..., :m] & np.uint64(2**m - 1)


def rows_of(choices: np.ndarray, m: int = max(SIZES)) -> np.ndarray:
    """The first rows, to 64 columns: as many as m."""
    degrees = np.full(len(choices), choices.shape[1] - 1, np.uint8)
    columns = expand(digit_ring(2), choices[:, 0].copy(), degrees, choices[:, 1:].copy(), 64, m)
    return leading_rows(2, columns, m)[:, :m]


@functools.cache
def distinct_until(m: int) -> int:
    """For how many coordinates the first rows must differ in their first m columns."""
    first: dict[int, int] = {}
    rows = leading_rows(2, vn.sobol_net(m, 21201).columns.T, m)[:, 0].tolist()
    sobol = next((j for j, row in enumerate(rows) if first.setdefault(row, j) != j), len(rows))
    return max(sobol, 7 * 2**m // 16 * (m >= 8))


def admissible(beginning: Beginning, choices: np.ndarray) -> np.ndarray:
    j, rows = len(beginning.choices) + 1, rows_of(choices, 1)[:, 0]
    mask = np.uint64(2 ** next(m for m in itertools.count(4) if j <= distinct_until(m)) - 1)
    allowed = ~np.isin(rows & mask, np.array(beginning.first_rows, np.uint64) & mask)
    if j <= MAX_PROPERTY_A:  # eliminate; earlier leading minors are nonzero, so row k has pivot k
        rest = np.append(np.array(beginning.first_rows, np.uint64), rows)
        for k in range(j - 1):
            rest[k + 1 :] ^= rest[k] * (rest[k + 1 :] >> np.uint64(k) & np.uint64(1))
        allowed &= (rest[j - 1 :] >> np.uint64(j - 1) & np.uint64(1)) == 1
    return choices[allowed]


class Judge:
    """The costs of choices for the coordinate after a beginning."""

    def __init__(self, beginning: Beginning, sobol: Beginning) -> None:
        self.beginning, self.sobol = beginning, sobol
        self.scorers = {c: Tables(table, kernel(c)).scorer for c, table in beginning.tables.items()}

    def variances(self, case: Case, rows: np.ndarray) -> np.ndarray:
        table, omega, scores = self.beginning.tables[case], kernel(case), np.empty(len(rows))
        self.scorers[case].score_rows(cut(rows, case[1]), scores)
        origin = table.at_origin if isinstance(table, PairSum) else 2**table.log2_origin
        stand_in = (table.values[0] + table.offset) * omega.levels.sum()
        increase = (scores - stand_in + origin * omega.at_origin()[0]) / len(table.values)
        return variance_of(table) + self.beginning.weight(case[0]) * increase

    def costs(self, choices: np.ndarray, cases: Iterable[Case]) -> np.ndarray:
        rows, total = rows_of(choices), np.zeros(len(choices))
        for criterion, m in cases:
            rounding = 8.0**-m  # below any pair's variance, and above the error in it
            ours = np.maximum(self.variances((criterion, m), rows), rounding)
            ratio = np.log(ours / max(variance_of(self.sobol.tables[criterion, m]), rounding))
            excess = np.maximum(ratio - TOLERATED, 0)
            total += criterion.say * SIZES[m] * ratio + PENALTY * excess**2 * (
                1 if m <= 16 else 0.05
            )
        return total


def best_choices(
    judge: Judge, poles: list[int], rng: np.random.Generator
) -> list[tuple[np.ndarray, float]]:
    """Random choices, then rounds that redraw one column of the best ones so far."""
    beginning = judge.beginning
    j, e = len(beginning.choices) + 1, poles[0].bit_length() - 1
    count, rounds = (4096, 8) if j <= 256 else (2048, 3)
    taken = {int(choice[0]) for choice in beginning.choices}
    free = [pole for pole in poles if pole not in taken][: 1 if e == 1 else None]
    columns = 2 * rng.integers(2 ** np.arange(e), size=(count, e)) + 1
    new = np.column_stack([rng.choice(free, count), columns]).astype(np.uint64)
    best, cost = new[:0], np.empty(0)
    for _ in range(1 + rounds * (e > 4)):
        new = admissible(beginning, np.unique(new, axis=0))
        cost = np.append(cost, judge.costs(new, (case for case in CASES if case[1] <= 16)))
        cost, order = np.unique(cost.round(9), return_index=True)
        cost, best = cost[:SHORTLIST], np.vstack([best, new])[order[:SHORTLIST]]
        if not len(best):
            return []
        new = best[np.arange(count // 8) % min(len(best), PARENTS)]
        column = rng.integers(e, size=len(new))
        new[np.arange(len(new)), 1 + column] = 2 * rng.integers(2**column) + 1
    cost += judge.costs(best, (case for case in CASES if case[1] > 16))
    return list(zip(best, cost, strict=True))


def tune(dimensions: int, progress: bool = True) -> np.ndarray:
    rng = np.random.default_rng(0)
    degrees = (list(vn.irreducible_polynomials(2, e)) for e in itertools.count(1))
    pools = itertools.islice((poles for poles in degrees for _ in poles), dimensions)
    sobol_rows = leading_rows(2, vn.sobol_net(max(SIZES), dimensions).columns.T, max(SIZES))
    beam, sobol = [Beginning.empty()], Beginning.empty()
    for j, poles in enumerate(tqdm(pools, total=dimensions, disable=not progress), 1):
        sobol = sobol.extended(np.empty(0), sobol_rows[j - 1], 0.0, keep=False)
        options = [
            (beginning.cost + cost / j, beginning, choice)
            for beginning in beam
            for choice, cost in best_choices(Judge(beginning, sobol), poles, rng)
        ]
        options.sort(key=lambda option: option[0])
        width = max([1] + [width for end, width in BEAMS.items() if j < end])
        beam = [
            old.extended(choice, rows_of(choice[None])[0], cost, keep=width > 1)
            for cost, old, choice in options[:width]
        ]
    table = np.zeros((dimensions, len(beam[0].choices[-1])), np.uint16)
    for row, choice in zip(table, beam[0].choices, strict=True):
        row[: len(choice)] = choice
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output")
    parser.add_argument("--degree", type=int, default=14, help="tune all poles up to this degree")
    args = parser.parse_args()
    count = sum(len(list(vn.irreducible_polynomials(2, e + 1))) for e in range(args.degree))
    np.save(args.output, tune(count))


if __name__ == "__main__":
    main()
