"""Which candidates keep a net at the strength rho, singly and in pairs; see docs/method.md.

depth[v] is the fewest leading rows of the chosen coordinates that span v. With h and g over
the polynomials that have no constant term, beta is *admissible* if

    depth[h(beta)] + deg h > rho                      for all h != 0,

and two admissible candidates are *compatible* if

    depth[h(beta) + g(gamma)] + deg h + deg g > rho   for all h, g != 0.

A candidate is known by its exponent k: it is powers[k]. It may stand for its *orbit*, the
images under a group of automorphisms of the field. If a net is made of whole orbits, one test
serves for all the images of a dependency.
"""

cimport cython
from libc.string cimport memcpy, memset

import numpy as np

from .._base._words cimport Lanes, ctz, i64, lanes_add, u8, u32, u64
from ._space cimport MAX_LEVELS, Space

cdef enum:
    LISTED = 2048          # admissible candidates of one net that are all listed, at most
    SAMPLE = 512           # those that are listed if there are more
    WORDS = LISTED // 64
    BLOCK = 1024           # candidates that are sifted together, at most
    PAIRED = 32            # of a sample, those that are paired with the others
    DEEPEST = 8            # the largest clique that is looked for
    SHALLOW = 4            # the degree up to which an orbit is first tested against itself
    PAIR_TERMS = 256       # q^(deg h + deg g) at most
    PATIENCE = 1 << 24     # look-ups, after which one admissible candidate will do
    POLL_EVERY = 1 << 22

MOST_CHILDREN = LISTED
NEAR = 6  # coordinates from the end, where most nets fail


cdef void binary_shift(const u64* table, u64 step, u64* out, Py_ssize_t words) noexcept nogil:
    """out[v] = table[v ^ step] for tables of bytes, eight at a time."""
    cdef u64 x, odd_bytes = 0x00FF00FF00FF00FFULL, odd_pairs = 0x0000FFFF0000FFFFULL
    cdef Py_ssize_t i
    for i in range(words):
        out[i] = table[i ^ (step >> 3)]
    for i in range(words):
        x = out[i]
        if step & 1:
            x = (x >> 8 & odd_bytes) | (x & odd_bytes) << 8
        if step & 2:
            x = (x >> 16 & odd_pairs) | (x & odd_pairs) << 16
        if step & 4:
            x = x >> 32 | x << 32
        out[i] = x


cdef void lower(u8* table, const u8* other, u8 extra, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t v
    cdef u8 x
    for v in range(size):
        x = other[v] + extra
        table[v] = x if x < table[v] else table[v]


cdef inline u64 plus(const Lanes* lanes, bint binary, u64 a, u64 b) noexcept nogil:
    return a ^ b if binary else lanes_add(lanes, a, b)


@cython.final
cdef class Lookahead:
    """Lists the continuations of partial nets. It holds scratch space, so it serves one thread."""

    cdef Space space
    cdef object poll
    cdef const u64[::1] powers
    cdef const u32[::1] pool       # one exponent for each orbit
    cdef const u64[::1] conjugates  # the factors by which the group multiplies an exponent
    cdef int e, rho, pair_degree, first, orbit
    cdef u64 turn
    cdef Py_ssize_t q, size, known
    cdef i64 work, polled
    cdef u8[:, ::1] depths    # row k is for the fixed coordinates and the first k of `path`
    cdef u32[::1] path
    cdef u64[:, ::1] scratch  # two tables of bytes
    cdef u64[::1] own         # h(beta) for one beta, by rising degree
    cdef u64[:, ::1] values   # the same, shorter; column c LISTED + i is conjugate c of listed[i]
    cdef i64[::1] moves
    cdef u32 listed[LISTED + BLOCK]
    cdef u64 edges[LISTED][WORDS]
    cdef int degrees[LISTED]
    cdef int[::1] clique
    cdef int[:, ::1] pools    # row k: those that may follow clique[:k]

    def __cinit__(self, Space space, const u64[::1] powers, int e, u64 turn, int rho,
                  const u32[::1] pool, const u64[::1] conjugates, int length, bint first, poll):
        """For nets of up to `length` candidates of the pool; with `first`, the next is alpha_1.

        `powers`, `e` and `turn` are as in `Scorer.scan`. poll() is called now and then.
        """
        self.space = space
        self.powers = powers
        self.pool = pool
        self.conjugates = conjugates
        self.orbit = <int>conjugates.shape[0]
        self.e = e
        self.turn = turn
        self.rho = rho
        self.first = first
        self.poll = poll
        q = (<object>space.p) ** e
        self.q = q
        self.size = powers.shape[0] + 1
        self.pair_degree = min(rho, max(2, sum([q**r <= PAIR_TERMS for r in range(1, 9)])))
        self.depths = np.empty((length + 1, self.size), np.uint8)
        memset(&self.depths[0, 0], rho, self.size)
        self.depths[0, 0] = 0
        self.path = np.empty(length + 1, np.uint32)
        self.scratch = np.empty((2, self.size // 8 + 1), np.uint64)
        self.own = np.zeros(2 * q ** (rho - 1), np.uint64)
        # Rows of a power of two would compete for the same few places in the cache.
        self.values = np.zeros((q ** (self.pair_degree - 1), self.orbit * LISTED + 8), np.uint64)
        self.clique = np.empty(DEEPEST, np.intc)
        self.pools = np.empty((DEEPEST, LISTED), np.intc)
        self.moves = np.empty((<object>space.p) ** (space.n // 2), np.int64)

    def fix(self, const u64[::1] rows):
        """Give every net a coordinate with these rows over the prime field."""
        cdef u64 packed[MAX_LEVELS]
        cdef int r, levels = min(self.rho - 1, <int>rows.shape[0] // self.e)
        for r in range(levels * self.e):
            packed[r] = self.space.pack(rows[r])
        self.add_coordinate(&self.depths[0, 0], packed, levels)
        self.known = 0

    def expand(self, const u32[:, ::1] nets, const u64[::1] starts, int needed,
               u32[::1] parents, u32[::1] children, double[::1] scores):
        """List the admissible candidates after which each net may find `needed` - 1 more.

        The scan for net i begins at place starts[i] of the pool. A score is the share of the
        pool that would stay admissible. Returns their number, and the work to charge. A net that
        is itself short of the strength has no children.
        """
        cdef Py_ssize_t i, j, count, scanned, paired, found = 0
        cdef i64 began, limit, price, charged = 0
        cdef const u8* depth
        cdef bint whole, near = (needed - 1) * self.orbit < NEAR
        with nogil:
            for i in range(nets.shape[0]):
                began = self.work
                self.spend(self.size * self.rho * self.orbit // 8)
                if not self.follow(&nets[i, 0], nets.shape[1] - 1):
                    charged += self.work - began
                    continue
                depth = &self.depths[nets.shape[1] - 1, 0]
                count = self.admissible(depth, starts[i], &scanned)
                whole = scanned == self.pool.shape[0] and count <= max(SAMPLE // 2, scanned // 8)
                paired = count if whole else min(count, <Py_ssize_t>PAIRED)
                if needed > 1:
                    self.pair(depth, count, paired)
                limit = self.work + 2 * (self.work - began)
                for j in range(count):
                    if needed > 1 and whole and not self.leads(depth, j, count, needed, limit):
                        continue
                    parents[found] = <u32>i
                    children[found] = self.listed[j]
                    scores[found] = 0  # those that were not paired only fill a beam
                    if needed > 1 and j < paired:
                        scores[found] = self.degrees[j] / <double>scanned
                    found += 1
                # Far from the end, and while many candidates are left, work buys the least.
                price = 1 if whole and near else 16 + 128 * count // scanned
                price = max(1, price // (self.orbit * self.orbit))  # orbits take few steps
                charged += (self.work - began) * price
        return found, charged

    cdef int spend(self, i64 work) except -1 nogil:
        self.work += work
        if self.work - self.polled > POLL_EVERY:
            self.polled = self.work
            with gil:
                self.poll()
        return 0

    cdef inline u64 add(self, u64 a, u64 b) noexcept nogil:
        return plus(&self.space.adder.lanes, self.space.p == 2, a, b)

    cdef inline u64 conjugate(self, u64 exponent, int c) noexcept nogil:
        return exponent * self.conjugates[c] % self.powers.shape[0]

    cdef inline u64 row(self, u64 exponent, int r) noexcept nogil:
        """Row r over the prime field: beta^(r // e + 1) times a basis element of F_q."""
        return self.powers[
            (exponent * (r // self.e + 1) + r % self.e * self.turn) % self.powers.shape[0]
        ]

    cdef int follow(self, const u32* net, Py_ssize_t length) except -1 nogil:
        """Make the tables of a net, or return 0 if it is too weak. Those of the last are reused.

        No work is counted here, since what can be reused differs between threads.
        """
        cdef u64 rows[MAX_LEVELS]
        cdef u64 exponent
        cdef Py_ssize_t k = 0, terms
        cdef int c, r
        cdef u8* depth
        while k < min(length, self.known) and self.path[k] == net[k]:
            k += 1
        self.known = k
        for k in range(self.known, length):
            depth = &self.depths[k + 1, 0]
            memcpy(depth, &self.depths[k, 0], self.size)
            for c in range(self.orbit):
                exponent, terms = self.conjugate(net[k], c), 1
                self.list_values(exponent, self.rho, True, False, &self.own[0])
                for r in range(1, self.rho + 1):
                    if self.least(depth, &self.own[terms], terms) + r <= self.rho:
                        return 0
                    terms *= self.q
                for r in range((self.rho - 1) * self.e):
                    rows[r] = self.row(exponent, r)
                self.add_coordinate(depth, rows, self.rho - 1)
                self.polled -= self.size
                self.spend(0)
            self.path[k] = net[k]
            self.known = k + 1
        return 1

    cdef void add_coordinate(self, u8* depth, const u64* rows, int levels) noexcept nogil:
        cdef u8* reach = <u8*>&self.scratch[0, 0]  # the least depth in each coset of the span
        cdef u8* moved = <u8*>&self.scratch[1, 0]
        cdef int r, covered, p = self.space.p
        cdef u64 step
        memcpy(reach, depth, self.size)
        for r in range(levels * self.e):
            step, covered = rows[r], 1
            while covered < p:
                if p == 2 and self.size >= 8:
                    binary_shift(<u64*>reach, step, <u64*>moved, self.size // 8)
                else:
                    self.shift(reach, step, moved)
                lower(reach, moved, 0, self.size)
                step = self.add(step, step)
                covered *= 2
            if (r + 1) % self.e == 0:
                lower(depth, reach, (r + 1) // self.e, self.size)

    cdef void shift(self, const u8* table, u64 step, u8* out) noexcept nogil:
        """out[v] = table[v + step], by moving the upper and the lower digits of v separately."""
        cdef Py_ssize_t low, high, width = self.moves.shape[0]
        cdef const u8* source
        for low in range(width):
            self.moves[low] = self.moved(low, step) - self.moved(0, step)
        for high in range(self.size // width):
            source = table + self.moved(high * width, step)
            for low in range(width):
                out[high * width + low] = source[self.moves[low]]

    cdef inline i64 moved(self, u64 v, u64 step) noexcept nogil:
        if self.space.p == 2:
            return v ^ step
        return self.space.index(lanes_add(&self.space.adder.lanes, self.space.pack(v), step))

    cdef inline void list_values(self, u64 exponent, int degree, bint monic, bint constant,
                                 u64* values) noexcept nogil:
        """h(beta) for deg h <= degree, or x h if `constant`; with `monic`, top ones only so."""
        cdef const Lanes* lanes = &self.space.adder.lanes
        cdef bint binary = self.space.p == 2
        cdef u64 row, k, power = 0, order = self.powers.shape[0]
        cdef Py_ssize_t i, count = 1, copies
        cdef int r, _j
        for r in range(degree):
            if r or not constant:
                power += exponent
                power -= order if power >= order else 0
            k = power
            for _j in range(1 if monic and r == degree - 1 else self.e):
                row = self.powers[k]
                copies = 1 if monic and r == degree - 1 else self.space.p - 1
                for i in range(count * copies):
                    values[count + i] = plus(lanes, binary, values[i], row)
                count *= self.space.p
                k += self.turn
                k -= order if k >= order else 0

    cdef inline u8 at(self, const u8* depth, u64 a, u64 b) noexcept nogil:
        """depth[a + b]."""
        return depth[a ^ b if self.space.p == 2 else self.space.index(self.add(a, b))]

    cdef inline u8 least(self, const u8* depth, const u64* values, Py_ssize_t count) noexcept nogil:
        cdef u8 best = 255
        cdef Py_ssize_t i
        for i in range(count):
            best = min(best, self.at(depth, values[i], 0))
        return best

    cdef Py_ssize_t admissible(self, const u8* depth, u64 start,
                               Py_ssize_t* scanned) except -1 nogil:
        """Fill `listed` with all such candidates or a sample; `scanned` is how many it took."""
        cdef Py_ssize_t i, live, kept, terms, count = 0, places = self.pool.shape[0]
        cdef Py_ssize_t size = max(1, min(<i64>BLOCK, PATIENCE // self.own.shape[0]))
        cdef u64* values = &self.own[0]
        cdef const u64* powers = &self.powers[0]
        cdef const u32* pool = &self.pool[0]
        cdef bint binary = self.space.p == 2
        cdef i64 began = self.work
        cdef u64 k = start % places, v
        cdef u32* block
        cdef int r, rho = self.rho
        scanned[0] = 0
        while scanned[0] < places:
            if count and (self.first or self.work - began > PATIENCE):
                break
            if count >= SAMPLE and <i64>count * places >= <i64>LISTED * scanned[0]:
                break
            block, live = self.listed + count, 0
            kept = min(size, places - scanned[0], places - <Py_ssize_t>k)
            for i in range(kept):  # degree 1 by itself, since most candidates end here
                block[live] = pool[k + i]
                v = powers[0 if self.first else pool[k + i]]
                live += depth[v if binary else self.space.index(v)] + 1 > rho
            scanned[0] += kept
            k = (k + kept) % places
            self.spend(kept)
            terms = 1
            for r in range(2, rho + 1):
                terms *= self.q
                self.spend(live * (2 * terms + 8))
                kept, live = live, 0
                for i in range(kept):
                    self.list_values(block[i], r, True, self.first, values)
                    block[live] = block[i]
                    live += self.least(depth, values + terms, terms) + r > rho
                if self.orbit > 1 and (r == SHALLOW or r == rho):
                    kept, live = live, 0
                    for i in range(kept):
                        block[live] = block[i]
                        live += self.orbit_fits(depth, block[i], min(r, self.pair_degree))
            count += live
        if count > LISTED:  # as if the scan had stopped there
            scanned[0] = <i64>scanned[0] * LISTED // count
        return min(count, <Py_ssize_t>LISTED)

    cdef void load(self, u64 exponent, Py_ssize_t i, int degree) noexcept nogil:
        """Fill the columns of `values` that belong to listed[i]."""
        cdef Py_ssize_t k, terms = self.q ** <size_t>degree
        cdef int c
        for c in range(self.orbit):
            self.list_values(self.conjugate(exponent, c), degree, False, False, &self.own[0])
            for k in range(terms):
                self.values[k, c * LISTED + i] = self.own[k]
        self.work += 2 * terms * self.orbit

    cdef bint orbit_fits(self, const u8* depth, u64 exponent, int deepest) noexcept nogil:
        """A test of the dependencies within an orbit, for pairs up to the degree `deepest`."""
        cdef int b, c, total
        cdef Py_ssize_t terms = 1
        cdef u32 itself = 0
        self.load(exponent, 0, deepest - 1)
        for total in range(2, deepest + 1):
            for c in range(1, self.orbit // 2 + 1):
                if not self.compatible(depth, c * LISTED, &itself, 1, total, terms):
                    return False
            terms *= self.q
        for c in range(2, self.orbit):
            for b in range(1, c):
                if not self.triple_fits(depth, 0, b * LISTED, c * LISTED):
                    return False
        return True

    cdef inline bint triples_fit(self, const u8* depth, int i, int j) noexcept nogil:
        """`triple_fits` for two of the orbit of listed[i] and one of that of listed[j]."""
        cdef int b, c
        for b in range(1, self.orbit // 2 + 1):
            for c in range(self.orbit):
                self.work += 16
                if not self.triple_fits(depth, i, b * LISTED + i, c * LISTED + j):
                    return False
        return True

    cdef int pair(self, const u8* depth, Py_ssize_t count, Py_ssize_t paired) except -1 nogil:
        """Join each of the first `paired` candidates to the later ones that seem compatible.

        A total degree that proves to part few pairs is given up. A conflict that is missed
        costs only time, since each net's admissible candidates are found anew.
        """
        cdef u32 live[LISTED]
        cdef i64 tried[MAX_LEVELS]
        cdef i64 parted[MAX_LEVELS]
        cdef Py_ssize_t i, j, k, left, kept, terms
        cdef int c, total, deepest = self.pair_degree
        memset(tried, 0, sizeof(tried))
        memset(parted, 0, sizeof(parted))
        memset(self.edges, 0, count * WORDS * sizeof(u64))
        memset(self.degrees, 0, count * sizeof(int))
        for i in range(count):
            self.load(self.listed[i], i, deepest - 1)
        for i in range(paired):
            left, terms = count - i - 1, 1
            for k in range(left):
                live[k] = <u32>(i + 1 + k)
            for total in range(2, deepest + 1):
                kept = left
                for c in range(self.orbit):
                    self.spend(left * ((self.q - 1) * (total - 1) * terms + 1))
                    left = self.compatible(depth, c * LISTED + i, live, left, total, terms)
                tried[total] += kept
                parted[total] += kept - left
                terms *= self.q
            if deepest > 4 and tried[deepest] > 64 and 8 * parted[deepest] < tried[deepest]:
                deepest -= 1
            for k in range(left):
                j = live[k]
                if not (self.triples_fit(depth, i, j) and self.triples_fit(depth, j, i)):
                    continue
                self.edges[i][j >> 6] |= (<u64>1) << (j & 63)
                self.degrees[i] += 1
                self.degrees[j] += 1
        return 0

    cdef Py_ssize_t compatible(self, const u8* depth, Py_ssize_t i, u32* live, Py_ssize_t count,
                               int total, Py_ssize_t terms) noexcept nogil:
        """Keep those of `live` that pass with i at deg h + deg g = total; terms = q^(total-2)."""
        cdef u8 least[LISTED]
        cdef const u64* h
        cdef Py_ssize_t a, b, k, left = 0, q = self.q
        cdef Py_ssize_t hs = 1, gs = terms  # how many monic h and g have the two degrees
        cdef int _degree
        cdef u64 g
        memset(least, 255, count)
        for _degree in range(1, total):
            for a in range(hs, 2 * hs):
                h = &self.values[a, 0]
                for b in range(gs, q * gs):
                    g = self.values[b, i]
                    if self.space.p == 2:
                        for k in range(count):
                            least[k] = min(least[k], depth[h[live[k]] ^ g])
                    else:
                        for k in range(count):
                            least[k] = min(least[k], self.at(depth, h[live[k]], g))
            hs *= q
            gs //= q
        for k in range(count):
            live[left] = live[k]
            left += least[k] + total > self.rho
        return left

    cdef bint leads(self, const u8* depth, int i, Py_ssize_t count, int size,
                    i64 limit) noexcept nogil:
        """Whether i may be the first of `size` compatible candidates; past `limit`, a guess."""
        cdef int word, later = 0
        cdef u64 rest
        if size > DEEPEST or self.work > limit:
            return self.degrees[i] >= size - 1
        for word in range(i >> 6, (count + 63) >> 6):
            rest = self.edges[i][word]
            while rest:
                self.pools[0, later] = 64 * word + ctz(rest)
                later += 1
                rest &= rest - 1
        self.clique[0] = i
        return self.grows(depth, 1, &self.pools[0, 0], later, size, limit)

    cdef bint grows(self, const u8* depth, int have, const int* pool, int count, int size,
                    i64 limit) noexcept nogil:
        """Whether clique[:have] grows to `size` from a pool that suits all but its last."""
        cdef int* kept = &self.pools[have, 0]
        cdef int i, j, k, left = 0, last = self.clique[have - 1]
        for i in range(count):
            j = kept[left] = pool[i]
            left += self.edges[last][j >> 6] >> (j & 63) & 1
        self.work += count + 16 * left * (have - 1)
        for k in range(have - 1):
            count, left = left, 0
            for i in range(count):
                j = kept[left] = kept[i]
                left += self.triple_fits(depth, self.clique[k], last, j)
        if have + 1 == size or self.work > limit:
            return have + left >= size
        for i in range(have + left - size + 1):
            self.clique[have] = kept[i]
            if self.grows(depth, have + 1, kept + i + 1, left - i - 1, size, limit):
                return True
        return False

    cdef inline bint triple_fits(self, const u8* depth, int i, int j, int k) noexcept nogil:
        """A test of the shortest dependencies among three candidates, of 3 and 4 rows."""
        cdef const u64* linear = &self.values[1, 0]
        cdef const u64* square
        cdef u64 ij = self.add(linear[i], linear[j])
        cdef u64 ik = self.add(linear[i], linear[k]), jk = self.add(linear[j], linear[k])
        cdef Py_ssize_t a
        cdef int least = 3 + self.at(depth, ij, linear[k])
        for a in range(self.q, 2 * self.q if self.pair_degree > 2 else 0):
            square = &self.values[a, 0]
            least = min(least, 4 + self.at(depth, ij, square[k]))
            least = min(least, 4 + self.at(depth, ik, square[j]))
            least = min(least, 4 + self.at(depth, jk, square[i]))
        return least > self.rho
