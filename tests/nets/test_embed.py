"""The order that `embed` gives a net's points."""

import itertools
import warnings

import numpy as np
import pytest
import reference
from helpers import random_net, repeats_allowed

import vandernet as vn
from vandernet.nets import embedding

pytestmark = repeats_allowed


def prefix(net, k):
    return vn.DigitalNet.from_columns(net.q, net.columns[:, :k], net.rows)


def point_set(net):
    return sorted(net.points(dtype=np.uint64).tolist())


def hyperplanes(net):
    """The nets of the points with w . b = 0, for each w whose last nonzero digit is 1."""
    q, field = net.q, reference.scalars(net.q)
    points = net.points(dtype=np.uint64)
    for pivot in range(net.m):
        for w in itertools.product(range(q), repeat=pivot):
            basis = [q**i + field.neg(c) * q**pivot for i, c in enumerate(w)]
            basis += [q**i for i in range(pivot + 1, net.m)]
            yield vn.DigitalNet.from_columns(q, points[basis].T, net.rows)


POD = vn.POD("l!", "0.5/j")
SETS = vn.ProjectionWeights({(0, 1): 1.0, (1, 2, 3): 0.3}, base=POD)


@pytest.mark.parametrize(
    ("q", "m", "criterion", "weights", "options"),
    [
        (2, 6, "P2", "1/j", {}),
        (2, 6, "R", SETS, {}),
        (2, 5, "variance", None, {"level_variances": [1, 0.5, 0.01]}),
        (2, 6, "IB", POD, {"interlacing": 2}),
        (2, 6, "IB", 1e-20, {"interlacing": 4}),
        (3, 4, "R", POD, {}),
        (4, 3, "P2", SETS, {}),
        (5, 3, "R", 0.5, {}),
        (8, 3, "P2", None, {}),
        (9, 3, "variance", None, {}),
        (37, 2, "R", None, {}),
    ],
)
def test_one_chain_takes_the_best_hyperplane_each_time(q, m, criterion, weights, options):
    net = random_net(np.random.default_rng(q), q, 4, m + 1, m)
    ordered = net.embed(criterion, weights, smallest=m, **options)
    assert point_set(ordered) == point_set(net)
    for k in range(1, m):
        merits = [
            x.merit(criterion, weights, **options) for x in hyperplanes(prefix(ordered, k + 1))
        ]
        own = prefix(ordered, k).merit(criterion, weights, **options)
        assert own == pytest.approx(min(merits), rel=1e-10, abs=0)


def test_halves_are_told_apart_below_the_rounding_of_a_double():
    net = vn.cbc(2, 18, 1, criterion="IB", interlacing=4)
    half = prefix(net.embed("IB", smallest=18), 17).merit("IB", interlacing=4)
    assert half < 20 * vn.cbc(2, 17, 1, criterion="IB", interlacing=4).merit("IB")


@pytest.mark.parametrize(
    ("q", "m", "s", "weights"),
    [(2, 16, 6, 0.3), (2, 16, 20, "1/j^2"), (3, 8, 6, 0.3), (4, 6, 8, 1)],
)
def test_prefixes_come_near_a_search_of_their_size(q, m, s, weights):
    nets = [vn.cbc(q, k, s, criterion="P2", weights=weights) for k in range(5, m + 1)]
    ordered = nets[-1].embed("P2", weights)
    assert ordered.t_value() == nets[-1].t_value()
    for net in nets:
        assert ordered.truncate(net.m).merit("P2", weights) < 1.7 * net.merit("P2", weights)


def test_several_chains_beat_one(monkeypatch):
    def cost():
        ordered = net.embed("P2", "1/j^2")
        return sum(np.log(prefix(ordered, k).merit("P2", "1/j^2")) for k in range(1, 12))

    net = vn.cbc(2, 12, 10, criterion="P2", weights="1/j^2")
    several = cost()
    monkeypatch.setattr(embedding, "_CHAINS", 1)
    assert several < cost()


@pytest.mark.parametrize(
    "net", [vn.explicit(2, 2, 1), vn.cbc(7, 1, 1), vn.DigitalNet(3, np.zeros((2, 2, 3), int))]
)
@pytest.mark.parametrize("weights", [None, 0])
def test_degenerate_nets_keep_their_points(net, weights):
    assert point_set(net.embed("P2", weights)) == point_set(net)


@pytest.mark.parametrize("q", [2, 3])
@pytest.mark.parametrize("name", ["net.json", "net.dnet"])
def test_the_result_is_saved_and_serves_an_engine(q, name, tmp_path):
    ordered = vn.cbc(q, 6, 4, criterion="P2").embed(smallest=3)
    ordered.save(tmp_path / name)
    loaded = vn.load(tmp_path / name)
    assert loaded == ordered and loaded.provenance == ordered.provenance
    engine = vn.Vandermonde(4, net=loaded, rng=0)
    with warnings.catch_warnings(action="error"):
        assert reference.t_of_floats(q, engine.random(q**3)) == ordered.truncate(3).t_value()
    with pytest.warns(UserWarning, match="balanced"):
        engine.reset().random(q**2)


def test_tailored_and_interlaced_nets_stay_so():
    model = vn.Model.smooth(3)
    ordered = vn.tailor(model, 6).embed()
    assert ordered.tailored and vn.Model.of(ordered) == model
    assert vn.cbc(2, 6, 2, criterion="IB", interlacing=3).embed("IB").interlacing == 3


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda net: net.embed("t"), ValueError, "criterion must be"),
        (lambda net: net.embed(smallest=7), ValueError, "smallest must be from 1 to 6"),
        (lambda net: net.embed(weights=[1]), ValueError, "too few"),
        (lambda net: net.embed(weights=1e50), vn.LimitError, "range of a float"),
        (lambda net: vn.explicit(2, 27, 2).embed(), vn.LimitError, r"2\*\*26"),
    ],
)
def test_mistakes(call, error, cause):
    with pytest.raises(error, match=cause):
        call(vn.cbc(2, 6, 8))
