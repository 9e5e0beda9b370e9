"""Product and order-dependent weights, against the sum over the sets of coordinates."""

import itertools
import json
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import reference
from helpers import random_net, repeats_allowed
from hypothesis import given
from hypothesis import strategies as st

import vandernet as vn
from vandernet.search import thresholds
from vandernet.search.job import Job

pytestmark = [repeats_allowed, pytest.mark.filterwarnings("ignore:.*short of full rank")]

PRODUCT = [0.9, 0.5, 2.0, 0.1, 0.7]
ORDERS = {"factorial": [1, 2, 6, 24, 120], "pairs": [1, 0.3, 0, 0, 0], "gaps": [0, 1, 0, 50, 1]}
PDE = vn.POD("l!", "0.3/j^2")


def first_minimiser(values):
    return np.argmax(np.array(values) <= min(values) + 1e-12 * abs(min(values)) + 1e-13)


@pytest.mark.parametrize("order", ORDERS.values(), ids=ORDERS)
@pytest.mark.parametrize(("q", "criterion"), [(2, "R"), (5, "R"), (3, "P2"), (4, "variance")])
def test_merit_is_the_sum_over_sets(q, criterion, order, rng):
    net = random_net(rng, q, 5, 3, 3)
    literal = reference.pod_merit(criterion, q, net.matrices.tolist(), order, PRODUCT)
    assert net.merit(criterion, vn.POD(order, PRODUCT)) == pytest.approx(literal, rel=1e-12)


@pytest.mark.parametrize("order", ORDERS.values(), ids=ORDERS)
@pytest.mark.parametrize(
    ("q", "m", "criterion"), [(2, 4, "R"), (2, 5, "P2"), (5, 2, "R"), (4, 2, "variance")]
)
def test_each_step_is_the_smallest_minimiser(q, m, criterion, order):
    def literal(net):
        return reference.pod_merit(criterion, q, net.matrices.tolist(), order, PRODUCT)

    job = {"criterion": criterion, "weights": vn.POD(order, PRODUCT)}
    alpha, g = vn.cbc(q, m, 5, **job).alpha, vn.lattice_cbc(q, m, 5, **job).provenance["g"]
    for d in range(1, 5):
        nets = [vn.VandermondeNet(q, m, [*alpha[:d], beta]) for beta in range(q**m)]
        allowed = [criterion == "R" or x.project([d]).t_value() == 0 for x in nets]
        values = [literal(x) if ok else np.inf for x, ok in zip(nets, allowed, strict=True)]
        assert alpha[d] == first_minimiser(values)
        lattices = (vn.polynomial_lattice(q, m, [*g[:d], x]) for x in range(1, q**m))
        assert g[d] == 1 + first_minimiser(list(map(literal, lattices)))


@pytest.mark.parametrize(
    "job", [{}, {"criterion": "t"}, {"criterion": "P2", "restarts": 4}, {"method": "screened"}]
)
def test_geometric_orders_are_product_weights(job):
    pod, plain = vn.POD("2^l", "0.25/j"), "0.5/j"
    net = vn.cbc(2, 13, 5, weights=pod, **job)
    assert net == vn.cbc(2, 13, 5, weights=plain, **job)
    assert net.r_q(pod) == pytest.approx(net.r_q(plain), rel=1e-11)


def test_restarts_keep_the_best_modulus():
    job = {"criterion": "P2", "weights": vn.POD([1, 9, 1, 99, 0], 0.5)}
    moduli = itertools.islice(vn.irreducible_polynomials(2, 8), 8)
    nets = [vn.cbc(2, 8, 5, modulus=f, **job) for f in moduli]
    assert vn.cbc(2, 8, 5, restarts=8, **job) == min(nets, key=lambda x: round(x.merit(**job), 12))


@given(
    st.sampled_from([(2, 9), (2, 14), (3, 6), (5, 4), (7, 3), (4, 5)]),
    st.sampled_from(["R", "P2", "variance"]),
    st.lists(st.sampled_from([0, 1e-9, 1, 2, 6, 24, 10**400]), min_size=5, max_size=5)
    | st.sampled_from(["l!", "l!^2", "1/l!", 1]),
    st.lists(st.sampled_from([0, 1e-9, 0.01, 0.3, 1, 50, 1e40]), min_size=5, max_size=5),
)
def test_pruning_and_threads_change_nothing(size, criterion, order, product):
    criterion = "P2" if criterion == "R" and size[0] == 4 else criterion
    job = {"criterion": criterion, "weights": vn.POD(order, product)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(thresholds, "_ROUGH_EXACT", 1)
        patch.setattr(thresholds, "_PRUNE_FROM", 1)
        patch.setattr(thresholds, "worth_orbits", lambda job: False)
        pruned = vn.cbc(*size, 5, workers=3, **job)
    assert pruned.alpha == vn.cbc(*size, 5, prune=False, **job).alpha


@pytest.mark.slow
def test_squared_factorials_in_exact_arithmetic():
    """Neither the weights nor the sums of a high order fit a float."""
    m, s = 4, 300
    gamma = [math.factorial(l) ** 2 for l in range(1, s + 2)]
    alpha = vn.cbc(2, m, s, weights=vn.POD(gamma, 2)).alpha

    def doubled_kernel(beta, index):
        x = vn.VandermondeNet(2, m, [beta, beta]).points(1, dtype=np.uint64)[:, index].tolist()
        return np.array([m - 1 - v.bit_length() + (v == 0) for v in x], dtype=object)

    kernels = [doubled_kernel(beta, 1) for beta in range(2**m)]
    sums = [np.ones(2**m - 1, object), doubled_kernel(alpha[0], 0)]
    for a in alpha[1:]:
        table = sum(weight * row for weight, row in zip(gamma, sums, strict=False))
        totals = [table.dot(omega) for omega in kernels]
        assert (totals[a] - min(totals)) * 10**11 <= max(map(abs, totals))
        sums = [x + kernels[a] * y for x, y in zip([*sums, 0], [0, *sums], strict=True)]


@pytest.mark.slow
def test_a_thousand_dimensions_stay_finite_and_are_saved(tmp_path):
    weights = vn.POD("l!^2", "0.1/j^2")
    net = vn.cbc(2, 6, 1000, criterion="P2", weights=weights)
    net.save(tmp_path / "net.json")
    arguments = vn.load(tmp_path / "net.json").provenance["arguments"]
    assert arguments["weights"]["order"][-1].startswith("1.61915507072350")
    assert Job.checked(**arguments).record() == arguments
    assert 0 < net.merit("P2", weights) == net.merit("P2", arguments["weights"]) < 0.01
    assert net.merit("P2", vn.POD("l!^2")) == math.inf


def test_orders_that_are_left_out_change_nothing(monkeypatch):
    def search():
        net = vn.cbc(2, 9, 60, criterion="P2", weights=PDE)
        return net.alpha, net.merit("P2", PDE)

    assert Job.checked(2, 9, 60, criterion="P2", weights=PDE).orders()[1] < 30
    alpha, merit = search()
    monkeypatch.setattr("vandernet.nets.orders._NEGLIGIBLE", -np.inf)
    assert search() == (alpha, pytest.approx(merit, rel=1e-14))


@pytest.mark.parametrize(("m", "latnet_builder"), [(12, 1.240e-5), (14, 1.612e-6), (16, 2.092e-7)])
def test_p2_is_level_with_latnet_builder(m, latnet_builder):
    net = vn.cbc(2, m, 12, criterion="P2", weights=PDE)
    assert 0.9 < net.merit("P2", PDE) / latnet_builder < 1.05


def test_every_way_to_write_them_is_one_job(tmp_path):
    ways = [
        vn.POD(math.factorial, lambda j: 1 / j),
        vn.POD(np.array([1, 2, 6, 24, 120]), (1 / j for j in itertools.count(1))),
        vn.POD([1.0, Fraction(2), Decimal(6), np.int8(24)], "1, 1/2, 1/3, 1/4"),
        pickle.loads(pickle.dumps(vn.POD("l!", "1/j"))),
        {"order": "l!", "product": "1/j"},
    ]
    jobs = [{"q": 2, "m": 7, "s": 4, "weights": weights} for weights in ways * 2]
    net, *others = vn.search_many(jobs, journal=tmp_path / "journal")
    assert (tmp_path / "journal").read_text().count("\n") == 2 and others == [net] * 9
    assert vn.cbc(**json.loads(json.dumps(net.provenance["arguments"]))) == net
    vn.search_many([jobs[0] | {"weights": vn.POD("l", "1/j")}], journal=tmp_path / "journal")
    assert (tmp_path / "journal").read_text().count("\n") == 3
    assert vn.POD([1, 2]) == vn.POD(np.array([1, 2]), 1)


@pytest.mark.parametrize(
    ("order", "product", "error", "cause"),
    [
        ([1, 2], 1, ValueError, "too few order weights"),
        (1, [1, 2], ValueError, "too few weights"),
        ([1, -2, 1], 1, ValueError, "weight 2 is -2"),
        ([1, 2, math.inf], 1, ValueError, "as an int"),
        ([1, Decimal("nan"), 1], 1, ValueError, "finite"),
        (lambda l: 1e200**l, 1, ValueError, "overflows.*as an int"),
        ([1, 1, Decimal("1e999999999")], 1, vn.LimitError, "weight 3 passes"),
        ([1, "two", 3], 1, TypeError, "weight 2"),
        ({1, 2, 3}, 1, TypeError, "order of POD.*function of l"),
        ("j!", 1, ValueError, "cannot read"),
        (1, vn.POD(1), TypeError, "product of POD"),
    ],
)
def test_bad_weights(order, product, error, cause):
    with pytest.raises(error, match=cause):
        vn.cbc(2, 4, 3, weights=vn.POD(order, product))


def test_where_they_cannot_be_used():
    with pytest.raises(TypeError, match="only product weights"):
        vn.Vandermonde(3, m=4, weights=PDE)
    with pytest.raises(vn.LimitError, match="with POD weights, s"):
        vn.cbc(2, 4, 10**5, weights=PDE)
    with pytest.raises(ValueError, match='have an "order"'):
        vn.cbc(2, 4, 3, weights={"order": 1, "prod": 1})
