"""The terms of the criterion IB at many points, in twofold precision, a component at a time.

Dimension j has k components x_(j,1), ..., x_(j,k), and gives the variable

    y_j = prod_l (1 + 2^-l phi(x_(j,l))) - 1.

Under product weights a point's term is prod_j (1 + gamma_j y_j) - 1. Under POD and SPOD weights
it is sum_(o >= 1) Gamma_o U_o, where U_0 = 1 and each dimension adds y_j gamma_j(v) U_(o-v) to
U_o, for v = 1, ..., k; POD weights have v = 1 alone.

The mean of the terms falls almost as N^-k, far below the rounding of a double.
"""

cimport cython
from libc.math cimport frexp
from libc.stdlib cimport calloc, free
from libc.string cimport memset

import numpy as np

from .._base._words cimport clz, detect_cpu
from ._orders cimport largest, scaled

cdef extern from "_twofold.h" nogil:
    ctypedef struct Twofold "vn_twofold":
        double high, low
    void vn_accumulate(double* out, double keep, double c, const double* x, const double* y,
                       size_t n)
    void vn_multiply(double* x, const double* y, size_t n)
    void vn_shift(double* x, double c, size_t n)
    Twofold vn_total(const double* x, size_t n)

detect_cpu()

cdef enum:
    POLL_POINTS = 1 << 21  # visited between two chances to stop: some milliseconds


cdef inline i64 size_of(double x, i64 exponent) noexcept nogil:
    """An e for which x * 2^exponent is just below 2^e in size."""
    cdef int own
    frexp(x, &own)
    return exponent + own


@cython.final
cdef class Terms:
    """The state of the sum at n points.

    `inner` is the product over the components that the current dimension has so far, and `outer`
    is what its y_j will be multiplied by. sums[o - 1] is U_o, or under product weights the term.
    """

    def __cinit__(self, Py_ssize_t n, factors, weights, order, Py_ssize_t orders, poll):
        """factors[l, z] is the twofold factor of component l + 1 at a point with z leading zeros.

        weights[j, v - 1] is gamma_j(v). `order` is None for product weights, and else Gamma_0,
        Gamma_1, ... as a `Wide`. Only so many `orders` are kept. poll() may raise.
        """
        cdef Py_ssize_t o
        self.n, self.factors, self.weights, self.poll = n, factors, weights, poll
        self.orders, self.by_order = orders, order is not None
        if self.by_order:
            self.mantissas, self.exponents = order
        self.room = np.zeros((orders + 3, 2 * n))
        self.sums = <Row*>calloc(orders, sizeof(Row))
        if not self.sums:
            raise MemoryError
        for o in range(orders):
            self.sums[o].values = &self.room[3 + o, 0]
        self.inner.values, self.outer.values = &self.room[0, 0], &self.room[1, 0]
        self.work.values = &self.room[2, 0]
        self.begin_dimension()

    def __dealloc__(self):
        free(self.sums)

    cdef int accumulate(self, Row* out, double c, i64 exponent, const Row* x,
                        const Row* y) except -1 nogil:
        """Add c * 2^exponent * x * y to `out`, which is 0 if its peak is. y may be NULL for 1."""
        cdef double keep = 0, peak = x.peak * y.peak if y else x.peak
        cdef i64 size
        if c == 0 or peak == 0:
            return 0
        exponent += x.exponent + (y.exponent if y else 0)
        size = size_of(peak, size_of(c, exponent))
        if out.peak:
            size = max(size, size_of(out.peak, out.exponent))
            keep = scaled(1, out.exponent - size)
        vn_accumulate(out.values, keep, scaled(c, exponent - size), x.values,
                      y.values if y else NULL, self.n)
        out.exponent, out.peak = size, largest(out.values, self.n)
        return self.visit()

    cdef int visit(self) except -1 nogil:
        """Count a pass over the points, and poll now and then."""
        self.visited += self.n + 64  # as a pass takes some time however short it is
        if self.visited > POLL_POINTS:
            self.visited = 0
            with gil:
                self.poll()
        return 0

    cdef int begin_dimension(self) except -1 nogil:
        """Set `outer` to 1 + the term, or to the sum of gamma_j(v) Gamma_(o+v) U_o."""
        cdef Py_ssize_t o, v, i
        cdef double c
        # The constant row lives in `inner`, which is free until the first component comes.
        for i in range(self.n):
            self.inner.values[i] = 1
        memset(self.inner.values + self.n, 0, self.n * sizeof(double))
        self.inner.exponent, self.inner.peak = 0, 1
        self.component, self.outer.peak = 0, 0
        self.visit()
        if not self.by_order:
            self.accumulate(&self.outer, 1, 0, &self.inner, NULL)
            return self.accumulate(&self.outer, 1, 0, &self.sums[0], NULL)
        for v in range(1, self.weights.shape[1] + 1):
            for o in range(min(self.orders + 1, self.mantissas.shape[0] - v)):
                c = self.mantissas[o + v]
                if self.weights.shape[1] > 1:  # a lone weight would scale all scores alike
                    c *= self.weights[self.dimension, v - 1]
                self.accumulate(&self.outer, c, self.exponents[o + v],
                                &self.sums[o - 1] if o else &self.inner, NULL)
        return 0

    cdef int end_dimension(self) except -1 nogil:
        cdef const double* gamma = &self.weights[self.dimension, 0]
        cdef Row* y = &self.inner
        cdef Py_ssize_t o, v
        vn_shift(y.values, -1, self.n)
        y.peak = largest(y.values, self.n)
        if not self.by_order:
            return self.accumulate(&self.sums[0], gamma[0], 0, y, &self.outer)
        for o in range(self.orders, 0, -1):
            for v in range(1, min(o, self.weights.shape[1]) + 1):
                self.accumulate(&self.sums[o - 1], gamma[v - 1], 0, y,
                                &self.sums[o - v - 1] if o > v else NULL)
        return 0

    cdef int add_component(self, const u64* x, Py_ssize_t stride) except -1 nogil:
        """Take in the next component, whose integer points are x[0], x[stride], ..."""
        cdef const double* factor = &self.factors[self.component, 0, 0]
        cdef Py_ssize_t i, z, n = self.n, digits = self.factors.shape[1] - 1
        cdef Row* product = &self.inner
        cdef double* out = self.work.values if self.component else product.values
        for i in range(n):
            z = digits - 64 + clz(x[i * stride]) if x[i * stride] else digits
            out[i], out[n + i] = factor[2 * z], factor[2 * z + 1]
        self.visit()
        if self.component:
            vn_multiply(product.values, out, n)
        product.peak *= factor[2 * digits]
        self.component += 1
        if self.component == self.factors.shape[0]:
            self.end_dimension()
            self.dimension += 1
            if self.dimension < self.weights.shape[0]:
                self.begin_dimension()
        return 0

    cdef const Row* table(self) except NULL nogil:
        """What the next component's phi is multiplied by, up to a constant factor.

        If the dimension has no weight so far, its components are still fitted to each other.
        """
        if not self.outer.peak:
            return &self.inner
        if not self.component:
            return &self.outer
        self.work.peak = 0
        self.accumulate(&self.work, 1, 0, &self.inner, &self.outer)
        return &self.work

    def add_components(self, const u64[:, ::1] points):
        """Take in a component for each column."""
        cdef Py_ssize_t j
        with nogil:
            for j in range(points.shape[1]):
                self.add_component(&points[0, j], points.shape[1])

    def finish(self):
        """The terms after the last component: an exponent, the twofold rows, and their sum."""
        cdef Py_ssize_t o
        cdef Twofold total
        with nogil:
            memset(self.work.values, 0, 2 * self.n * sizeof(double))
            self.work.exponent, self.work.peak = 0, 0
            if not self.by_order:
                self.accumulate(&self.work, 1, 0, &self.sums[0], NULL)
            for o in range(1, self.orders + 1 if self.by_order else 0):
                self.accumulate(&self.work, self.mantissas[o], self.exponents[o],
                                &self.sums[o - 1], NULL)
            total = vn_total(self.work.values, self.n)
        rows = np.asarray(self.room[2]).reshape(2, self.n)
        return self.work.exponent, rows, (total.high, total.low)
