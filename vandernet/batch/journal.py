"""The journal of a batch: a file that only grows, a line for each finished job."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import warnings
import zlib
from pathlib import Path
from typing import NamedTuple, Self

from .._base import files
from ..search.job import Found, Job

VERSION = 1

_NAME = "vandernet-journal"
_HEADER = json.dumps({"format": _NAME, "version": VERSION}).encode() + b"\n"


class Finished(NamedTuple):
    """A job's result, and the seconds that its search took, if they are known."""

    found: Found
    seconds: float | None


def job_key(job: Job) -> str:
    """A digest of everything that decides the job's result."""
    return hashlib.sha256(json.dumps(job.record(), sort_keys=True).encode()).hexdigest()


class Journal:
    """Results by job. Nothing is ever overwritten: a damaged line is passed over."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._results: dict[str, Finished] = {}
        self.intact = True  # until a result cannot be written
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"the journal {self._path} is not a regular file")
        self._file = self._path.open("a+b")
        try:
            self._read()
        except BaseException:
            self._file.close()
            raise

    def _read(self) -> None:
        self._file.seek(0)
        first = self._file.readline(1024)
        if _HEADER.startswith(first) and first != _HEADER:  # new, or cut off while it was made
            self._append(_HEADER[len(first) :])
            files.sync_folder(self._path.parent)
            return
        self._check_header(first)
        for line in self._file:
            checksum, _, text = line.strip().partition(b" ")
            if checksum == b"%08x" % zlib.crc32(text):
                try:
                    record = json.loads(text)
                    found = Found(record["modulus"], record["alpha"])
                    seconds = record["seconds"] if type(record.get("seconds")) is float else None
                    self._results[record["job"]] = Finished(found, seconds)
                except (ValueError, KeyError, TypeError, RecursionError):
                    continue

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
        except (ValueError, RecursionError):
            header = None
        if not isinstance(header, dict) or header.get("format") != _NAME:
            raise ValueError(
                f"{self._path} is not a vandernet journal, and was left as it is; "
                "choose another name"
            )
        if header.get("version") != VERSION:
            raise ValueError(
                f"the journal {self._path} has format version {header.get('version')!r}, and "
                f"this release reads version {VERSION}; upgrade vandernet"
            )

    def get(self, job: Job) -> Finished | None:
        """What is recorded for this very job."""
        result = self._results.get(job_key(job))
        modulus, alpha = result.found if result else (None, None)
        order = job.q**job.m
        fits = (
            type(modulus) is int
            and order <= modulus < 2 * order
            and isinstance(alpha, list)
            and len(alpha) == job.s
            and all(type(a) is int and 0 <= a < order for a in alpha)
        )
        return result if fits else None

    def record(self, job: Job, result: Finished) -> None:
        """Add a result, and return once it is on the disk. A full disk ends no batch."""
        record = {"job": job_key(job), **result.found._asdict(), "seconds": result.seconds}
        text = json.dumps(record).encode()
        try:
            self._file.seek(-1, os.SEEK_END)
            fresh_line = b"" if self._file.read(1) == b"\n" else b"\n"
            self._append(b"%s%08x %s\n" % (fresh_line, zlib.crc32(text), text))
        except OSError as error:
            if self.intact:
                warnings.warn(
                    f"the journal {self._path} cannot be written ({error.strerror or error}); "
                    "the batch goes on, but a rerun may repeat its jobs",
                    stacklevel=4,
                )
            self.intact = False

    def _append(self, data: bytes) -> None:
        self._file.write(data)
        files.sync(self._file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with contextlib.suppress(OSError):  # all that could be written has been
            self._file.close()
