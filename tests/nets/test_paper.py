"""Each statement of Hofer and Niederreiter, "Vandermonde Nets", against the definitions."""

import itertools
import math

import numpy as np
import pytest
import reference
from helpers import repeats_allowed

import vandernet as vn
from vandernet import bounds

pytestmark = repeats_allowed

TINY = [(2, 4, 2), (2, 3, 3), (3, 2, 3), (4, 2, 2), (5, 2, 2)]
TINY_PRIME = [size for size in TINY if size[0] != 4]


def all_nets(q, m, s):
    return [vn.VandermondeNet(q, m, a) for a in itertools.product(range(q**m), repeat=s)]


@pytest.mark.parametrize(
    ("size", "modulus", "alpha"),
    [
        ((2, 6, 3), 67, (2, 33, 62)),
        ((4, 3, 5), 66, (4, 48, 42, 45, 39)),
        ((9, 2, 10), 85, (9, 63, 76, 80, 28, 22, 38, 29, 37, 26)),
    ],
)
def test_explicit_reference_values(size, modulus, alpha):
    net = vn.explicit(*size)
    assert (net.modulus, net.alpha, net.t_value()) == (modulus, alpha, 0)


@pytest.mark.parametrize(
    ("start", "size", "modulus", "alpha", "r_q", "t"),
    [
        ("root", (2, 6, 5), 67, (2, 32, 62, 19, 52), 15.560546875, 2),
        ("explicit", (2, 6, 5), 67, (2, 33, 62, 19, 42), 15.5546875, 3),
        ("root", (2, 8, 5), 283, (2, 136, 201, 108, 146), 11.9595947265625, 3),
        ("root", (3, 4, 6), 86, (3, 27, 41, 49, 51, 31), 56.41444496996108, 1),
        ("explicit", (3, 4, 6), 86, (3, 28, 48, 79, 11, 53), 56.40343300431965, 1),
        ("root", (5, 3, 7), 131, (5, 60, 27, 66, 37, 50, 33), 218.18310851625904, 1),
    ],
)
def test_search_reference_values(start, size, modulus, alpha, r_q, t):
    net = vn.cbc(*size, start=start)
    assert (net.modulus, net.alpha, net.t_value()) == (modulus, alpha, t)
    assert net.r_q() == pytest.approx(r_q, rel=1e-13)


@pytest.mark.parametrize(("q", "m", "s"), TINY)
def test_lemma_1_and_theorem_1(q, m, s, rng):
    for alpha in rng.integers(q**m, size=(12, s)).tolist():
        net, rho = vn.VandermondeNet(q, m, alpha), reference.figure_of_merit(q, m, alpha)
        t = reference.t_by_boxes(q, reference.vandermonde_matrices(q, m, alpha))
        assert (net.t_value(), net.rho(), t) == (t, rho, m - rho)


def test_remark_2():
    first = [vn.VandermondeNet(3, 4, [a]).matrices[0] for a in (3, 28)]
    assert vn.DigitalNet(3, first).t_value() == 3


@pytest.mark.parametrize("q", [2, 3, 4])
def test_lemma_2(q):
    degrees = [len(np.base_repr(h, q)) - 1 for h in range(q, q**5, q)]
    for l, n in itertools.product((1, 2), range(-1, 5)):
        count = sum(sum(tuple_) == n for tuple_ in itertools.product(degrees, repeat=l))
        assert bounds.count_polynomials(q, l, n) == count


def test_delta_is_the_papers_sum():
    assert [bounds.delta(*a) for a in [(2, 3, 5), (3, 4, 6), (5, 2, 3)]] == [697, 72824, 864]
    for q, s, sigma in itertools.product((2, 3, 4), range(1, 7), range(9)):
        assert bounds.delta(q, s, sigma) == sum(
            math.comb(s, d)
            * (q - 1) ** (s - d)
            * math.comb(n + s - d - 1, n)
            * ((n + s - d) // (s - d))
            * q**n
            for d in range(s)
            for n in range(sigma - s + d + 1)
        )


@pytest.mark.parametrize(("q", "m", "s"), [*TINY, (2, 6, 2)])
def test_the_count_behind_theorem_2(q, m, s):
    rhos = np.array([net.rho() for net in all_nets(q, m, s)])
    for sigma in range(1, m + 1):
        assert (rhos < sigma).sum() <= q ** (m * (s - 1)) * bounds.delta(q, s, sigma)


@pytest.mark.parametrize(("q", "m", "s"), [(2, 12, 2), (2, 12, 6), (3, 7, 4), (4, 5, 3), (5, 5, 7)])
def test_theorem_2_and_corollary_1_constructively(q, m, s):
    t = bounds.guaranteed_t(q, m, s)
    assert bounds.delta(q, s, m - t) < q**m <= bounds.delta(q, s, m - t + 1)
    net = vn.cbc(q, m, s, criterion="t")
    assert net.t_value() <= t
    assert net.rho() >= bounds.rho_lower(q, m, s)


def test_corollary_1_follows_from_theorem_2():
    for q, m, s in itertools.product((2, 3, 4, 5), (1, 8, 25, 27, 64, 125), (1, 2, 3, 6)):
        rho = bounds.rho_lower(q, m, s)
        assert q ** (m - 3 - rho - 1) < m**s <= q ** (m - 3 - rho)
        assert s == 1 or m - bounds.guaranteed_t(q, m, s) >= rho


@pytest.mark.parametrize(("q", "m", "s"), [(2, 6, 2), (2, 6, 3), (3, 4, 3), (4, 3, 3), (5, 2, 4)])
def test_corollary_2_and_equation_6(q, m, s, rng):
    for net in (vn.explicit(q, m, s), vn.VandermondeNet(q, m, rng.integers(q**m, size=s))):
        star = vn.star_discrepancy(net.points())
        assert star <= bounds.discrepancy_from_t(q, m, s, net.t_value())
        if q != 4:
            assert net.discrepancy_bound() == pytest.approx(1 - (1 - q**-m) ** s + net.r_q())
            assert star <= net.discrepancy_bound()


@pytest.mark.parametrize(("q", "m", "s"), TINY_PRIME)
def test_lemma_3(q, m, s, rng):
    for alpha in rng.integers(q**m, size=(6, s)).tolist():
        words = reference.dual_polynomials(q, m, alpha)
        total = sum(math.prod(reference.rho_q(q, h) for h in word) for word in words)
        net = vn.VandermondeNet(q, m, alpha)
        assert net.r_q() == pytest.approx(total)
        assert reference.r_by_dual_net(q, net.matrices.tolist()) == pytest.approx(total)


@pytest.mark.parametrize(("q", "m"), [(2, 1), (2, 7), (3, 4), (5, 3), (13, 2)])
def test_lemma_4(q, m):
    total = sum(reference.rho_q(q, h) for h in itertools.product(range(q), repeat=m))
    for v in (1, 3):
        assert 0.7**v * bounds.rho_sum(q, m, v) < total**v <= bounds.rho_sum(q, m, v)


@pytest.mark.parametrize(("q", "m", "s"), TINY_PRIME)
def test_theorem_3(q, m, s):
    nets = all_nets(q, m, s)
    assert np.mean([net.discrepancy_bound() for net in nets]) < bounds.discrepancy_existence(
        q, m, s
    )


@pytest.mark.parametrize(
    ("q", "m"), [(2, 2), (2, 7), (3, 4), (4, 3), (5, 3), (7, 2), (8, 2), (9, 2)]
)
def test_theorem_4(q, m):
    for modulus in itertools.islice(vn.irreducible_polynomials(q, m), 2):
        assert reference.t_by_boxes(q, vn.explicit(q, m, q + 1, modulus).matrices.tolist()) == 0


@pytest.mark.parametrize("start", ["root", "explicit"])
@pytest.mark.parametrize(("q", "m", "s"), [(2, 1, 3), (2, 4, 6), (2, 5, 5), (3, 3, 5), (5, 2, 7)])
def test_each_step_minimises_the_sum_over_the_dual_net(q, m, s, start):
    if m == 1 and start == "explicit":
        with pytest.raises(ValueError, match="m >= 2"):
            vn.cbc(q, m, s, start=start)
        return
    alpha = vn.cbc(q, m, s, start=start).alpha
    for d in range(1 if start == "root" else q + 1, s):
        values = np.array(
            [
                reference.r_by_dual_net(q, reference.vandermonde_matrices(q, m, (*alpha[:d], beta)))
                for beta in range(q**m)
            ]
        )
        assert alpha[d] == np.argmax(values <= values.min() * (1 + 1e-12))


@pytest.mark.parametrize("method", ["exact", "screened"])
@pytest.mark.parametrize(("q", "m"), [(2, 1), (2, 2), (2, 14), (3, 1), (3, 8), (5, 5), (31, 2)])
def test_theorem_5(q, m, method):
    net = vn.cbc(q, m, 8, method=method)
    for d in range(1, 9):
        assert net.project(range(d)).r_q() <= bounds.cbc_bound(q, m, d)
        assert bounds.cbc_bound(q, m, d) == pytest.approx(m / q**m * bounds.rho_sum(q, m, d))


def test_bounds_overflow_to_infinity_and_refuse_prime_powers():
    assert bounds.cbc_bound(2, 20, 1000) == bounds.rho_sum(2, 20, 10**6) == math.inf
    with pytest.raises(ValueError, match="prime"):
        bounds.cbc_bound(4, 3, 2)
