"""The plan and the choice between changes of variables, on tables of numbers."""

from dataclasses import replace

import numpy as np
import pytest
from run_cases import CASES

import vandernet as vn
from vandernet.adaptation.changes import ORIGINAL, Chain, Change, Linear
from vandernet.adaptation.exploration import Search
from vandernet.adaptation.pool import Pool
from vandernet.adaptation.unseen import CHANCES, Unseen
from vandernet.integration import choice, growth, learning, policy, tally
from vandernet.integration.problem import Goal, Problem, Setting
from vandernet.integration.replicates import pilot_net
from vandernet.integration.stages import Design, Jump, Stage
from vandernet.integration.state import Learning, Phase, Run
from vandernet.integration.verdict import judged
from vandernet.variables import Box

D, INF = 3, np.inf
WIDENED = Change("widened", (Chain((Linear.stretch(np.full(D, 1.5)),)),))
NO_JUMP = Jump(np.zeros(1), np.zeros(1), np.zeros((2, D)), 0, np.zeros(1))


@pytest.fixture(autouse=True)
def _as_in_a_session():
    with np.errstate(all="ignore"):
        yield


def setting(rtol, max_evals=2**26, adapt=True, near=None):
    problem = Problem.checked(Box([0] * D, [1] * D), False, "raise", adapt, near, None, None)
    return Setting(problem, Goal.checked(rtol, 0, 0.99, max_evals, None))


def stage(values, change=ORIGINAL, **known):
    """From values[replicate, point]."""
    m, design = values.shape[1].bit_length() - 1, Design(change, vn.Model.smooth(D), **known)
    sums = tally.stacked([tally.Tally.of(x[:, None], np.zeros(1), 0, 2**m) for x in values])
    pilot = values[..., None] if len(values) == 1 else None
    return Stage(
        design, design.net(range(m - 2, m + 2)), m, tuple(range(len(values))), sums, 0, pilot
    )


def noise(count, m, mean=1.0, width=1.0):
    return mean + width * (np.random.default_rng(m).random((count, 2**m)) - 0.5)


def spike(count, m):
    return np.where(np.arange(2**m) < 3, noise(count, m) ** 8, 0)


def run_with(own, evaluations=None, last=None):
    pilot = replace(stage(noise(1, 8)), net=pilot_net(D, 8)) if own.count > 1 else own
    pool = Pool.empty(setting(0).problem.scale, 1, np.zeros(1), D)
    learnt = None if last is None else Learning(last[0], 0, Search(), ended=last[1])
    fields = {"stage": own, "pilot": pilot, "pool": pool, "learning": learnt, "boolean": False}
    return Run(0, 9, evaluations or own.points, shape=(), **fields)


def verdict_on(run, setting):
    return judged(run, run.stage, setting.problem, setting.goal)


@pytest.mark.parametrize(
    ("own", "options", "expected"),
    [
        (stage(noise(1, 8)), {"rtol": 0.2}, ("Opening", 96)),  # any points will do
        (stage(noise(3, 10)), {"rtol": 0.1}, None),
        (stage(noise(3, 10), jump=NO_JUMP), {"rtol": 0.012}, ("Growth", 1024)),
        (stage(noise(3, 10)), {"rtol": 1e-4, "adapt": False}, ("Opening", 3 * 2**14)),
        (stage(noise(3, 10)), {"rtol": 1e-4, "max_evals": 3072 + 1100}, ("Growth", 1024)),
        (stage(noise(3, 10)), {"rtol": 1e-4, "max_evals": 3072 + 600}, ("Growth", 512)),
        (stage(noise(3, 10)), {"rtol": 1e-4, "max_evals": 3072 + 200}, None),
    ],
)
def test_the_next_round(own, options, expected):
    run, now = run_with(own), setting(**options)
    _, chosen = policy.plan(run, verdict_on(run, now), now)
    assert (chosen and (type(chosen).__name__, chosen.points)) == expected


@pytest.mark.parametrize(
    ("values", "options", "evaluations", "last", "learns"),
    [
        (noise(3, 10), {"rtol": 1e-3}, 3072, None, True),  # much remains
        (noise(3, 10), {"rtol": 1e-2}, 3072, None, False),  # little does
        (noise(1, 8), {"rtol": 1e-4}, 256, None, False),  # only a pilot says so
        (noise(3, 10), {"rtol": 1e-3, "adapt": False}, 3072, None, False),
        (noise(3, 10), {"rtol": 1e-3}, 10_000, (2**15, 8000), False),  # it has just learnt
        (noise(3, 10), {"rtol": 1e-3}, 16_000, (2**15, 8000), True),  # the cost has doubled
        (noise(3, 10), {"rtol": 1e-3}, 10_000, (2**11, 8000), True),  # far more would pay now
        (spike(1, 8), {"rtol": 0.1}, 256, None, True),  # a few points carry the sum
        (spike(3, 10), {"rtol": 0.1}, 9000, (2**11, 8000), False),
        (spike(3, 10), {"rtol": 0.1}, 16_000, (2**11, 8000), True),
        (spike(3, 10), {"rtol": 0.1, "max_evals": 4000}, 3072, None, False),
        (noise(1, 8), {"rtol": 0.5, "near": [[0.5] * D]}, 256, None, True),
    ],
)
def test_when_a_run_learns(values, options, evaluations, last, learns):
    run, now = run_with(stage(values), evaluations, last), setting(**options)
    due = learning.due(run, verdict_on(run, now), now)
    assert (due is not None) == learns
    assert not learns or due.allowance <= max(run.budget(now) / 8, 2**11)


@pytest.mark.parametrize(
    ("pilots", "own", "measured", "expected"),
    [
        ([9, 2, 3, 100], 3, None, [1, 2]),  # the best takes over, and a close one follows
        ([5, 5, 5, 5, 5], 4, None, [4, 0, 1]),  # a tie changes nothing
        ([INF, INF], 1, None, [1, 0]),
        ([9, 2, 3, 100], 3, 50, [1, 2]),
        ([9, 2, 3, 100], 3, 2.5, [1]),  # the stage has done better than its pilot
        ([9, 20, 1], 2, 50, []),  # the stage has done worse, as the others would
        ([9, 20], None, 10, [0]),
    ],
)
def test_the_shortlist(pilots, own, measured, expected):
    assert choice.shortlist(pilots, own, measured) == expected


@pytest.mark.parametrize(
    ("challenger", "incumbent", "remaining", "m"),
    [
        (1e5, 1e6, 1e6, 12),
        (1e5, 1.2e5, 1.2e5, 10),
        (800, 1e6, 1e6, 8),  # no more than it needs in all
        (1e6, 1e5, 1e5, None),  # it is far behind by now
        (500, 1000, 1000, None),  # the run is all but over
    ],
)
def test_the_size_of_a_challenge(challenger, incumbent, remaining, m):
    assert choice.challenge_size(challenger, incumbent, remaining, 1) == m


def test_a_challenger_must_win_clearly():
    assert [choice.takes_over(x, 100) for x in (50, 90, 110, INF)] == [True, False, False, False]


def test_promises_follow_the_variance_and_the_mass_that_is_missed():
    missed = Unseen(np.where(CHANCES > 1e-7, 0.1, 0)[:, None], np.zeros(1))
    stages = [
        stage(noise(3, 10)),
        stage(noise(3, 10, width=0.1), WIDENED),
        stage(noise(3, 10, width=0.1), WIDENED, unseen=missed),
        stage(noise(3, 10, mean=100), WIDENED),  # its rtol would allow it far more
    ]
    plain, better, blind, inflated = growth.promises(run_with(stages[0]), stages, setting(1e-3))
    assert 20 * better < plain < blind and inflated >= plain


def test_a_short_replicate_counts_for_less_and_cannot_hide_what_it_has_met():
    own, now = stage(noise(3, 10)), setting(1e-4)
    usual, odd = (
        replace(own, short=(stage(noise(1, 9, mean)).tally,), halvings=(1,)) for mean in (1, 2)
    )
    before, after, moved = (verdict_on(run_with(x), now) for x in (own, usual, odd))
    assert 0.9 < after.error / before.error < 1 and 0.3 < usual.shares[0] <= 0.5
    assert 0.05 < moved.reading.estimate - 1 <= moved.error


@pytest.mark.parametrize(("name", "measures"), [("rare", True), ("peak", False)])
def test_a_run_goes_through_its_phases_in_order(name, measures):
    case, phases = CASES[name], []
    run = case.begin()
    while not run.done:
        if (phase := run._session.position.run.phase) not in phases[-1:]:
            phases.append(phase)
        run.tell(case.f(run.ask()))
    learning = [Phase.EXPLORING, *[Phase.MEASURING] * measures, Phase.COMPARING]
    assert phases[: len(learning) + 2] == [Phase.SAMPLING, *learning, Phase.SAMPLING]
