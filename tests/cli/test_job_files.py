"""Job files as people save them, and the tables that come of them."""

import csv
import io
import json
import re
import sys
from pathlib import Path

import pytest
from helpers import repeats_allowed, run_python

import vandernet as vn
from vandernet.cli import jobfile, main, table

JOB = "[[job]]\nm = 6\ns = 4\n"


@pytest.fixture
def batch(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def batch(jobs, *options):
        """The rows of the table, or the error."""
        Path("jobs.toml").write_bytes(jobs if isinstance(jobs, bytes) else jobs.encode())
        if main(["batch", "jobs.toml", "--table", "out.csv", *options]):
            return capsys.readouterr().err
        with open("out.csv", newline="", encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    return batch


def test_q_is_2_and_a_name_may_have_spaces(batch):
    (row,) = batch(JOB + 'name = "my first net"', "-o", "nets")
    assert row["q"] == "2" and vn.load("nets/my first net.json") == vn.cbc(2, 6, 4)


@pytest.mark.parametrize("name", ["हिन्दी", "cafe\u0301", "ชื่อ", "می\u200cشد"])
def test_a_name_may_be_in_any_script(name, batch):
    (row,) = batch(f'{JOB}name = "{name}"', "-o", "nets")
    assert row["name"] == name and vn.load(f"nets/{name}.json") == vn.cbc(2, 6, 4)


def test_a_name_that_the_code_page_of_a_pipe_lacks(batch, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe := io.BytesIO(), "cp1252"))
    (row,) = batch(f'{JOB}name = "\u0939"')
    assert row["name"] == "\u0939" and rb"\u0939" in pipe.getvalue()


def test_names_that_a_file_system_would_mistake(batch, monkeypatch):
    assert "is taken by job 0" in batch(f'{JOB}name = "cafe\u0301"\n{JOB}name = "CAF\u00c9"')
    assert "must begin with a letter" in batch(f'{JOB}name = "\u0301a"')
    Path("jobs.toml").write_text(f'{JOB}name = "auxiliary"\n{JOB}name = "Aux.1"')
    with monkeypatch.context() as patch, pytest.raises(ValueError, match="job 1: .* a device"):
        patch.setattr(sys, "platform", "win32")
        jobfile.read_jobs("jobs.toml")


@repeats_allowed
def test_the_criteria_that_are_named_for_a_prime_power_serve(batch):
    job = "[[job]]\nq = [2, 3, 4, 5]\nm = 3\ns = 3\n"
    named = re.findall(r'"(\w+)"', batch(job).partition("prime q only")[2])
    assert named
    for criterion in named:
        assert [row["q"] for row in batch(f'{job}criterion = "{criterion}"')] == list("2345")


@pytest.mark.parametrize("encoding", ["gbk", "cp932"])
def test_other_code_pages_are_read_or_named(encoding, batch):
    word = "\u8868\u793a"  # in CP932 its second byte is a backslash
    assert len(batch(f'# {word}\n{JOB}name = "a" # {word}'.encode(encoding))) == 1
    assert "line 4 is not UTF-8" in batch(f'{JOB}name = "{word}"'.encode(encoding))


def test_the_signs_of_a_word_processor_are_read_or_named(batch):
    for blank in "\u00a0", "\u202f", "\u3000", " \u200b":
        (row,) = batch((JOB + 'weights = "1 / j"').replace(" ", blank))
        assert json.loads(row["alpha"]) == list(vn.cbc(2, 6, 4, weights="1/j").alpha)
    assert re.search("line 4.*left double quotation", batch(JOB + "name = \u201ca\u201d"))
    assert re.search("line 2.*fullwidth equals", batch(JOB.replace("=", "\uff1d")))


def test_weights_that_are_numbers_stay_numbers(batch):
    for text, cell in ("0.5", "0.5"), ("1e-2", "0.01"), ("2", "2"), ("1/2", "'1/2"):
        (row,) = batch(f'{JOB}weights = "{text}"\norder_weights = "{text}"')
        assert row["weights"] == row["order_weights"] == cell


@repeats_allowed
def test_weights_by_projection(batch, capsys):
    sets, text = {(0, 1): 1.0, (1, 2, 3): 0.5}, "0,1: 1; 1-3: 0.5"
    for more, flags, base in [
        ("", [], None),
        ('weights = "0.1/j"', ["--weights", "0.1/j"], "0.1/j"),
        ('order_weights = "l!"', ["--order-weights", "l!"], vn.POD("l!")),
    ]:
        weights = vn.ProjectionWeights(sets, base)
        net = vn.cbc(2, 6, 4, criterion="P2", weights=weights)
        expected = list(net.alpha), net.merit("P2", weights)
        for given in f'"{text}"', '{"0,1" = 1, "1,2,3" = 0.5}', "[[[0, 1], 1], [[1, 2, 3], 0.5]]":
            (row,) = batch(f'{JOB}criterion = "P2"\nprojection_weights = {given}\n{more}')
            assert (json.loads(row["alpha"]), float(row["merit"])) == expected
            assert "0.5" in row["projection_weights"]
        capsys.readouterr()
        line = ["cbc", "--m=6", "--s=4", "--criterion=P2", "--json", "--projection-weights", text]
        assert main([*line, *flags]) == 0
        facts = json.loads(capsys.readouterr().out)
        assert (facts["alpha"], facts["merit"]) == expected


def test_tables_for_papers(batch):
    rows = [{"name": "a_b|*c* $1\n<&>", "w": "[1, 2^j] 5% #{x}~\\--", "r_q": 1.5, "t": None}]
    table.save("out.md", rows)
    assert Path("out.md").read_text().splitlines() == [
        r"| name | w | r\_q | t |",
        "| --- | --- | ---: | ---: |",
        r"| a\_b\|\*c\* \$1 \<\&\> | \[1, 2\^j\] 5% #{x}\~\\-- | 1.5 |  |",
    ]
    table.save("out.TEX", rows)
    assert Path("out.TEX").read_text().splitlines()[:5:2] == [
        r"\begin{tabular}{llrr}",
        r"name & w & r\_q & t \\",
        r"a\_b\textbar{}{*}c{*} \$1 \textless{}\&\textgreater{} & {[}1, 2\textasciicircum{}j{]} "
        r"5\% \#\{x\}\textasciitilde{}\textbackslash{}-{}- & 1.5 &  \\",
    ]
    assert "cannot be saved as .html" in batch(JOB, "--table", "out.html")


def test_no_import_is_timed_with_a_search():
    program = """
        import sys, vandernet as vn
        from vandernet.search import algorithm
        run = algorithm.run
        def watched(*arguments):
            before, found = set(sys.modules), run(*arguments)
            print(*set(sys.modules) - before)
            return found
        algorithm.run = watched
        for q, criterion in (2, "R"), (5, "t"), (7, "R"):
            vn.search_many([dict(q=q, m=3, s=3, criterion=criterion)])
    """
    assert not run_python(program).split()
