"""Points in odd characteristic, against equation (1) in plain integers."""

from fractions import Fraction

import numpy as np
import pytest
import reference
from helpers import random_net
from hypothesis import given
from hypothesis import strategies as st

import vandernet as vn
from vandernet._base import checks
from vandernet.field.moduli import digit_ring
from vandernet.nets import points
from vandernet.nets._points import Generator

# The most digits that the vector kernels take, in two limbs.
MOST = {3: 36, 5: 24, 7: 20, 11: 16, 13: 16}
GUARD = 20  # coordinates on either side of an output, which must stay as they are


def integers(net, start, stop):
    """For prime q: the matrices times the digits of each index, read as a number."""
    q, indices = np.uint64(net.q), np.uint64(start) + np.arange(stop - start, dtype=np.uint64)
    digits = indices[:, None] // q ** np.arange(net.m, dtype=np.uint64) % q
    sums = np.tensordot(digits.astype(float), net.matrices.astype(float), (1, 2))
    return sums.astype(np.uint64) % q @ q ** np.arange(net.rows, dtype=np.uint64)[::-1]


def guarded(net, start, stop, dtype, scrambled=False):
    memory = np.full((stop - start) * net.s + 2 * GUARD, 7, dtype)
    out = memory[GUARD:-GUARD].reshape(-1, net.s)
    columns = np.ascontiguousarray(net.columns.T)
    points.fill(Generator(digit_ring(net.q), columns, net.rows, scrambled=scrambled), start, out)
    assert (memory[:GUARD] == 7).all() and (memory[-GUARD:] == 7).all()
    return out


def check_every_form(net, start, stop):
    words, scale = integers(net, start, stop), float(net.q**net.rows)
    ratios = np.minimum(words.astype(float) / scale, 1 - 2**-53)
    centres = (words.astype(float) + 0.5) * ((1 - 2**-51) / scale)
    assert (guarded(net, start, stop, np.uint64) == words).all()
    assert (guarded(net, start, stop, np.float64) == ratios).all()
    assert (guarded(net, start, stop, np.float64, scrambled=True) == centres).all()
    nearest = np.minimum(ratios.astype(np.float32), np.float32(1 - 2**-24))
    assert (guarded(net, start, stop, np.float32) == nearest).all()
    down = guarded(net, start, stop, np.float32, scrambled=True)
    assert (down <= centres).all() and (centres < np.nextafter(down, np.float32(2))).all()


@pytest.mark.parametrize("q", MOST)
def test_every_number_of_digits(q, rng):
    for rows in range(1, MOST[q] + 2):
        check_every_form(random_net(rng, q, 5, rows, 7), 40, 500)


@pytest.mark.parametrize("q", MOST)
def test_the_largest_digits(q):
    """Point 1 is the last below 1, and in its multiples every digit wraps."""
    for rows in MOST[q] // 2, MOST[q]:
        check_every_form(vn.DigitalNet(q, np.full((16, rows, 3), q - 1)), 0, min(q**3, 200))


@given(
    st.sampled_from([*MOST, 17]),
    st.sampled_from([1, 2, 3, 7, 15, 16, 17, 33, 100, 113, 130]),
    st.sampled_from([1, 2, 30, 700, 12000]),
    st.integers(0, 999),
)
def test_any_range_of_any_width(q, s, coordinates, seed):
    """The range passes an index at which many digits carry, or ends with the net."""
    rng, most = np.random.default_rng(seed), checks.max_digits(q)
    net, n = random_net(rng, q, s, rng.integers(1, MOST.get(q, most) + 1), most), coordinates // s
    start = max(0, min(q ** int(rng.integers(most + 1)) - int(rng.integers(n + 2)), net.n - n - 1))
    check_every_form(net, start, start + n + 1)


def test_a_point_too_wide_for_any_table(rng):
    check_every_form(random_net(rng, 13, 2500, 9, 2), 10, 30)


@pytest.mark.parametrize(("q", "rows"), [(9, 17), (25, 12), (27, 11), (49, 10), (81, 9), (169, 8)])
def test_prime_powers(q, rows, rng):
    net = random_net(rng, q, 3, rows, 4)
    words = net.points(1000, 3000, dtype=np.uint64)
    for i in 0, 1, 729, 1187, 1999:
        assert words[i].tolist() == reference.point(q, net.matrices.tolist(), 1000 + i)


@pytest.mark.parametrize("lane", [0, 5, 10, 15])
def test_a_tie_between_floats_is_found_in_any_lane(lane):
    """Fractions that float64 rounds onto a tie between two float32, from either side."""
    for tie in (Fraction(2**24 + k, 2**25) for k in range(1, 80, 2)):
        columns = np.ones((16, 1), np.uint64)
        columns[lane] = word = round(tie * 3**33)
        x = vn.DigitalNet.from_columns(3, columns, 33).points(dtype=np.float32)
        assert x[1, lane] == round(Fraction(word, 3**33) * 2**24) / 2**24
