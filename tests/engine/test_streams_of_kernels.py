"""Long draws in the odd bases and under Owen's scramble, which reach the vector kernels."""

import hashlib

import numpy as np
import pytest

import vandernet as vn

# As version 0.3.0 gives them, by base and scramble.
FROZEN = {
    (2, "owen"): "fdac122df97ae0d6",
    (3, False): "c568c46f3dd839b4",
    (3, True): "2a25ebfd36eb0670",
    (3, "owen"): "0ed5f202ce51b61e",
    (4, "owen"): "4ed79da2f1579533",
    (5, False): "d863c8a508d76a3a",
    (5, True): "c0ba1b222ed1789e",
    (7, False): "e57f48ce0d93ff84",
    (7, True): "19d0e0b4dd3cbda1",
    (9, False): "0594b871a6cd2a62",
    (9, True): "b7f70fcc865e4b30",
    (11, True): "dbadfc13501a68de",
    (13, True): "e27083d6310528d4",
    (8191, True): "1bc03eb0af7155cf",
}


def digest(q, scramble):
    total = hashlib.sha256()
    for d, interlacing, start in (2, 1, 0), (33, 1, 2**24 - 50), (5, 2, 3**30 - 99):
        engine = vn.Vandermonde(
            d, q=q, scramble=scramble, interlacing=interlacing, rng=d, edition=2
        )
        for dtype in "<f8", "<f4":
            total.update(engine.sample(start, start + 5000 // d, dtype=dtype).tobytes())
    return total.hexdigest()[:16]


@pytest.mark.parametrize(("q", "scramble"), FROZEN)
def test_the_streams_are_frozen(q, scramble):
    assert digest(q, scramble) == FROZEN[q, scramble]


@pytest.mark.parametrize("q", [3, 7])
def test_threads_change_no_point(q):
    """No piece may write into the next, whose thread may have finished."""
    engine, n = vn.Vandermonde(37, q=q, rng=0), 60_000
    x = engine.sample(5, 5 + n, workers=2)
    for i in range(0, n, 5000):
        assert (x[i : i + 5000] == engine.sample(5 + i, 5005 + i)).all()


def coins(x, key):
    x = (x * 0x9E3779B1 + key) % 2**32
    x = ((x ^ x >> 16) * 0x7FEB352D + (key >> 32)) % 2**32
    x = (x ^ x >> 15) * 0x846CA68B % 2**32
    return x ^ x >> 16


def scrambled_by_owen(x, key):
    """The 20 bits x, each flipped by the coin of its node in a tree of five levels."""
    flips = 0
    for level in range(20):
        above = level // 5 * 5
        tree = coins((x | 1 << 20) >> (20 - above), key) if above else key >> 32
        leaf, leaves = x >> (15 - above) & 31, 32 >> (level - above)
        flips = 2 * flips + (tree >> (leaf // leaves * leaves + leaves // 2 - 1) & 1)
    return x ^ flips


@pytest.mark.parametrize("d", [1, 3, 16, 300])
def test_owens_scramble_walks_its_tree(d, rng):
    from vandernet.field.moduli import digit_ring
    from vandernet.nets._points import Generator

    columns, keys = (rng.integers(2**64, size=size, dtype=np.uint64) for size in ((10, d), d))
    plain, nested = np.empty((2, 700 // d + 1, d), np.uint64)
    Generator(digit_ring(2), columns, 64).fill_uint64(5, plain)
    Generator(digit_ring(2), columns, 64, owen=keys, scrambled=True).fill_uint64(5, nested)
    for before, after, key in np.broadcast(plain, nested, keys):
        assert int(after) >> 44 == scrambled_by_owen(int(before) >> 44, int(key))
