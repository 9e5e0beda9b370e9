from .._base._words cimport Radix, u32, u64

cdef extern from "_floats.h" nogil:
    enum:
        VN_INTEGER, VN_RATIO, VN_CENTRE, VN_RATIO_FLOAT, VN_CENTRE_FLOAT


cdef class OddNet:
    cdef Radix p
    cdef int depth
    cdef Py_ssize_t width
    cdef double scale            # p^digits
    cdef Py_ssize_t bundle       # coordinates that are stored together
    cdef Py_ssize_t planes       # of a bundle, each with 32 bits for a coordinate
    cdef u32* columns            # and after them the shift, each as a row of one point
    cdef object memory

    cdef void store(self, Py_ssize_t k, Py_ssize_t i, u64 x) noexcept
    cdef void add(self, u32* out, const u32* a, const u32* b, Py_ssize_t length) noexcept nogil
    cdef bint emit(self, void* out, const u32* table, const u32* offset, Py_ssize_t rows,
                   Py_ssize_t length, int form) noexcept nogil
    cdef void convert(self, void* out, const u64* words, Py_ssize_t n, int form) noexcept nogil
    cdef int fill(self, u64 start, Py_ssize_t n, void* out, int form) except -1 nogil


cdef OddNet odd_net(int p, int digits, int depth, Py_ssize_t width)
