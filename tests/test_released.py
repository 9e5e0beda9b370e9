"""What earlier releases stored and offered, as tools/record_release.py recorded it."""

import hashlib
import importlib
import inspect
import json
import pickle
import pkgutil
import shutil

import numpy as np
import pytest
from helpers import ROOT, run_python

import vandernet as vn
from vandernet.cli import main

FOLDER = ROOT / "tests/data/0.1.0"
RECORD = json.loads((FOLDER / "record.json").read_text())
EDITION = {"edition": 1}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def digest(x):
    return hashlib.sha256(x.astype("<f8").tobytes()).hexdigest()[:16]


def facts(net):
    return {"points": digest(net.points()), "repr": repr(net), "provenance": net.provenance}


@pytest.mark.parametrize("name", RECORD["nets"])
def test_saved_nets_open_whole(name):
    assert facts(vn.load(FOLDER / f"{name}.json")) == RECORD["nets"][name]
    assert vn.load(FOLDER / f"{name}.dnet") == vn.load(FOLDER / f"{name}.json")


def test_a_journal_still_serves_its_jobs(tmp_path):
    journal = shutil.copy(FOLDER / "batch.journal", tmp_path / "journal")
    nets = vn.search_many([entry["job"] for entry in RECORD["jobs"]], journal=journal)
    assert list(map(repr, nets)) == [entry["repr"] for entry in RECORD["jobs"]]
    assert journal.read_bytes() == (FOLDER / "batch.journal").read_bytes()  # nothing was searched


@pytest.mark.parametrize("numpy", range(1, 1 + min(2, int(np.__version__[0]))))
def test_pickles_load_and_go_on(numpy):
    stored = pickle.loads((FOLDER / f"numpy-{numpy}.pickle").read_bytes())
    assert {name: facts(net) for name, net in stored["nets"].items()} == RECORD["nets"]
    assert stored["field"] == vn.Field(9, 3)
    assert list(map(type, stored["errors"])) == [vn.LimitError, vn.BatchError]
    for engine, entry in zip(stored["engines"], RECORD["engines"], strict=True):
        engine = pickle.loads(pickle.dumps(engine))
        assert digest(engine.random(32)) == entry["from 11 to 43"]
        assert digest(engine.reset().random(256)) == entry["seeds"]["0"]


@pytest.mark.parametrize("entry", RECORD["engines"], ids=lambda entry: str(entry["options"]))
def test_seeds_give_the_same_streams(entry):
    options = entry["options"] | EDITION
    if "net" in options:
        options = entry["options"] | {"net": vn.load(FOLDER / f"{options['net']}.json")}
    for seed, expected in entry["seeds"].items():
        assert digest(vn.Vandermonde(**options, rng=int(seed)).random(256)) == expected


@pytest.mark.peer
def test_public_names_take_the_same_arguments():
    for name, old in RECORD["signatures"].items():
        value = pkgutil.resolve_name(f"vandernet.{name}")
        if old is not None:
            parameters = inspect.signature(value).parameters.values()
            new = [[p.name, p.kind.name, repr(p.default)] for p in parameters]
            positional = [p for p in old if p[1] != "KEYWORD_ONLY"]
            assert new[: len(positional)] == positional and all(p in new for p in old), name
            assert all(p in old or "_empty" not in p[2] for p in new), name


@pytest.mark.parametrize(
    "module",
    [
        pytest.param(x, marks=[pytest.mark.peer] * x.endswith("plot"))
        for x in RECORD["import paths"]
    ],
)
def test_import_paths_lead_to_the_same_names(module):
    for name in RECORD["import paths"][module]:
        assert getattr(importlib.import_module(module), name) is getattr(vn, name)


def test_old_modules_are_attributes_of_the_package():
    program = """
        import sys, vandernet as vn
        print(vn.constructions.explicit is vn.explicit, vn.sequence.sequence_net(2, 3, 2).n)
        print("scipy.stats" in sys.modules)
    """
    assert run_python(program).split() == ["True", "8", "False"]


@pytest.mark.parametrize("command", RECORD["flags"])
def test_commands_keep_their_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(RECORD["flags"][command]) <= set(capsys.readouterr().out.replace(",", " ").split())
