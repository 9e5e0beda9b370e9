"""An integration from its pilot to its last stage; docs/integration.md has the method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Floats
from ..tailoring import fitting
from ..tailoring.model import Model
from ..tailoring.search import tailored
from .planning import LEAST, Planner, rates
from .rules import Ladder, Rule, plain_ladder, tailored_ladder
from .sampling import Sampler
from .stages import Interval, Stage, deviation, pooled
from .verdict import CAUTIOUS, Goal, State, judged

_PILOT = 8  # m
_FIT_STEPS = 25  # of a fit; more cost time and save no evaluations
_FIRST = 4  # m, where there is no pilot, unless the budget allows no more
_MOST_TAILORED = 1000  # dimensions
_LEAST_BUDGET = 2**11  # evaluations, for a pilot
_LOOSE = 2**10  # evaluations; if plain Monte Carlo needs no more, neither is a model needed
_STEP_VALUES = 16  # an output with no more values at first is taken for a step function
_FAR_OUT = 20  # deviations; an output whose values span more is skewed
_LEAP = 5  # sizes, from one that was measured to the start of the next ladder, at most
_FAR = 13  # m; from this predicted size on, a small stage first improves the model
_TRIAL, _TRIAL_SHIFTS = 10, 4  # that stage


class Driver:
    """Decides what the sampler evaluates next. `model` is None while the sequence is in use."""

    _deviations: Floats  # of each output's values
    _stepped: np.ndarray  # whether each seems a step function

    def __init__(self, sampler: Sampler, goal: Goal, model: Model | None) -> None:
        self._sampler, self._goal = sampler, goal
        self._d = sampler.integrand.transform.d
        # Tailoring takes 48 bytes a point of one net, so by default it stops at 25 MB.
        self._largest = min(max(goal.max_evals.bit_length() - 8, 19), 24)
        self.model, self._fitted = model, model is None
        self._stages: list[Stage] = []

    def states(self) -> Iterator[State]:
        """The state after each round of evaluations; the last is the result."""
        self._begin()
        while True:
            self._classify()
            state = judged(self._goal, self._sampler, self._stages[-1], self._interval())
            yield state
            if state.converged or state.at_rounding or not self._go_on(state):
                return

    @property
    def _budget(self) -> int:
        return self._goal.max_evals - self._sampler.evaluations

    def _rates(self, deviations: Floats, m: int) -> Floats:
        return rates(deviations, self._deviations, m)

    def _planner(self, m: int, deviations: Floats, tolerance: Floats, floors: Any = 0) -> Planner:
        """For the output that is furthest from its tolerance."""
        needs, floor = _needs(deviations, tolerance), _needs(floors, tolerance).max(initial=0)
        rate = self._rates(deviations, m)[needs.argmax()] if needs.size else 1
        return Planner(m, needs.max(initial=0), floor, rate, self._goal.confidence, self._budget)

    def _look_at(self, values: np.ndarray) -> None:
        """Learn what the first values say about each output."""
        self._deviations = deviation(values)
        distinct = 1 + np.count_nonzero(np.diff(np.sort(values, axis=0), axis=0), axis=0)
        self._stepped = distinct <= _STEP_VALUES

    def _begin(self) -> None:
        """Run the pilot if a model can pay, and open the first stage."""
        may_fit = self.model is None and self._d <= _MOST_TAILORED and self._budget >= _LEAST_BUDGET
        if may_fit and self._begin_with_pilot():
            return
        m = min(_FIRST, max((self._budget // (2 * LEAST)).bit_length() - 1, 0))
        if m < _FIRST:
            self.model = None
        ladder = (
            tailored_ladder(self.model, range(m, m + 4)) if self.model else plain_ladder(self._d)
        )
        values = self._open(ladder, m, None, keep=True)
        self._look_at(values.reshape(self._stages[0].count << m, self._sampler.centre.size))

    def _begin_with_pilot(self) -> bool:
        """False, with no stage opened, if the pilot shows that the tolerance is loose."""
        sampler, net = self._sampler, fitting.pilot_net(self._d, _PILOT)
        means, values = sampler.draw(
            Rule.shifting(net), sampler.new_replicates(1), range(net.n), True
        )
        self._look_at(values)
        tolerance = self._goal.tolerance(sampler.centre + means[0])
        if 3 * _needs(self._deviations, tolerance).max(initial=0) < _LOOSE**0.5:
            return False
        self.model = model = fitting.fitted(net, values, steps=_FIT_STEPS)
        # The model is of the outputs together, each over its own deviation.
        (log2_variance,) = tailored(model, range(_PILOT, _PILOT + 1)).log2_variances
        scale = model.scale / np.hypot.reduce(self._deviations)
        m, likely = _PILOT, self._deviations * scale * 2 ** (log2_variance / 2)
        sizes = range(_PILOT, self._largest + 1)
        plan = self._planner(m, likely, tolerance).best(sizes)
        if plan and plan.m >= _FAR and sampler.centre.size <= 1024:
            ladder = tailored_ladder(model, range(_TRIAL, _TRIAL + 1))
            values = self._open(ladder, _TRIAL, self._at(_TRIAL, likely, m), _TRIAL_SHIFTS, True)
            self.model = fitting.fitted(ladder.rule.net(_TRIAL), values, _TRIAL_SHIFTS, _FIT_STEPS)
            self._classify()
            m, likely, means = _TRIAL, self._stages[-1].likely(), self._stages[-1].means
            plan = self._planner(m, likely, tolerance).best(sizes)
        self._climb(m, means, likely, plan.m if plan else _PILOT, _PILOT)
        return True

    def _at(self, k: int, deviations: Floats, m: int) -> Floats:
        """The deviations that 2^k points are expected to have, from those of 2^m."""
        return deviations * 2 ** (self._rates(deviations, m) * (m - k))

    def _climb(self, m: int, means: np.ndarray, deviations: Floats, aim: int, least: int) -> None:
        """From replicates of size m, open a stage on a new ladder around the size `aim`."""
        assert self.model is not None
        lower = 2 if m == _PILOT and _is_smooth(self.model) else 1  # the model alone overshoots
        first = max(min(aim - lower, m + _LEAP), least)
        sizes = range(first, min(aim + 1, first + lower + 1, self._largest) + 1)
        self._open(tailored_ladder(self.model, sizes), first, None)
        stage = self._stages[-1]
        # The new mean shows how far off the old replicates were, even if they agreed.
        surprise = abs(means - stage.means.mean(axis=0)).mean(axis=0) / 2
        stage.expected = self._at(first, np.maximum(deviations, surprise), m)

    def _open(
        self,
        ladder: Ladder,
        m: int,
        expected: Floats | None,
        count: int | None = None,
        keep: bool = False,
    ) -> np.ndarray:
        """Start a stage; with `keep`, return f's values."""
        replicates = self._sampler.new_replicates(min(count or LEAST, self._budget >> m))
        means, values = self._sampler.draw(ladder.rule, replicates, range(2**m), keep)
        self._stages.append(Stage(ladder, m, replicates, means, expected))
        return values

    def _go_on(self, state: State) -> bool:
        """Make the next round of evaluations; False if none can narrow the interval."""
        stage = self._stages[-1]
        m, top, likely = stage.m, stage.ladder.sizes[-1], stage.likely()
        planner = self._planner(m, likely, state.tolerance, stage.floor())
        early = not state.trusted and self._sampler.evaluations < CAUTIOUS // 2
        if early or not self._sampler.varies[~state.met].all():  # nothing to plan by: just grow
            planner = replace(planner, deviation=max(planner.deviation, 30))
        plan = planner.best(range(m, top + 1), stage.count)
        fresh = planner.best(range(top + 1, self._largest + 1))
        if fresh and fresh.replicates >= LEAST and (plan is None or fresh[:2] < plan[:2]):
            self._climb(m, stage.means, likely, fresh.m, top + 1)
        elif plan is None:
            return False
        elif plan.m > m:
            means, _ = self._sampler.draw(stage.ladder.rule, stage.replicates, range(2**m, 2 << m))
            stage.m, stage.means = m + 1, (stage.means + means) / 2
            stage.expected = self._at(m + 1, likely, m)
        else:
            new = self._sampler.new_replicates(min(-(-(plan.replicates - stage.count) // 3), 64))
            means, _ = self._sampler.draw(stage.ladder.rule, new, range(2**m))
            stage.replicates, stage.means = stage.replicates + new, np.vstack([stage.means, means])
        return True

    def _classify(self) -> None:
        """Tell the last stage what its outputs are like. Only a fit to f can show one smooth."""
        stage = self._stages[-1]
        stage.jump = self._sampler.spread * self._stepped
        stage.skewed = self._sampler.spread > _FAR_OUT * self._deviations
        stage.smooth = ~(self._stepped | stage.skewed) & (
            self._fitted and self.model is not None and _is_smooth(self.model)
        )

    def _interval(self) -> Interval:
        *earlier, last = self._stages[-2:]
        if not earlier:
            return last.interval(self._goal.confidence)
        (first,) = earlier
        ratio = 4 ** (self._rates(first.likely(), first.m) * (first.m - last.m))
        return pooled(first, last, ratio, self._goal.confidence)


def _is_smooth(model: Model) -> bool:
    """A jump that lies close to a dyadic point is fitted by the narrowest smooth shape."""
    *_, narrow, jump, _ = model.mixtures.sum(axis=0) / (model.mixtures.sum() or 1)
    return bool(jump < 1e-3 and narrow < 0.05)


def _needs(deviations: Floats, tolerance: Floats) -> Floats:
    """Each deviation over its tolerance, but finite."""
    with np.errstate(all="ignore"):
        return np.minimum(np.nan_to_num(deviations / tolerance), 1e100)
