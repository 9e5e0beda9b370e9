from .._base._words cimport i64, u64


cdef class Listener:
    cdef bint hear(self, Py_ssize_t i, const u64* alpha, Py_ssize_t s,
                   i64 microseconds) noexcept nogil
