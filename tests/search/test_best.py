"""`best_net`, its table, the tool that keeps it, and the command that prints it."""

import csv
import json
import re
import runpy
import sys
from pathlib import Path

import pytest
import reference
from helpers import ROOT

import vandernet as vn
from vandernet.cli import main
from vandernet.search import best_table
from vandernet.search.best_table import LARGEST_M, LARGEST_S

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ENTRIES = best_table.from_text(best_table.PATH.read_text("ascii"))
T = {entry[:3]: entry.t for entry in ENTRIES}
TOOL = ROOT / "tools/search_best_nets.py"
# m, s and t of the nets that wide beams have found in base 2.
FOUND = (8, 17, 4), (10, 10, 4), (12, 12, 6), (14, 14, 7), (16, 8, 6), (16, 16, 8), (18, 18, 10)
FOUND += ((20, 8, 7),)


def test_the_table_is_whole_and_small():
    assert list(T) == [
        (q, m, s)
        for q, largest in LARGEST_M.items()
        for m in range(2, largest + 1)
        for s in range(q + 2, LARGEST_S + 1)
    ]
    assert best_table.PATH.stat().st_size < 200_000


@pytest.mark.parametrize("q", LARGEST_M)
def test_every_entry_has_its_t(q):
    for size in (size for size in T if size[0] == q):
        net = vn.best_net(*size)
        assert (net.q, net.m, net.s, net.t_value()) == (*size, T[size])
        assert net.provenance == {"construction": "table", "t": T[size]}


@pytest.mark.parametrize("size", [(2, 6, 7), (2, 8, 5), (3, 4, 8), (4, 3, 9), (5, 3, 7)])
def test_some_entries_by_counting_points_in_boxes(size):
    assert reference.t_by_boxes(size[0], vn.best_net(*size).matrices.tolist()) == T[size]


def test_no_entry_is_worse_than_sobol_a_wide_beam_or_the_next_dimension():
    for (q, m, s), t in T.items():
        assert t <= min(T.get((q, m, s + 1), m), vn.bounds.guaranteed_t(q, m, s))
        assert q > 2 or t <= vn.sobol_net(m, s).t_value()
    assert all(T[2, m, s] <= t for m, s, t in FOUND)


@pytest.mark.parametrize(("q", "m"), [(2, 7), (3, 4), (4, 3), (5, 3)])
def test_no_entry_is_worse_than_a_beam_of_100(q, m):
    for s in (q + 2, 10, 14, 20):
        assert T[q, m, s] <= vn.cbc(q, m, s, criterion="t", beam=100).t_value()


@pytest.mark.parametrize("m", [6, 9, 12])
def test_no_entry_gains_by_dropping_a_coordinate_of_the_next(m):
    for s in range(4, LARGEST_S):
        net = vn.best_net(2, m, s + 1)
        projections = (net.project({*range(s + 1)} - {j}) for j in range(s + 1))
        assert T[2, m, s] <= min(x.t_value() for x in projections)


def test_the_manual_shows_the_table():
    manual = (ROOT / "docs/small-t.md").read_text("utf-8")
    shown = re.findall(r"\*\*(\d+)\*\*/", manual)
    assert list(map(int, shown)) == [t for size, t in T.items() if size[0] == 2]


@pytest.mark.parametrize("size", [(2, 8, 3), (2, 64, 1), (7, 5, 8), (2, 1, 30), (9, 1, 2)])
def test_explicit_nets_have_t_0(size):
    net = vn.best_net(*size)
    assert (net.q, net.m, net.s, net.t_value()) == (*size, 0)
    assert net.provenance == {"construction": "explicit"}


@pytest.mark.parametrize("size", [(2, 6, 21), (7, 3, 10)])
def test_other_sizes_are_searched_for(size):
    net = vn.best_net(*size)
    assert net == vn.cbc(*size, criterion="t", beam=100) == vn.cbc(**net.provenance["arguments"])


@pytest.mark.parametrize(
    ("size", "error", "cause"),
    [
        ((6, 4, 4), ValueError, "prime power"),
        ((2, 0, 4), ValueError, "m must be"),
        ((2, 4, 4.0), TypeError, "s must be"),
        ((2, 23, 4), vn.LimitError, r"2\*\*22 points"),
        ((2, 65, 2), vn.LimitError, r"2\*\*64"),
    ],
)
def test_mistakes(size, error, cause):
    with pytest.raises(error, match=cause):
        vn.best_net(*size)


def test_the_tool_resumes_and_only_improves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        arguments = f"--table t.csv --q 2 --m 7 --s 4-9 {line}".split()
        monkeypatch.setattr(sys, "argv", [str(TOOL), *arguments])
        runpy.run_path(str(TOOL), run_name="__main__")
        return best_table.from_text(Path("t.csv").read_text())

    greedy = run("--beam 1 --every-size")
    better = run("--beam 30 --projections")
    assert all(new == old or new.t < old.t for old, new in zip(greedy, better, strict=True))
    assert better != greedy
    journal = Path("best_nets.journal").read_bytes()
    assert run("--beam 1 --every-size") == better
    assert Path("best_nets.journal").read_bytes() == journal
    for entry in better:
        assert vn.VandermondeNet(2, 7, entry.alpha, entry.modulus).t_value() == entry.t


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["best", "--m", "4-5", "--s", "3,8,21", "--table", "t.csv", "--nets", "nets"]) == 0
    assert capsys.readouterr().out.split("\n")[0].split() == ["q", "m", "s=3", "s=8", "s=21"]
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert [row["source"] for row in rows] == ["explicit", "table", "cbc"] * 2
    for row in rows:
        net = vn.load(f"nets/q2-m{row['m']}-s{row['s']}.json")
        assert (net.t_value(), list(net.alpha)) == (int(row["t"]), json.loads(row["alpha"]))
    assert main(["best", "--m", "22-23", "--s", "20", "--json"]) == 1  # before the long search
    assert "2**22 points" in capsys.readouterr().err
