"""The steps of a search by the criterion IB, in base 2; docs/interlacing.md has the method.

A candidate's score is a sum of the Walsh transform W of a table over the span of its rows, with
the weight 2^(-k r) at level r. The least score is far smaller than the table, so W is made from
two parts of the twofold table, one of which is transformed exactly. The table's entry at the
origin adds a constant to W and changes no choice; it is set so that the least entry of W is 0.
Then no early level cancels another, and a candidate is dropped as soon as it passes the best.
"""

cimport cython
from libc.math cimport INFINITY, fabs, frexp, ldexp, sqrt

import numpy as np

from .._base._words cimport u32, u64
from .._cbc cimport Scorer
from .._gf cimport Ring
from ..nets._interlaced cimport Row, Terms
from ..nets._walsh cimport Summary, hadamard, summary
from ._orbits cimport LOWER, Laid, Orbits
from ._space cimport MAX_LEVELS, Space, combinations, transposed

cdef enum:
    SAMPLE = 16  # candidates that are scored first, for a score that the others must beat
    STRIDE = 1000003  # between their exponents, since the first powers of g are all poor

cdef double TIE = 2.0**-46  # of a sum's scale: some tens of times its rounding error


@cython.final
cdef class Steps:
    """One search. `terms` are those of the points b != 0, and powers[k] is g^k.

    The candidate beta has the rows beta, beta^2, ... With a `turn` that is not None it has
    beta, beta g^turn, beta g^(2 turn), ... instead, as in a polynomial lattice.
    """

    cdef Terms terms
    cdef Ring ring
    cdef Space space
    cdef Scorer scorer
    cdef const u64[::1] powers
    cdef object exponents, bounds
    cdef double[:, ::1] floats  # W, the table, and the second part of W or else the points
    cdef double levels[MAX_LEVELS]
    cdef double noise
    cdef u64 lattice_turn
    cdef bint lattice
    cdef Orbits orbits
    cdef const u32[::1] in_orbits  # the exponents of their candidates
    cdef float[::1] room

    def __cinit__(self, Terms terms, Ring ring, Space space, powers, turn, bint prune):
        cdef int r, k = <int>terms.factors.shape[0]
        self.terms, self.ring, self.space, self.powers = terms, ring, space, powers
        self.lattice, self.lattice_turn = turn is not None, turn or 0
        floats = np.empty((3, len(powers) + 1))
        self.floats = floats
        self.scorer = Scorer(space, floats[0, :, None], floats[1, :, None])
        self.exponents = np.arange(len(powers), dtype=np.uint32)
        self.bounds = np.zeros((self.scorer.half, 2, 2)) if prune else None
        for r in range(space.n):
            self.levels[r] = ldexp(1, -(k - 1) * r)

    def use_orbits(self, Orbits orbits):
        """Make `best_by_orbits` ready, which is the faster in a small field."""
        self.orbits, self.in_orbits = orbits, orbits.exponents.ravel()
        self.room = np.empty(orbits.room, np.float32)

    def extend(self, u64 first, u64 ratio):
        """Take in the component with the rows first, first * ratio, first * ratio^2, ..."""
        cdef u64 rows[MAX_LEVELS]
        cdef u64 columns[MAX_LEVELS]
        cdef u64* points = <u64*>&self.floats[2, 0]
        cdef int r
        with nogil:
            for r in range(self.space.n - 1, -1, -1):  # row 0 gives the highest digit
                rows[r] = first
                first = self.ring.mul(first, ratio)
            transposed(self.space, rows, columns)
            combinations(self.space, columns, self.floats.shape[1], points, points)
            self.terms.add_component(points + 1, 1)

    cdef int transform(self) except -1 nogil:
        """Fill the scorer's tables, and set the `noise` in a score."""
        cdef const Row* table = self.terms.table()
        cdef Py_ssize_t b, size = self.floats.shape[1]
        cdef double* dual = &self.floats[0, 0]
        cdef double* primal = &self.floats[1, 0]
        cdef double* rest = &self.floats[2, 0]
        cdef const double* high = table.values
        cdef const double* low = high + size - 1
        cdef int top, m = self.space.n, half = self.scorer.half
        cdef Summary found = summary(high, size - 1)
        cdef double unit, rounder, least, least_rest, x, centre = 0, peak = table.peak
        if found.low > found.high / 2:  # a constant changes no choice, and this one goes exactly
            centre = found.low
            peak = found.high - centre + ldexp(centre, -52)
        frexp(peak, &top)
        unit = ldexp(1, top + m - 51)  # sums of N multiples of this are exact
        rounder = ldexp(1.5, 52) * unit
        dual[0] = rest[0] = 0
        for b in range(1, size):
            x = high[b - 1] - centre
            primal[b] = x + low[b - 1]
            dual[b] = (x + rounder) - rounder
            rest[b] = (x - dual[b]) + low[b - 1]
        self.terms.visit()
        hadamard(dual, 0, dual, size)
        self.terms.visit()
        hadamard(rest, 0, rest, size)
        self.terms.visit()
        least = summary(dual + 1, size - 1).low
        for b in range(size):
            dual[b] = (dual[b] - least) + rest[b]
        least_rest = summary(dual + 1, size - 1).low
        for b in range(size):
            dual[b] -= least_rest
        primal[0] = -(least + least_rest)
        self.scorer.prepare(self.levels, 0, 0, 0)
        # That of the second part of W, and that of the late levels, which read the table itself.
        self.noise = TIE * max(unit, ldexp(centre, -53)) * sqrt(<double>size)
        if half < m:
            self.noise += TIE * self.levels[half] * (ldexp(peak, m - half) + fabs(primal[0]))
        return 0

    cdef double sampled_score(self) noexcept nogil:
        """The least score among a few candidates. The first is g, which has full rank."""
        cdef u64 rows[MAX_LEVELS]
        cdef u64 k, order = self.powers.shape[0]
        cdef double least = INFINITY
        cdef int i, r
        for i in range(SAMPLE):
            k = (1 + <u64>i * STRIDE) % order
            for r in range(self.space.n):
                rows[r] = self.powers[(k + r * (self.lattice_turn if self.lattice else k)) % order]
            least = min(least, self.scorer.whole(rows, False))
        return least

    cdef inline double tie_limit(self, double least) noexcept nogil:
        """The greatest score that ties with the least."""
        return least + (self.noise + TIE * fabs(least))

    def best_by_orbits(self):
        """As `best`. Only the finalists of the orbits are scored."""
        cdef double* scores = &self.floats[2, 0]  # first their lower bounds
        cdef double cutoff, least = INFINITY
        cdef u64 beta = <u64>-1
        cdef u64 rows[MAX_LEVELS]
        cdef Py_ssize_t i
        cdef Laid laid
        with nogil:
            self.transform()
            self.scorer.tolerance = self.noise
            laid = self.orbits.arrange(self.scorer, &self.room[0])
            self.orbits.bound(self.scorer, &laid, LOWER, 0, self.orbits.count, scores)
            cutoff = self.orbits.cutoff(self.scorer, &laid, scores)
            for i in range(self.in_orbits.shape[0]):
                if scores[i] <= cutoff:
                    self.orbits.rows(self.in_orbits[i], rows)
                    scores[i] = self.scorer.whole(rows, False)
                    least = min(least, scores[i])
                else:
                    scores[i] = INFINITY
            for i in range(self.in_orbits.shape[0]):
                if scores[i] <= self.tie_limit(least):
                    beta = min(beta, self.powers[self.in_orbits[i]])
        return beta

    def best(self, spread):
        """The smallest candidate of full rank whose score ties with the least.

        spread(work, total) must call work(start, stop) on pieces that make up range(total).
        """
        cdef double least
        cdef u64 beta = <u64>-1
        cdef const u32[::1] kept
        cdef const double[::1] scores
        cdef Py_ssize_t i
        cdef int rows_a_power = self.space.n if self.lattice else 1
        with nogil:
            self.transform()
            least = self.sampled_score()
        self.scorer.tolerance = 2 * (self.noise + TIE * fabs(least))  # so no tie is dropped
        found = []

        def piece(start, stop):
            nonlocal least
            part = self.scorer.scan(self.powers, rows_a_power, self.lattice_turn,
                                    self.exponents[start:stop], least, self.bounds, None)
            if len(part[1]):
                found.append(part)
                least = min(least, <double>min(part[1].tolist()))

        spread(piece, len(self.exponents))
        for kept, scores in found:
            for i in range(kept.shape[0]):
                if scores[i] <= self.tie_limit(least):
                    beta = min(beta, self.powers[kept[i]])
        return beta
