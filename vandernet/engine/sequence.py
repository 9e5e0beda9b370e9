"""The extensible sequence: the explicit construction, carried past its last linear pole.

In Section 4 a coordinate has the rows 1 / (theta + c)^j. Here coordinate i has its own
monic irreducible P_i of degree e_i, and the rows w_ik / P_i^j for k < e_i, expanded at
infinity. That is a generalised Niederreiter sequence with t <= sum (e_i - 1).
"""

from __future__ import annotations

import functools
import itertools
from importlib.resources import files

import numpy as np

from .._base import checks
from .._base.arrays import Words
from ..field import primes
from ..field.moduli import digit_ring, irreducible_polynomials
from ..nets.digital import DigitalNet
from ._sequence import expand, pseudo_random_multipliers

MAX_DIMENSION = 100_000

# Made by tools/tune_sequence.py: a row holds P_i, and then the initial columns.
with files(__package__).joinpath("multipliers.npy").open("rb") as _file:
    _TUNED = np.load(_file)


@functools.lru_cache(maxsize=8)
def definition(q: int, d: int) -> tuple[Words, np.ndarray, Words]:
    """The poles, their degrees and the initial columns of the first d coordinates."""
    tuned = _TUNED[: d if q == 2 else 0]
    first = int(tuned[-1, 0]).bit_length() if len(tuned) else 1  # the table ends with a degree
    later = itertools.chain.from_iterable(
        irreducible_polynomials(q, e) for e in itertools.count(first)
    )
    poles = np.array([*tuned[:, 0].tolist(), *itertools.islice(later, d - len(tuned))], np.uint64)
    degrees = np.zeros(d, np.uint8)
    while (longer := poles >= np.uint64(q ** (int(degrees.max(initial=0)) + 1))).any():
        degrees += longer
    initial = np.empty((d, degrees.max(initial=0)), np.uint64)
    pseudo_random_multipliers(digit_ring(q), initial)
    known = tuned[:, 1 : 1 + initial.shape[1]]
    initial[: len(tuned), : known.shape[1]] = known
    return poles, degrees, initial


def sequence_columns(q: int, d: int, m: int, digits: int) -> Words:
    return expand(digit_ring(q), *definition(q, d), m, digits)


def sequence_net(q: int, m: int, s: int) -> DigitalNet:
    """The first q^m points of the unscrambled ``Vandermonde(s, q=q)``, in natural order.

    >>> sequence_net(5, 6, 5).t_value()
    0
    """
    q = primes.base(q)
    m, s = checks.digit_count("m", m, q), checks.limited("s", s, 1, MAX_DIMENSION)
    net = DigitalNet.from_columns(q, sequence_columns(q, s, m, m).T, m)
    return net._found_by({"construction": "sequence"})
