"""Run part of a benchmark under the last release: the built checkout in VANDERNET_RELEASED."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

VARIABLE = "VANDERNET_RELEASED"
PROGRAM = """
import contextlib, json, pkgutil, sys
name, arguments = json.load(sys.stdin)
with contextlib.redirect_stdout(sys.stderr):
    result = pkgutil.resolve_name(name)(*arguments)
json.dump(result, sys.stdout)
"""


def available() -> bool:
    return bool(os.environ.get(VARIABLE))


def call(name: str, *arguments: Any, checkout: Path | None = None) -> Any:
    """The result of "module:function" of this folder, in a child process. Data travel as JSON."""
    checkout = checkout or Path(os.environ[VARIABLE]).resolve()
    if not (checkout / "vandernet" / "__init__.py").exists():  # or the installed one would run
        raise FileNotFoundError(f"{VARIABLE}={checkout} is not a checkout of vandernet")
    path = os.pathsep.join([str(checkout), str(Path(__file__).parent)])
    child = subprocess.run(
        [sys.executable, "-B", "-P", "-W", "ignore", "-c", PROGRAM],
        input=json.dumps([name, arguments]).encode(),
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(child.stdout)
