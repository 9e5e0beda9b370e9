"""Searches written as text: weights on the command line, and TOML files of jobs."""

from __future__ import annotations

import os
import re
import tomllib
from typing import Any

from . import _checks, _files
from .criteria import Weights

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_POWER_LAW = re.compile(rf"({_NUMBER})/j(?:\^({_NUMBER}))?|j\^-({_NUMBER})")
_GEOMETRIC = re.compile(rf"({_NUMBER})\^(-?)j")
_NAME = re.compile(r"\w[\w.+-]{0,99}")


def parse_weights(text: str) -> Weights:
    """A number, a list, c/j, c/j^a, j^-a, r^j or r^-j. Nothing is evaluated as code."""
    formula = "".join(text.lower().split()).replace("**", "^")
    if law := _POWER_LAW.fullmatch(formula):
        scale, power = float(law[1] or 1), float(law[2] or law[3] or 1)
        return lambda j: scale / _power(j, power)
    if geometric := _GEOMETRIC.fullmatch(formula):
        return lambda j: _power(float(geometric[1]), -j if geometric[2] else j)
    try:
        values = [float(word) for word in re.split(r"\s*,\s*|\s+", text.strip())]
    except ValueError:
        raise ValueError(
            f"cannot read the weights {_checks.show(text)}; write a number, a list such as "
            "1,0.5,0.25, or a form like 0.5/j, 1/j^2 or 0.9^j"
        ) from None
    return values if len(values) > 1 else values[0]


def _power(base: float, exponent: float) -> float:
    try:
        return float(base**exponent)
    except (OverflowError, ZeroDivisionError):
        return float("inf")


def read_jobs(path: str | os.PathLike[str]) -> dict[str, dict[str, Any]]:
    """The arguments of `cbc` for each job of a TOML file, by the job's name."""
    text = _files.read_text(path)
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
                f"job {index}: the name {_checks.show(name)} must be unique and fit for a file: "
                "letters, digits, and . _ + -"
            )
        if isinstance(job.get("weights"), str):
            try:
                job["weights"] = parse_weights(job["weights"])
            except ValueError as error:
                raise ValueError(f"job {index}: {error}") from None
        taken.add(name.casefold())
        jobs[name] = job
    return jobs
