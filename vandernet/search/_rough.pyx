"""One-byte lower bounds on a table of doubles, so that it fits the cache."""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy

import numpy as np

from .._base._words cimport i64, u8

cdef enum:
    CELLS = 1 << 12  # 16 octaves of 256 cells
    SAMPLE = 1 << 13


@cython.final
cdef class Codebook:
    """Cuts the range of a table into 256 intervals.

    An entry's distance from `low`, plus `unit`, falls into a cell that is read off its
    leading bits. Cells are merged so that the intervals' density goes as the square
    root of the entries', which makes the mean loss least.
    """

    cdef double low, unit
    cdef i64 first
    cdef u8 code[CELLS]

    def __cinit__(self, const double[::1] table, double low, double unit):
        cdef double[::1] weight = np.zeros(CELLS)
        cdef double total = 0, running = 0
        cdef Py_ssize_t i, k
        self.low = low
        self.unit = unit
        memcpy(&self.first, &unit, 8)
        for i in range(1, table.shape[0], table.shape[0] // SAMPLE | 1):
            weight[self.cell(table[i])] += 1
        for k in range(CELLS):
            weight[k] = sqrt(weight[k] * (1 << (k >> 8)))
            total += weight[k]
        for k in range(CELLS):
            self.code[k] = <u8>(255 * running / total)
            running += weight[k]

    cdef inline Py_ssize_t cell(self, double x) noexcept nogil:
        cdef i64 bits
        x = max(x - self.low, 0) + self.unit
        memcpy(&bits, &x, 8)
        return min((bits - self.first) >> 44, <i64>CELLS - 1)

    def encode(self, const double[::1] table, u8[::1] codes, double[::1] least):
        """Write each entry's code, and lower least[code] to the entry."""
        cdef Py_ssize_t i
        cdef u8 code
        with nogil:
            for i in range(table.shape[0]):
                codes[i] = code = self.code[self.cell(table[i])]
                if table[i] < least[code]:
                    least[code] = table[i]
