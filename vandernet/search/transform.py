"""The Walsh transform of a table over F_p^n, in pieces that fit the cache."""

from __future__ import annotations

import numpy as np
import scipy  # loads scipy.fft on first use

from .._base import threads
from .._base.arrays import Floats
from ..nets._walsh import fourier_axes, hadamard_block, hadamard_columns

CHUNK = 2**16  # fixed, so that sums round the same way for any number of threads


def walsh_transform(p: int, n: int, values: Floats, out: Floats, workers: int) -> None:
    """Transform an even table whose first entry is near its mean."""
    centre = values[0]  # taking the mean out first keeps the rounding small
    if p == 2:
        _binary_transform(values, centre, out, workers)
    else:
        _odd_transform(p, n, values, centre, out, workers)
    out[0] += centre * len(values)


def _binary_transform(values: Floats, centre: float, out: Floats, workers: int) -> None:
    block = min(len(values), CHUNK)
    threads.for_ranges(
        lambda a, b: hadamard_block(values[a:b], centre, out[a:b]), len(values), block, workers
    )
    grid = out.reshape(-1, block)
    if len(grid) > 1:
        strip = max(512, CHUNK // len(grid))
        threads.for_ranges(lambda a, b: hadamard_columns(grid, a, b), block, strip, workers)


def _odd_transform(
    p: int, n: int, values: Floats, centre: float, out: Floats, workers: int
) -> None:
    """In two passes over a grid, each in pieces that fit the cache."""
    upper, lower = n // 2, n - n // 2
    grid = values.reshape(p**upper, p**lower)
    work = np.empty(grid.shape, complex)
    result = out.reshape(grid.shape)

    roots = np.exp(-2j * np.pi * np.arange(p) / p)

    def transformed(piece: np.ndarray, axes: int, gap: int) -> np.ndarray:
        piece = np.array(piece, complex, order="C")
        if p <= 7:
            fourier_axes(piece.ravel().view(float), gap, axes, roots.view(float))
            return piece
        cube = piece.reshape(-1, *[p] * axes, gap)
        return scipy.fft.fftn(cube, axes=range(1, axes + 1), overwrite_x=True).reshape(piece.shape)

    def rows(a: int, b: int) -> None:
        work[a:b] = transformed(grid[a:b] - centre, lower, 1)

    def columns(a: int, b: int) -> None:
        result[:, a:b] = transformed(work[:, a:b], upper, b - a).real

    threads.for_ranges(rows, p**upper, max(1, CHUNK // p**lower), workers)
    threads.for_ranges(columns, p**lower, max(1, CHUNK // p**upper), workers)
