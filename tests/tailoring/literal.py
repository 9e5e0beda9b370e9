"""The model of docs/tailoring.md, read literally. It shares nothing with the package."""

import functools
import math

import numpy as np

KAPPA = (1, 16, 128)
DIGITS = 52


def phi(mixture, digits):
    """One coordinate's factor at the frequency that has these digits (from 1) set."""
    deepest = max(digits)
    shapes = [
        math.prod(kappa * 4.0**-b for b in digits) / smooth_total(kappa) for kappa in KAPPA
    ] + [(base - 1) * base**-deepest / 2 ** (deepest - 1) for base in (2.0, 8.0)]
    return float(np.dot(mixture, shapes))


@functools.cache
def smooth_total(kappa):
    return math.prod(1 + kappa * 4.0**-b for b in range(1, DIGITS + 1)) - 1


def rows_of(net):
    return [[sum(x << k for k, x in enumerate(row)) for row in c] for c in net.matrices.tolist()]


def frequencies(mixture, rows):
    """For each k below 2^len(rows): the sum of its rows, and its factor."""
    found = [(0, 1.0)]
    for k in range(1, 2 ** len(rows)):
        digits = [b + 1 for b in range(len(rows)) if k >> b & 1]
        total = functools.reduce(int.__xor__, (rows[b - 1] for b in digits))
        found.append((total, phi(mixture, digits)))
    return found


def table(mixtures, matrices, n):
    """D[x] without the frequency 0, by a sum over all the others."""
    result = np.zeros(n)
    for mixture, rows in zip(mixtures, matrices, strict=True):
        own = np.zeros(n)
        for total, factor in frequencies(mixture, rows)[1:]:
            own[total] += factor
        both = sum(own[x] * result[np.arange(n) ^ x] for x in range(n))
        result = result + own + both
    return result


def costs_of_next_row(mixtures, matrices, n):
    """What each row would add to the variance, as the next one of the last matrix."""
    *earlier, rows = matrices
    others = table(mixtures[: len(earlier)], earlier, n)
    others[0] += 1
    costs = np.zeros(n)
    for k, (total, _) in enumerate(frequencies(mixtures[len(earlier)], rows)):
        digits = [b + 1 for b in range(len(rows)) if k >> b & 1] + [len(rows) + 1]
        costs += phi(mixtures[len(earlier)], digits) * others[np.arange(n) ^ total]
    return costs


def span(rows):
    vectors = {0}
    for row in rows:
        vectors |= {x ^ row for x in vectors}
    return vectors
