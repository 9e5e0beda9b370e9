"""The file of a run. It is replaced whole or not at all, and only by the holder of its lock."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._base import checks, files
from . import records
from .identity import difference, identity
from .locking import Lock
from .position import Position
from .problem import Goal, Problem
from .warning import warn

VERSION = 1

_NAME = "vandernet-checkpoint"
_HEADER = json.dumps({"format": _NAME, "version": VERSION}).encode() + b"\n"
_EVERY = 0.5  # seconds; with the time of one call of f, that is what a kill can lose
_DIGEST = 32  # bytes
_LOGARITHMS = "values", "glance"  # the fields that hold f's own values, and no sums of them


class Checkpoint:
    def __init__(self, path: Any, problem: Problem, goal: Goal, rng: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, not {checks.show(path)}")
        self._shown, self._path = os.fspath(path), Path(os.path.realpath(path))
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"the checkpoint {self._shown!r} is not a regular file")
        if not self._path.parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, "its folder does not exist", self._shown)
        self._problem = identity(problem, rng)
        self._goal = {
            key: getattr(goal, key) for key in ("rtol", "atol", "confidence", "max_evals")
        }
        self._written: Position | None = None
        self._due, self._failing = 0.0, False
        self.lock = Lock(self._path, self._shown)

    @property
    def given_start(self) -> bool:
        """Whether the run began with `like` or `model`."""
        return self._problem["given_start"]

    def read(self) -> tuple[Position, bool] | None:
        """The position, and whether it had this goal; None if there is no such file yet."""
        saved = None
        if self._path.exists() and self._path.stat().st_size:
            with self._path.open("rb") as file:
                self._check_header(header := file.readline(200))
                saved = self._parsed(header + file.read())
            self._written = saved[0]
        files.remove_leftovers(self._path)
        return saved

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("format") != _NAME:
            raise self._refusal("is damaged, or is no checkpoint of vandernet")
        if header.get("version") != VERSION:
            raise self._too_new(f"format version {header.get('version')!r}")

    def _parsed(self, content: bytes) -> tuple[Position, bool]:
        body, digest = content[:-_DIGEST], content[-_DIGEST:]
        if hashlib.sha256(body).digest() != digest:
            raise self._refusal("is damaged: its checksum is wrong")
        try:
            _, text, data = body.split(b"\n", 2)
            record = json.loads(text)
            widens = record["problem"]["nan_policy"] != "omit" == self._problem["nan_policy"]
            reader = records.Reader(record["nodes"], data, self._widened if widens else None)
            problem, goal, position = (
                {key: reader.value(entry) for key, entry in record[part].items()}
                for part in ("problem", "goal", "position")
            )
            cause = difference(problem, self._problem, record["failures"])
            same_goal = all(np.array_equal(goal[key], value) for key, value in self._goal.items())
            saved = Position(**position), same_goal
        except records.UnknownRecordError as error:
            raise self._too_new(f"{error}, from vandernet {record.get('release')}") from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise self._refusal(f"is damaged ({error!r})") from None
        if cause:
            raise self._refusal(f"is from another problem: {cause}")
        if self._problem["seed"] is None:
            self._problem["seed"] = problem["seed"]
        self._problem["given_start"] = problem["given_start"]
        return saved

    def _widened(self, array: np.ndarray, name: str) -> np.ndarray:
        """`nan_policy="omit"` has an output for each one's failures; there have been none."""
        none = -np.inf if self._problem["log"] and name in _LOGARITHMS else 0
        return np.concatenate([array, np.full_like(array, none)], axis=-1)

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(
            f"the checkpoint {self._shown} {cause}. It was left as it is; delete it to start "
            "again, or choose another name"
        )

    def _too_new(self, what: str) -> ValueError:
        return ValueError(
            f"the checkpoint {self._shown} has {what}, which vandernet {__version__} does not "
            "know. It was left as it is; upgrade vandernet"
        )

    def write(self, position: Position) -> None:
        self.lock.check()
        if position is self._written:
            return
        writer = records.Writer()
        parts = {"problem": self._problem, "goal": self._goal, "position": position._asdict()}
        record = {
            "release": __version__,
            "evaluations": position.evaluations,
            "failures": position.failures(self._problem["nan_policy"]),
            **{part: {k: writer.entry(x) for k, x in own.items()} for part, own in parts.items()},
            "nodes": writer.nodes,
        }
        body = b"".join([_HEADER, json.dumps(record).encode(), b"\n", writer.data])
        with files.replacing(self._path) as file:
            file.write(body + hashlib.sha256(body).digest())
        self._written = position

    def try_writing(self, position: Position, when_due: bool) -> None:
        """A full disk ends no run: the file stays as it was, until there is room again."""
        if position is self._written or (when_due and time.monotonic() < self._due):
            return
        try:
            self.write(position)
            self._failing = False
        except OSError as error:
            if not self._due and error.errno not in files.DISK_FULL:  # no work is at stake yet
                raise
            if not self._failing:
                self._failing = True
                warn(
                    f"the checkpoint {self._shown} cannot be written ({error.strerror or error}). "
                    "It stays as it was; the run goes on, and saves again once it can"
                )
        self._due = time.monotonic() + _EVERY
