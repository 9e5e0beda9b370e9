"""Finite fields F_(q^m) over F_q, and irreducible polynomials."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Words
from ._gf import Ring, next_irreducibles
from .polynomials import coefficients, degree, format_polynomial, polynomial

_TABLE_LIMIT = 2**16


def new_ring(q: int, m: int, modulus: int) -> Ring:
    """The kernel for F_q[x]/(modulus), from checked arguments."""
    p, e = _checks.prime_power(q)
    base = _field_ring(p, e, _smallest_irreducible(p, e)) if e > 1 else None
    return Ring(p, e, m, modulus - q**m, base)


@functools.lru_cache(maxsize=64)
def digit_ring(q: int) -> Ring:
    """A kernel for the arithmetic of base-q digits."""
    return new_ring(q, 1, q)


@functools.lru_cache(maxsize=64)
def _field_ring(q: int, m: int, modulus: int) -> Ring:
    ring = new_ring(q, m, modulus)
    if not ring.is_field():
        raise ValueError(
            f"the modulus {format_polynomial(q, modulus)} is reducible over F_{q}, and a field "
            f"is needed here; pass None, or one of irreducible_polynomials({q}, {m})"
        )
    if q**m <= _TABLE_LIMIT:
        ring.tabulate(primitive_element(ring))
    return ring


def primitive_element(ring: Ring) -> int:
    """The smallest generator of a field's multiplicative group."""
    order = ring.q**ring.m - 1
    cofactors = np.array([order // r for r in _checks.prime_factors(order)], np.uint64)
    powers = np.empty_like(cofactors)
    for g in itertools.count(1 if ring.m == 1 else ring.q):
        ring.pow_arrays(np.full_like(cofactors, g), cofactors, powers)
        if (powers != 1).all():
            break
    return g


@functools.lru_cache(maxsize=256)
def _smallest_irreducible(q: int, m: int) -> int:
    return next(_irreducibles(q, m))


def checked_modulus(q: int, m: int, modulus: int | str | None) -> int:
    """The encoding of a monic modulus of degree m; None is the smallest irreducible one."""
    if modulus is None:
        return _smallest_irreducible(q, m)
    f = polynomial("modulus", q, modulus)
    if f // q**m != 1:
        raise ValueError(
            f"the modulus must be monic of degree m = {m}, an integer from {q**m} to "
            f"{2 * q**m - 1}, not {format_polynomial(q, f)} ({f})"
        )
    return f


def is_irreducible(q: int, f: int | str) -> bool:
    """Whether the polynomial f is irreducible over F_q. Constants are not.

    >>> is_irreducible(2, "x^4 + x + 1"), is_irreducible(2, 0b10101)
    (True, False)
    """
    q = _checks.base(q)
    digits = coefficients(q, polynomial("f", q, f))
    if len(digits) < 2:
        return False
    if digits[-1] != 1:
        scalars = Field(q)
        digits = scalars.mul(digits, scalars.inv(digits[-1])).tolist()
    monic = sum(c * q**k for k, c in enumerate(digits))
    return new_ring(q, degree(q, monic), monic).is_field()


def irreducible_polynomials(q: int, m: int) -> Iterator[int]:
    """The monic irreducible polynomials of degree m over F_q, lazily, in ascending order.

    >>> list(irreducible_polynomials(2, 4))
    [19, 25, 31]
    """
    q = _checks.base(q)
    return _irreducibles(q, _checks.digit_count("m", m, q))


def _irreducibles(q: int, m: int) -> Iterator[int]:
    """Search x^m + b x^j + ... for each j and b in turn.

    Over a large F_q, billions of consecutive polynomials can be reducible. Scaling x
    multiplies b by an (m - j)-th power, so one barren b rules out its whole class.
    """
    ring = new_ring(q, m, q**m)
    first = _first_fertile_degree(q, m)
    if first == 0:
        yield from _irreducibles_between(ring, 0, q)
    scalars = digit_ring(q)
    for j in range(max(first, 1), m):
        barren = set()
        for b in range(1, q):
            kind = scalars.pow_ints(b, (q - 1) // math.gcd(m - j, q - 1))
            if kind not in barren:
                barren.add(kind)
                for f in _irreducibles_between(ring, b * q**j, (b + 1) * q**j):
                    barren.discard(kind)
                    yield f


def _first_fertile_degree(q: int, m: int) -> int:
    """A degree j such that x^m + g is reducible whenever deg g < j."""
    p, e = _checks.prime_power(q)
    # Frobenius acts affinely on the roots of x^(2^k) + a x^2 + b x + c. It cannot be
    # one cycle for k > 2, nor for k = 2 if a = 0 and F_q has the cube roots of 1.
    if p == 2 and m in (8, 16, 32, 64):
        return 3
    if p == 2 and m == 4 and e % 2 == 0:
        return 2
    return 1 if m % p == 0 else 0  # x^m + c is then a p-th power


def _irreducibles_between(ring: Ring, start: int, stop: int) -> Iterator[int]:
    size = 8
    while start < stop:
        for low in next_irreducibles(ring, start, min(start + size, stop) - 1):
            yield ring.q**ring.m + low
        start += size
        size = min(2 * size, 4096 if ring.q == 2 else 128)


class Field:
    """The field F_(q^m) = F_q[x]/(modulus).

    An element is the integer whose base-q digits are its coefficients, constant term
    lowest. The operations take integers, which give an int, or integer arrays, which
    broadcast and give a uint64 array.

    Parameters
    ----------
    q : int
        A prime power up to 2**16.
    m : int
        The degree over F_q, with ``q**m <= 2**64``.
    modulus : int or str, optional
        A monic irreducible polynomial of degree m; by default the smallest.

    Examples
    --------
    >>> F = Field(2, 8)
    >>> F.modulus, F.mul(0x53, 0xCA)
    (283, 1)
    >>> F.inv([1, 2, 3]).tolist()
    [1, 141, 246]
    """

    def __init__(self, q: int, m: int = 1, modulus: int | str | None = None) -> None:
        self._q = _checks.base(q)
        self._m = _checks.digit_count("m", m, self._q)
        self._modulus = checked_modulus(self._q, self._m, modulus)
        self._order: int = self._q**self._m
        self._ring = _field_ring(self._q, self._m, self._modulus)

    @property
    def q(self) -> int:
        """The order of the base field."""
        return self._q

    @property
    def m(self) -> int:
        """The degree over the base field."""
        return self._m

    @property
    def order(self) -> int:
        """The number of elements, q^m."""
        return self._order

    @property
    def modulus(self) -> int:
        """The defining polynomial, encoded."""
        return self._modulus

    @property
    def theta(self) -> int:
        """The class of x, a root of the modulus."""
        return self._q if self._m > 1 else self.neg(self._modulus - self._q)

    def add(self, a: ArrayLike, b: ArrayLike) -> Any:
        """a + b."""
        if self._is_int(a) and self._is_int(b):
            return self._ring.add_ints(a, b)
        return _apply(self._ring.add_arrays, self._elements(a), self._elements(b))

    def sub(self, a: ArrayLike, b: ArrayLike) -> Any:
        """a - b."""
        return self.add(a, self.neg(b))

    def neg(self, a: ArrayLike) -> Any:
        """-a."""
        if self._is_int(a):
            return self._ring.neg_int(a)
        return _apply(self._ring.neg_array, self._elements(a))

    def mul(self, a: ArrayLike, b: ArrayLike) -> Any:
        """a b."""
        if self._is_int(a) and self._is_int(b):
            return self._ring.mul_ints(a, b)
        return _apply(self._ring.mul_arrays, self._elements(a), self._elements(b))

    def inv(self, a: ArrayLike) -> Any:
        """1 / a. Zero raises an error that is both a ZeroDivisionError and a ValueError."""
        if self._is_int(a) and a:
            return self._ring.pow_ints(a, self._order - 2)
        elements = self._elements(a)
        if elements.size and elements.min() == 0:
            raise _NoInverse
        return _apply(self._ring.inv_array, elements)

    def pow(self, a: ArrayLike, k: ArrayLike) -> Any:
        """a^k for any integer k, with 0^0 = 1."""
        if self._is_int(a) and self._is_int(k):
            return self._ring.pow_ints(a, k)
        elements, exponents = self._elements(a), _checks.whole_numbers("k", k)
        negative = exponents < 0
        if np.any(negative) and np.any(negative & (elements == 0)):
            raise _NoInverse
        if np.any(negative) or exponents.dtype == object:
            # Into 1 .. q^m - 1, so that a positive power of zero stays zero.
            exact = exponents.astype(object).reshape(-1)
            reduced = np.where(exact == 0, 0, (exact - 1) % (self.order - 1) + 1)
            exponents = reduced.astype(np.uint64).reshape(exponents.shape)
        return _apply(self._ring.pow_arrays, elements, exponents, chunk=256)

    def _is_int(self, a: object) -> TypeGuard[int]:
        """Whether a is an element that needs no array."""
        return type(a) is int and 0 <= a < self._order

    def _elements(self, a: ArrayLike) -> np.ndarray:
        return _checks.integers("a field element", a, self.order)

    def __reduce__(self) -> tuple[type, tuple[int, int, int]]:
        return type(self), (self._q, self._m, self._modulus)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Field):
            return NotImplemented
        return (self._q, self._modulus) == (other._q, other._modulus)

    def __hash__(self) -> int:
        return hash((self._q, self._modulus))

    def __repr__(self) -> str:
        return f"Field({self._q}, {self._m}, {format_polynomial(self._q, self._modulus)!r})"


class _NoInverse(ZeroDivisionError, ValueError):
    def __init__(self, message: str = "0 has no inverse") -> None:
        super().__init__(message)


def _apply(kernel: Callable[..., None], *operands: np.ndarray, chunk: int = 8192) -> int | Words:
    """Broadcast the operands and feed them to the kernel as contiguous uint64 chunks."""
    shape = np.broadcast_shapes(*(x.shape for x in operands))
    _checks.memory(8 * int(np.prod(shape, dtype=float)), "the result", "work in chunks")
    out = np.empty(shape, np.uint64)
    flags: Any = [["readonly", "aligned"]] * len(operands) + [["writeonly"]]
    with np.nditer(
        [*operands, out],
        ["external_loop", "buffered", "zerosize_ok"],
        flags,
        op_dtypes=[np.uint64] * len(flags),
        order="C",
        casting="unsafe",
        buffersize=chunk,
    ) as chunks:
        # nditer's own "contig" flag misreports broadcast operands in NumPy 1.26.
        for *inputs, result in chunks:
            kernel(*map(np.ascontiguousarray, inputs), result)
    return out if shape else int(out)
