cimport cython

from ._base._words cimport Radix, u16, u32, u64


@cython.final
cdef class Ring:
    cdef readonly int p, e, q, m
    cdef Radix prime, radix
    cdef u64 top                # q^m - 1
    cdef u64 low, barrett       # q = 2: see binary_mul
    cdef u32 wrap[64]           # q > 2: the digits of x^m
    cdef int lane, words        # odd prime q: bits in a lane, words in an element
    cdef u64 overflow[40][10]   # odd prime q: x^(m + k), packed
    cdef Ring base              # e > 1: F_q over F_p, tabulated
    cdef u32* log               # NULL unless tabulated
    cdef u16* exp
    cdef u32* zech

    cdef void set_modulus(self, u64 low) noexcept nogil
    cdef bint irreducible(self) noexcept nogil
    cdef u64 add(self, u64 a, u64 b) noexcept nogil
    cdef u64 neg(self, u64 a) noexcept nogil
    cdef u64 mul(self, u64 a, u64 b) noexcept nogil
    cdef u64 pow(self, u64 a, u64 k) noexcept nogil
    cdef u64 mul_packed(self, u64 a, u64 b) noexcept nogil
    cdef u64 mul_tower(self, u64 a, u64 b) noexcept nogil
    cdef void pack(self, u64 a, u64* packed) noexcept nogil
    cdef void invert_all(self, const u64* a, u64* out, Py_ssize_t n) noexcept nogil
    # On the coefficients, F_q:
    cdef u32 digit_neg(self, u32 a) noexcept nogil
    cdef u32 digit_inv(self, u32 a) noexcept nogil
    cdef u32 digit_fma(self, u32 a, u32 b, u32 c) noexcept nogil
    cdef void add_multiple(self, u32* y, u32 c, const u32* x, int n) noexcept nogil
