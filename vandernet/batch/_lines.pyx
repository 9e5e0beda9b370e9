"""Lines of a journal, written without the GIL. They are those of `Journal.record`.

Threads that took the GIL to record each small job would spend more time waiting than searching.
"""

cimport cython
from libc.errno cimport ENOSPC, errno
from libc.stdio cimport snprintf
from libc.string cimport memcpy

from .._base._words cimport i64, u8, u32, u64
from ..search._small cimport Listener

cdef extern from * nogil:
    """
    #ifdef _WIN32
    #include <io.h>
    #define vn_write(file, data, size) _write(file, data, (unsigned)(size))
    #else
    #include <unistd.h>
    #define vn_write write
    #endif
    """
    Py_ssize_t write "vn_write"(int file, const void* data, size_t size)

cdef enum:
    CHECKSUM = 9  # bytes at the start of a line: eight digits and a space
    FIXED = 256   # bytes of a line but for its alphas, at most
    AN_ALPHA = 22
    KEY = 64      # the digits of a job's key


cdef u32 crc32(const char* text, Py_ssize_t size) noexcept nogil:
    """That of zlib."""
    cdef u32 rest = 0xFFFFFFFFU
    cdef Py_ssize_t i
    cdef int _bit
    for i in range(size):
        rest ^= <u8>text[i]
        for _bit in range(8):
            rest = rest >> 1 ^ (0xEDB88320U & (0 - (rest & 1)))
    return ~rest


@cython.final
cdef class Appender(Listener):
    """Appends the line of each search of a group to a file, in one write.

    `keys` are the jobs' keys end to end, and no job has more than `most` alphas. After a failure
    `error` is its errno.
    """

    cdef int file
    cdef const u8[::1] keys
    cdef const u64[::1] moduli
    cdef u8[::1] line
    cdef readonly int error

    def __cinit__(self, int file, keys, moduli, Py_ssize_t most):
        self.file, self.keys, self.moduli = file, keys, moduli
        self.line = bytearray(FIXED + AN_ALPHA * most)

    cdef bint hear(self, Py_ssize_t i, const u64* alpha, Py_ssize_t s,
                   i64 microseconds) noexcept nogil:
        cdef char* line = <char*>&self.line[0]
        cdef char checksum[CHECKSUM + 1]
        cdef Py_ssize_t j, written, size = CHECKSUM, room = self.line.shape[0]
        size += snprintf(line + size, room - size, b'{"job": "%.*s", "modulus": %llu, "alpha": [',
                         <int>KEY, <const char*>&self.keys[i * KEY],
                         <unsigned long long>self.moduli[i])
        for j in range(s):
            size += snprintf(line + size, room - size, b"%llu, ", <unsigned long long>alpha[j])
        size -= 2  # the last comma
        size += snprintf(line + size, room - size, b'], "seconds": %lld.%06lld}\n',
                         <long long>(microseconds // 1000000), <long long>(microseconds % 1000000))
        snprintf(checksum, CHECKSUM + 1, b"%08x ", crc32(line + CHECKSUM, size - CHECKSUM - 1))
        memcpy(line, checksum, CHECKSUM)
        written = write(self.file, line, size)
        if written != size:
            self.error = errno if written < 0 else ENOSPC
        return written == size
