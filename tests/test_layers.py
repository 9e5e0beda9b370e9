"""Imports between the package's folders run in one direction."""

import graphlib
import re

import pytest
from helpers import ROOT, run_python

PACKAGE = ROOT / "vandernet"
# Each may import from those before it. The two main kernels belong to their subjects.
LAYERS = (
    "_base _parsing _parallel field bounds nets formats search batch compare tailoring "
    "variables engine adaptation integration quantiles checkpoint running plot cli"
)
KERNELS = {"_gf": "field", "_cbc": "search"}
EXCEPTIONS = {("nets/digital.py", "formats")}  # DigitalNet.save
SOURCES = [
    path.relative_to(PACKAGE)
    for pattern in ("*.py", "*.pyi", "*.pyx", "*.pxd")
    for path in sorted(PACKAGE.rglob(pattern))
    if path.relative_to(PACKAGE).as_posix() not in ("__init__.py", "__main__.py", "_moved.py")
]


def rank(name):
    return LAYERS.split().index(KERNELS.get(name, name))


def imported_layers(source):
    """The layers that a file reaches through the top of the package."""
    text = (PACKAGE / source).read_text("utf-8")
    code = re.sub(r'""".*?"""', "", text, flags=re.DOTALL)
    assert not re.search(r"^\s*(from|c?import) vandernet\b", code, re.MULTILINE), "be relative"
    top = re.escape("." * len(source.parts))
    for module, names in re.findall(rf"from {top}(\w[\w.]*|) c?import (\([^)]*|[^#\n]*)", code):
        yield from module.split(".")[:1] if module else re.findall(r"[(,]\s*(\w+)", "," + names)


@pytest.mark.parametrize("source", SOURCES, ids=str)
def test_no_file_imports_from_a_later_layer(source):
    own = rank(source.parts[0].partition(".")[0])
    later = {x for x in imported_layers(source) if x != "__version__" and rank(x) > own}
    assert {(source.as_posix(), layer) for layer in later} <= EXCEPTIONS


def test_the_one_exception_is_seen():
    (source,) = (x for x in SOURCES if x.as_posix() == "nets/digital.py")
    assert {"_base", "_parsing", "bounds", "field", "formats"} == set(imported_layers(source))


@pytest.mark.parametrize("folder", ["search", "batch"])
def test_the_modules_of_a_folder_form_no_cycle(folder):
    imports = {}
    for path in (PACKAGE / folder).glob("[a-z]*.py"):
        found = re.findall(r"from \.(\w*) import (.*)", path.read_text("utf-8"))
        imports[path.stem] = {x for module, names in found for x in (module or names).split(", ")}
    assert any(imports.values())
    graphlib.TopologicalSorter(imports).prepare()  # raises CycleError


def test_searches_do_not_pay_for_importing_integration():
    program = """
        import sys, vandernet as vn, vandernet.cli
        vn.cbc(2, 4, 3)
        print("vandernet.integration" in sys.modules, vn.integration.expect is vn.expect)
    """
    assert run_python(program).split() == ["False", "True"]
