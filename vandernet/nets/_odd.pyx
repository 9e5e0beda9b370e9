"""Points in odd characteristic p, as digitwise sums of a table and an offset.

Point n is the shift plus the sum of digit_k(n) times column k, with each digit taken modulo p.
A row is a few consecutive points side by side, enough to fill the vectors. A block is the rows of
the table, each plus the same offset. `OddNet` walks through the blocks, and its two subclasses
store and add the digits: `ByteNet` in vectors, and its portable twin `WordNet` in 64-bit words.
"""

cimport cython
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

import numpy as np

from .._base._words cimport (
    Lanes, ctz, detect_cpu, lanes, lanes_add, lanes_pack, pop_digit, radix, u8,
)

cdef extern from "_odd.h" nogil:
    enum:
        VN_BUNDLE, VN_PLANES
    ctypedef struct vn_bytes:
        int p, limbs, byte, pair
        double scale
        u8 look[3][16]
    size_t vn_item_size(int form)
    void vn_odd_convert(void* out, const u64* words, size_t n, int form, double scale)
    void vn_add_bundles(const vn_bytes* x, u32* out, const u32* a, const u32* b, size_t bundles)
    bint vn_emit_bundles(const vn_bytes* x, void* out, const u32* table, const u32* offset,
                         size_t rows, size_t length, int form)

cdef bint HAS_VECTORS = detect_cpu()

cdef enum:
    LINE = 64              # bytes in a cache line, and in one plane of a bundle
    FILLED = 8             # lanes of a row for each empty one, or else the row gets more points
    LEAST_ROWS = 24        # in a call; with fewer, a longer row costs more to set up than it saves
    ENOUGH_ROWS = 24       # in a table; with fewer, moving the offset takes a noticeable time
    FEW_WORDS = 64         # with fewer at a time, converting them is mostly the cost of a call
    SMALL_TABLE = 16384    # bytes, half of a small L1 cache: more rows than enough must fit there
    LARGE_TABLE = 655360   # bytes; a table that overflows the L2 cache is slower than none


# How a call is cut up. The lowest digits of an index count the points of a row, the next ones the
# rows of a block, and the others the blocks.
cdef struct Plan:
    Py_ssize_t points, rows
    int row_digits, block_digits  # of the points in a row, and in a block
    int moving_digits             # the higher ones are the same for all points of the call


cdef OddNet odd_net(int p, int digits, int depth, Py_ssize_t width):
    """Room for `depth` columns and a shift, each of `width` integers of so many base-p digits."""
    cdef OddNet net
    if HAS_VECTORS and digits <= 4 * digits_in_a_pair(p):
        net = ByteNet(p, digits)
    else:
        net = WordNet(p, digits)
    net.p, net.scale, net.depth, net.width = radix(p), (<object>p) ** digits, depth, width
    cdef u8[::1] memory = np.zeros((depth + 1) * size_of(net, width) * sizeof(u32) + LINE, np.uint8)
    net.memory, net.columns = memory.base, aligned(&memory[0])
    return net


cdef class OddNet:
    cdef void store(self, Py_ssize_t k, Py_ssize_t i, u64 x) noexcept:
        """Set coordinate i of column k, or of the shift if k is the depth."""

    cdef void add(self, u32* out, const u32* a, const u32* b, Py_ssize_t length) noexcept nogil:
        """Add two rows of so many coordinates; `out` may be either."""

    cdef bint emit(self, void* out, const u32* table, const u32* offset, Py_ssize_t rows,
                   Py_ssize_t length, int form) noexcept nogil:
        """Write rows of the table plus the offset, and less than a bundle of junk after them.

        Returns whether it could. It always can in the form VN_INTEGER, which `convert` takes, and
        a `WordNet` knows no other.
        """

    cdef void convert(self, void* out, const u64* words, Py_ssize_t n, int form) noexcept nogil:
        vn_odd_convert(out, words, n, form, self.scale)

    cdef int fill(self, u64 start, Py_ssize_t n, void* out, int form) except -1 nogil:
        """Write the n points from index `start` on."""
        cdef Plan plan = plan_of(self, start, n)
        cdef Py_ssize_t length = plan.points * self.width, size = size_of(self, length)
        cdef Py_ssize_t copies = plan.moving_digits - plan.row_digits if plan.points > 1 else 0
        cdef void* memory = malloc(
            (plan.rows + 2 + copies) * size * sizeof(u32)
            + (plan.rows * length + self.bundle + FEW_WORDS) * sizeof(u64) + LINE
        )
        if not memory:
            raise MemoryError
        cdef u32* table = aligned(memory)
        cdef u32* offset = table + plan.rows * size
        cdef u32* spare = offset + size
        cdef u32* columns = spare + size  # as rows, from column `row_digits` on
        cdef u64* words = <u64*>(columns + copies * size)
        cdef const u32* terms
        cdef u32 digit[64]
        cdef Py_ssize_t first = start % (plan.points * plan.rows), count, row, rows, waiting = 0
        # The points that a row's junk overwrites.
        cdef Py_ssize_t junk = (padded(self, length) - length + self.width - 1) // self.width
        cdef size_t item = vn_item_size(form)
        cdef bint direct = self.bundle > 1 or form == VN_INTEGER
        if plan.points > 1:  # only in a ByteNet, as the bundles of a WordNet have no empty lanes
            find_point(self, table, start - first, digit, spare)
            spread_row(self, plan, offset, table)
            for row in range(copies):
                spread_column(self, plan, columns + row * size,
                              self.columns + (plan.row_digits + row) * size_of(self, self.width))
        else:
            find_point(self, offset, start - first, digit, spare)
            columns = self.columns
        tabulate(self, table, plan.rows, columns, length)
        row, first = first // plan.points, first % plan.points
        while True:
            rows = 0 if first else plan.rows - row
            if rows * plan.points > n - junk:
                rows = max(n - junk, 0) // plan.points
            count = rows * plan.points
            terms = table + row * size
            if direct and rows and self.emit(out, terms, offset, rows, length, form):
                out = <char*>out + count * self.width * item
            else:
                if not rows:  # part of a row, or one with no room after it
                    rows, count = 1, min(n, plan.points - first)
                self.emit(words + waiting, terms, offset, rows, length, VN_INTEGER)
                waiting += count * self.width
                if direct or waiting >= FEW_WORDS or count == n:
                    self.convert(out, words + first * self.width, waiting, form)
                    out, waiting = <char*>out + waiting * item, 0
            n -= count
            if not n:
                break
            row, first = row + rows, 0
            if row == plan.rows:
                row = 0
                step(self, offset, columns + (plan.block_digits - plan.row_digits) * size,
                     digit + plan.block_digits, plan.moving_digits - plan.block_digits, length)
        free(memory)
        return 0


cdef inline u32* aligned(void* memory) noexcept nogil:
    return <u32*>(<char*>memory + (LINE - <size_t>memory % LINE))


cdef inline Py_ssize_t padded(OddNet net, Py_ssize_t length) noexcept nogil:
    """So many coordinates, rounded up to whole bundles."""
    return (length + net.bundle - 1) & -net.bundle


cdef inline Py_ssize_t size_of(OddNet net, Py_ssize_t length) noexcept nogil:
    """The 32-bit words in a row of so many coordinates."""
    return padded(net, length) * net.planes


cdef inline Py_ssize_t place_of(OddNet net, Py_ssize_t i) noexcept nogil:
    """Where a row has the first plane of coordinate i. Its others follow, a bundle apart."""
    return (i & -net.bundle) * net.planes + (i & (net.bundle - 1))


cdef Plan plan_of(OddNet net, u64 start, Py_ssize_t n) noexcept nogil:
    cdef Plan plan
    cdef Py_ssize_t p = net.p.base, length = net.width
    cdef u64 last = start + (n - 1)
    plan.points = plan.rows = 1
    plan.row_digits = plan.moving_digits = 0
    while start != last and plan.moving_digits < net.depth:
        pop_digit(net.p, &start)
        pop_digit(net.p, &last)
        plan.moving_digits += 1
    while (FILLED * (padded(net, length) - length) > length
           and LEAST_ROWS * p * plan.points <= n and plan.row_digits < plan.moving_digits):
        plan.points *= p
        plan.row_digits += 1
        length *= p
    plan.block_digits = plan.row_digits
    # A row of the table costs as much as a move of the offset, so there are about as many of each.
    while (p * plan.rows * plan.rows * plan.points <= n and plan.block_digits < plan.moving_digits
           and p * plan.rows * size_of(net, length) * <Py_ssize_t>sizeof(u32)
           <= (LARGE_TABLE if plan.rows < ENOUGH_ROWS else SMALL_TABLE)):
        plan.rows *= p
        plan.block_digits += 1
    return plan


cdef void find_point(OddNet net, u32* point, u64 index, u32* digit, u32* spare) noexcept nogil:
    """Write the point of that index as a row, and the index's digits."""
    cdef Py_ssize_t size = size_of(net, net.width)
    cdef const u32* multiple
    cdef u32 c
    cdef int k
    memcpy(point, net.columns + net.depth * size, size * sizeof(u32))
    for k in range(net.depth):
        c = digit[k] = <u32>pop_digit(net.p, &index) if index else 0
        multiple = net.columns + k * size
        while c:  # by doubling
            if c & 1:
                net.add(point, point, multiple, net.width)
            c >>= 1
            if c:
                net.add(spare, multiple, multiple, net.width)
                multiple = spare


cdef inline void step(OddNet net, u32* row, const u32* columns, u32* digit, int digits,
                      Py_ssize_t length) noexcept nogil:
    """Count the digits up by one. Each that steps or wraps adds its column once."""
    cdef int k
    for k in range(digits):
        net.add(row, row, columns + k * size_of(net, length), length)
        digit[k] += 1
        if digit[k] < net.p.base:
            return
        digit[k] = 0


cdef void spread_row(OddNet net, Plan plan, u32* row, u32* point) noexcept nogil:
    """Fill a row with the points from `point` on, which is used up."""
    cdef u32 digit[64]
    cdef Py_ssize_t at, i, k, planes = net.planes
    cdef u32* to
    cdef const u32* source
    memset(digit, 0, plan.row_digits * sizeof(u32))
    memset(row, 0, size_of(net, plan.points * net.width) * sizeof(u32))
    for at in range(plan.points):
        for i in range(net.width):
            to, source = row + place_of(net, at * net.width + i), point + place_of(net, i)
            for k in range(VN_PLANES):  # a loop of fixed length is unrolled
                to[k * VN_BUNDLE] = source[k * VN_BUNDLE]
            if planes > VN_PLANES:
                for k in range(VN_PLANES, 2 * VN_PLANES):
                    to[k * VN_BUNDLE] = source[k * VN_BUNDLE]
        step(net, point, net.columns, digit, plan.row_digits, net.width)


cdef void spread_column(OddNet net, Plan plan, u32* row, const u32* column) noexcept nogil:
    """Fill a row with copies of a column, which has fewer than FILLED bundles' coordinates."""
    cdef u32 cycle[(FILLED + 1) * VN_BUNDLE]  # a plane of the column, and its beginning again
    cdef Py_ssize_t i, k, phase, width = net.width, planes = net.planes, lag = VN_BUNDLE % width
    for k in range(planes):
        for i in range(padded(net, width) // VN_BUNDLE):
            memcpy(cycle + i * VN_BUNDLE, column + (i * planes + k) * VN_BUNDLE, LINE)
        for i in range(VN_BUNDLE):
            cycle[width + i] = cycle[i]
        phase = 0
        for i in range(padded(net, plan.points * width) // VN_BUNDLE):
            memcpy(row + (i * planes + k) * VN_BUNDLE, cycle + phase, LINE)
            phase += lag - width if phase + lag >= width else lag


cdef void tabulate(OddNet net, u32* table, Py_ssize_t rows, const u32* columns,
                   Py_ssize_t length) noexcept nogil:
    """The first so many combinations of the columns, which are a power of p."""
    cdef Py_ssize_t i, done = 1, size = size_of(net, length), p = net.p.base
    memset(table, 0, size * sizeof(u32))
    while done < rows:
        for i in range(done, done * p):
            net.add(table + i * size, table + (i - done) * size, columns, length)
        columns += size
        done *= p


cdef inline int digits_in_a_pair(int p) noexcept:
    """As many as 15 bits hold, since the vectors multiply signed pairs of bytes."""
    return 9 if p == 3 else 6 if p == 5 else 5 if p == 7 else 4 if p <= 13 else 0


@cython.final
cdef class ByteNet(OddNet):
    """For p up to 13. A coordinate is one or two limbs, of two pairs of bytes each.

    The two bytes of a pair stand for the same number of digits, and an odd digit comes last. For
    p > 3 the j-th digit of each byte is in plane j, and the odd digit in the low byte of plane 2.
    For p = 3 it is bit j that says, in plane 0, that this digit is at least 1, and in plane 1
    that it is 2; plane 2 has the values of the bytes, and the odd digit is the high byte's fifth.
    """

    cdef vn_bytes bytes
    cdef Radix limb
    cdef u32 code[18][13][VN_PLANES]  # what each digit of a limb adds to the planes, by its value

    def __cinit__(self, int p, int digits):
        cdef int pair = digits_in_a_pair(p), byte = pair // 2, k, j, v, shift
        cdef int[5] power = [1, p, p * p, p * p * p, p * p * p * p]
        self.bytes.p, self.bytes.scale = p, (<object>p) ** digits
        self.bytes.limbs = 1 if digits <= 2 * pair else 2
        self.bytes.byte, self.bytes.pair = power[byte], (<object>p) ** pair
        self.limb = radix(self.bytes.pair * self.bytes.pair)
        self.bundle, self.planes = VN_BUNDLE, VN_PLANES * self.bytes.limbs
        for v in range(16):
            if p == 3:  # what a byte loses if the digits of the bits of v wrap, or its fifth does
                for j in range(4):
                    self.bytes.look[0][v] += (v >> j & 1) * power[j + 1]
                self.bytes.look[1][v] = (v & 1) * p * power[4]
            else:
                for j in range(byte):
                    self.bytes.look[j][v] = v % p * power[j]
        for k in range(2 * pair):
            shift = 16 * (k // pair)
            j = k % pair
            if j >= byte:
                j -= byte
                shift += 8 if j < byte or p == 3 else 0
            for v in range(p):
                if p == 3:
                    self.code[k][v][0] = (v >= 1) << (shift + j)
                    self.code[k][v][1] = (v == 2) << (shift + j)
                    self.code[k][v][2] = <u32>(v * power[j]) << shift
                else:
                    self.code[k][v][j] = <u32>v << shift

    cdef void store(self, Py_ssize_t k, Py_ssize_t i, u64 x) noexcept:
        cdef u32* to = self.columns + k * size_of(self, self.width) + place_of(self, i)
        cdef u64 high = x
        cdef u64 low = pop_digit(self.limb, &high)
        cdef const u32* of_low
        cdef const u32* of_high
        cdef u32 planes[2 * VN_PLANES]
        cdef int j = 0, plane
        memset(planes, 0, sizeof(planes))
        while low | high:  # both at once, since each division waits for the last
            of_low = self.code[j][pop_digit(self.p, &low)]
            of_high = self.code[j][pop_digit(self.p, &high)]
            for plane in range(VN_PLANES):
                planes[plane] += of_low[plane]
                planes[VN_PLANES + plane] += of_high[plane]
            j += 1
        for plane in range(self.planes):
            to[plane * VN_BUNDLE] = planes[plane]

    cdef void add(self, u32* out, const u32* a, const u32* b, Py_ssize_t length) noexcept nogil:
        vn_add_bundles(&self.bytes, out, a, b, padded(self, length) // VN_BUNDLE)

    cdef bint emit(self, void* out, const u32* table, const u32* offset, Py_ssize_t rows,
                   Py_ssize_t length, int form) noexcept nogil:
        return vn_emit_bundles(&self.bytes, out, table, offset, rows, length, form)


# A coordinate of a WordNet: its digits in two words of lanes, and its value.
cdef struct Odd:
    u64 low
    u64 high
    u64 value


cdef struct OddAdder:
    Lanes lanes
    u64 gather
    bint wide
    const u64* losses


@cython.final
cdef class WordNet(OddNet):
    """For any p, and any processor. A row is an array of `Odd`."""

    cdef OddAdder adder
    cdef int half  # of the digits
    cdef u64 losses[6][512]

    def __cinit__(self, int p, int digits):
        """Tabulate what a digitwise sum loses against the integer sum.

        It loses p^(k+1) for each digit k that wraps. As in _space.pyx, a multiplication
        gathers a word's flags for those digits at its top, where they index the tables.
        """
        cdef u64 loss[2][27]
        cdef u64 place = 1
        cdef int h, j, k, v, width, count, window
        self.bundle, self.planes = 1, sizeof(Odd) // sizeof(u32)
        self.adder.lanes = lanes(p)
        self.half = (digits + 1) // 2
        width = self.adder.lanes.width
        count = (self.half + width - 1) // width
        while (self.half + count - 1) // count * (count * width + 1) > 67:  # must fit the word
            count += 1
        window = count * width
        self.adder.wide = window > 18
        memset(loss, 0, sizeof(loss))
        for h in range(2):
            for k in range(self.half):
                j = k // count
                self.adder.gather |= (<u64>1) << (66 - (j + 1) * window - j)
                place *= p
                loss[h][27 - window + k % count * width + width - 1 - j] = place
        self.adder.losses = &self.losses[0][0]
        for j in range(6):
            for v in range(1, 512):
                self.losses[j][v] = self.losses[j][v & (v - 1)]
                self.losses[j][v] += loss[j % 2][18 - j // 2 * 9 + ctz(v)]

    cdef void store(self, Py_ssize_t k, Py_ssize_t i, u64 x) noexcept:
        cdef Odd* to = <Odd*>self.columns + k * self.width + i
        to.value = x
        to.low = lanes_pack(&self.adder.lanes, &x, self.half)
        to.high = lanes_pack(&self.adder.lanes, &x, self.half)

    cdef void add(self, u32* out, const u32* a, const u32* b, Py_ssize_t length) noexcept nogil:
        odd_add(&self.adder, <Odd*>out, <const Odd*>a, <const Odd*>b, length)

    cdef bint emit(self, void* out, const u32* table, const u32* offset, Py_ssize_t rows,
                   Py_ssize_t length, int form) noexcept nogil:
        odd_values(self.adder, <const Odd*>table, <const Odd*>offset, <u64*>out, rows, length)
        return True


cdef inline u64 odd_value(const OddAdder* x, Odd a, Odd b) noexcept nogil:
    """The value of the digitwise sum, without forming its digits."""
    cdef u64 low = ((a.low + (b.low + x.lanes.bias) & x.lanes.spare) >> 2) * x.gather
    cdef u64 high = ((a.high + (b.high + x.lanes.bias) & x.lanes.spare) >> 2) * x.gather
    cdef const u64* losses = x.losses
    cdef u64 value = a.value + b.value - losses[low >> 55] - losses[512 + (high >> 55)]
    value -= losses[1024 + (low >> 46 & 511)] + losses[1536 + (high >> 46 & 511)]
    if x.wide:
        value -= losses[2048 + (low >> 37 & 511)] + losses[2560 + (high >> 37 & 511)]
    return value


cdef void odd_values(OddAdder x, const Odd* table, const Odd* offset, u64* out, Py_ssize_t count,
                     Py_ssize_t width) noexcept nogil:
    """The values of a block, along whichever of its sides is the longer."""
    cdef Py_ssize_t i, j
    cdef Odd mine
    if count < width:
        for i in range(count):
            for j in range(width):
                out[i * width + j] = odd_value(&x, table[i * width + j], offset[j])
    else:
        for j in range(width):
            mine = offset[j]
            for i in range(count):
                out[i * width + j] = odd_value(&x, table[i * width + j], mine)


cdef inline void odd_add(const OddAdder* adder, Odd* out, const Odd* a, const Odd* b,
                         Py_ssize_t width) noexcept nogil:
    cdef OddAdder x = adder[0]
    cdef Py_ssize_t i
    for i in range(width):
        out[i].value = odd_value(&x, a[i], b[i])
        out[i].low = lanes_add(&x.lanes, a[i].low, b[i].low)
        out[i].high = lanes_add(&x.lanes, a[i].high, b[i].high)
