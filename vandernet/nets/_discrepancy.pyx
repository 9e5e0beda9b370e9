"""The exact star discrepancy, by branch and bound over the critical boxes."""

cimport cython

import numpy as np

from .._base._words cimport i64


@cython.final
cdef class Boxes:
    """The corners of the boxes, one coordinate at a time.

    The supremum is reached at an open box with too few points or a closed one with too
    many, and each side of such a box is 1 or touches a point that the other sides admit.
    """

    cdef const double[:, ::1] x
    cdef int[:, ::1] inside
    cdef object poll
    cdef double best, share
    cdef i64 work

    def __cinit__(self, const double[:, ::1] x, poll):
        """x[j] holds coordinate j of the points, which are sorted by the last coordinate."""
        self.x = x
        self.poll = poll
        self.share = 1.0 / x.shape[1]
        self.inside = np.tile(np.arange(x.shape[1], dtype=np.intc), (x.shape[0], 1))

    def discrepancy(self):
        with nogil:
            self.descend(0, <int>self.x.shape[1], 1, False)
            self.descend(0, <int>self.x.shape[1], 1, True)
        return self.best

    cdef int descend(self, int j, int count, double volume, bint closed) except -1 nogil:
        cdef const double* x = &self.x[j, 0]
        cdef const int* inside = &self.inside[j, 0]
        cdef int* kept
        cdef double side, best = self.best
        cdef int i, k, size
        self.work += count + 1
        if self.work > 1 << 22:
            self.work = 0
            with gil:
                self.poll()
        if (count * self.share if closed else volume) <= best:
            return 0
        if j == self.x.shape[0] - 1:
            if closed:
                for i in range(count):
                    best = max(best, (i + 1) * self.share - volume * x[inside[i]])
            else:
                best = max(best, volume - count * self.share)
                for i in range(count):
                    best = max(best, volume * x[inside[i]] - i * self.share)
            self.best = best
            return 0
        kept = &self.inside[j + 1, 0]
        for i in range(count + (not closed)):
            side = x[inside[i]] if i < count else 1
            size = 0
            for k in range(count):
                kept[size] = inside[k]
                size += x[inside[k]] <= side if closed else x[inside[k]] < side
            self.work += count
            self.descend(j + 1, size, volume * side, closed)
        return 0
