"""The journal of a batch: a file that only grows, a line for each finished job."""

from __future__ import annotations

import hashlib
import json
import os
import zlib
from pathlib import Path
from typing import Self

from .._base import files
from ..search.job import Found, Job

VERSION = 1

_NAME = "vandernet-journal"
_HEADER = json.dumps({"format": _NAME, "version": VERSION}).encode() + b"\n"


def job_key(job: Job) -> str:
    """A digest of everything that decides the job's result."""
    return hashlib.sha256(json.dumps(job.record(), sort_keys=True).encode()).hexdigest()


class Journal:
    """Results by job. Nothing is ever overwritten: a damaged line is passed over."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._results: dict[str, Found] = {}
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
                    self._results[record["job"]] = Found(record["modulus"], record["alpha"])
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

    def get(self, job: Job) -> Found | None:
        """The modulus and alphas recorded for this very job."""
        result = self._results.get(job_key(job))
        modulus, alpha = result or (None, None)
        order = job.q**job.m
        fits = (
            type(modulus) is int
            and order <= modulus < 2 * order
            and isinstance(alpha, list)
            and len(alpha) == job.s
            and all(type(a) is int and 0 <= a < order for a in alpha)
        )
        return result if fits else None

    def record(self, job: Job, found: Found) -> None:
        """Add a result, and return once it is on the disk."""
        text = json.dumps({"job": job_key(job), **found._asdict()}).encode()
        self._file.seek(-1, os.SEEK_END)
        fresh_line = b"" if self._file.read(1) == b"\n" else b"\n"
        self._append(b"%s%08x %s\n" % (fresh_line, zlib.crc32(text), text))

    def _append(self, data: bytes) -> None:
        self._file.write(data)
        files.sync(self._file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()
