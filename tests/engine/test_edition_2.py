"""What the second edition promises beside Sobol'."""

import hashlib
import itertools
import warnings

import numpy as np
import pytest
import reference
from helpers import random_net

import vandernet as vn
from vandernet import Vandermonde
from vandernet.engine import beam, defaults, pairs
from vandernet.nets import criteria
from vandernet.nets.matrices import leading_rows


def first_shared(net, m):
    """The least d at which two coordinates have the same leading digits on q^m points."""
    seen, rows = {}, leading_rows(net.q, net.columns.T, net.rows)[:, 0] % np.uint64(net.q**m)
    return next(
        (j + 1 for j, row in enumerate(rows.tolist()) if seen.setdefault(row, j) < j), np.inf
    )


def pair_variance(net, levels):
    table = pairs.PairSum(net.q, net.m)
    for rows in leading_rows(net.q, net.columns.T, net.rows):
        table.extend(rows, criteria.kernel("variance", net.q, 1, net.m, np.array([levels])))
    return table.variance


@pytest.mark.parametrize(("q", "m"), [(2, 5), (3, 3)])
def test_the_pair_variance_is_the_sum_over_the_pairs(q, m, rng):
    net, levels = random_net(rng, q, 4, m, m), [0.5, 0.3, 0.1, 0.05, 0.03, 0.02]

    def literal(*chosen):
        matrices = net.project(chosen).matrices.tolist()
        return reference.merit("variance", q, matrices, [1] * len(chosen), [levels] * len(chosen))

    expected = sum(
        literal(i, j) - literal(i) - literal(j) for i, j in itertools.combinations(range(4), 2)
    )
    assert pair_variance(net, levels) == pytest.approx(expected)


def test_leading_digits_are_shared_no_sooner_than_in_sobol():
    ours, sobol = vn.sequence_net(2, 16, 21201), vn.sobol_net(16, 21201)
    assert [first_shared(sobol, m) for m in (5, 6, 7, 8, 10, 12)] == [11, 23, 48, 113, 402, 1069]
    assert all(first_shared(ours, m) >= first_shared(sobol, m) for m in range(4, 17))


@pytest.mark.parametrize(("q", "m"), [(2, 15), (3, 5), (3, 8), (4, 6), (5, 4), (7, 4), (9, 3)])
def test_untuned_first_rows_stay_distinct_until_few_are_left(q, m):
    assert first_shared(vn.sequence_net(q, m, q ** (m - 1)), m) > 0.85 * q ** (m - 1)


@pytest.mark.parametrize("q", [2, 3, 16])
def test_a_coordinate_does_not_depend_on_the_dimension(q):
    assert vn.sequence_net(q, 12, 5000).project(range(2700)) == vn.sequence_net(q, 12, 2700)


def test_property_a():
    rows = leading_rows(2, vn.sequence_net(2, 64, 64).columns.T, 64)[:, 0].tolist()
    for k in range(64):  # every leading minor is nonzero
        assert rows[k] >> k & 1
        rows[k + 1 :] = [row ^ rows[k] * (row >> k & 1) for row in rows[k + 1 :]]
    assert len(np.unique(Vandermonde(7, rng=0).random(128) >= 0.5, axis=0)) == 128


def test_every_pair_of_ten_columns_fills_its_quadrants():
    x = Vandermonde(10, rng=0).random(64) >= 0.5
    for pair in itertools.combinations(range(10), 2):
        assert np.unique(x[:, pair], axis=0, return_counts=True)[1].tolist() == [16] * 4


@pytest.mark.parametrize(("d", "m"), [(6, 8), (10, 6), (14, 14), (30, 9), (100, 10)])
def test_pairs_are_about_as_good_as_sobols_or_better(d, m):
    levels = 4.0 ** -np.arange(20)
    for net in vn.sequence_net(2, m, d), Vandermonde(d, m=m).net:
        assert pair_variance(net, levels) < 1.6**2 * pair_variance(vn.sobol_net(m, d), levels)


@pytest.mark.parametrize(("q", "m"), [(2, 7), (2, 11), (3, 4)])
def test_a_step_minimises_the_first_order_change_of_the_cost(q, m):
    weights = tuple(0.5 / j for j in range(1, 10))
    job = defaults.default_job(q, m, weights, 2)
    (levels,), search = job.level_variances, beam.Beam(job, stress=1)
    *_, (alpha,) = search.search(search.starts(1), 1)

    def variances(alpha):
        net = vn.VandermondeNet(q, m, alpha)
        product = net.merit("variance", weights, level_variances=levels)
        return np.array([product, pair_variance(net, levels)])

    def change(beta):
        return variances([*alpha[:-1], beta]) / before @ [1, beam.pair_say(9)]

    before = variances(alpha[:-1])
    rivals = [
        b
        for b in range(0, q**m, 1 + q**m // 200)
        if not vn.VandermondeNet(q, m, [q, b]).project([1]).t_value()
    ]
    assert change(alpha[-1]) <= min(map(change, rivals)) * (1 + 1e-9)


@pytest.mark.parametrize("q", [2, 3, 4, 17])
@pytest.mark.parametrize("m", [1, 2, 3])
def test_default_nets_of_any_small_size(q, m):
    for options in {}, {"weights": 1e-9}, {"interlacing": 2}, {"weights": 1e30}, {"weights": 0}:
        with warnings.catch_warnings(action="ignore", category=vn.RepeatedComponentWarning):
            net = Vandermonde(20, q=q, m=m, **options).net
        assert isinstance(net, vn.VandermondeNet)
        assert not any(net.project([j]).t_value() for j in range(net.s))


def test_streams_of_edition_2_are_frozen():
    """These values are a promise to users: never regenerate them."""
    forms = [{"d": 9000}, {"d": 300, "q": 3}, {"d": 9, "m": 8}, {"d": 40, "m": 8}]
    forms += [{"d": 7, "q": 3, "m": 5}, {"d": 6, "m": 8, "weights": 0.2}]
    engines = (Vandermonde(**form, edition=2, rng=0) for form in forms)
    digests = [
        hashlib.sha256(e.sample(2**20, 2**20 + 99).astype("<f8")).hexdigest()[:12] for e in engines
    ]
    assert digests == [
        "2d5e85aab075",
        "2bfb47acf024",
        "5f26283bdb3b",
        "befb4683136c",
        "07f3b7c7e1f5",
        "d94a2f95f213",
    ]
