"""Points from generating matrices.

Over the prime field, point n is the shift plus the sum of digit_k(n) times column k.
A call tabulates the first p^k points, few enough for the L1 cache. Every block of
p^k points is then that table plus one offset, and its elements are independent of
each other. Characteristic 2 is done here, and the odd ones in _odd.pyx.
"""

cimport cython
from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

import numpy as np

from .._gf cimport Ring
from ._odd cimport (
    VN_CENTRE, VN_CENTRE_FLOAT, VN_INTEGER, VN_RATIO, VN_RATIO_FLOAT, OddNet, odd_net,
)
from ._scramble cimport interlace_digits, owen_digits
from .._base._words cimport ctz, detect_cpu, from_digits, to_digits, u32, u64

cdef extern from "_simd.h" nogil:
    enum:
        VN_WORD, VN_DOUBLE, VN_DOUBLE_53, VN_DOUBLE_CENTRED, VN_FLOAT, VN_FLOAT_CENTRED
        VN_READY
    const double VN_ULP
    void vn_emit(void* out, const u64* table, size_t count, const u64* tile, size_t period,
                 int form, int shift, double constant)
    bint vn_can_hold(size_t period)
    u64 vn_as_word(double x)

cdef extern from "_owen.h" nogil:
    enum:
        VN_OWEN_RUN
    void vn_owen(void* out, const u64* table, size_t count, const u64* tile, const u32* keys,
                 size_t d, bint centred)

detect_cpu()

cdef enum:
    TABLE_WORDS = 2048  # half of a small L1 cache
    TILE_WORDS = 256    # the offset is repeated to this length, so that small d fills vectors

ctypedef fused element:
    double
    float
    u64

cdef u64 NO_OFFSET[TILE_WORDS]
cdef object EMPTY = np.empty


@cython.final
cdef class Generator:
    """Points of the net whose matrix i has the columns columns[:, i].

    A column, like shift[i], is an integer of `digits` base-q digits. `owen` holds one
    key for each matrix, and `interlacing` merges coordinates after that scramble.
    Floats of a `scrambled` generator stand for the centres of their cells. In `gray`
    order, for q = 2, point n is the natural order's point n ^ (n >> 1).
    """

    cdef Ring ring
    cdef readonly Py_ssize_t d
    cdef readonly int cost       # of a coordinate, roughly, for sizing pieces of work
    cdef Py_ssize_t width        # coordinates before interlacing
    cdef int depth               # columns over the prime field
    cdef int digits, interlacing
    cdef int align               # p = 2: words are kept shifted left by this
    cdef bint scrambled, nested
    cdef const u64[::1] keys
    cdef const u32[::1] split_keys  # q = 2: as vn_owen takes them
    cdef u64[::1] state          # p = 2: the columns, then the shift
    cdef u64[::1] cursor         # p = 2: the last point that was asked for alone
    cdef u64 cursor_index
    cdef OddNet odd              # odd p: the columns and the shift

    def __cinit__(self, Ring ring, const u64[:, ::1] columns, int digits,
                  const u64[::1] shift=None, const u64[::1] owen=None, int interlacing=1,
                  bint scrambled=False, bint gray=False):
        cdef Py_ssize_t i, k
        cdef int j
        cdef u32 unit
        self.ring = ring
        self.width = columns.shape[1]
        self.d = self.width // interlacing
        self.depth = <int>columns.shape[0] * ring.e
        self.digits = digits
        self.interlacing = interlacing
        self.scrambled = scrambled
        self.nested = owen is not None
        self.keys = owen
        if self.nested and ring.q == 2:
            keys = np.resize(np.asarray(owen), self.width + VN_OWEN_RUN)
            self.split_keys = np.concatenate([keys, keys >> np.uint64(32)]).astype(np.uint32)
        self.cost = 8 * interlacing if self.nested and (ring.q > 2 or interlacing > 1) else 1
        if ring.p == 2:
            self.align = 64 - digits * ring.e
            self.state = np.empty((self.depth + 1) * self.width, np.uint64)
        else:
            self.odd = odd_net(ring.p, digits * ring.e, self.depth, self.width)
        for k in range(columns.shape[0]):
            PyErr_CheckSignals()
            unit = 1
            for j in range(ring.e):
                for i in range(self.width):
                    self.store(
                        k * ring.e + j,
                        i,
                        columns[k, i] ^ columns[k - 1, i] if gray and k
                        else self.multiple(unit, columns[k, i]),
                    )
                unit *= ring.p
        for i in range(self.width):
            self.store(self.depth, i, 0 if shift is None else shift[i])
        if ring.p == 2:
            self.cursor = self.state[self.depth * self.width:].copy() if self.width else None

    cdef inline u64 multiple(self, u32 c, u64 x) noexcept:
        cdef u32 digit[64]
        cdef u32 product[64]
        if c == 1:
            return x
        to_digits(self.ring.radix, x, digit, self.digits)
        memset(product, 0, sizeof(product))
        self.ring.add_multiple(product, c, digit, self.digits)
        return from_digits(self.ring.radix, product, self.digits)

    cdef inline void store(self, Py_ssize_t k, Py_ssize_t i, u64 x) noexcept:
        if self.ring.p == 2:
            self.state[k * self.width + i] = x << self.align
        else:
            self.odd.store(k, i, x)

    def draw(self, u64 start, Py_ssize_t n):
        """A new float64 array of a few points, with the least overhead."""
        cdef Py_buffer view
        out = EMPTY((n, self.d))
        if n and self.d:
            PyObject_GetBuffer(out, &view, PyBUF_WRITABLE)
            try:
                fill(self, start, n, <double*>view.buf)
            finally:
                PyBuffer_Release(&view)
        return out

    def fill_float64(self, u64 start, double[:, ::1] out):
        if out.shape[0] and self.d:
            fill(self, start, out.shape[0], &out[0, 0])

    def fill_float32(self, u64 start, float[:, ::1] out):
        if out.shape[0] and self.d:
            fill(self, start, out.shape[0], &out[0, 0])

    def fill_uint64(self, u64 start, u64[:, ::1] out):
        if out.shape[0] and self.d:
            fill(self, start, out.shape[0], &out[0, 0])

    cdef void finish(self, u64* words, Py_ssize_t count) noexcept nogil:
        """Apply Owen's scramble, unless vn_owen has, and then interlace, in place."""
        cdef Py_ssize_t i
        cdef int j
        if self.ring.q > 2:
            for i in range(count):
                words[i] = owen_digits(self.ring, words[i] >> self.align, self.digits,
                                       self.keys[i % self.width]) << self.align
        if self.interlacing > 1:
            for i in range(count // self.interlacing):
                for j in range(self.interlacing):
                    words[i * self.interlacing + j] >>= self.align
                words[i] = interlace_digits(self.ring, words + i * self.interlacing,
                                            self.interlacing, self.digits) << self.align


cdef int fill(Generator g, u64 start, Py_ssize_t n, element* out) except -1:
    """Choose the table's size, 'block' = 2^k points, and run the kernel without the GIL."""
    cdef Py_ssize_t size = g.width, block = 1
    cdef int k = 0
    if g.ring.p != 2:
        with nogil:
            return fill_odd(g, start, n, out)
    if n == 1 and not g.nested:  # under the GIL, which guards the cursor
        add_columns(g, &g.cursor[0], g.cursor_index ^ start, 0)
        g.cursor_index = start
        vn_emit(out, &g.cursor[0], g.d, NO_OFFSET, TILE_WORDS, form_of(g, out), g.align, 0)
        return 0
    # Moving the offset costs about two points, so wide nets get a larger table.
    while k < g.depth and 4 * block <= n and 2 * block * size <= (
        40 * TABLE_WORDS if block < 8 else TABLE_WORDS
    ):
        block *= 2
        k += 1
    cdef void* memory = malloc(((2 * block + 2) * size + 2 * TILE_WORDS) * sizeof(u64) + 64)
    if not memory:
        raise MemoryError
    cdef u64* scratch = <u64*>(<char*>memory + (64 - <size_t>memory % 64))  # on a cache line
    with nogil:
        fill_binary(g, start, n, out, k, scratch)
    free(memory)
    return 0


cdef inline void add_columns(Generator g, u64* point, u64 bits, int first) noexcept nogil:
    """Add column first + k for each bit k that is set."""
    cdef Py_ssize_t i, width = g.width
    cdef const u64* column
    while bits:
        column = &g.state[(first + ctz(bits)) * width]
        for i in range(width):
            point[i] ^= column[i]
        bits &= bits - 1


cdef inline int form_of(Generator g, element* out) noexcept nogil:
    if element is double:
        return VN_DOUBLE_CENTRED if g.scrambled else VN_DOUBLE if g.align >= 12 else VN_DOUBLE_53
    elif element is float:
        return VN_FLOAT_CENTRED if g.scrambled else VN_FLOAT
    else:
        return VN_WORD


cdef inline void make_tile(u64* tile, const u64* point, Py_ssize_t width, Py_ssize_t period,
                           int shift, u64 exponent) noexcept nogil:
    """Repeat a point to `period` words."""
    cdef Py_ssize_t i
    for i in range(width):
        tile[i] = point[i] >> shift | exponent
    while width < period:
        memcpy(tile + width, tile, min(width, period - width) * sizeof(u64))
        width *= 2


cdef void fill_binary(Generator g, u64 start, Py_ssize_t n, element* out, int k,
                      u64* table) noexcept nogil:
    cdef Py_ssize_t count, width = g.width, block = (<Py_ssize_t>1) << k
    cdef Py_ssize_t first = start & (block - 1), period = width
    cdef u64 index = start >> k, changed = index, exponent = 0
    cdef int j, shift = 0, form = form_of(g, out)
    cdef double one = 1 - VN_ULP * g.scrambled
    cdef bint ready = not g.nested and (form == VN_DOUBLE or form == VN_DOUBLE_CENTRED)
    while period < min(TILE_WORDS, block * width) and not (ready and vn_can_hold(period)):
        period *= 2
    cdef bint owen = g.nested and g.ring.q == 2
    cdef Py_ssize_t reach = min(block * width, width + VN_OWEN_RUN) if owen else period  # of a tile
    cdef u64* tile = table + block * width
    cdef u64* offset = tile + max(period, reach)
    cdef u64* words = offset + width
    if ready and (period > width or vn_can_hold(period)):
        form, shift, exponent = VN_READY, 12, vn_as_word(1)  # out of the inner loop
    elif reach == width:  # a wide point is its own tile
        offset = tile
    memset(table, 0, width * sizeof(u64))
    for j in range(k):
        make_tile(tile, &g.state[j * width], width, period, shift, 0)
        vn_emit(table + (width << j), table, width << j, tile, period, VN_WORD, 0, 0)
    memcpy(offset, &g.state[g.depth * width], width * sizeof(u64))
    while n:
        add_columns(g, offset, changed, k)
        if offset != tile:
            make_tile(tile, offset, width, reach, shift, exponent)
        count = min(n, block - first)
        if owen and form == VN_DOUBLE_CENTRED and g.interlacing == 1:
            vn_owen(out, table + first * width, count * width, tile, &g.split_keys[0], width, True)
        elif g.nested:
            if owen:
                vn_owen(words, table + first * width, count * width, tile, &g.split_keys[0], width,
                        False)
            else:
                vn_emit(words, table + first * width, count * width, tile, period, VN_WORD, 0, 0)
            g.finish(words, count * width)
            vn_emit(out, words, count * g.d, NO_OFFSET, TILE_WORDS, form, g.align, 0)
        else:
            vn_emit(out, table + first * width, count * width, tile, period, form, g.align, one)
        out += count * g.d
        n -= count
        first = 0
        changed = index ^ (index + 1)
        index += 1


cdef int fill_odd(Generator g, u64 start, Py_ssize_t n, element* out) except -1 nogil:
    cdef int form = VN_INTEGER
    if element is double:
        form = VN_CENTRE if g.scrambled else VN_RATIO
    elif element is float:
        form = VN_CENTRE_FLOAT if g.scrambled else VN_RATIO_FLOAT
    if not g.nested:
        return g.odd.fill(start, n, out, form)
    cdef Py_ssize_t count = min(n, max(TABLE_WORDS // g.width, 1))
    cdef u64* words = <u64*>malloc(count * g.width * sizeof(u64))
    if not words:
        raise MemoryError
    try:
        while count:
            g.odd.fill(start, count, words, VN_INTEGER)
            g.finish(words, count * g.width)
            g.odd.convert(out, words, count * g.d, form)
            start += count
            out += count * g.d
            n -= count
            count = min(n, count)
    finally:
        free(words)
    return 0
