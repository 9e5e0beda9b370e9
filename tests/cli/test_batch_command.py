"""The commands that search: grids, tables, job files, and saves that fail."""

import csv
import doctest
import errno
import io
import json
import re
import shlex
from pathlib import Path

import pytest
from helpers import ROOT

import vandernet as vn
from vandernet import compare
from vandernet._base import files
from vandernet.cli import jobfile, main, table
from vandernet.search import algorithm

JOB = "[[job]]\nq = 2\nm = 6\ns = 4\n"


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def shell(line, jobs=JOB, status=0):
        Path("jobs.toml").write_text(jobs, "utf-8")
        assert main(shlex.split(line)) == status, capsys.readouterr().err
        return capsys.readouterr()

    return shell


def read_table(path="out.csv"):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_grid_gives_a_row_for_each_net(shell, monkeypatch):
    jobs = """
        [[job]]
        name = "pde"
        q = [2, 3]
        m = "4-5"
        s = "2^2"
        criterion = ["p2", "T"]
        beam = "1e1"
        order_weights = "l!"
        weights = "0.3/j²"
    """
    shell("batch jobs.toml --table nets/out.csv -o nets", jobs)
    rows = read_table("nets/out.csv")
    grid = [(q, m, c) for q in (2, 3) for m in (4, 5) for c in ("P2", "t")]
    assert [row["name"] for row in rows] == [f"pde-q{q}-m{m}-{c}" for q, m, c in grid]
    weights = vn.POD("l!", "0.3/j^2")
    for row, (q, m, c) in zip(rows, grid, strict=True):
        net = vn.cbc(q, m, 4, criterion=c, weights=weights, beam=10 if c == "t" else 1)
        assert vn.load(f"nets/{row['name']}.json") == net
        assert (row["criterion"], row["order_weights"], row["weights"]) == (c, "l!", "0.3/j²")
        expected = {"q": q, "m": m, "s": 4, "modulus": net.modulus, "alpha": list(net.alpha)}
        expected |= {
            "t": net.t_value(),
            "r_q": net.r_q(),
            "cbc_bound": vn.bounds.cbc_bound(q, m, 4),
        }
        expected |= {"merit": net.merit(row["tie_break"] or c, weights)}
        expected |= {"discrepancy_bound": net.discrepancy_bound()}
        assert {name: json.loads(row[name]) for name in expected} == expected
        assert float(row["seconds"]) > 0
    monkeypatch.setattr(algorithm, "run", None)  # the journal holds the times too
    shell("batch jobs.toml --table out.csv", jobs)
    assert read_table() == rows


def test_options_go_to_the_criteria_that_take_them(tmp_path):
    options = 'criterion = "R, variance, t"\ntie_break = "P2"\nlevel_variances = [1]'
    (tmp_path / "jobs.toml").write_text(JOB + options)
    jobs = jobfile.read_jobs(tmp_path / "jobs.toml")
    assert {name: list(job)[4:] for name, job in jobs.items()} == {
        "job-0-R": [],
        "job-0-variance": ["level_variances"],
        "job-0-t": ["tie_break"],
    }


def test_names_stay_text(tmp_path):
    misread = ["1e5", "007", "3-4", "1.10", "MARCH1", "2-dec", "true", "5pm", "=1+1", "@x", "1/2"]
    plain = ["small", "job-1", "m8", "2d", "marker1", "e", "0.5/j", "größe"]
    table.save(str(tmp_path / "out.csv"), [{"name": name, "x": -1.5} for name in misread + plain])
    rows = read_table(tmp_path / "out.csv")
    assert [row["name"] for row in rows] == [f"'{name}" for name in misread] + plain
    assert {row["x"] for row in rows} == {"-1.5"}
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_from_standard_input_to_standard_output(shell, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(JOB.encode())))
    out, err = shell("batch - --table -")
    (row,) = csv.DictReader(io.StringIO(out))
    assert json.loads(row["alpha"]) == list(vn.cbc(2, 6, 4).alpha) and "job-0" in err
    assert [path.name for path in Path().iterdir()] == ["jobs.toml"]
    shell("batch jobs.toml --table out.json")
    shell("batch jobs.toml --table out.tsv")
    assert list(json.loads(Path("out.json").read_text())[0]) == list(row)
    assert Path("out.tsv").read_text().splitlines()[0].split("\t") == list(row)


@pytest.mark.parametrize(
    ("line", "more", "cause"),
    [
        ("--table nowhere/out.csv", "", "folder does not exist"),
        ("--table out.xlsx", "", "name it .csv"),
        ("--table jobs.toml", "", "both the job file and the table"),
        ("--table jobs.toml.journal", "", "both the journal and the table"),
        ("-o . --table job-0.json", "", "both the table and the net job-0"),
        ("-o jobs.toml", "", "needs a folder"),
        ("-o -", "", "needs a folder"),
        ("-o out.csv", "", "use --table out.csv"),
        ("--journal nowhere/log", "", "another place with --journal"),
        ("--journal -", "", "needs a file"),
        ("--workers 0", "", "--workers must be at least 1"),
        ("", "name = 5", "in quotes"),
        ("", 'name = ""', "is empty"),
        ("", f'name = "{"x" * 101}"', "101 characters"),
        ("", 'name = "a/b"', "has '/'"),
        ("", 'name = "-a"', "must begin with"),
        ("", f'name = "a"\n{JOB}name = "A"', "job 1: the name 'A' is taken by job 0"),
        ("", "weights = " + "[" * 5000, "nested too deeply"),
        ("", "weights" + ".a" * 2000 + " = 1", "nested too deeply"),
        ("", 'weights = "0,5"', "decimal comma"),
        ("", "criterion = []", "list for criterion is empty"),
        ("", 'criterion = ["R", "P3"]', "'P3'"),
        ("", 'criterion = ["R", "P2"]\nbeam = 2', "job 0-R: beam belongs"),
        ("", 'order_weights = 1\nweights = {order = "l!"}', "order weights once"),
        ("", "[[job]]\nq = 2\nm = [[4]]\ns = 2", "job 1: m must be an integer"),
        ("", '[[job]]\nq = 2\nm = "1-20"\ns = "1-9999"', "100,000 searches"),
        ("", '[[job]]\nname = "a"\nq = [2, 4]\nm = 4\ns = 2', "job a-q4: .*prime"),
        ("", "[[job]]\nq = 2\nm = 40\ns = 2", "`vandernet explicit`"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_are_found_before_any_search(line, more, cause, shell, monkeypatch):
    monkeypatch.setattr(algorithm, "run", None)
    (message,) = shell(f"batch jobs.toml {line}", JOB + more, 1).err.splitlines()
    assert re.search(cause, message)


@pytest.mark.parametrize("journal_too", [False, True])
def test_a_full_disk_loses_no_search(journal_too, shell, monkeypatch):
    run, sync, searched = algorithm.run, files.sync, []

    def sync_until_full(file):
        if searched and (journal_too or "journal" not in file.name):
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(file)

    monkeypatch.setattr(algorithm, "run", lambda *x: searched.append(x) or run(*x))
    monkeypatch.setattr(files, "sync", sync_until_full)
    out, err = shell("batch jobs.toml -o nets --table out.csv", status=1)
    assert "job-0" in out and "job-0.json: No space left on device (and 1 more" in err
    if journal_too:
        assert json.loads(err.splitlines()[-2])[0]["alpha"] == list(vn.cbc(2, 6, 4).alpha)
    else:
        assert "in jobs.toml.journal" in err
        monkeypatch.setattr(files, "sync", sync)
        shell("batch jobs.toml -o nets")
        assert len(searched) == 1 and vn.load("nets/job-0.json") == vn.cbc(2, 6, 4)


def test_a_failed_job_leaves_the_other_rows(shell, monkeypatch):
    run = algorithm.run
    monkeypatch.setattr(algorithm, "run", lambda job, *x: 1 / 0 if job.m == 5 else run(job, *x))
    _, err = shell("batch jobs.toml --table out.csv", JOB.replace("6", "[5, 6]"), 1)
    assert "job 0-m5 (q=2" in err and [row["m"] for row in read_table()] == ["6"]


def test_cbc_takes_pod_weights_and_a_beam(shell):
    weights = vn.POD("l!^2", "0.1/j")
    out, _ = shell("cbc --m 7 --s 5 --criterion p2 --order-weights l!^2 --weights 0.1/j --json")
    net = vn.cbc(2, 7, 5, criterion="P2", weights=weights)
    facts = json.loads(out)
    assert (facts["alpha"], facts["merit"]) == (list(net.alpha), net.merit("P2", weights))
    shell("cbc --m 7 --s 7 --criterion t --beam 2^4 --start 0x2 -o net.json")
    assert vn.load("net.json") == vn.cbc(2, 7, 7, criterion="t", beam=16, start=[2])
    assert "decimal comma" in shell("cbc --m 4 --s 2 --weights 0,5", status=1).err
    assert "--criterion t" in shell("cbc --m 4 --s 2 --beam 5", status=1).err


def test_the_costly_measure_of_compare_is_an_option(shell, monkeypatch):
    monkeypatch.setattr("vandernet.nets.discrepancy.star_discrepancy", lambda points: 0.5)

    def measured(flag):
        rows = json.loads(shell(f"compare --q 2 --m 4,6 --s 6 --moduli 1 --json {flag}").out)
        return {row["m"] for row in rows if row["star_discrepancy"]}

    assert (measured(""), measured("--star-discrepancy")) == ({4}, {4, 6})
    assert compare.compare([2], [6], [6], moduli=1)[0].star_discrepancy == 0.5
    assert compare.compare([2], [4], [4], star_discrepancy=False)[0].star_discrepancy is None


def test_the_examples_of_the_manual(shell):
    page = (ROOT / "docs/batches.md").read_text("utf-8")
    (jobs,) = re.findall("```toml\n(.*?)```", page, re.DOTALL)
    examples = "".join(re.findall("```console\n(.*?)```", page, re.DOTALL)).split("$ vandernet ")
    for example in examples[1:]:
        line, _, expected = example.partition("\n")
        out, err = shell(line, jobs)
        assert doctest.OutputChecker().check_output(expected, out, doctest.ELLIPSIS), out
        assert not err
    assert len(read_table()) == len(list(Path("nets").iterdir())) == 7
