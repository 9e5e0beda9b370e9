"""TOML files of jobs."""

from __future__ import annotations

import os
import re
import tomllib
from typing import Any

from .._base import checks, files, typed

_NAME = re.compile(r"\w[\w.+-]{0,99}")


def read_jobs(path: str | os.PathLike[str]) -> dict[str, dict[str, Any]]:
    """The arguments of `cbc` for each job of a TOML file, by the job's name."""
    text = files.read_text(path)
    try:
        return _jobs(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _jobs(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    defaults = document.pop("defaults", {})
    tables = document.pop("job" if "job" in document else "jobs", [])
    if document:
        raise ValueError(f"unknown key {next(iter(document))!r}; use [defaults] and [[job]]")
    if not (tables and isinstance(tables, list)) or any(
        not isinstance(table, dict) for table in [defaults, *tables]
    ):
        raise ValueError("expected one [[job]] table for each search, and at most one [defaults]")
    jobs, taken = {}, set()
    for index, table in enumerate(tables):
        job = defaults | table
        name = job.pop("name", f"job-{index}")
        if not (isinstance(name, str) and _NAME.fullmatch(name)) or name.casefold() in taken:
            raise ValueError(
                f"job {index}: the name {checks.show(name)} must be unique and fit for a file: "
                "letters, digits, and . _ + -"
            )
        if isinstance(job.get("weights"), str):
            try:
                job["weights"] = typed.parse_weights(job["weights"])
            except ValueError as error:
                raise ValueError(f"job {index}: {error}") from None
        taken.add(name.casefold())
        jobs[name] = job
    return jobs
