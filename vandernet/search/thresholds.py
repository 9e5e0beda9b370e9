"""The sizes from which each shortcut saves time. None of them changes an exact search's result."""

from __future__ import annotations

from .job import Job

_PRUNE_FROM = 2**11  # points; for fewer, the bounds cost more than they save
# From these m on, one-byte tables save more cache misses than they cost to make.
_ROUGH_EXACT = 17
_ROUGH_SCREEN = 19


def worth_pruning(job: Job) -> bool:
    return bool(job.q**job.m >= _PRUNE_FROM)


def worth_roughening(job: Job, prune: bool) -> bool:
    # One byte an entry is too coarse for the other criteria, whose entries span many octaves.
    if job.q != 2 or job.summed != "R":
        return False
    return job.m >= _ROUGH_SCREEN if job.method == "screened" else prune and job.m >= _ROUGH_EXACT
