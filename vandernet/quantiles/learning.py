"""The rounds in which a band learns its change of variables: levels, axes and gradients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy  # loads scipy.special on first use

from ..adaptation.changes import ORIGINAL, Chain, Change, Linear
from ..adaptation.gradients import Differences
from ..adaptation.pool import Pool, Sample, Source
from ..integration.problem import Setting
from ..integration.replicates import Replicate, plain_net
from ..integration.requests import Answer, Request
from . import proposal, sampling
from .state import BandRound, QuantileRun
from .tail import chance, side

_DRAW, _DRAW_AN_INPUT = 2**9, 8  # points of a level, at least; with fewer, the mean is noise
_LEAST_DRAW = 2**7  # for one cluster
_SPARE_LEVELS = 3  # beyond one for each unit of the normal score; a level gains about 1.5
_SHARE = 1 / 3  # of the budget, for learning
_GRADIENTS = 2**14  # allowance, of which they take an eighth
_PAST = 1.5  # in z, for the points on the axes; a region further out has under 1% of the tail
_UNCOVERED = 100  # times p: a weight that a shift toward the point's own region would not give
_MOST_LEADS = 16  # each costs a draw


def next_round(run: QuantileRun, number: int, setting: Setting) -> BandRound | None:
    """None if there is no more to learn, or no budget for it."""
    chosen = _wanted(run, number, setting)
    spent = 0 if run.bands[number].restarts else run.evaluations
    room = _SHARE * (setting.goal.max_evals - run.evaluations + spent) - spent
    return chosen if chosen and chosen.points <= room else None


def _wanted(run: QuantileRun, number: int, setting: Setting) -> BandRound | None:
    band, problem = run.bands[number], setting.problem
    if run.pool is None:
        return Draw.of(run, number, setting, ORIGINAL.chains)
    view, _, reached = proposal.past_level(run.pool, band.aim or 0.5)
    if band.aim is not None:
        score = -scipy.special.ndtri(chance(band.aim))
        given = problem.start[0].chains if problem.start and not band.draws else ()
        if len(band.leads) or given:
            return Draw.of(run, number, setting, [*proposal.shifted(band.leads), *given])
        if not (band.settled and reached) and band.draws < _SPARE_LEVELS + score:
            wide = Chain((Linear.stretch(np.full(setting.d, max(score / 2, 1.25))),))
            chains = fitted(run, number).chains if view.hits.any() else ()
            return Draw.of(run, number, setting, [*chains, wide])
        if not band.probed:
            axes = (score + _PAST) * np.eye(setting.d)
            return Axes((Request.whole(np.vstack([axes, -axes])),), number)
    allowance = min(_GRADIENTS, setting.goal.max_evals)
    if view.hits.any() and (own := Differences.of(view, problem.variables.kinds, None, allowance)):
        return Gradients((Request.whole(own),), number)
    return None


def fitted(run: QuantileRun, number: int, slopes: proposal.Slopes | None = None) -> Change:
    """The band's change, as the pool now gives it."""
    aim = run.bands[number].aim
    view = run.pool and proposal.past_level(run.pool, aim or 0.5)[0]
    if view is None or not view.hits.any():
        return ORIGINAL
    slopes = slopes or (view.z[:0], view.z[:0])
    if aim is None:
        return proposal.rotated(view, slopes)
    change = proposal.tilted(view, slopes)
    return replace(change, guard=Chain()) if run.fragile else change


class Draw(BandRound):
    """Points for the pool, from some proposals."""

    @classmethod
    def of(cls, run: QuantileRun, number: int, setting: Setting, chains: Sequence[Chain]) -> Draw:
        each = max(_DRAW, _DRAW_AN_INPUT * setting.d) // max(len(chains) - 1, 1)
        n = 1 << (max(each, _LEAST_DRAW) - 1).bit_length()
        requests = (
            Request(Replicate(plain_net(setting.d), run.key, k), 0, n, change, 0, n)
            for k, chain in enumerate(chains, run.scrambles)
            for change in [Change("exploring", (chain,)) if run.pool else ORIGINAL]
        )
        return cls(tuple(requests), number)

    def taken(self, run: QuantileRun, answers: Sequence[Answer], setting: Setting) -> QuantileRun:
        samples = [
            Sample(Source(x.change.chains[0], len(x)), z, answer.values, np.ones(len(x)))
            for x, answer in zip(self.requests, answers, strict=True)
            if x.change and answer.values is not None
            for z in [x.in_normal(x.points[0 : len(x)])[0]]
        ]
        band, pool = run.bands[self.band], run.pool
        if pool is None:
            zeros = np.zeros(samples[0].values.shape[1])
            pool = Pool.empty(setting.problem.scale, 1, zeros, setting.d)
        else:
            assert band.aim is not None
            settled = proposal.past_level(pool, band.aim)[2] and not len(band.leads)
            draws = 1 if len(band.leads) else band.draws + 1
            run = run.changed(self.band, draws=draws, leads=band.leads[:0], settled=settled)
        fragile = run.fragile or len(samples) < len(answers)
        scrambles = run.scrambles + len(answers)
        return replace(run, pool=pool.joined(samples), scrambles=scrambles, fragile=fragile)


class Axes(BandRound):
    """A far point on each half-axis. An input may be idle at all levels but the last."""

    def taken(self, run: QuantileRun, answers: Sequence[Answer], setting: Setting) -> QuantileRun:
        aim, z, values = run.bands[self.band].aim, self.requests[0].points, answers[0].values
        assert run.pool is not None and aim is not None
        if values is None:
            return replace(run.changed(self.band, probed=True), fragile=True)
        excess = side(aim) * values[:, 0] - proposal.past_level(run.pool, aim)[1]
        weights = replace(fitted(run, self.band), guard=None).log_ratio(z)
        new = (excess >= 0) & (weights > np.log(_UNCOVERED * chance(aim)))
        leads = z[new][np.argsort(-excess[new], kind="stable")[:_MOST_LEADS]]
        return run.changed(self.band, probed=True, leads=leads * (1 - _PAST / abs(z).max()))


class Gradients(BandRound):
    """Differences along the axes, at typical points of the tail."""

    def taken(self, run: QuantileRun, answers: Sequence[Answer], setting: Setting) -> QuantileRun:
        differences, values = self.requests[0].points, answers[0].values
        slopes = None if values is None else proposal.slopes_of(differences, values)
        return sampling.opened(run, self.band, fitted(run, self.band, slopes))
