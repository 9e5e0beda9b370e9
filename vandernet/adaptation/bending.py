"""Fitting a triangular map to a mode of the pool.

Weighted regressions give a start. Then damped Gauss-Newton steps bring q close to |f| p in the
deviance, which uses f's values and not only the weights: it is 0 for an exact fit, whatever the
points. It is taken of both densities, and again of a power of both, so that the tails count too.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np

from .._base import threads
from .._base.arrays import Floats
from .changes import Chain, Linear, log_normal
from .pool import Pool
from .scales import log_sum
from .triangular import Parts, Triangular

MOST_DIMENSIONS = 16  # the time of a fit grows with their fourth power

_MOST_BUMPY = 5  # dimensions; in more, bumps would cost too much time and too many points
_POWERS = np.array([[1.0], [0.5]])  # the first alone loses the tails, and the second a neck
_POINTS = 1024, 128  # of a fit: so many, and so many more for each dimension
_STEPS = 6  # in each round; later rounds go on from there
_LOST = 6.0  # log of |f| p over q, past which a point pulls less; a few would ruin the fit
# The weight of the prior against that of one point, for the coefficients of a constant and of each
# degree, for a bump, and for the shape. Without it, a cubic bends away where there are no points.
_SHIFT_PRIOR, _SCALE_PRIOR, _BUMP_PRIOR, _SHAPE_PRIOR = (0.01, 1.0, 10.0), (3.0, 20.0), 5.0, 2.0
_TIE = 0.3  # the same for the integral, against all points; a free one lets q's mass leak away
_DELTAS = 0.3, 1.1  # heavier tails would overflow, and lighter ones give heavy weights
# Over the root of d: by so much a proposal is wider than the fit, so that its weights fade; and by
# so much more while it looks for the tails.
_WIDER, _REACH = 0.8, 0.8
_FRONTS = 4  # ends of the mass that are followed in one round
_LOW = 6.0  # fall of log(|f| p), and d / 2 more, down to which a point lies on a ridge
_AHEAD = 1.5  # times the spread of the points at an end, for the draws there
_NB = 4
_UNCOVERED = 30  # |f| p over q, from which a point is left to luck


@dataclass(frozen=True, eq=False)
class _Target:
    """Points z, and |f| p there. The volumes that they stand for are scaled for each power."""

    z: Floats
    log_density: Floats
    log_volumes: Floats

    @functools.cached_property
    def weights(self) -> Floats:
        """For each power, they sum to 1."""
        return np.exp(_POWERS * self.log_density + self.log_volumes)


def bent(pool: Pool, members: np.ndarray, earlier: Chain, turn: int) -> Chain:
    """A proposal for these points of the pool: the `earlier` improved, or one in a new order."""
    target, bumps = _target(pool, members, earlier), pool.d <= _MOST_BUMPY
    starts = [step for step in earlier.steps if isinstance(step, Triangular)]
    try:
        orders = _orders(target, turn, bool(starts))
        starts += [_started(target, Triangular.identity(order, bumps)) for order in orders]
        best = min((_improved(start, target) for start in starts), key=lambda fit: fit.deviance)
    except np.linalg.LinAlgError:
        return earlier
    return Chain((_wider(pool.d, _WIDER), best.step)) if best.deviance < np.inf else earlier


def reaching(pool: Pool, members: np.ndarray, chain: Chain) -> list[Chain]:
    """For the rounds that look for the tails: a wider proposal, and one at each end of the mass.

    Where a thin ridge leaves the fitted curve, the map's own points find no mass, and so confirm
    its mistake. Only the shape of the ridge's last points can follow it.
    """
    chains = [Chain((_wider(pool.d, _REACH), *chain.steps), chain.logistic)]
    heights = (pool.log_shares - pool.log_weights + log_normal(pool.z))[members]
    z, count = (
        pool.z[members[heights > heights.max(initial=-np.inf) - _LOW - pool.d / 2]],
        _NB * (pool.d + 1),
    )
    if len(z) < 4 * count:
        return chains
    t = (z - z.mean(axis=0)) / z.std(axis=0)
    lengths = np.square(t).sum(axis=1)
    for _ in range(_FRONTS):
        end = lengths.argmax()
        near = z[np.argsort(np.square(t - t[end]).sum(axis=1))[:count]]
        root = np.linalg.qr(near - near.mean(axis=0), "r") * (_AHEAD / count**0.5)
        if root.diagonal().all():
            chains.append(Chain((Linear(z[end], root),)))
        lengths[2 * t @ t[end] > np.linalg.norm(t, axis=1) * np.linalg.norm(t[end])] = 0
    return chains


def uncovered(pool: Pool, chains: tuple[Chain, ...]) -> float:
    """The share of the pool's mass that these proposals would seldom meet."""
    ratios = np.min([chain.log_ratio(pool.z) for chain in chains], axis=0)
    heights = pool.log_shares - pool.log_weights + ratios
    return float(np.exp(pool.log_shares[heights > np.log(_UNCOVERED)]).sum())


def _wider(d: int, amount: float) -> Linear:
    return Linear.stretch(np.full(d, 1 + amount / d**0.5))


def _target(pool: Pool, members: np.ndarray, earlier: Chain) -> _Target:
    """A subsample: of the points with mass, and of those where the proposal expects some."""
    z, log_weights, shares = pool.z[members], pool.log_weights[members], pool.log_shares[members]
    log_volumes = log_weights - log_normal(z)
    log_density = shares - log_sum(shares) - log_volumes
    totals = log_sum((_POWERS * log_density + log_volumes).T)
    whole = _Target(z, log_density, log_volumes - totals[:, None])
    drawn = np.nan_to_num(log_weights - earlier.log_ratio(z), nan=-np.inf)
    chances = np.vstack([whole.weights, np.exp(drawn - log_sum(drawn))]).mean(axis=0)
    chances = np.minimum(chances * (_POINTS[0] + _POINTS[1] * pool.d), 1)
    kept = np.diff(np.floor(chances.cumsum() + 0.5), prepend=0) > 0
    return _Target(z[kept], log_density[kept], whole.log_volumes[:, kept] - np.log(chances[kept]))


def _orders(target: _Target, turn: int, begun: bool) -> list[np.ndarray]:
    """To be tried. First should come an axis that sets the scale of the others, or their curve."""
    weights, d = _robust_weights(target), target.z.shape[1]
    t = target.z - weights @ target.z
    t /= np.sqrt(weights @ t**2)
    sizes = abs(t) - weights @ abs(t)
    ties = np.square((t.T * weights) @ sizes) * (1 - np.eye(d))
    by_scale, by_curve = np.argsort(-ties.sum(axis=1)), np.argsort(-ties.sum(axis=0))
    given = np.arange(d)
    orders = [by_scale, given, by_curve, given[::-1], np.random.default_rng(turn).permutation(d)]
    return [orders[(turn + 1) % len(orders)]] if begun else orders[:2]


def _robust_weights(target: _Target) -> Floats:
    """So that enough points count for a regression."""
    weights = target.weights.mean(axis=0)
    weights = np.minimum(weights, np.sort(weights)[-4 * target.z.shape[1] - 8 :][0])
    return weights / weights.sum()


def _free(step: Triangular) -> list[tuple[np.ndarray, np.ndarray, Floats]]:
    """For the shifts and the scales: each coefficient's row and column, and its prior."""
    d, result = len(step.order), []
    for table, prior in (step.shifts, _SHIFT_PRIOR), (step.scales, _SCALE_PRIOR):
        count = (len(table) - 1) // d
        rows, columns = np.nonzero(np.arange(len(table))[:, None] <= count * np.arange(d))
        priors = np.tile(np.r_[prior, [_BUMP_PRIOR] * (count - len(prior))], d)
        result.append((rows, columns, np.r_[_SHIFT_PRIOR[0], priors][rows]))
    return result


def _started(target: _Target, step: Triangular) -> Triangular:
    """Each coordinate alone: the likeliest normal law, with a regressed mean and scale."""
    weights, z = _robust_weights(target), target.z[:, step.order]
    mean, size = weights @ z, 1 / (weights @ weights)
    step = replace(step, mean=mean, deviation=np.sqrt(weights @ (z - mean) ** 2))
    (t, *columns), free = step.terms(target.z), _free(step)
    for j in range(len(mean)):
        a, b = (
            x[:, : np.count_nonzero(own == j)] for x, (_, own, _) in zip(columns, free, strict=True)
        )
        on_a, on_b = (np.diag(prior[own == j]) / size for _, own, prior in free)
        information, scale = 2 * (b.T * weights) @ b + on_b, np.zeros(b.shape[1])
        for _ in range(3):
            precise = weights * np.exp(-2 * (b @ scale - scale[0]))
            shift = np.linalg.solve((a.T * precise) @ a + on_a, (a.T * precise) @ t[:, j])
            squares = (t[:, j] - a @ shift) ** 2
            scale[0] = np.log(precise @ squares) / 2
            ratios = np.minimum(squares * np.exp(-2 * b @ scale), 25)
            scale += np.linalg.solve(information, (weights * (ratios - 1)) @ b - on_b @ scale)
        step.shifts[: len(shift), j], step.scales[: len(scale), j] = shift, scale
    return step


class _Fit:
    """How a map fits the target. Its density is multiplied by exp(level)."""

    def __init__(
        self, step: Triangular, target: _Target, level: float = 0, terms: tuple[Floats, ...] = ()
    ) -> None:
        self.step, self.terms = step, terms or step.terms(target.z)
        self.parts: Parts = step.parts(*self.terms)
        log_q = (self.parts.log_slopes - np.sinh(self.parts.v) ** 2 / 2).sum(axis=1)
        log_q = np.fmax(log_q + level - np.log(step.deviation).sum(), -1e100)
        wanted, own = target.weights, np.exp(np.minimum(_POWERS * log_q + target.log_volumes, 20))
        short = np.where(wanted > 0, _POWERS * (target.log_density - log_q), 0)
        pull = _LOST / np.maximum(short, _LOST)
        losses = own - wanted + wanted * (short * pull - _LOST * np.log(pull))
        self.deviance = float(np.fmin(losses.sum(), np.inf))
        # Minus its slope in log q, and a curvature that is safe for a long step.
        self.descent = (_POWERS * (wanted * pull - own)).sum(axis=0)
        safe = np.maximum(own, wanted * pull / np.maximum(short, 1))
        self.curvature = (_POWERS**2 * safe).sum(axis=0)

    def slopes(self, free: list[tuple[np.ndarray, np.ndarray, Floats]]) -> Floats:
        """Of log q at each point, in the free coefficients, the skews, log delta and the level."""
        (s, u, v, _), (_, a, b), (shifts, scales) = self.parts, self.terms, free
        by_v = np.tanh(v) - np.sinh(2 * v) / 2
        by_u = by_v * self.step.delta / np.sqrt(1 + u * u) - u / (1 + u * u)
        return np.hstack(
            [
                a[:, shifts[0]] * (-by_u * np.exp(-s))[:, shifts[1]],
                b[:, scales[0]] * (-by_u * u - 1)[:, scales[1]],
                -by_v,
                by_v * (v + self.step.skew) + 1,
                np.ones((len(v), 1)),
            ]
        )


def _improved(step: Triangular, target: _Target) -> _Fit:
    """By the steps of Levenberg and Marquardt."""
    fit, d, damping = _Fit(step, target), len(step.order), 1e-3
    shifts, scales = free = _free(step)
    cuts = np.cumsum([len(shifts[0]), len(scales[0]), d])
    prior = np.r_[shifts[2], scales[2], np.full(2 * d, _SHAPE_PRIOR)]
    prior *= np.square(_robust_weights(target)).sum()

    def at(theta: Floats) -> _Fit:
        a, b, skew, log_delta = np.split(theta[:-1], cuts)
        new = replace(step, shifts=0 * step.shifts, scales=0 * step.scales, skew=skew)
        new.shifts[shifts[:2]], new.scales[scales[:2]] = a, b
        new = replace(new, delta=np.clip(np.exp(log_delta), *_DELTAS))
        return _Fit(new, target, theta[-1], fit.terms)

    theta = np.r_[
        step.shifts[shifts[:2]], step.scales[scales[:2]], step.skew, np.log(step.delta), 0
    ]
    for _ in range(_STEPS):
        threads.poll()
        ridge = np.r_[prior * min(fit.deviance, 1), _TIE]  # a close fit has little noise to resist
        root = np.sqrt(fit.curvature)
        slopes = np.nan_to_num(fit.slopes(free) * root[:, None], copy=False)
        normal = slopes.T @ slopes + np.diag(ridge)
        descent = np.where(root > 0, fit.descent / root, 0) @ slopes - ridge * theta
        before = fit.deviance + ridge @ theta**2 / 2
        for _ in range(6):
            new = theta + np.linalg.solve(normal + damping * np.diag(normal.diagonal()), descent)
            if (after := (found := at(new)).deviance + ridge @ new**2 / 2) < before:
                break
            damping *= 8
        else:
            break
        theta, fit, damping = new, found, damping / 5
        if after > 0.97 * before:
            break
    return fit
