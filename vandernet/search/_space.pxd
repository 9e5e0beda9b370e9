cimport cython

from .._base._words cimport Lanes, lanes_add, u8, u32, u64

cdef enum:
    MAX_LEVELS = 32


# A vector for odd p: its digits in lanes, and the integer that they spell.
cdef struct Vector:
    u64 lanes
    u64 index


# What adds two such vectors. The sum's index is the sum of the indices, less p^(k+1)
# for each digit k that wraps. One multiplication gathers those flags into a short key.
cdef struct Adder:
    Lanes lanes
    u64 gather
    int shift
    const u32* loss


cdef inline u64 index_of_sum(const Adder* x, Vector a, Vector b) noexcept nogil:
    cdef u64 flags = (a.lanes + (b.lanes + x.lanes.bias)) & x.lanes.spare
    return a.index + b.index - x.loss[flags * x.gather >> x.shift]


cdef inline Vector vector_sum(const Adder* x, Vector a, Vector b) noexcept nogil:
    cdef Vector total
    total.index = index_of_sum(x, a, b)
    total.lanes = lanes_add(&x.lanes, a.lanes, b.lanes)
    return total


@cython.final
cdef class Space:
    cdef readonly int p, n
    cdef Adder adder
    cdef int piece_bits, pieces
    cdef u32 piece_size
    cdef u32[::1] piece_value, losses, inverse
    cdef u8[::1] ruler

    cdef u64 pack(self, u64 index) noexcept nogil
    cdef u64 index(self, u64 packed) noexcept nogil
    cdef u64 times(self, u64 x, u32 c) noexcept nogil
    cdef bint dual_basis(self, const u64* rows, int first, u64* basis) noexcept nogil
    cdef bint odd_dual_basis(self, const u64* rows, int first, u64* basis) noexcept nogil
