"""Linear algebra over F_q on packed vectors: transposes and short dependencies."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

import numpy as np

from .._gf cimport Ring
from .._base._words cimport i64, pop_digit, to_digits, u8, u32, u64

cdef enum:
    POLL_EVERY = 1 << 22


def transpose(Ring ring, const u64[:, :] vectors, u64[:, :] out):
    """Digit j of out[i, k] becomes digit k of vectors[i, j], counting from the lowest."""
    cdef Py_ssize_t i, j, k
    cdef u64 x
    cdef u64 total[64]
    for i in range(vectors.shape[0]):
        PyErr_CheckSignals()
        memset(total, 0, sizeof(total))
        for j in range(vectors.shape[1] - 1, -1, -1):
            x = vectors[i, j]
            if ring.q == 2:
                for k in range(out.shape[1]):
                    total[k] = total[k] << 1 | x >> k & 1
            else:
                for k in range(out.shape[1]):
                    total[k] = total[k] * ring.q + pop_digit(ring.radix, &x)
        for k in range(out.shape[1]):
            out[i, k] = total[k]


@cython.final
cdef class Dependencies:
    """Looks for d_1 + ... + d_s leading rows that are linearly dependent.

    The search is depth-first and takes one row at a time. Taking a row eliminates
    it from every row that the branch can still use, so the last row of a branch,
    where nearly all the branches are, only has to be compared with zero.
    """

    cdef Ring ring
    cdef object poll
    cdef const u64[:, ::1] rows
    cdef int m, unforced  # with more rows left than that, only coordinate 0 may give one
    cdef i64 limit, polled
    cdef readonly i64 work

    def __cinit__(self, Ring ring, int m, const u64[:, ::1] rows, poll):
        """rows[i, j] is row j of coordinate i; poll() is called now and then, and may raise."""
        self.ring = ring
        self.m = m
        self.rows = rows
        self.poll = poll

    def find(self, int length, i64 budget, int forced=0):
        """Whether some `length` leading rows, `forced` of them from coordinate 0, are dependent.

        Returns None if `budget` word operations do not settle it.
        """
        cdef int found
        self.limit = self.work + budget
        with nogil:
            found = self.look(0, self.rows.shape[0], length, forced)
        return None if found == 2 else found == 1

    cdef int look(self, Py_ssize_t first, Py_ssize_t s, int length, int forced) except -1 nogil:
        """As `find` for s coordinates from `first` on: 0 for no, 1 for yes, and 2 for unsettled."""
        cdef Py_ssize_t i, size = s * length * (length + 1) // 2
        cdef int j
        cdef void* room = malloc(size * (sizeof(u64) if self.ring.q == 2 else self.m * sizeof(u32)))
        if not room:
            with gil:
                raise MemoryError
        self.unforced = length - forced
        try:
            if self.ring.q == 2:
                for i in range(s):
                    memcpy(<u64*>room + i * length, &self.rows[first + i, 0], length * sizeof(u64))
                return self.binary(<u64*>room, s, length)
            for i in range(s):
                for j in range(length):
                    to_digits(self.ring.radix, self.rows[first + i, j],
                              <u32*>room + (i * length + j) * self.m, self.m)
            return self.general(<u32*>room, s, length)
        finally:
            free(room)

    cdef int spend(self, i64 work) except -1 nogil:
        """Count work; 2 once the budget is gone."""
        self.work += work
        if self.work - self.polled > POLL_EVERY:
            self.polled = self.work
            with gil:
                self.poll()
        return 2 if self.work > self.limit else 0

    cdef int binary(self, u64* rows, Py_ssize_t s, int left) except -1 nogil:
        """rows holds the next `left` rows of s coordinates, and scratch space after them."""
        cdef u64* below = rows + s * left
        cdef u64 row, pivot, x
        cdef Py_ssize_t i, k
        cdef int j, found = 0
        for i in range(1 if left > self.unforced else s):
            row = rows[i * left]
            if row == 0:
                return 1
            if left == 1:
                continue
            pivot = row & (0 - row)
            for k in range(i, s):
                for j in range(left - 1):
                    x = rows[k * left + j + (k == i)]
                    below[(k - i) * (left - 1) + j] = x ^ (row & (0 - <u64>((x & pivot) != 0)))
            found = self.spend((s - i) * left) or self.binary(below, s - i, left - 1)
            if found:
                break
        return found

    cdef int general(self, u32* rows, Py_ssize_t s, int left) except -1 nogil:
        """As binary, with m digits to a row."""
        cdef int j, pivot, found = 0, m = self.m
        cdef u32* below = rows + s * left * m
        cdef u32* row
        cdef u32* x
        cdef u32 unit[64]
        cdef Py_ssize_t i, k
        for i in range(1 if left > self.unforced else s):
            row = rows + i * left * m
            pivot = 0
            while pivot < m and row[pivot] == 0:
                pivot += 1
            if pivot == m:
                return 1
            if left == 1:
                continue
            memset(unit, 0, m * sizeof(u32))
            self.ring.add_multiple(
                unit, self.ring.digit_neg(self.ring.digit_inv(row[pivot])), row, m
            )
            for k in range(i, s):
                for j in range(left - 1):
                    x = below + ((k - i) * (left - 1) + j) * m
                    memcpy(x, rows + (k * left + j + (k == i)) * m, m * sizeof(u32))
                    self.ring.add_multiple(x + pivot, x[pivot], unit + pivot, m - pivot)
            found = self.spend((s - i) * left * m) or self.general(below, s - i, left - 1)
            if found:
                break
        return found


def strengths(Ring ring, const u64[:, ::1] rows, Py_ssize_t s, i64 budget):
    """m - t for each of many nets, or -1 where a short `budget` of steps does not settle it.

    The rows are those of `Dependencies`, and each s coordinates in turn are a net.
    """
    cdef int length, found, m = <int>rows.shape[1]
    cdef Dependencies search = Dependencies(ring, m, rows, lambda: None)
    cdef int[::1] out = np.empty(rows.shape[0] // s, np.intc)
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            search.limit, out[i] = search.work + budget, m
            for length in range(1, m + 1):
                found = search.look(i * s, s, length, 0)
                if found:
                    out[i] = length - 1 if found == 1 else -1
                    break
    return np.asarray(out)


def weight_enumerator(const u8[:, ::1] zeros, int digits, u64[::1] total):
    """Add prod_j (1 - y^(zeros[i, j] + 1)) to total for each point i, modulo 2^64.

    A coordinate that is zero in all `digits` digits has the factor 1.
    """
    cdef u64 product[66]
    cdef Py_ssize_t i, j
    cdef int k, shift, size = <int>total.shape[0]
    with nogil:
        for i in range(zeros.shape[0]):
            memset(product, 0, sizeof(product))
            product[0] = 1
            for j in range(zeros.shape[1]):
                shift = zeros[i, j] + 1
                if shift <= digits:
                    for k in range(size - 1, shift - 1, -1):
                        product[k] -= product[k - shift]
            for k in range(size):
                total[k] += product[k]
