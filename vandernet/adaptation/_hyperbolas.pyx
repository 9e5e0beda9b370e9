"""The hyperbolas of a triangular map. Arrays have a column for each point.

Its rising function h is a chain of *bends*. The bend at the place c, with a tau in (-1, 1), is

    u -> (u + tau (r(u) - r(0))) / norm,    r(u) = sqrt(w^2 + (u - c)^2),    norm = 1 - tau c / r(0)

It keeps 0 and the slope there, and its inverse is the root of a quadratic.
"""

from libc.math cimport hypot, sqrt

import numpy as np

cdef enum:
    COUNT = 5  # of the bends

BENDS = COUNT

cdef double[COUNT] PLACES = [0, -1.25, 1.25, -2.5, 2.5]
cdef double WIDTH = 0.7  # a narrower bend would look like a kink to a net


def hyperbolas(
    const double[::1] t, const double[:] knots, const double[:] widths, double[:, ::1] out
):
    """Row k becomes sqrt(widths[k]^2 + (t - knots[k])^2), less its value at t = 0."""
    cdef Py_ssize_t i, k
    cdef double knot, square, at_0
    for k in range(knots.shape[0]):
        knot, square, at_0 = knots[k], widths[k] * widths[k], hypot(widths[k], knots[k])
        for i in range(t.shape[0]):
            out[k, i] = sqrt(square + (t[i] - knot) * (t[i] - knot)) - at_0


cdef void bend(
    const double* u, double* out, double* slopes, Py_ssize_t n, double place, double tau
) noexcept nogil:
    """The slopes are multiplied by the bend's own."""
    cdef double at_0 = hypot(WIDTH, place), square = WIDTH * WIDTH
    cdef double scale = 1 / (1 - tau * place / at_0), x, root
    cdef Py_ssize_t i
    for i in range(n):
        x = u[i] - place
        root = sqrt(square + x * x)
        out[i] = (u[i] + tau * (root - at_0)) * scale
        slopes[i] *= (1 + tau * x / root) * scale


def rising(u, const double[:, :] taus):
    """h(u) and h'(u), where each row has its own taus."""
    values, factors = np.array(u, float, order="C"), np.ones(u.shape)
    cdef double[:, ::1] y = values, slopes = factors
    cdef Py_ssize_t j, k, n = y.shape[1]
    for j in range(y.shape[0] if n else 0):
        for k in range(COUNT):
            bend(&y[j, 0], &y[j, 0], &slopes[j, 0], n, PLACES[k], taus[j, k])
    return values, factors


def rising_inverse(y, const double[:, :] taus):
    """The u with h(u) = y, and h'(u)."""
    values, factors = np.array(y, float, order="C"), np.ones(y.shape)
    cdef double[:, ::1] u = values, slopes = factors
    cdef double place, tau, norm, rest, shift, square, w, root, over_rest, over_both
    cdef Py_ssize_t i, j, k
    for j in range(u.shape[0]):
        for k in reversed(range(COUNT)):
            place, tau = PLACES[k], taus[j, k]
            norm, rest = 1 - tau * place / hypot(WIDTH, place), 1 - tau * tau
            shift, square = tau * hypot(WIDTH, place) - place, WIDTH * WIDTH * rest
            over_rest, over_both = 1 / rest, rest / norm
            for i in range(u.shape[1]):
                w = u[j, i] * norm + shift
                root = sqrt(square + w * w)
                u[j, i] = (w - tau * root) * over_rest + place
                slopes[j, i] *= root / (root - tau * w) * over_both
    return values, factors


def rising_derivatives(u, const double[:, :] taus):
    """Of log h'(u) - h(u)^2 / 2: in u, and for each row in its taus."""
    cdef Py_ssize_t i, j, k, d = u.shape[0], n = u.shape[1]
    in_u, in_taus, chain = np.empty((d, n)), np.empty((d, COUNT, n)), np.ones((COUNT + 2, n))
    cdef double[:, ::1] by_u = in_u, stages = chain  # u before each bend, then h(u), then h'(u)
    cdef double[:, :, ::1] by_tau = in_taus
    cdef double place, tau, at_0, scale, lean, x, root, over_root, slope, over_slope, later
    cdef double square = WIDTH * WIDTH
    for j in range(d if n else 0):
        chain[0] = u[j]
        for k in range(COUNT):
            bend(&stages[k, 0], &stages[k + 1, 0], &stages[COUNT + 1, 0], n, PLACES[k], taus[j, k])
        in_u[j] = -chain[COUNT]
        for k in reversed(range(COUNT)):  # the chain rule, from the last bend back
            place, tau, at_0 = PLACES[k], taus[j, k], hypot(WIDTH, PLACES[k])
            lean = place / at_0
            scale = 1 / (1 - tau * lean)
            for i in range(n):
                x, later = stages[k, i] - place, by_u[j, i]
                root = sqrt(square + x * x)
                over_root = 1 / root
                slope = 1 + tau * x * over_root
                over_slope = over_root / slope
                by_tau[j, k, i] = (
                    later * (root - at_0 + stages[k + 1, i] * lean) + lean
                ) * scale + x * over_slope
                by_u[j, i] = (
                    later * slope * scale + tau * square * over_root * over_root * over_slope
                )
    return in_u, in_taus
