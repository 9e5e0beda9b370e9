"""One local maximisation of the *height* log(|f| p), by BFGS with central differences.

The logarithm of a likelihood points to its peak from far away, which sampling cannot use. The
differences also give each axis's curvature, which sets their own length and the scale of the steps.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._base.arrays import Floats

_FIRST_DELTA = 0.02  # in z, and the longest; a longer difference could span two modes
_DROP = 1 / 16  # of the height across a difference; with less, noise in f would hide the curvature
_ROUNDING = 1e-8  # the same as a share of the height, which may be vast far from a peak
_LONGEST = 0.75  # step in any coordinate; a longer one leaves the mode that it has started in
_GROWTH = 2  # of a step over the last; without a limit, a third of them overshoot on a ridge
_FAR = 8.0  # |z|, past which floats do not resolve a bounded variable
_SETTLED = 5e-5  # gain that a step promises; with more, ascents end all along a level ridge
_MOST_ROUNDS = 100  # a kink or noise could keep it going for ever


@dataclass(frozen=True, eq=False)
class Ascent:
    z: Floats  # the best point so far
    height: float
    gradient: Floats
    curvature: Floats  # about minus the Hessian
    step: Floats  # to the point that is tried next
    deltas: Floats  # of the differences there
    count: int  # of the arrivals that it stands for
    rounds: int = 0
    ended: bool = False

    @classmethod
    def starting(cls, z: Floats, count: int = 1) -> Ascent:
        return cls(z, -np.inf, 0 * z, np.eye(len(z)), 0 * z, np.full(len(z), _FIRST_DELTA), count)

    @property
    def points(self) -> Floats:
        moves = np.diag(self.deltas)
        return self.z + self.step + np.vstack([0 * self.step, moves, -moves])

    def given(self, heights: Floats) -> Ascent:
        """After the heights at its `points`, which are -inf where f is 0 or has failed."""
        ascent = self._moved(heights) if heights[0] > self.height else self._shortened(heights[0])
        return replace(
            ascent, rounds=self.rounds + 1, ended=ascent.ended or self.rounds >= _MOST_ROUNDS
        )

    def _shortened(self, height: float) -> Ascent:
        """To the top of the parabola along the step."""
        promised = self.gradient @ self.step
        share = np.clip(np.nan_to_num(promised / 2 / (promised + self.height - height)), 0.1, 0.5)
        return replace(self, step=share * self.step, ended=not share * promised > _SETTLED)

    def _moved(self, heights: Floats) -> Ascent:
        height, (up, down) = float(heights[0]), heights[1:].reshape(2, -1)
        if (narrow := np.maximum(up, down) == -np.inf).any():
            return replace(self, deltas=np.where(narrow, self.deltas / 32, self.deltas))
        up, down = np.where(up > -np.inf, up, down), np.where(down > -np.inf, down, up)  # at a wall
        gradient = (up - down) / (2 * self.deltas)
        along_axes = np.maximum(abs(2 * height - up - down) / self.deltas**2, 1)
        curvature = self._updated(gradient, along_axes)
        z = self.z + self.step
        try:
            step = np.linalg.solve(curvature, gradient)
        except np.linalg.LinAlgError:
            step = gradient / along_axes
        longest = min(_GROWTH * abs(self.step).max(), _LONGEST) or _LONGEST
        step = np.clip(z + step / max(abs(step).max() / longest, 1), -_FAR, _FAR) - z
        deltas = np.minimum(np.sqrt(max(_DROP, _ROUNDING * abs(height)) / along_axes), _FIRST_DELTA)
        if not np.isfinite(step).all():
            return replace(self, ended=True)
        settled = max(float(gradient @ step), height - self.height) < _SETTLED
        return Ascent(z, height, gradient, curvature, step, deltas, self.count, ended=bool(settled))

    def _updated(self, gradient: Floats, along_axes: Floats) -> Floats:
        """The curvature gets the measured diagonal, and then the update of BFGS."""
        scales = np.sqrt(along_axes / self.curvature.diagonal())
        curvature = self.curvature * np.outer(scales, scales)
        change, expected = self.gradient - gradient, curvature @ self.step
        if self.step @ change > 1e-6 * (self.step @ expected) > 0:  # or it would not stay positive
            curvature += np.outer(change, change) / (self.step @ change)
            curvature -= np.outer(expected, expected) / (self.step @ expected)
        return curvature
