"""The candidates that keep the t-value least, for the criterion "t".

The strength of a net is m - t, the rho of Definition 2.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._base import threads
from .._base.arrays import Words
from ..field.moduli import digit_ring
from ..nets._linalg import Dependencies
from .candidates import Candidates

_TABLE_TERMS = 512  # look-ups for one level of one candidate, at most
_CHUNK = 2**18


class Strength:
    """The strength of a growing net, and what each candidate would leave of it.

    depth[v] is the fewest leading rows of the chosen coordinates that span v. A new
    coordinate then completes a dependency of r + depth[h(beta)] rows for each h of
    degree r with h(0) = 0. Small r are looked up, which rules out most candidates;
    the rest are left to the search for dependencies.
    """

    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        field = self._field = candidates.field
        self.value = field.m
        self._rows = np.zeros((1, field.m), np.uint64)  # the first is the candidate's place
        self._depth = np.full(field.order, field.m + 1, np.uint8)
        self._depth[0] = 0
        self._looked_up = sum(field.q**r <= _TABLE_TERMS for r in range(field.m))

    def extend(self, beta: int) -> None:
        element = np.array([beta], np.uint64)
        first = len(self._rows) == 1
        rows = self._candidates.field_rows(element, first)
        self.value = self._by_search(rows[0], self.value, 0, 1)
        self._rows = np.concatenate([self._rows, rows])
        p = self._candidates.space.p
        over_prime_field = self._candidates.rows(element, first).reshape(self._field.m, -1)
        reach = self._depth.copy()  # the least depth in each coset of the span so far
        for r, generators in enumerate(over_prime_field[: self.value].tolist(), 1):
            for step in generators:
                for _ in range((p - 1).bit_length()):
                    np.minimum(reach, self._translated(reach, step), out=reach)
                    step = self._field.add(step, step)
            np.minimum(self._depth, reach + np.uint8(r), out=self._depth)

    def _translated(self, table: NDArray[np.uint8], step: int) -> NDArray[np.uint8]:
        """table[v + step], by moving the upper and the lower digits of v separately."""
        threads.poll()
        width = self._candidates.space.p ** (self._candidates.space.n // 2)
        upper, lower = divmod(step, width)
        grid = table.reshape(-1, width)
        grid = grid[self._field.add(np.arange(len(grid)), upper).astype(np.intp)]
        return grid.take(self._field.add(np.arange(width), lower).astype(np.intp), axis=1).ravel()

    def strongest(self, count: int) -> tuple[NDArray[np.uint32], NDArray[np.bool_]]:
        """Which exponents below `count`, and which deficient candidates, are strongest."""
        candidates = self._candidates
        lines = candidates.distinct(flat=True)  # multiples by F_q are equally strong
        strengths = np.empty(lines, np.int8)
        deficient = self._measure(candidates.deficient, 0)
        floor = int(deficient.max())

        def piece(start: int, stop: int) -> None:
            nonlocal floor
            strengths[start:stop] = self._measure(candidates.elements(slice(start, stop)), floor)
            floor = max(floor, int(strengths[start:stop].max()))

        threads.for_ranges(piece, lines, _CHUNK // _TABLE_TERMS * 4, candidates.workers)
        most = max(deficient.max(), strengths.max())
        chosen = np.flatnonzero(np.resize(strengths == most, count))
        return chosen.astype(np.uint32), deficient == most

    def _measure(self, beta: Words, floor: int) -> NDArray[np.int8]:
        """The strength with each beta added; exact for the strongest if they reach `floor`."""
        field = self._field
        result = np.full(len(beta), self.value, np.int8)
        live, power = np.arange(len(beta)), beta
        span = np.zeros((len(beta), 1), np.uint64)
        levels = min(self._looked_up, self.value)
        for r in range(1, levels + 1):
            depth = self._depth[field.add(span, power[:, None])].min(axis=1)
            result[live] = np.minimum(result[live], depth + (r - 1))
            keep = result[live] >= max(floor, r + 1)
            live, power, span = live[keep], power[keep], span[keep]
            if r < levels:
                multiples = field.mul(power[:, None], np.arange(field.q))
                span = field.add(span[:, None], multiples[..., None]).reshape(len(live), field.q**r)
                power = field.mul(power, beta[live])
        for i, rows in zip(live, self._candidates.field_rows(beta[live]), strict=True):
            if result[i] >= floor:
                result[i] = self._by_search(rows, int(result[i]), floor, levels + 1)
                floor = max(floor, int(result[i]))
        return result

    def _by_search(self, rows: Words, most: int, floor: int, forced: int) -> int:
        """The strength, up to `most`, counting dependencies with `forced` or more of `rows`."""
        stacked = self._rows.copy()
        stacked[0] = rows
        search = Dependencies(digit_ring(self._field.q), self._field.m, stacked, threads.poll)
        for length in range(max(floor, forced), most + 1):
            if search.find(length, 2**60, forced):
                return length - 1
        return most
