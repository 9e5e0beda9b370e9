"""A whole greedy search in one call without the GIL, for fields of up to 2^16 elements.

It is the loop of algorithm.py over the same kernels, and rounds as that does. `extend`
follows `Product` and `PODProduct`, `with_sets` follows projections.py, and `best` follows
`Tables` and `Candidates.best`.
"""

cimport cython
from cpython.ref cimport PyObject
from cpython.time cimport perf_counter_ns
from libc.math cimport INFINITY, frexp, ldexp
from libc.stdlib cimport free, malloc
from libc.string cimport memset

import numpy as np

from .._base._words cimport i64, u32, u64
from .._cbc cimport Scorer
from .._gf cimport Ring
from ..nets._orders cimport Sums, largest, scaled
from ..nets._walsh cimport Digits, Summary, fold, fourier, hadamard, summary
from ._orbits cimport LOWER, Laid, Orbits
from ._space cimport MAX_LEVELS, Space, combinations, transposed

cdef enum:
    POLL_POINTS = 1 << 18  # visited between two chances to stop: some milliseconds
    CLOSE = 1 << 30        # no candidate, but a call too close for this rounding


# 2^exponent * (offset + values[b]) at the points b != 0.
cdef struct Table:
    double* values
    double offset
    i64 exponent
    Summary summary


cdef tuple as_tuple(Summary x):
    return x.low, x.high, x.total, x.squares


cdef void rows_of(Ring ring, Space space, u64 first, u64 beta, u64* rows) noexcept nogil:
    """first, first beta, first beta^2, ..., each times a basis of F_q over F_p, packed."""
    cdef int r, i
    cdef u64 scalar
    for r in range(ring.m):
        rows[r * ring.e] = space.pack(first)
        scalar = 1
        for i in range(1, ring.e):
            scalar *= ring.p
            rows[r * ring.e + i] = space.pack(ring.mul(first, scalar))
        first = ring.mul(first, beta)


@cython.final
cdef class Setting:
    """What the searches over one field with one shape of kernel share. It is never changed.

    `folding` is None for a flat kernel, and else the arguments of `fold_lines`: the lines,
    and the weights for the dual and for the primal table.
    """

    cdef Ring ring
    cdef Space space
    cdef Orbits orbits
    cdef Digits digits
    cdef const u64[::1] powers, deficient
    cdef const u64[:, ::1] deficient_rows
    cdef const u32[::1] exponents
    cdef const double[::1] roots, shape, dual_weights, primal_weights
    cdef const Py_ssize_t[:, ::1] lines
    cdef Py_ssize_t distinct

    def __cinit__(self, Orbits orbits, Digits digits, distinct, deficient, roots, shape, folding):
        cdef u64[:, ::1] rows = np.empty((len(deficient), orbits.space.n), np.uint64)
        cdef Py_ssize_t i
        self.ring, self.space, self.orbits, self.digits = orbits.ring, orbits.space, orbits, digits
        self.powers, self.distinct, self.deficient = orbits.powers, distinct, deficient
        self.exponents, self.roots, self.shape = orbits.exponents.ravel(), roots, shape
        if folding:
            self.lines, self.dual_weights, self.primal_weights = folding
        for i in range(rows.shape[0]):
            rows_of(self.ring, self.space, self.deficient[i], self.deficient[i], &rows[i, 0])
        self.deficient_rows = rows

    cdef u64 element(self, Py_ssize_t k) noexcept nogil:
        return self.powers[k] if self.space.p == 2 else self.space.index(self.powers[k])

    cdef u64 smallest_multiple(self, Py_ssize_t k) noexcept nogil:
        """The smallest of the candidates that the exponent k stands for."""
        cdef u64 beta = self.element(k)
        while k + self.distinct < self.powers.shape[0]:
            k += self.distinct
            beta = min(beta, self.element(k))
        return beta


@cython.final
cdef class Search:
    """A search, with product weights unless `use_orders` or `use_sets` adds to them.

    `levels` and `beyond` are those of a `Kernel` over the prime field. With `deficient`, the
    candidates that are short of full rank compete too. With product weights it may be run
    again, on one thread at a time.
    """

    cdef Setting setting
    cdef Scorer scorer
    cdef Py_ssize_t size, visited
    cdef bint deficient
    cdef const double[:, ::1] levels
    cdef const double[::1] beyond
    cdef const double* weights  # these two belong to the caller of a run
    cdef u64* alpha
    cdef Table product
    cdef double[:, ::1] floats
    cdef float[::1] room
    cdef u64[:, ::1] words
    # Parts of those arrays. `spare` has room for 2 N numbers, and `folded` for 4 N.
    cdef double* primal
    cdef double* dual
    cdef double* lower
    cdef double* spare
    cdef double* folded
    # POD weights
    cdef Sums sums
    cdef const double[::1] mantissas
    cdef const i64[::1] exponents
    cdef double[::1] peaks
    # Weights by projection: set i has members[starts[i]:starts[i + 1]], in ascending order
    cdef const Py_ssize_t[::1] members, starts
    cdef const double[::1] set_weights
    cdef Py_ssize_t sets, next_set

    def __cinit__(self, Setting setting, levels, beyond, bint deficient):
        cdef Py_ssize_t size = setting.powers.shape[0] + 1
        self.setting, self.size, self.deficient = setting, size, deficient
        self.levels, self.beyond = levels, beyond
        assert setting.exponents.shape[0] <= size  # only the few short orbits repeat a candidate
        floats = np.empty((6 if setting.shape is None else 10, size))
        self.floats, self.words = floats, np.empty((2, size), np.uint64)
        self.room = np.empty(setting.orbits.room, np.float32)
        self.primal, self.dual = &self.floats[1, 0], &self.floats[2, 0]
        self.lower, self.spare = &self.floats[3, 0], &self.floats[4, 0]
        if setting.shape is None:
            self.scorer = Scorer(setting.space, floats[2, :, None], floats[1, :, None])
        else:
            self.folded = &self.floats[6, 0]
            self.scorer = Scorer(setting.space, *floats[6:].reshape(2, size, 2))

    def use_orders(self, Sums sums, mantissas, exponents):
        """POD weights, with Gamma_1, Gamma_2, ... as in `Wide`; `sums` is of the points b != 0."""
        self.sums, self.mantissas, self.exponents = sums, mantissas, exponents
        self.peaks = np.empty(sums.rows.shape[0])

    def use_sets(self, members, starts, weights):
        """Weights by projection, for sets in the order of their last members."""
        self.members, self.starts, self.set_weights = members, starts, weights
        self.sets = len(weights)

    def run(self, const double[::1] weights, u64[::1] alpha, Py_ssize_t given, bint to_the_end,
            poll, settle):
        """Choose alpha[given:]. poll(j) is called now and then at step j, and may raise.

        Where rounding might change a choice, settle(j, values, offset, summary) makes it.
        Returns the product's exponent, offset and summary. They lack the last coordinate
        unless `to_the_end`.
        """
        with nogil:
            self.steps(&weights[0], &alpha[0], alpha.shape[0], given, to_the_end, poll, settle)
        return self.product.exponent, self.product.offset, as_tuple(self.product.summary)

    cdef int steps(self, const double* weights, u64* alpha, Py_ssize_t s, Py_ssize_t given,
                   bint to_the_end, object poll, object settle) except -1 nogil:
        """As `run`. Returns 1, or 0 if it met a close call and `settle` is None."""
        cdef Py_ssize_t j
        cdef Table table
        self.weights, self.alpha = weights, alpha
        self.product = Table(&self.floats[0, 0], 1, 0, Summary(0, 0, 0, 0))
        memset(self.product.values, 0, self.size * sizeof(double))
        for j in range(s):
            while self.next_set < self.sets and self.last_member(self.next_set) < j:
                self.next_set += 1
            if j >= given:
                table = self.product
                if self.next_set < self.sets and self.last_member(self.next_set) == j:
                    table = self.with_sets(j, poll)
                alpha[j] = self.best(j, table)
                if alpha[j] == CLOSE:
                    if settle is None:
                        return 0
                    with gil:
                        alpha[j] = self.settled(j, table, settle)
            if j + 1 < s or to_the_end:
                self.extend(j)
            self.visit(j, poll)
        return 1

    cdef settled(self, Py_ssize_t j, Table table, settle):
        values = np.asarray(<double[:self.size]>table.values)
        return settle(j, values, table.offset, as_tuple(table.summary))

    cdef int visit(self, Py_ssize_t j, object poll) except -1 nogil:
        """Count a pass over the points."""
        self.visited += self.size + 256  # as a pass takes some time however short it is
        if self.visited > POLL_POINTS:
            self.visited = 0
            with gil:
                poll(j)
        return 0

    cdef void multiply(self, Py_ssize_t j, double weight, double offset,
                       double* values) noexcept nogil:
        """Multiply offset + values[b] by 1 + weight * omega at point b of coordinate j."""
        cdef u64 rows[MAX_LEVELS]
        cdef u64 columns[MAX_LEVELS]
        cdef int r, n = self.setting.space.n
        cdef Py_ssize_t k = min(j, self.levels.shape[0] - 1)
        cdef u64 beta = self.alpha[j]
        cdef const double* shape = NULL
        if self.setting.shape is not None:
            shape = &self.setting.shape[0]
        rows_of(self.setting.ring, self.setting.space, beta if j else 1, beta, rows)
        for r in range(n // 2):  # row 0 gives the highest digit
            rows[r], rows[n - 1 - r] = rows[n - 1 - r], rows[r]
        transposed(self.setting.space, rows, columns)
        combinations(self.setting.space, columns, self.size, &self.words[0, 0], &self.words[1, 0])
        self.setting.digits.multiply_one(
            &self.words[0, 0], 1, self.size, &self.levels[k, 0], self.beyond[k], shape, weight,
            offset, values,
        )

    cdef void kernel_values(self, Py_ssize_t j, double* out) noexcept nogil:
        memset(out, 0, self.size * sizeof(double))
        self.multiply(j, 1, 1, out)

    cdef double summarize(self, Table* table) noexcept nogil:
        """Put the mean at the origin, and return the greatest absolute value."""
        table.summary = summary(table.values + 1, self.size - 1)
        table.values[0] = table.summary.total / (self.size - 1)
        return max(-table.summary.low, table.summary.high)

    cdef void extend(self, Py_ssize_t j) noexcept nogil:
        cdef Table* product = &self.product
        cdef double* values = product.values
        cdef Py_ssize_t b, others = self.size - 1
        cdef double peak
        cdef int shift
        if self.sums is not None:
            self.kernel_values(j, values)
            if self.sums.begin(largest(values + 1, others), self.weights[j]):
                self.sums.add(0, values + 1, others, &self.peaks[0])
                self.sums.end(self.peaks)
            product.exponent = self.sums.weigh(self.mantissas, self.exponents)
            product.offset = scaled(self.mantissas[0], self.exponents[0] - product.exponent)
            self.sums.total(0, values + 1, others)
            self.summarize(product)
            return
        self.multiply(j, self.weights[j], product.offset, values)
        peak = self.summarize(product)
        if product.offset and peak > product.offset / 2:
            for b in range(self.size):
                values[b] += product.offset
            product.offset = 0
            peak = self.summarize(product)
        frexp(peak, &shift)
        if not product.offset and not -64 <= shift <= 64:
            for b in range(self.size):
                values[b] = ldexp(values[b], -shift)
            product.exponent += shift
            self.summarize(product)

    cdef inline Py_ssize_t last_member(self, Py_ssize_t i) noexcept nogil:
        return self.members[self.starts[i + 1] - 1]

    cdef Table with_sets(self, Py_ssize_t j, object poll) except * nogil:
        """gamma_j times the product, plus the terms of the sets that end in j."""
        cdef double* term = self.spare
        cdef double* omega = self.spare + self.size
        cdef Table table = self.product
        cdef Py_ssize_t b, k, i = self.next_set
        cdef double weight
        table.exponent = max(self.product.exponent, 0) if self.weights[j] else 0
        weight = scaled(self.weights[j], self.product.exponent - table.exponent)
        table.values, table.offset = self.primal, weight * self.product.offset
        for b in range(self.size):
            table.values[b] = weight * self.product.values[b]
        while i < self.sets and self.last_member(i) == j:
            weight = scaled(self.set_weights[i], -table.exponent)
            if self.starts[i + 1] - self.starts[i] == 1:
                table.offset += weight
            else:
                for b in range(self.size):
                    term[b] = weight
                for k in range(self.starts[i], self.starts[i + 1] - 1):
                    self.kernel_values(self.members[k], omega)
                    for b in range(self.size):
                        term[b] *= omega[b]
                    self.visit(j, poll)
                for b in range(self.size):
                    table.values[b] += term[b]
            i += 1
        self.summarize(&table)
        return table

    cdef void transform(self, const double* values) noexcept nogil:
        """Fill the scorer's tables."""
        cdef Py_ssize_t b, size = self.size
        cdef double centre = values[0]
        if self.setting.space.p == 2:
            hadamard(values, centre, self.dual, size)
        else:
            for b in range(size):
                self.spare[2 * b], self.spare[2 * b + 1] = values[b] - centre, 0
            fourier(self.spare, 2 * size, 2, self.setting.space.n, self.setting.space.p,
                    &self.setting.roots[0])
            for b in range(size):
                self.dual[b] = self.spare[2 * b]
        self.dual[0] += centre * size
        if self.setting.shape is None:
            self.scorer.primal.values = values
        else:
            self.average(self.dual, self.setting.dual_weights, self.folded)
            self.average(values, self.setting.primal_weights, self.folded + 2 * size)

    cdef void average(self, const double* table, const double[::1] weights,
                      double* out) noexcept nogil:
        out[0] = out[1] = table[0]
        fold(table, self.setting.lines, weights, 0, self.setting.lines.shape[1], out)

    cdef u64 best(self, Py_ssize_t j, Table table) noexcept nogil:
        """The smallest beta whose score ties with the least, or CLOSE."""
        cdef Py_ssize_t i, count = 0, k = min(j, self.levels.shape[0] - 1)
        cdef u64 rows[MAX_LEVELS]
        cdef u64* contenders = &self.words[0, 0]  # at most 2 N, as are their scores
        cdef double* scores = self.spare
        cdef double cutoff, least = INFINITY
        cdef u64 strict, lax
        cdef Laid laid
        self.transform(table.values)
        self.scorer.prepare(&self.levels[k, 0], self.beyond[k], table.offset, table.summary.squares)
        laid = self.setting.orbits.arrange(self.scorer, &self.room[0])
        self.setting.orbits.bound(
            self.scorer, &laid, LOWER, 0, self.setting.orbits.count, self.lower
        )
        cutoff = self.setting.orbits.cutoff(self.scorer, &laid, self.lower)
        for i in range(self.setting.exponents.shape[0]):
            if self.lower[i] <= cutoff:
                self.setting.orbits.rows(self.setting.exponents[i], rows)
                contenders[count] = self.setting.smallest_multiple(self.setting.exponents[i])
                scores[count] = self.scorer.whole(rows, False)
                count += 1
        for i in range(self.setting.deficient.shape[0] if self.deficient else 0):
            contenders[count] = self.setting.deficient[i]
            scores[count] = self.scorer.whole(&self.setting.deficient_rows[i, 0], True)
            count += 1
        for i in range(count):
            least = min(least, scores[i])
        strict = lax = CLOSE
        for i in range(count):
            if scores[i] <= least + self.scorer.tolerance - self.scorer.doubt:
                strict = min(strict, contenders[i])
            if scores[i] <= least + self.scorer.tolerance + self.scorer.doubt:
                lax = min(lax, contenders[i])
        return strict if strict == lax else CLOSE


cdef class Listener:
    """Hears the result of search i of a group, without the GIL. To return False ends the group."""

    cdef bint hear(self, Py_ssize_t i, const u64* alpha, Py_ssize_t s,
                   i64 microseconds) noexcept nogil:
        return True


def run_group(list searches, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] given,
              const double[::1] weights, u64[::1] alpha, double[::1] seconds, poll,
              Listener listener not None):
    """Run each of the searches in turn, and take the GIL only to call `poll`.

    Search i has the part of `weights` and `alpha` from starts[i] to starts[i + 1]. Once the
    listener has heard of it, its time goes to seconds[i]. A search that meets a close call is
    given up, and leaves seconds[i] as it was.
    """
    cdef Py_ssize_t i, a, s, count = len(searches)
    cdef i64 began, microseconds
    cdef PyObject** borrowed = <PyObject**>malloc(count * sizeof(PyObject*))
    if not borrowed:
        raise MemoryError
    try:
        for i in range(count):
            borrowed[i] = <PyObject*><Search?>searches[i]
        with nogil:
            for i in range(count):
                a, s, began = starts[i], starts[i + 1] - starts[i], perf_counter_ns()
                if (<Search>borrowed[i]).steps(&weights[a], &alpha[a], s, given[i], False, poll,
                                               None):
                    microseconds = (perf_counter_ns() - began + 500) // 1000
                    if not listener.hear(i, &alpha[a], s, microseconds):
                        break
                    seconds[i] = microseconds / 1e6
    finally:
        free(borrowed)
