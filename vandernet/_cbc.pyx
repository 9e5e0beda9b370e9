"""Scores of candidate coordinates in O(sqrt N) look-ups each; docs/method.md derives it.

Everything is over the prime field: a candidate is n rows in F_p^n, and N = p^n.
`primal` is the product over the chosen coordinates at each point, and `dual` its Walsh
transform. Level r of a score is a sum of `dual` over a coset of the span of the first
r - 1 rows, or equally of `primal` over a coset of the annihilator of the first r. The
first is shorter up to the middle level, and the second after it.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free, malloc
from libc.string cimport memset

import numpy as np

from ._gf cimport Ring
from ._words cimport (
    Lanes, Radix, ctz, i64, lanes, lanes_add, lanes_pack, parity, pop_digit, radix, remainder,
    u8, u32, u64,
)

cdef enum:
    MAX_LEVELS = 32
    SAMPLE = 96  # scores from which a screen estimates its threshold


@cython.final
cdef class Space:
    """F_p^n, with a vector packed into one word: as bits for p = 2, and in lanes otherwise."""

    cdef readonly int p, n, half
    cdef Lanes lanes
    cdef int piece_bits, pieces
    cdef u32 piece_size
    cdef u32[::1] piece_value
    cdef u8[::1] ruler  # the digit that changes at each step of a p-ary Gray code

    def __cinit__(self, int p, int n):
        cdef u64 value
        cdef int count
        cdef Py_ssize_t step
        self.p = p
        self.n = n
        self.half = (n + 1) // 2
        if p == 2:
            return
        self.lanes = lanes(p)
        count = max(1, 12 // self.lanes.width)
        self.piece_bits = count * self.lanes.width
        self.pieces = (n + count - 1) // count
        self.piece_size = (<object>p) ** count
        self.piece_value = np.zeros(1 << self.piece_bits, np.uint32)
        for value in range(self.piece_size):
            self.piece_value[self.pack(value)] = <u32>value
        ruler = np.zeros((<object>p) ** (self.half - 1), np.uint8)
        step = p
        while step <= len(ruler):
            ruler[step - 1::step] += 1
            step *= p
        self.ruler = ruler

    cdef inline u64 pack(self, u64 value) noexcept nogil:
        return value if self.p == 2 else lanes_pack(&self.lanes, &value, self.n)

    cdef inline u64 index(self, u64 x) noexcept nogil:
        """The inverse of pack, for odd p."""
        cdef const u32* value = &self.piece_value[0]
        cdef u64 mask = ((<u64>1) << self.piece_bits) - 1
        cdef u64 total = value[x & mask], place = self.piece_size
        cdef int _k
        for _k in range(1, self.pieces):
            x >>= self.piece_bits
            total += place * value[x & mask]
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
        cdef Py_ssize_t k, size = (<object>self.p) ** self.half, lag = min(64, out.shape[0])
        cdef Py_ssize_t upper = (<object>self.p) ** (self.n - self.half)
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
                    out[k] = images[x & (size - 1)] ^ images[size + (x >> self.half)]
                else:
                    x = self.index(x)
                    low = pop_digit(halves, &x)
                    out[k] = lanes_add(&self.lanes, images[low], images[size + x])

    cdef bint dual_basis(self, const u64* rows, u64* basis) noexcept nogil:
        """Find points b_r with b_r . rows[j] = 0 for j < r and 1 for j = r; False if singular.

        They are stored last first, so that basis[:n - r] spans the annihilator of rows[:r].
        """
        cdef u64 hit[MAX_LEVELS]
        cdef u64 pivot, hits
        cdef int i, r, left
        if self.p != 2:
            return self.odd_dual_basis(rows, basis)
        for i in range(self.n):
            basis[i] = (<u64>1) << i
        for r in range(self.n):
            left = self.n - r
            hits = 0
            for i in range(left):
                hit[i] = parity(basis[i] & rows[r])
                hits |= hit[i] << i
            if not hits:
                return False
            pivot = basis[ctz(hits)]
            for i in range(left):
                basis[i] ^= pivot & (0 - hit[i])
            basis[ctz(hits)] = basis[left - 1]
            basis[left - 1] = pivot
        return True

    cdef bint odd_dual_basis(self, const u64* rows, u64* basis) noexcept nogil:
        """The same elimination on lanes."""
        cdef u32 dots[MAX_LEVELS]
        cdef u32 digit[MAX_LEVELS]
        cdef u64 pivot, total, x, mask = ((<u64>1) << self.lanes.width) - 1
        cdef int i, k, r, left, chosen, n = self.n, width = self.lanes.width
        for i in range(n):
            basis[i] = (<u64>1) << (i * width)
        for r in range(n):
            left = n - r
            chosen = -1
            for k in range(n):
                digit[k] = rows[r] >> (k * width) & mask
            for i in range(left):
                total = 0
                x = basis[i]
                for k in range(n):
                    total += (x & mask) * digit[k]
                    x >>= width
                dots[i] = remainder(self.lanes.p, total)
                chosen = i if dots[i] else chosen
            if chosen < 0:
                return False
            pivot = self.times(basis[chosen], self.inverse(dots[chosen]))
            for i in range(chosen):
                basis[i] = lanes_add(&self.lanes, basis[i], self.times(pivot, self.p - dots[i]))
            basis[chosen] = basis[left - 1]
            basis[left - 1] = pivot
        return True

    cdef inline u64 times(self, u64 x, u32 c) noexcept nogil:
        cdef u64 total = 0
        cdef u32 bound = self.p
        while bound:  # a fixed number of turns predicts better than stopping with c
            total = lanes_add(&self.lanes, total, x & (0 - <u64>(c & 1)))
            x = lanes_add(&self.lanes, x, x)
            c >>= 1
            bound >>= 1
        return total

    cdef inline u32 inverse(self, u64 a) noexcept nogil:
        cdef u64 result = 1
        cdef u32 k = self.p - 2
        while k:
            if k & 1:
                result = remainder(self.lanes.p, result * a)
            a = remainder(self.lanes.p, a * a)
            k >>= 1
        return <u32>result


cdef struct Sums:
    double plain
    double shaped


cdef inline double binary_coset(const double* table, const u64* rows, Py_ssize_t stride,
                                int r) noexcept nogil:
    """The sum of the table over row r plus the span of the rows before it."""
    cdef u64 t = 1, x = rows[r * stride], a, b, c
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    if r == 0:
        return table[x]
    a = rows[0]
    if r == 1:
        return table[x] + table[x ^ a]
    b = rows[stride]
    if r == 2:
        return (table[x] + table[x ^ a]) + (table[x ^ b] + table[x ^ a ^ b])
    c = rows[2 * stride]
    while True:
        s0 += table[x] + table[x ^ c]
        s1 += table[x ^ a] + table[x ^ a ^ c]
        s2 += table[x ^ b] + table[x ^ b ^ c]
        s3 += table[x ^ a ^ b] + table[x ^ a ^ b ^ c]
        if t >> (r - 3):
            return (s0 + s1) + (s2 + s3)
        x ^= rows[(3 + ctz(t)) * stride]
        t += 1


# The candidates of one block. Row r of the one in slot i is rows[r * size + i].
cdef struct Block:
    Py_ssize_t size
    Py_ssize_t count  # still in the running
    u32* live         # their slots
    u32* exponent     # of beta
    u32* position     # of the power of beta in the last row read
    double* score     # over the levels so far
    double* span      # the sum of `dual` over the span of the rows so far
    u64* rows


@cython.final
cdef class Scorer:
    """Scores candidates against one product, for a kernel with the given `levels`.

    A table has one column if all nonzero digits are alike. Otherwise it has two, both
    averaged over the nonzero multiples of the index: plainly, and by the kernel's shape.
    """

    cdef Space space
    cdef const double* dual
    cdef const double* primal
    cdef object tables
    cdef int width
    cdef double levels[MAX_LEVELS]
    cdef double shrink[MAX_LEVELS + 1]  # p^-r
    cdef Py_ssize_t size[MAX_LEVELS]    # p^r
    cdef double offset, total, beyond
    cdef readonly double tolerance

    def __cinit__(self, Space space, const double[:, ::1] dual, const double[:, ::1] primal,
                  const double[:] levels, double beyond, double offset, double total,
                  double tolerance):
        """The product is offset + primal, and `total` is the sum of primal.

        Scores within `tolerance` of each other tie.
        """
        cdef int r
        self.space = space
        self.tables = dual, primal
        self.dual = &dual[0, 0]
        self.primal = &primal[0, 0]
        self.width = <int>dual.shape[1]
        self.offset = offset
        self.total = total
        self.beyond = beyond
        self.tolerance = tolerance
        for r in range(space.n + 1):
            self.shrink[r] = 1 / (<object>space.p) ** r
        for r in range(space.n):
            self.levels[r] = levels[r]
            self.size[r] = (<object>space.p) ** r

    cdef inline Sums coset(self, const double* table, const u64* rows, Py_ssize_t stride,
                           int r) noexcept nogil:
        cdef Sums sums
        cdef const double* entry
        cdef u64 x
        cdef Py_ssize_t t
        if self.space.p == 2:
            sums.plain = sums.shaped = binary_coset(table, rows, stride, r)
            return sums
        sums.plain = sums.shaped = 0
        x = rows[r * stride]
        for t in range(self.size[r]):
            entry = table + self.space.index(x) * self.width
            sums.plain += entry[0]
            sums.shaped += entry[self.width - 1]
            x = lanes_add(&self.space.lanes, x, rows[self.space.ruler[t] * stride])
        return sums

    cdef double late_levels(self, const u64* rows) noexcept nogil:
        """The levels past the middle, or infinity if the rows are dependent."""
        cdef u64 basis[MAX_LEVELS]
        cdef int k, n = self.space.n
        cdef double score = 0, annihilator = self.primal[0]
        cdef Sums sums
        if not self.space.dual_basis(rows, basis):
            return INFINITY
        for k in range(n - self.space.half):
            sums = self.coset(self.primal, basis, 1, k)
            score += self.levels[n - 1 - k] * (annihilator - sums.shaped)
            annihilator += (self.space.p - 1) * sums.plain
        return score

    cdef double whole(self, const u64* rows, bint subfield) noexcept nogil:
        cdef double score = 0, span = self.dual[0], late = self.beyond
        cdef int r, half = self.space.half
        cdef Sums sums
        for r in range(half):
            sums = self.coset(self.dual, rows, 1, r)
            score += self.levels[r] * self.shrink[r] * sums.shaped
            span += (self.space.p - 1) * sums.plain
        if not subfield:
            return score + self.late_levels(rows)
        for r in range(half, self.space.n):
            late += self.levels[r]
        return (score + late * self.shrink[half] * span
                - self.beyond * (self.offset + self.primal[0]))

    def score_rows(self, const u64[:, ::1] rows, double[::1] out, bint subfield=False):
        """Score the candidates with the given rows, as integers; dependent rows score infinity.

        With `subfield`, the rows past the middle must lie in the span of those before,
        as the powers of 0 or of an element of a proper subfield do.
        """
        cdef u64 packed[MAX_LEVELS]
        cdef Py_ssize_t i
        cdef int r
        with nogil:
            for i in range(rows.shape[0]):
                for r in range(self.space.n):
                    packed[r] = self.space.pack(rows[i, r])
                out[i] = self.whole(packed, subfield)

    def scan(self, const u64[::1] powers, int e, u64 turn, const u32[::1] exponents, double best,
             const double[:, ::1] bound, const double[::1] shares):
        """Score the candidates beta = g^k, k in `exponents`; return those that may be the best.

        powers[k] is g^k. Over F_(p^e), a power of beta is e rows: its multiples by the
        powers of g^turn. After level r, a candidate is dropped if its score so far plus
        bound[r, 0] * span + bound[r, 1] exceeds `best`, the least score known. With
        `shares`, only the best shares[r] of a block go on instead; a share of 0 ends
        the screening. Returns the exponents and their scores.
        """
        cdef Py_ssize_t done = 0, found = 0, total = exponents.shape[0], i
        cdef Py_ssize_t largest = min(total, 1024) if shares is None else total
        # Without a score to beat nothing can be pruned, so the first blocks are small.
        cdef Py_ssize_t size = 8 if shares is None and best == INFINITY else largest
        cdef int r, half = self.space.half
        cdef bint screening
        cdef u64 rows[MAX_LEVELS]
        cdef double score
        cdef u32 slot
        kept, scores = np.empty(total, np.uint32), np.empty(total)
        cdef u32[::1] kept_view = kept
        cdef double[::1] score_view = scores
        cdef Block block
        block.rows = <u64*>malloc((self.space.n + 4) * largest * sizeof(u64) + 1)
        if not block.rows:
            raise MemoryError
        with nogil:
            block.score = <double*>(block.rows + self.space.n * largest)
            block.span = block.score + largest
            block.live = <u32*>(block.span + largest)
            block.position = block.live + largest
            while done < total:
                screening = shares is not None
                block.size = block.count = min(size, total - done)
                size = min(2 * size, largest)
                block.exponent = <u32*>&exponents[done]
                memset(block.position, 0, block.size * sizeof(u32))
                for i in range(block.size):
                    block.live[i] = <u32>i
                    block.score[i] = 0
                    block.span[i] = self.total
                for r in range(half):
                    read_rows(&block, r, &powers[0], powers.shape[0], e, turn)
                    self.add_level(&block, r)
                    screening = screening and shares[r] > 0
                    if screening:
                        screen(&block, <Py_ssize_t>(shares[r] * block.size), self.tolerance)
                    elif bound is not None:
                        prune(&block, bound[r, 0], best + self.tolerance - bound[r, 1])
                for r in range(half, self.space.n):
                    read_rows(&block, r, &powers[0], powers.shape[0], e, turn)
                for i in range(block.count):
                    slot = block.live[i]
                    for r in range(self.space.n):
                        rows[r] = block.rows[r * block.size + slot]
                    score = block.score[slot] + self.late_levels(rows)
                    if score < INFINITY and score <= best + self.tolerance:
                        best = min(best, score)
                        kept_view[found] = block.exponent[slot]
                        score_view[found] = score
                        found += 1
                done += block.size
        free(block.rows)
        return kept[:found].copy(), scores[:found].copy()

    cdef void add_level(self, Block* block, int r) noexcept nogil:
        cdef double plain, weight = self.levels[r] * self.shrink[r]
        cdef Py_ssize_t i
        cdef u32 slot
        cdef Sums sums
        if self.space.p == 2:
            for i in range(block.count):
                slot = block.live[i]
                plain = binary_coset(self.dual, block.rows + slot, block.size, r)
                block.score[slot] += weight * plain
                block.span[slot] += plain
        else:
            for i in range(block.count):
                slot = block.live[i]
                sums = self.coset(self.dual, block.rows + slot, block.size, r)
                block.score[slot] += weight * sums.shaped
                block.span[slot] += (self.space.p - 1) * sums.plain


cdef void read_rows(Block* block, int r, const u64* powers, u64 order, int e,
                    u64 turn) noexcept nogil:
    cdef u64* rows = block.rows + r * block.size
    cdef u64 k, extra = r % e * turn % order
    cdef bint next_power = r % e == 0
    cdef Py_ssize_t i
    cdef u32 slot
    for i in range(block.count):
        slot = block.live[i]
        k = block.position[slot] + (block.exponent[slot] if next_power else extra)
        k -= order if k >= order else 0
        if next_power:
            block.position[slot] = <u32>k
        rows[slot] = powers[k]


cdef void prune(Block* block, double slope, double limit) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    cdef u32 slot
    for i in range(block.count):
        slot = block.live[i]
        block.live[count] = slot
        count += block.score[slot] + slope * block.span[slot] <= limit
    block.count = count


cdef void screen(Block* block, Py_ssize_t quota, double tolerance) noexcept nogil:
    """Keep about `quota` of the lowest scores, and of those tied at the edge the first."""
    cdef double sample[SAMPLE]
    cdef Py_ssize_t i, j, rank, count = 0, size = min(block.count, <Py_ssize_t>SAMPLE)
    cdef i64 ties = quota
    cdef double score, low, high
    cdef bint tied
    cdef u32 slot
    if block.count <= quota:
        return
    rank = quota * size // block.count
    for i in range(size):  # an insertion sort of the lowest rank + 1
        score = block.score[block.live[i * block.count // size]]
        j = min(i, rank + 1)
        while j and sample[j - 1] > score:
            sample[j] = sample[j - 1]
            j -= 1
        sample[j] = score
    low, high = sample[rank] - tolerance, sample[rank] + tolerance
    for i in range(block.count):
        slot = block.live[i]
        score = block.score[slot]
        tied = (score >= low) & (score <= high)
        ties -= tied
        block.live[count] = slot
        count += (score < low) | (tied & (ties >= 0))
    block.count = count
