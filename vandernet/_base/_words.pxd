# Shared types, and arithmetic on the digits of 64-bit words.
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

ctypedef int64_t i64
ctypedef uint8_t u8
ctypedef uint16_t u16
ctypedef uint32_t u32
ctypedef uint64_t u64

cdef extern from "_cpu.h" nogil:
    int detect_cpu "vn_detect"()
    int ctz "vn_ctz"(u64 x)
    int clz "vn_clz"(u64 x)
    u64 mulhi "vn_mulhi"(u64 a, u64 b)
    void prefetch "vn_prefetch"(const void* address)
    u64 draw "vn_hash"(u64 key, u64 i)
    u64 binary_mul "vn_binary_mul"(u64 a, u64 b, u64 low, u64 barrett, int shift)


# A base whose division is a multiplication by its reciprocal.
cdef struct Radix:
    u64 base
    u64 reciprocal


cdef inline Radix radix(u64 base) noexcept nogil:
    cdef Radix r
    r.base = base
    r.reciprocal = <u64>-1 // base
    return r


cdef inline u64 pop_digit(Radix r, u64* x) noexcept nogil:
    """Remove the lowest digit of x[0] and return it."""
    cdef u64 quotient = mulhi(x[0], r.reciprocal)  # right, or one too small
    cdef u64 digit = x[0] - quotient * r.base
    cdef u64 over = digit >= r.base
    x[0] = quotient + over
    return digit - (r.base & (0 - over))


cdef inline u32 remainder(Radix r, u64 x) noexcept nogil:
    return <u32>pop_digit(r, &x)


cdef inline void to_digits(Radix r, u64 x, u32* digits, int count) noexcept nogil:
    """Write count digits of x, lowest first."""
    cdef int k
    for k in range(count):
        digits[k] = <u32>pop_digit(r, &x)


cdef inline u64 from_digits(Radix r, const u32* digits, int count) noexcept nogil:
    cdef u64 x = 0
    cdef int k
    for k in range(count - 1, -1, -1):
        x = x * r.base + digits[k]
    return x


# Digits modulo an odd prime p, side by side in a word. A lane has one spare bit on
# top, which adding `bias` sets exactly when the lane has reached p.
cdef struct Lanes:
    Radix p
    int width
    u64 spare
    u64 bias


cdef inline Lanes lanes(u64 p) noexcept nogil:
    cdef Lanes x
    cdef u64 ones = 0
    cdef int k
    x.p = radix(p)
    x.width = 65 - clz(p)
    for k in range(64 // x.width):
        ones |= (<u64>1) << (k * x.width)
    x.spare = ones << (x.width - 1)
    x.bias = x.spare - p * ones
    return x


cdef inline u64 lanes_add(const Lanes* x, u64 a, u64 b) noexcept nogil:
    cdef u64 total = a + b
    return total - (((total + x.bias) & x.spare) >> (x.width - 1)) * x.p.base


cdef inline u64 lanes_pack(const Lanes* x, u64* value, int count) noexcept nogil:
    """Move the lowest count digits of value[0] into lanes."""
    cdef u64 word = 0
    cdef int k
    for k in range(count):
        word |= pop_digit(x.p, value) << (k * x.width)
    return word
