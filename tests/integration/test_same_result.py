"""For one seed the result is the same, bit for bit, whoever calls f and however the run is cut."""

import functools
import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from helpers import posix
from run_cases import CASES, Crash, Watched, dask, rows, summary

from vandernet.checkpoint import file as checkpoint
from vandernet.running import pace

pytestmark = pytest.mark.filterwarnings("error")
each_case = pytest.mark.parametrize("name", CASES)


def seed(name):
    return list(CASES).index(name)


@functools.cache
def plain(name):
    return CASES[name].solve(rng=seed(name))


def assert_same(name, **options):
    assert summary(CASES[name].solve(rng=seed(name), **options)) == summary(plain(name))


@pytest.fixture
def ragged_pace(monkeypatch, rng):
    """As if f's time varied wildly."""
    monkeypatch.setattr(pace.Pace, "is_quick", lambda *_: rng.random() < 0.3)
    monkeypatch.setattr(pace.Pace, "points", lambda *_: int(2 ** rng.uniform(5, 14)))


def test_the_cases_are_right_and_learn_changes_of_several_kinds():
    assert [name for name, case in CASES.items() if not case.is_right(plain(name))] == []
    assert len({plain(name).adaptation for name in CASES}) >= 4


@each_case
def test_threads_at_any_pace(name, ragged_pace):
    with ThreadPoolExecutor(5) as threads:
        assert_same(name, executor=threads)


@pytest.mark.parametrize("name", ["peak", "failing"])
def test_point_by_point(name):
    assert_same(name, vectorized=False)


@each_case
def test_ragged_ask_and_tell_with_a_new_object_each_time(name, tmp_path, rng):
    """So every state of the run passes through the file, and half of the rounds in pieces."""
    case = CASES[name]
    while not (run := case.begin(rng=seed(name), checkpoint=tmp_path / "run")).done:
        assert run.result.status == "not_converged"
        x = run.ask()
        run.tell(case.f(x)[: rng.integers(1, 2 * len(rows(x)) + 1)])
    assert summary(run.result) == summary(plain(name))


@pytest.mark.slow
@each_case
def test_crashes_at_random_points(name, tmp_path, rng, ragged_pace):
    case, total = CASES[name], plain(name).evaluations
    for _ in range(200):
        try:
            f = Watched(case.f, rng.integers(total // 2))
            return assert_same(name, f=f, checkpoint=tmp_path / "run")
        except Crash:
            pass
    raise AssertionError("the run gets no further")


@pytest.mark.slow
def test_processes():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as processes:
        for name in CASES:
            assert_same(name, executor=processes)


@pytest.mark.peer
@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_dask():
    with dask() as client:
        for name in "option", "peak", "rare", "claims":
            assert_same(name, executor=client)


def run_until_killed(name, path, calls, delay):
    """In a child. It saves after each call of f, so that many a kill comes during a save."""
    checkpoint._EVERY = 0
    signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
    countdown = iter(range(calls, -(10**6), -1))

    def f(x):
        if not next(countdown):
            signal.setitimer(signal.ITIMER_REAL, delay)
        return CASES[name].f(x)

    CASES[name].solve(f, rng=seed(name), checkpoint=path)
    time.sleep(2 * delay)


@posix
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("name", ["option", "peak", "rare"])
def test_kill_9_at_random_moments(name, tmp_path, rng, ragged_pace):
    plain(name)
    path, statuses = tmp_path / "run", []
    while 0 not in statuses:
        arguments = name, path, int(rng.integers(2, 12)), rng.uniform(1e-4, 1e-2)
        child = multiprocessing.get_context("fork").Process(target=run_until_killed, args=arguments)
        child.start()
        child.join()
        statuses.append(child.exitcode)
        assert child.exitcode in (0, -signal.SIGKILL) and len(statuses) < 200
    assert len(statuses) > 1
    assert_same(name, checkpoint=path)
    assert [file.name for file in tmp_path.iterdir()] == ["run"]


def test_a_cheap_f_gets_the_same_calls_with_a_checkpoint_and_on_threads(tmp_path, monkeypatch):
    """So even an f that rounds by the size of its call, as BLAS does, gives one result."""
    monkeypatch.setattr(pace, "_QUICK", np.inf)
    sizes = []
    with ThreadPoolExecutor(3) as threads:
        for options in {}, {"checkpoint": tmp_path / "run"}, {"executor": threads}:
            CASES["smooth"].solve(f := Watched(CASES["smooth"].f), **options)
            sizes.append(sorted(map(len, f.calls)))
    assert sizes[0] == sizes[1] == sizes[2]
