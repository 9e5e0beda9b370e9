"""How well mixtures explain the Walsh spectrum of a pilot run.

At x != 0 the squared transform of the pilot's values is about sigma^2 D[x] times a
chi-square, where D is the pilot net's table (_rows.pyx). D is the transform of the product
over j of 1 + omega_j at the points, so one more transform gives the whole gradient.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, Words
from ..nets._walsh import hadamard_block
from . import shapes

_ROUNDING = 2.0**-50  # in D, whose total is 1


def transform(values: Floats) -> Floats:
    """The means of the values times each Walsh function."""
    out = np.empty(len(values))
    hadamard_block(values, 0.0, out)
    return out / len(values)


class Evaluation(NamedTuple):
    cost: float  # the negative logarithm of the likelihood
    gradient: Floats  # by the logarithms of the mixtures
    log_variance: float  # log sigma^2


class Likelihood:
    """For the spectrum (without x = 0) that was seen on a net with these unshifted points."""

    def __init__(self, points: Words, spectrum: Floats) -> None:
        self.omega = np.ascontiguousarray(shapes.kernels(points.T).swapaxes(0, 1))  # (d, 5, N)
        self.spectrum = spectrum

    def _set(self, mixtures: Floats) -> None:
        """Each factor is divided by its value at the origin, so that no product overflows."""
        self._at_origin = 1 + mixtures.sum(axis=1, keepdims=True)
        self._shares = mixtures / self._at_origin
        self._factors = (self._shares[:, None] @ self.omega)[:, 0]
        self._factors += 1 / self._at_origin
        self._product = self._factors.prod(axis=0)
        self._table = np.maximum(transform(self._product)[1:], 0) + _ROUNDING

    def _weighted_parts(self, weights: Floats) -> Floats:
        """[j, i]: the weighted sum over x of the part of D[x] that has shape i in coordinate j."""
        at_points = transform(np.append(0.0, weights)) * self._product
        others = np.divide(at_points, self._factors + 1e-300, out=self._factors)
        return self._shares * (self.omega @ others[:, :, None])[:, :, 0]

    def __call__(self, mixtures: Floats) -> Evaluation:
        """With the best sigma for these mixtures."""
        self._set(mixtures)
        ratios = self.spectrum / self._table
        mean = ratios.mean()
        cost = (np.log(self._table).sum() + len(ratios) * np.log(mean)) / 2
        gradient = self._weighted_parts((1 - ratios / mean) / (2 * self._table))
        return Evaluation(cost, gradient, np.log(mean) - np.log(self._at_origin).sum())

    def total_effects(self, mixtures: Floats) -> Floats:
        """Each coordinate's part of the spectrum that was seen, shared out as the model would."""
        self._set(mixtures)
        return np.maximum(self._weighted_parts(self.spectrum / self._table).sum(axis=1), 0)
