"""Choose the poles and multipliers of the base-2 sequence: vandernet/engine/multipliers.npy.

    python tools/tune_sequence.py vandernet/engine/multipliers.npy

Coordinates are chosen one after another with the search's own evaluator. A choice is
judged by the logarithm of the "variance" criterion of the first 2^m points, summed over
m. Early coordinates matter most and have few choices, so a beam of several beginnings
is kept for them, ranked by the costs of their first j coordinates over j.
It takes about 20 minutes.
"""

from __future__ import annotations

import argparse
import copy
import itertools
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

import vandernet as vn
from vandernet.engine._sequence import expand
from vandernet.field.moduli import digit_ring
from vandernet.nets import criteria
from vandernet.nets.matrices import leading_rows
from vandernet.search.product import Product
from vandernet.search.tables import Tables

SIZES = {m: 1.0 if 8 <= m <= 16 else 0.25 for m in range(4, 21)}  # m: its say in the sum
LEVELS = np.array([[1.0] + [0.7 * 0.33**k for k in range(30)]])
WEIGHT = 0.5  # over j
BEAMS = {36: 24, 128: 8}  # before this dimension: how many beginnings to keep
PARENTS = 16

KERNELS = {m: criteria.kernel("variance", 2, 1, m, LEVELS / LEVELS.sum()) for m in SIZES}


@dataclass
class Beginning:
    """The first coordinates of a sequence."""

    choices: list[np.ndarray]  # each a pole, then its initial columns
    products: dict[int, Product]
    cost: float

    def extended(self, choice: np.ndarray, cost: float, keep: bool) -> Beginning:
        """With one more coordinate; unless `keep`, this beginning is used up."""
        products = {m: copy.copy(product) for m, product in self.products.items()}
        (rows,) = rows_of(choice[None])
        for m, product in products.items():
            if keep:
                product.values = product.values.copy()
            product.extend(rows[:m] % np.uint64(2**m), KERNELS[m], WEIGHT / (len(self.choices) + 1))
        return Beginning([*self.choices, choice], products, cost)


def rows_of(choices: np.ndarray) -> np.ndarray:
    m, degrees = max(SIZES), np.full(len(choices), choices.shape[1] - 1, np.uint8)
    poles, initial = choices[:, 0].copy(), choices[:, 1:].copy()
    return leading_rows(2, expand(digit_ring(2), poles, degrees, initial, m, m), m)


def costs(beginning: Beginning, tables: dict[int, Tables], choices: np.ndarray) -> np.ndarray:
    """The weighted sum over m of log(criterion) with each choice as the next coordinate."""
    rows, total = rows_of(choices), np.zeros(len(choices))
    weight = WEIGHT / (len(beginning.choices) + 1)
    for m, product in beginning.products.items():
        scores = np.empty(len(choices))
        tables[m].scorer.score_rows(rows[:, :m] % np.uint64(2**m), scores)
        origin, others = 2**product.log2_origin, product.total()
        stand_in = (product.values[0] + product.offset) * KERNELS[m].levels.sum()
        increase = scores - stand_in + origin * KERNELS[m].at_origin()[0]
        total += SIZES[m] * np.log(others.offset - 2**m + others.rest + origin + weight * increase)
    return total


def best_choices(
    beginning: Beginning, poles: list[int], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Random choices, then rounds that redraw one column of the best ones so far."""
    j, e = len(beginning.choices) + 1, poles[0].bit_length() - 1
    count, rounds = (2048, 8) if j <= 256 else (1024, 4)
    taken = {int(choice[0]) for choice in beginning.choices}
    free = [pole for pole in poles if pole not in taken][: 1 if e == 1 else None]
    tables = {m: Tables(product, KERNELS[m]) for m, product in beginning.products.items()}
    columns = 2 * rng.integers(2 ** np.arange(e), size=(count, e)) + 1
    new = np.column_stack([rng.choice(free, count), columns]).astype(np.uint64)
    best, cost = new[:0], np.empty(0)
    for _ in range(1 + rounds * (e > 4)):
        new = np.unique(new, axis=0)
        cost, best = np.append(cost, costs(beginning, tables, new)), np.vstack([best, new])
        cost, order = np.unique(cost.round(9), return_index=True)
        cost, best = cost[:PARENTS], best[order[:PARENTS]]
        new = best[np.arange(count // 4) % len(best)]
        column = rng.integers(e, size=len(new))
        new[np.arange(len(new)), 1 + column] = 2 * rng.integers(2**column) + 1
    return best, cost


def tune(dimensions: int, progress: bool = True) -> np.ndarray:
    rng = np.random.default_rng(0)
    degrees = (list(vn.irreducible_polynomials(2, e)) for e in itertools.count(1))
    pools = itertools.islice((poles for poles in degrees for _ in poles), dimensions)
    beam = [Beginning([], {m: Product(2, m) for m in SIZES}, 0.0)]
    for j, poles in enumerate(tqdm(pools, total=dimensions, disable=not progress), 1):
        options = [
            (beginning.cost + cost / j, beginning, choice)
            for beginning in beam
            for choice, cost in zip(*best_choices(beginning, poles, rng), strict=True)
        ]
        options.sort(key=lambda option: option[0])
        width = max([1] + [width for end, width in BEAMS.items() if j < end])
        beam = [old.extended(choice, cost, width > 1) for cost, old, choice in options[:width]]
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
