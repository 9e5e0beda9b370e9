"""The space F_p^n in which a search works, for p^n below 2^32."""

cimport cython
from libc.string cimport memcpy

import numpy as np

from .._gf cimport Ring
from .._base._words cimport Radix, ctz, lanes, lanes_add, lanes_pack, pop_digit, radix, u32, u64

cdef enum:
    MAX_TABULATED = 16  # up to this p, listing all multiples of a pivot is the cheaper way


@cython.final
cdef class Space:
    """A vector is packed into one word: as bits for p = 2, and in lanes otherwise."""

    def __cinit__(self, p, n):
        self.p = p
        self.n = n
        if p == 2:
            return
        self.adder.lanes = lanes(p)
        width = int(<object>self.adder.lanes.width)

        count = min(n, max(1, 12 // width))  # index() reads this many lanes at a time
        self.piece_bits = count * width
        self.pieces = (n + count - 1) // count
        self.piece_size = p**count
        self.piece_value = np.zeros(1 << self.piece_bits, np.uint32)
        for value in range(self.piece_size):
            self.piece_value[self.pack(value)] = value

        # The word is cut into at most `width` segments. Segment j moves to the top of the
        # word, j bits lower than the first, so no two flags meet and nothing carries.
        count = (n + width - 1) // width
        window = count * width
        gather, losses = 0, np.zeros(1 << <object>window, np.uint32)
        for k in range(n):
            j, lane = divmod(k, count)
            gather |= 1 << <object>(64 - (j + 1) * window - j)
            losses.reshape(-1, 2, 1 << <object>(lane * width + width - 1 - j))[:, 1] += p ** (k + 1)
        self.losses = losses
        self.adder.gather = gather
        self.adder.shift = 64 - window
        self.adder.loss = &self.losses[0]

        self.inverse = np.array([0] + [pow(a, -1, p) for a in range(1, p)], np.uint32)
        ruler = np.zeros(p ** (n // 4 + 1), np.uint8)  # the digit that a p-ary Gray code steps
        for k in range(1, n // 4 + 2):
            ruler[p**k - 1::p**k] += 1
        self.ruler = ruler

    cdef u64 pack(self, u64 index) noexcept nogil:
        return index if self.p == 2 else lanes_pack(&self.adder.lanes, &index, self.n)

    cdef u64 index(self, u64 packed) noexcept nogil:
        """The inverse of pack, for odd p."""
        cdef const u32* value = &self.piece_value[0]
        cdef u64 mask = ((<u64>1) << self.piece_bits) - 1
        cdef u64 total = value[packed & mask], place = self.piece_size
        cdef int _k
        for _k in range(1, self.pieces):
            packed >>= self.piece_bits
            total += place * value[packed & mask]
            place *= self.piece_size
        return total

    def unpack(self, const u64[:] packed, u64[::1] out):
        cdef Py_ssize_t i
        with nogil:
            for i in range(out.shape[0]):
                out[i] = packed[i] if self.p == 2 else self.index(packed[i])

    def powers(self, Ring ring, u64 g, u64 first, u64[::1] out):
        """out[k] = g^(first + k), packed.

        Multiplying by g^lag is linear, so it is two look-ups, one for each half of the
        digits, and `lag` such products are independent of each other.
        """
        cdef int half = self.n // 2
        cdef Py_ssize_t k, size = (<object>self.p) ** half, lag = min(64, out.shape[0])
        cdef Py_ssize_t upper = (<object>self.p) ** (self.n - half)
        cdef u64[::1] images = np.empty(size + upper, np.uint64)
        cdef Radix halves = radix(size)
        cdef u64 x, low, factor
        with nogil:
            x = ring.pow(g, first)
            for k in range(lag):
                out[k] = self.pack(x)
                x = ring.mul(x, g)
            factor = ring.pow(g, lag)
            for k in range(size + upper):
                images[k] = self.pack(ring.mul(factor, k if k < size else (k - size) * size))
            for k in range(lag, out.shape[0]):
                x = out[k - lag]
                if self.p == 2:
                    out[k] = images[x & (size - 1)] ^ images[size + (x >> half)]
                else:
                    x = self.index(x)
                    low = pop_digit(halves, &x)
                    out[k] = lanes_add(&self.adder.lanes, images[low], images[size + x])

    cdef bint dual_basis(self, const u64* rows, int first, u64* basis) noexcept nogil:
        """Find points b_r, r >= first, with b_r . rows[j] = 0 for j < r and 1 for j = r.

        They are stored last first, so that basis[:n - r] spans the annihilator of
        rows[:r]. Returns False if the rows are dependent.

        In Gauss-Jordan elimination b_r costs nothing: it is the unit vector of row r's
        pivot, less each earlier row's entry in that column at that row's own pivot.
        """
        cdef u32 work[MAX_LEVELS]
        cdef u32 pivots[MAX_LEVELS]
        cdef u32 row, pivot, point, hit
        cdef int i, r, size = (self.n + 3) & -4  # whole vectors
        if self.p != 2:
            return self.odd_dual_basis(rows, first, basis)
        for i in range(size):
            work[i] = <u32>rows[i] if i < self.n else 0
            pivots[i] = 0
        for r in range(self.n):
            row = work[r]
            if not row:
                return False
            point = pivot = row & (0 - row)
            for i in range(size):
                hit = 0 - <u32>((work[i] & pivot) == pivot)
                work[i] ^= row & hit
                point |= pivots[i] & hit
            work[r] = row
            pivots[r] = pivot
            if r >= first:
                basis[self.n - 1 - r] = point
        return True

    cdef bint odd_dual_basis(self, const u64* rows, int first, u64* basis) noexcept nogil:
        cdef Lanes x = self.adder.lanes
        cdef u64 work[MAX_LEVELS]
        cdef u64 multiples[MAX_TABULATED]
        cdef int pivots[MAX_LEVELS]
        cdef u64 row, point, mask = ((<u64>1) << x.width) - 1
        cdef u32 c, minus_inverse
        cdef int i, r, pivot, n = self.n, p = self.p
        memcpy(work, rows, n * sizeof(u64))
        multiples[0] = 0
        for r in range(n):
            if not work[r]:
                return False
            pivot = pivots[r] = <u32>ctz(work[r]) // <u32>x.width * x.width
            minus_inverse = p - self.inverse[work[r] >> pivot & mask]
            if r >= first:
                point = (<u64>(p - 1)) << pivot
                for i in range(r):
                    point |= (work[i] >> pivot & mask) << pivots[i]
                basis[n - 1 - r] = self.times(point, minus_inverse)
            row = self.times(work[r], minus_inverse)  # has -1 at the pivot
            if p <= MAX_TABULATED:
                for i in range(1, p):
                    multiples[i] = lanes_add(&x, multiples[i - 1], row)
            for i in range(n):
                c = work[i] >> pivot & mask
                work[i] = lanes_add(
                    &x, work[i], multiples[c] if p <= MAX_TABULATED else self.times(row, c)
                )
            work[r] = multiples[p - 1] if p <= MAX_TABULATED else self.times(row, p - 1)
        return True

    cdef u64 times(self, u64 x, u32 c) noexcept nogil:
        cdef u64 total = x & (0 - <u64>(c & 1))
        cdef u32 bound = self.p >> 1
        while bound:  # a fixed number of turns predicts better than stopping with c
            x = lanes_add(&self.adder.lanes, x, x)
            c >>= 1
            total = lanes_add(&self.adder.lanes, total, x & (0 - <u64>(c & 1)))
            bound >>= 1
        return total
