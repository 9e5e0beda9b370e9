"""One pass over a block of values, for each output:

    centre   = the median of a few values, spread evenly over the block
    sums[c]  = the sum of value - centre over run c of the block
    distance = the sum of |value - centre|
    tops     = the greatest of these distances, in falling order
    rows     = where those are in the block

Sums are pairwise, in an order that depends on the block's length alone.
"""

from libc.math cimport fabs, hypot

import numpy as np

cdef enum:
    SAMPLE = 31  # values of which the centre is the median
    LEAF = 16    # terms that are added one after another


cdef double pairwise(const double* x, Py_ssize_t n) noexcept nogil:
    cdef double even = 0, odd = 0
    cdef Py_ssize_t k
    if n > LEAF:
        return pairwise(x, n // 2) + pairwise(x + n // 2, n - n // 2)
    for k in range(n // 2):
        even += x[2 * k]
        odd += x[2 * k + 1]
    return even + odd + (x[n - 1] if n % 2 else 0)


cdef inline Py_ssize_t insert(double* falling, Py_ssize_t last, double x) noexcept nogil:
    """Put x in its place among falling[:last], whose lesser entries move one place on."""
    while last and falling[last - 1] < x:
        falling[last] = falling[last - 1]
        last -= 1
    falling[last] = x
    return last


cdef double typical(const double* x, Py_ssize_t n) noexcept nogil:
    cdef double falling[SAMPLE]
    cdef Py_ssize_t k, count = min(n, <Py_ssize_t>SAMPLE)
    falling[0] = x[0]
    for k in range(1, count):
        insert(falling, k, x[k * n // count])
    return falling[(count - 1) // 2]


def summarise(const double[:, :] values, int parts, double[::1] centre, double[:, ::1] sums,
              double[::1] distance, double[:, ::1] tops, Py_ssize_t[:, ::1] rows):
    """A complex output has two `parts`: neighbouring columns of values, centre and sums."""
    cdef Py_ssize_t n = values.shape[0], runs = sums.shape[0], last = tops.shape[0] - 1
    cdef Py_ssize_t c, column, k, output, place, later
    cdef double[::1] memory = np.empty(2 * n + last + 1)
    cdef double* rest = &memory[0]
    cdef double* distances = rest + n
    cdef double* greatest = distances + n
    cdef double middle
    with nogil:
        for output in range(distance.shape[0]):
            for column in range(parts * output, parts * (output + 1)):
                for k in range(n):
                    rest[k] = values[k, column]
                middle = centre[column] = typical(rest, n)
                for k in range(n):
                    rest[k] -= middle
                for c in range(runs):
                    sums[c, column] = pairwise(rest + c * (n // runs), n // runs)
                if column == parts * output:
                    for k in range(n):
                        distances[k] = fabs(rest[k])
                else:
                    for k in range(n):
                        distances[k] = hypot(distances[k], rest[k])
            distance[output] = pairwise(distances, n)
            for k in range(last + 1):
                greatest[k] = 0
                rows[output, k] = 0
            for k in range(n):
                if distances[k] > greatest[last]:
                    place = insert(greatest, last, distances[k])
                    for later in range(last, place, -1):
                        rows[output, later] = rows[output, later - 1]
                    rows[output, place] = k
            for k in range(last + 1):
                tops[k, output] = greatest[k]
