import json
import multiprocessing
import os
import pickle
import signal
import time
import zlib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from helpers import ROOT, posix, start_python
from hypothesis import given
from hypothesis import strategies as st

import vandernet as vn
from vandernet.search import algorithm

JOBS = [
    {"q": 2, "m": 9, "s": 6},
    {"q": 3, "m": 4, "s": 6, "start": "explicit"},
    {"q": 4, "m": 4, "s": 4, "criterion": "P2", "weights": lambda j: 1 / j, "restarts": 2},
    {"q": 2, "m": 9, "s": 6, "workers": 2},
    {"q": 2, "m": 7, "s": 4, "criterion": "t", "modulus": "x^7 + x^3 + 1"},
]
SERIAL = [vn.cbc(**job) for job in JOBS]
JOURNAL_1 = (ROOT / "tests/data/version-1.journal").read_text()


@pytest.fixture
def runs(monkeypatch):
    """The jobs that were really searched."""
    seen, run = [], algorithm.run
    monkeypatch.setattr(algorithm, "run", lambda job, *rest: seen.append(job) or run(job, *rest))
    return seen


def processes():
    return ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn"))


def test_results_equal_the_serial_ones(capsys):
    nets = vn.search_many(iter(JOBS), progress=True)
    assert nets == SERIAL and [x.provenance for x in nets] == [x.provenance for x in SERIAL]
    assert "4/4 jobs" in capsys.readouterr().err
    for executor in (ThreadPoolExecutor(3), processes()):
        with executor:
            assert vn.search_many(JOBS, executor=executor) == SERIAL
    assert vn.search_many([]) == []


def test_a_lost_process_costs_no_result():
    with processes() as pool:
        pool.submit(os._exit, 1)
        assert vn.search_many(JOBS[:3], executor=pool) == SERIAL[:3]


def die_once(marker):
    """Run in each Dask worker: the first to start a search exits."""
    run = algorithm.run

    def wrapper(*arguments):
        try:
            os.mkdir(marker)
        except FileExistsError:
            return run(*arguments)
        os._exit(1)

    algorithm.run = wrapper


@pytest.mark.peer
@pytest.mark.slow
def test_dask_cluster_that_loses_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    from vandernet.cli import main

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        with distributed.Client(cluster) as client:
            client.run(die_once, tmp_path / "died")
            assert vn.search_many(JOBS, executor=client, journal=tmp_path / "journal") == SERIAL
        assert (tmp_path / "died").exists()
        (tmp_path / "jobs.toml").write_text("[[job]]\nq = 2\nm = 9\ns = 6")
        arguments = [
            tmp_path / "jobs.toml",
            "-o",
            tmp_path,
            "--scheduler",
            cluster.scheduler_address,
        ]
        assert main(["batch", *map(str, arguments)]) == 0
    assert vn.load(tmp_path / "job-0.json") == SERIAL[0]


def test_a_failing_job_is_named_and_costs_no_other(tmp_path, runs, monkeypatch):
    run = algorithm.run
    with (
        monkeypatch.context() as patch,
        pytest.raises(vn.BatchError, match=r"job 1 \(q=3") as caught,
    ):
        patch.setattr(algorithm, "run", lambda job, *rest: 1 / 0 if job.q == 3 else run(job, *rest))
        vn.search_many(JOBS, journal=tmp_path / "journal")
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.results == [SERIAL[0], None, *SERIAL[2:]] and list(error.errors) == [1]
    runs.clear()
    assert vn.search_many(JOBS, journal=tmp_path / "journal") == SERIAL
    assert [job.q for job in runs] == [3]


@pytest.mark.parametrize(
    ("job", "error", "cause"),
    [
        ({"q": 6, "m": 2, "s": 2}, ValueError, "prime power"),
        ({"q": 2, "m": 2}, TypeError, "'s' is missing"),
        ({"q": 2, "m": 2, "s": 2, "weight": 1}, TypeError, "unknown argument 'weight'"),
        ((2, 2, 2), TypeError, "dict"),
    ],
)
def test_all_jobs_are_checked_first(job, error, cause, runs, tmp_path):
    with pytest.raises(error, match=f"job 5: .*{cause}"):
        vn.search_many([*JOBS, job], journal=tmp_path / "journal")
    assert not runs and not list(tmp_path.iterdir())


def test_repeats_are_reported_by_job():
    with pytest.warns(vn.RepeatedComponentWarning, match="job 0"):
        vn.search_many([{"q": 2, "m": 2, "s": 9}])


def test_a_changed_job_is_searched_again(tmp_path, runs):
    base = {"q": 2, "m": 7, "s": 4, "criterion": "variance"}
    changes = [
        *[{}, {"s": 5}, {"modulus": 137}, {"restarts": 2}, {"method": "screened"}],
        *[{"weights": lambda j: 1 / j}, {"weights": lambda j: 2 / j}, {"start": [3]}],
        *[{"level_variances": [1, 2]}, {"criterion": "P2"}, {"criterion": "t"}],
    ]
    for change in changes:
        runs.clear()
        for _ in range(2):
            nets = vn.search_many([base | change], journal=tmp_path / "journal")
        assert len(runs) == 1 and nets == [vn.cbc(**base | change)]


@pytest.mark.slow
def test_a_journal_cut_anywhere_resumes(tmp_path, runs):
    path, jobs = tmp_path / "journal", [{"q": 2, "m": m, "s": 2} for m in (3, 4)]
    nets = vn.search_many(jobs, journal=path)
    whole = path.read_bytes()
    ends = [i for i, byte in enumerate(whole) if byte == 10][1:]
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        runs.clear()
        assert vn.search_many(jobs, journal=path) == vn.search_many(jobs, journal=path) == nets
        assert len(runs) == sum(length < end for end in ends)


@posix
def test_a_killed_batch_resumes(tmp_path, runs):
    path, small = tmp_path / "journal", [{"q": 2, "m": m, "s": 4} for m in (6, 7, 8)]
    program = f"""
        import sys, vandernet
        slow = dict(q=2, m=20, s=99, prune=False)
        vandernet.search_many([*{small}, slow], journal=sys.argv[1])
    """
    with start_python(program, path) as process:
        while process.poll() is None and not (
            path.exists() and path.read_bytes().count(b"\n") == 4
        ):
            time.sleep(0.02)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert vn.search_many([*small, JOBS[1]], journal=path)[3] == SERIAL[1]
    assert [job.q for job in runs] == [3]


def test_journal_version_1_stays_readable(tmp_path, runs):
    (tmp_path / "journal").write_text(JOURNAL_1)
    assert vn.search_many(JOBS[:3], journal=tmp_path / "journal") == SERIAL[:3] and not runs


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("my thesis", "not a vandernet journal"),
        ("[" * 9999, "not a vandernet journal"),
        ('{"format": "vandernet-journal", "version": 2}\n', "upgrade"),
    ],
)
def test_other_files_are_left_alone(text, cause, tmp_path):
    (tmp_path / "file").write_text(text)
    with pytest.raises(ValueError, match=cause):
        vn.search_many(JOBS, journal=tmp_path / "file")
    assert (tmp_path / "file").read_text() == text


JSON = st.recursive(st.none() | st.integers() | st.text(max_size=3), st.lists, max_leaves=8)


@given(
    st.integers(0, 999), st.binary(max_size=4), st.sampled_from(["job", "modulus", "alpha"]), JSON
)
@pytest.mark.slow
def test_a_fuzzed_journal_serves_no_wrong_net(tmp_path_factory, place, noise, field, value):
    path = tmp_path_factory.mktemp("fuzz") / "journal"
    header, *records = JOURNAL_1.encode().splitlines(keepends=True)
    forged = json.dumps(json.loads(records[0][9:]) | {field: [value, None]}).encode()
    body = b"".join(records)
    place %= len(body)
    damaged = body[:place] + noise + body[place + 2 :]
    path.write_bytes(header + damaged + b"\n%08x %s" % (zlib.crc32(forged), forged))
    assert vn.search_many(JOBS[:3], journal=path) == SERIAL[:3]
