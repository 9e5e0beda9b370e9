cimport cython

from .._base._words cimport i64, u64


# 2^exponent times twofold numbers, one for each point. No high part exceeds `peak` in size.
cdef struct Row:
    double* values
    i64 exponent
    double peak


@cython.final
cdef class Terms:
    cdef object poll
    cdef Py_ssize_t n, orders, dimension, visited
    cdef int component
    cdef bint by_order
    cdef const double[:, :, ::1] factors
    cdef const double[:, ::1] weights
    cdef const double[::1] mantissas
    cdef const i64[::1] exponents
    cdef double[:, ::1] room
    cdef Row inner, outer, work
    cdef Row* sums

    cdef int accumulate(self, Row* out, double c, i64 exponent, const Row* x,
                        const Row* y) except -1 nogil
    cdef int visit(self) except -1 nogil
    cdef int begin_dimension(self) except -1 nogil
    cdef int end_dimension(self) except -1 nogil
    cdef int add_component(self, const u64* x, Py_ssize_t stride) except -1 nogil
    cdef const Row* table(self) except NULL nogil
