"""Small jobs travel in groups, and none is lost or blamed for another's failure."""

import functools
import json
import operator
import os
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import posix

import vandernet as vn
from vandernet._base import files, limits
from vandernet.batch import groups
from vandernet.cli import executors, main
from vandernet.search import algorithm

JOBS = [{"q": 2, "m": 5 + k % 3, "s": 3, "weights": 1 / (k + 1)} for k in range(24)]


@pytest.fixture(autouse=True)
def _long_groups(monkeypatch):
    monkeypatch.setattr(groups, "_FEWEST_GROUPS", 3)


def test_a_long_call_travels_alone():
    seconds = [0.004] * 3 + [float("inf")] + [1e-6] * 8
    assert groups._groups(seconds) == [[0, 1], [2], [3], [4, 5, 6, 7], [8, 9, 10, 11]]


@posix
def test_a_failure_in_a_group_is_that_calls_alone():
    calls = [functools.partial(operator.truediv, 1, k) for k in range(12)]
    calls[6] = functools.partial(os._exit, 3)
    with ProcessPoolExecutor(2) as pool:
        found = dict(groups.grouped_outcomes(calls, pool, [1e-6] * 12, [0] * 12))
    assert isinstance(found.pop(0), ZeroDivisionError) and isinstance(found.pop(6), BrokenExecutor)
    assert found == {k: 1 / k for k in range(1, 12) if k != 6}


def test_a_job_is_in_the_journal_before_its_thread_begins_the_next(tmp_path, monkeypatch):
    path, run, lines, synced = tmp_path / "journal", algorithm.run, [], []
    searched = threading.Event()
    jobs = [job | {"restarts": 2} for job in JOBS]  # these are not for one compiled call

    def search(*arguments):
        lines.append(path.read_bytes().count(b"\n"))
        if len(lines) == len(JOBS):
            searched.set()
        return run(*arguments)

    def slow_sync(file):
        size = path.stat().st_size
        file.flush()
        assert not lines or searched.wait(60)  # so no search waits for the disk
        synced.append(size)

    expected = [vn.cbc(**job) for job in jobs]
    monkeypatch.setattr(algorithm, "run", search)
    monkeypatch.setattr(files, "sync", slow_sync)
    with ThreadPoolExecutor(1) as pool:
        assert vn.search_many(jobs, executor=pool, journal=path) == expected
    assert lines == list(range(1, len(JOBS) + 1))
    assert len(synced) < 6 and synced[-1] == path.stat().st_size


@pytest.mark.filterwarnings("default::vandernet.RepeatedComponentWarning")
def test_the_command_says_the_same_on_processes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(limits, "cpu_count", lambda: 2)
    monkeypatch.setattr(executors, "_JOBS_A_PROCESS", 5)
    jobs = '[[job]]\nm = "3-6"\ns = "3-7"\ncriterion = "R, P2"\nrestarts = 1\n'
    Path("jobs.toml").write_text(jobs)

    def said(workers):
        assert main(f"batch jobs.toml --json --workers {workers} --journal j{workers}".split()) == 0
        out, err = capsys.readouterr()
        return [row | {"seconds": 0} for row in json.loads(out)], err

    rows, warned = said(1)
    assert said(2) == (rows, warned) and len(rows) == 40 and "repeats" in warned
    assert Path("j2").read_text().count("\n") == 41
    Path("jobs.toml").write_text(jobs + "[[job]]\nq = [4, 6]\nm = 3\ns = 3")
    assert main(["batch", "jobs.toml", "--workers", "2"]) == 1
    assert "job 1-q4: R_q is defined for prime q only" in capsys.readouterr().err
