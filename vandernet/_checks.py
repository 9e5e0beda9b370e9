"""Validators for arguments, and the error for a request past a limit."""

from __future__ import annotations

import functools
import operator
import os
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
Floats = NDArray[np.float64]

MAX_BASE = 2**16
MAX_COORDINATES = 10**6


class LimitError(ValueError):
    """The request needs more work or memory than a documented limit allows."""


class MemoryLimitError(LimitError, MemoryError):
    """The request needs more memory than this process may have."""


class ArgumentError(TypeError, ValueError):
    """A mistake that callers may fairly take for a wrong type or for a wrong value."""


def show(value: object) -> str:
    """A repr short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 128:
        return f"a number of {value.bit_length()} bits"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def integer(name: str, value: Any, low: int | None = None, high: int | None = None) -> int:
    """`value` as a Python int in [low, high]."""
    if type(value) is not int:
        try:
            if isinstance(value, bool | np.bool_):
                raise TypeError
            value = int(operator.index(value))
        except TypeError:
            raise TypeError(f"{name} must be an integer, not {show(value)}") from None
    if (low is not None and value < low) or (high is not None and value > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}, not {show(value)}")
    return value


def integers(name: str, values: Any, bound: int) -> NDArray[np.integer]:
    """`values` as an integer array with entries in [0, bound)."""
    array = whole_numbers(name, values)
    if array.size:
        for value in (0 if array.dtype.kind == "u" else array.min(), array.max()):
            integer(name, int(value), 0, bound - 1)
    return array.astype(np.uint64) if array.dtype == object else array


def whole_numbers(name: str, values: Any) -> NDArray[Any]:
    """`values` as an array of an integer dtype, or of Python ints where none fits."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of integers") from None
    if array.dtype.kind in "iu":
        return array
    if isinstance(values, np.ndarray) and array.dtype != object:
        raise TypeError(f"{name} must hold integers, not {array.dtype}")
    # NumPy reads a list that mixes small integers with ones past 2^63 as floats.
    array = np.array(values, dtype=object)
    return np.array([integer(name, x) for x in array.flat], dtype=object).reshape(array.shape)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} must be one of {', '.join(map(repr, allowed))}, not {show(value)}")
    return value


def prime_power(q: Any) -> tuple[int, int]:
    """(p, e) with q = p^e."""
    return _factor_base(integer("q", q, 2, MAX_BASE))


def prime_factors(n: int) -> list[int]:
    """The distinct primes that divide n, by trial division."""
    factors = []
    p = 2
    while p * p <= n:
        if n % p == 0:
            factors.append(p)
            while n % p == 0:
                n //= p
        p += 1
    return [*factors, n] if n > 1 else factors


@functools.cache
def _factor_base(q: int) -> tuple[int, int]:
    p, *others = prime_factors(q)
    if others:
        raise ValueError(f"q must be a prime power, such as 2, 3, 4, 5, 7, 8 or 9; {q} is not")
    return p, next(e for e in range(1, 17) if p**e == q)


def base(q: Any) -> int:
    p, e = prime_power(q)
    return int(p**e)


def prime(q: Any, subject: str, instead: str = "") -> int:
    p, e = prime_power(q)
    if e > 1:
        raise ValueError(f"{subject} is defined for prime q only, and {q} = {p}^{e}{instead}")
    return p


@functools.cache
def max_digits(q: int) -> int:
    """The most base-q digits that fit a 64-bit word."""
    return next(k for k in range(64, 0, -1) if q**k <= 2**64)


def digit_count(name: str, value: Any, q: int, low: int = 1) -> int:
    count = integer(name, value, low)
    if count > max_digits(q):
        raise LimitError(
            f"q**{name} is limited to 2**64, so for q = {q} use {name} <= {max_digits(q)}, "
            f"not {show(count)}"
        )
    return count


def workers(value: Any) -> int:
    """The number of threads; -1 means one for each CPU."""
    count = integer("workers", value)
    if count == -1:
        return cpu_count()
    if count < 1:
        raise ValueError(f"workers must be positive, or -1 for all CPUs, not {show(count)}")
    return count


def cpu_count() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory(size: int, subject: str, instead: str) -> None:
    """Refuse to allocate `size` bytes where that could get the process killed."""
    if size > 2**25 and size > (limit := _memory_limit()):
        raise MemoryLimitError(
            f"{subject} needs {size / 2**30:.3g} GiB of memory, over the limit of "
            f"{limit / 2**30:.3g} GiB for this process; {instead}"
        )


def _memory_limit() -> int:
    """The least of the machine's memory and the caps on this process and its control groups."""
    if sys.platform == "win32":  # does not overcommit, so a failed allocation raises
        return 2**40
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(cap)[0] for cap in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    limits += _cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    return min(limit for limit in limits if limit > 0)


def _cgroup_limits(membership: Path, root: Path) -> list[int]:
    limits = []
    for line in _read(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers in ("", "memory"):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            folder = Path(group.lstrip("/"))
            caps = (_read(root / controllers / part / name) for part in (folder, *folder.parents))
            limits += [int(cap) for cap in caps if cap.isdigit()]
    return limits


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
