"""A built checkout of an earlier release, for the benchmarks that cannot do without one."""

from __future__ import annotations

import io
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import released

COMMITS = {"0.2.0": "2edde4f", "0.3.0": "3dd16b0"}
ROOT = Path(__file__).parents[1]


def checkout(version: str) -> Path:
    """The one in VANDERNET_RELEASED if it has this version, or else one built from git."""
    if released.available():
        named = Path(os.environ[released.VARIABLE]).resolve()
        if f'__version__ = "{version}"' in (named / "vandernet" / "__init__.py").read_text():
            return named
    folder = ROOT / "build" / f"release-{COMMITS[version]}"
    if not (done := folder / "built").exists():
        print(f"building release {version} in {folder}, which takes minutes", file=sys.stderr)
        command = ["git", "archive", "--format=zip", COMMITS[version]]
        archive = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
        subprocess.run(command, cwd=folder, check=True, stdout=sys.stderr)
        done.touch()
    return folder
