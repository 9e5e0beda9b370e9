import hashlib
import itertools
import pickle
import threading
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference
from helpers import random_net, run_python
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.stats import qmc

import vandernet as vn
from vandernet import Vandermonde
from vandernet.engine import sequence

SCRAMBLES = ["lms", "shift", "owen"]
BASES = [2, 3, 4, 5, 8, 9, 17]

unbalanced = pytest.mark.filterwarnings("ignore:The balance properties")


@pytest.mark.parametrize("q", [2, 3, 4])
def test_rows_are_the_expansions_of_w_over_powers_of_p(q):
    m, s = 7, 9
    poles, degrees, _ = sequence.definition(q, s)
    assert len(set(poles.tolist())) == s and list(degrees) == sorted(degrees)

    def expansion(w, denominator):
        quotient, _ = reference.poly_divmod(q, [0] * m + w, denominator)
        return (quotient + [0] * m)[:m][::-1]

    for matrix, pole, e in zip(
        vn.sequence_net(q, m, s).matrices.tolist(), poles.tolist(), degrees.tolist(), strict=True
    ):
        assert reference.is_irreducible(q, e, pole)
        p = power = reference.digits(pole, q, e + 1)
        w = [reference.poly_mul(q, row[::-1], p)[m:] for row in matrix[:e]]
        for r, row in enumerate(matrix):
            power = reference.poly_mul(q, power, p) if r and r % e == 0 else power
            assert row == expansion(w[r % e], power)
            assert row[: r + 1] == [0] * r + [1]


def test_tuned_multipliers():
    poles, degrees, initial = sequence.definition(2, 3000)
    assert len(sequence.tuned(2)) >= 2048
    expected = itertools.chain(*(vn.irreducible_polynomials(2, e) for e in range(1, 16)))
    assert sorted(poles.tolist()) == list(itertools.islice(expected, 3000))
    used = np.arange(initial.shape[1]) < degrees[:, None]
    assert (initial[used] % 2 == 1).all() and (initial < 2 ** np.arange(1, 16)).all()


@pytest.mark.parametrize("scramble", [False, *SCRAMBLES])
@pytest.mark.parametrize(
    ("q", "m", "d"), [(2, 7, 2), (2, 7, 4), (3, 4, 4), (4, 3, 4), (9, 2, 5), (17, 2, 3)]
)
def test_every_aligned_block_is_a_net(q, m, d, scramble):
    engine, t = Vandermonde(d, q=q, scramble=scramble, rng=1), vn.sequence_net(q, m, d).t_value()
    bound = int((sequence.definition(q, d)[1] - 1).sum())
    assert t <= bound and (d > q or t == 0)
    for block in (0, 1, 5, 2**23 + 77):
        assert reference.t_of_floats(q, engine.sample(block * q**m, (block + 1) * q**m)) == t


@pytest.mark.parametrize("scramble", SCRAMBLES)
@pytest.mark.parametrize(("q", "m"), [(2, 6), (3, 4), (4, 3), (5, 3), (9, 2), (32, 2)])
def test_scrambles_keep_t(q, m, scramble, rng):
    for net in (vn.explicit(q, m, 3), random_net(rng, q, 3, m + 1, m)):
        x = Vandermonde(3, net=net, scramble=scramble, rng=rng).random(net.n)
        assert reference.t_of_floats(q, x) == net.t_value()


@pytest.mark.parametrize("scramble", SCRAMBLES)
@pytest.mark.parametrize("q", BASES)
def test_each_scrambled_point_is_uniform_in_all_its_bits(q, scramble):
    engine = Vandermonde(2, net=vn.explicit(q, 2, 2), scramble=scramble, rng=q)
    x = np.array([engine.sample(k * q**2 + q + 1, k * q**2 + q + 2)[0] for k in range(600)])
    for values in (x[:, 0], x[:, 1], x.sum(axis=1) % 1, x[:, 0] * 2**20 % 1, x[:, 1] * 2**43 % 1):
        assert stats.kstest(values, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("shift", [0, 5, 15, 17, 22, 29, 40])
def test_owen_is_nested_and_the_others_are_linear(shift):
    """At any depth, flips agree exactly as far as the bits above them agree."""
    net = vn.DigitalNet.from_columns(2, [[1 << (60 - shift - k) for k in range(8)]], 61)
    words = net.points(dtype=np.uint64)[:, 0] >> np.uint64(9)

    def flips(kind, seed):
        x = Vandermonde(1, net=net, scramble=kind, rng=seed).random(256)[:, 0]
        return (x * 2**52).astype(np.uint64) ^ words

    for kind in ("lms", "shift"):
        f = flips(kind, 0)
        assert f[0] ^ f[1] ^ f[2] ^ f[3] == 0
    f = np.array([flips("owen", seed) for seed in range(60)])
    assert (f[:, 0] ^ f[:, 1] ^ f[:, 2] ^ f[:, 3]).all()
    for i, j in itertools.combinations([0, 1, 2, 3, 4, 16, 64, 65, 128, 129, 255], 2):
        independent = int(words[i] ^ words[j]).bit_length() - 1
        assert np.bitwise_or.reduce(f[:, i] ^ f[:, j]) == 2**independent - 1


def test_owen_uses_every_permutation_in_base_5():
    x = Vandermonde(1, net=vn.DigitalNet(5, [[[1]]]), scramble="owen", rng=0).sample(0, 5 * 3000)
    _, counts = np.unique(np.floor(5 * x).reshape(-1, 5), axis=0, return_counts=True)
    assert len(counts) == 120 and stats.chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize("scramble", [False, *SCRAMBLES])
@pytest.mark.parametrize(("q", "factor"), [(2, 2), (2, 3), (3, 2), (4, 3), (5, 2)])
def test_interlacing_merges_the_digits_of_scrambled_coordinates(q, factor, scramble):
    options, count = {"q": q, "scramble": scramble, "rng": 3}, 5
    wide = Vandermonde(2 * factor, **options).sample(20, 70)
    digits = np.floor(wide[..., None] * q ** np.arange(1, count + 1) + 1e-9) % q
    merged = digits.reshape(50, 2, factor, count).swapaxes(2, 3).reshape(50, 2, -1)
    expected = merged @ float(q) ** -np.arange(1, factor * count + 1)
    x = Vandermonde(2, interlacing=factor, **options).sample(20, 70)
    assert abs(x - expected).max() < q ** -(factor * count)


def test_interlacing_raises_the_order():
    def rmse(interlacing):
        draws = (
            Vandermonde(2, interlacing=interlacing, scramble="owen", rng=k).random(2**12)
            for k in range(12)
        )
        return np.sqrt(
            np.mean([(np.exp(x.sum(axis=1)).mean() - (np.e - 1) ** 2) ** 2 for x in draws])
        )

    assert rmse(2) < rmse(1) / 20


def test_unscrambled_plane_is_sobol():
    ours, theirs = Vandermonde(2, scramble=False), qmc.Sobol(2, scramble=False)
    assert (ours.random(2**12) == theirs.random(2**12)).all()
    assert (ours.fast_forward(777).random(99) == theirs.fast_forward(777).random(99)).all()


@unbalanced
@given(
    st.sampled_from(BASES),
    st.sampled_from([False, *SCRAMBLES]),
    st.integers(0, 5),
    st.lists(st.integers(0, 70), max_size=6),
)
def test_points_do_not_depend_on_the_split(q, scramble, d, sizes):
    engine = Vandermonde(d, q=q, scramble=scramble, rng=0)
    whole = engine.sample(0, sum(sizes))
    assert whole.shape == (sum(sizes), d)
    for k, n in enumerate(sizes):
        start = engine.num_generated
        if k % 3 == 2:
            engine.fast_forward(n)
        else:
            assert np.array_equal(engine.random(np.int8(n)), whole[start : start + n])
    assert np.array_equal(engine.reset().random(sum(sizes)), whole)


@pytest.mark.parametrize("scramble", SCRAMBLES)
def test_more_dimensions_and_threads_change_no_coordinate(scramble):
    x = Vandermonde(40, scramble=scramble, rng=5).random(2**16, workers=3)
    assert (x[:, :3] == Vandermonde(3, scramble=scramble, rng=5).random(2**16)).all()


def test_nets_by_size():
    assert Vandermonde(4, q=3, m=3).net == vn.explicit(3, 3, 4)
    first = Vandermonde(6, m=8)
    assert isinstance(first.net, vn.VandermondeNet) and Vandermonde(6, m=8).net is first.net
    assert Vandermonde(6, m=8, weights=lambda j: j**3 / 50).net != first.net
    assert Vandermonde(3, m=8, interlacing=2).net.s == 6
    assert Vandermonde(7, q=4, m=1).random(4).shape == (4, 7)
    assert Vandermonde(0, m=3).random(8).shape == (8, 0)
    assert (Vandermonde(6, m=8, scramble=False).random(256) == first.net.points()).all()


def test_the_ends_of_a_net():
    net = vn.explicit(3, 3, 3)
    with pytest.warns(UserWarning, match="Only the whole net") as caught:
        Vandermonde(3, net=net).random(9)
    assert caught[0].filename == __file__
    engine = Vandermonde(3, net=net, rng=0)
    blocks = [engine.random(27)]
    with pytest.warns(UserWarning, match="independent scrambles") as caught:
        blocks += [engine.random(27), engine.random(27)]
    assert len(caught) == 1
    assert [reference.t_of_floats(3, x) for x in blocks] == [0, 0, 0]
    assert len(np.unique(blocks)) == 3 * 27 * 3
    assert (engine.sample(5, 70) == np.vstack(blocks)[5:70]).all()
    assert engine.fast_forward(2**62).random(1).shape == (1, 3)
    plain = Vandermonde(3, net=net, scramble=False).fast_forward(20)
    with pytest.raises(ValueError, match="27 points.*scramble"):
        plain.random(8)
    assert (plain.random(7) == net.points(20)).all()


@pytest.mark.parametrize("q", [2, 3])
@pytest.mark.parametrize("scramble", SCRAMBLES)
def test_float32_is_float64_rounded_down(q, scramble):
    engine, out = Vandermonde(3, q=q, scramble=scramble, rng=0), np.empty((900, 3), np.float32)
    assert engine.sample(100, 1000, dtype=np.float32, out=out) is out
    x = engine.sample(100, 1000)
    assert ((out <= x) & (x < np.nextafter(out, np.float32(2)))).all() and engine.num_generated == 0


FROZEN = {
    (2, "lms", 1): "f8051cd20b63",
    (2, "shift", 1): "9226c4c3420a",
    (2, "owen", 1): "36bb5a46e76f",
    (3, "lms", 1): "e5d11ca5cfa9",
    (3, "shift", 1): "f1ea7101246a",
    (3, "owen", 1): "b002ee408594",
    (4, "lms", 1): "2d25c76414d2",
    (4, "shift", 1): "14f693b46ea9",
    (4, "owen", 1): "65e58b4cb68e",
    (17, "lms", 1): "0b239f8faba1",
    (17, "shift", 1): "e73377774984",
    (17, "owen", 1): "7ecf494c87c2",
    (2, "lms", 2): "c045c4613c26",
    (2, "owen", 2): "bb90eba4cddc",
    (9, "lms", 2): "76917efba1f0",
}


def digest(q, scramble, interlacing):
    net = vn.explicit(q, 3, 3).project([0, 1, 2, 0][: 2 * interlacing])
    engine = Vandermonde(2, net=net, scramble=scramble, interlacing=interlacing, rng=2013)
    return hashlib.sha256(engine.sample(0, 2 * net.n).astype("<f8").tobytes()).hexdigest()[:12]


def test_streams_of_a_given_net_are_frozen():
    """These values are a promise to users: never regenerate them."""
    assert {key: digest(*key) for key in FROZEN} == FROZEN
    deep = vn.DigitalNet.from_columns(2, [[3**k % 2**60 for k in range(20, 40)]], 60)
    assert (
        Vandermonde(1, net=deep, scramble="owen", rng=0).sample(999, 1000)[0, 0]
        == 0.0211181991589785
    )


def test_default_streams_of_edition_1_are_frozen():
    assert Vandermonde(3000, rng=1, edition=1).sample(10**6, 10**6 + 1)[
        0, [4, 99, 2999]
    ].tolist() == [
        0.02019838193847534,
        0.7265908121213928,
        0.888292089455,
    ]
    assert (
        Vandermonde(9, q=3, rng=1, edition=1).sample(10**6, 10**6 + 1)[0, 8] == 0.09800012375854028
    )
    assert Vandermonde(5, m=8, edition=1).net.alpha == (2, 144, 216, 199, 132)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: Vandermonde(2.0), TypeError, "non-negative integer"),
        (lambda: Vandermonde(50_001, interlacing=2), ValueError, "100000"),
        (lambda: Vandermonde(2, q=6), ValueError, "prime power"),
        (lambda: Vandermonde(2, scramble="nested"), ValueError, "'owen'"),
        (lambda: Vandermonde(2, scramble=np.ones(2)), TypeError, "'owen'"),
        (lambda: Vandermonde(2, edition=3), ValueError, "upgrade"),
        (lambda: Vandermonde(2, edition="1"), TypeError, "edition"),
        (lambda: Vandermonde(2).spawn(-1), ValueError, "count"),
        (lambda: Vandermonde(2, interlacing=0), ValueError, "interlacing"),
        (lambda: Vandermonde(2, weights=1), ValueError, "pass m"),
        (lambda: Vandermonde(2, m=4, weights=-1), ValueError, "negative"),
        (lambda: Vandermonde(9, m=60), ValueError, r"Vandermonde\(d\)"),
        (lambda: Vandermonde(2, net="net.json"), TypeError, "load"),
        (lambda: Vandermonde(2, net=vn.explicit(2, 4, 3)), ValueError, "project"),
        (lambda: Vandermonde(2, m=5, net=vn.explicit(2, 4, 2)), ValueError, "m = 5"),
        (lambda: Vandermonde(2, q=3, net=vn.explicit(2, 4, 2)), ValueError, "base"),
        (lambda: Vandermonde(2, rng=1, seed=1), TypeError, "not both"),
        (lambda: Vandermonde(2, rng=-1), ValueError, "rng"),
        (lambda: Vandermonde(2, optimization="best"), ValueError, "optimization"),
        (lambda: Vandermonde(2).random(-1), ValueError, "n must"),
        (lambda: Vandermonde(2).random(2.0), TypeError, "n must"),
        (lambda: Vandermonde(2).random_base2(60), ValueError, "chunks"),
        (lambda: Vandermonde(2).fast_forward(-1), ValueError, "n must"),
        (lambda: Vandermonde(2).sample(0, 4, dtype=np.uint64), ValueError, "dtype"),
    ],
)
def test_bad_input(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


# Faults that users of other generators have met.


@pytest.mark.parametrize("middle", [2**30, 2**32, 2**63])
def test_far_indices_are_right(middle):
    engine = Vandermonde(3, scramble=False, bits=64).fast_forward(0).fast_forward(middle - 2)
    matrices = vn.sequence_net(2, 64, 3).matrices.tolist()
    words = [reference.point(2, matrices, n ^ n >> 1) for n in range(middle - 2, middle + 2)]
    assert engine.random(4).tolist() == [[(x >> 11) / 2**53 for x in row] for row in words]


@pytest.mark.parametrize(
    ("q", "bits", "end"), [(2, None, 2**64), (2, np.int64(32), 2**32), (3, None, 3**40)]
)
def test_past_the_end_is_an_error_that_changes_nothing(q, bits, end):
    engine = Vandermonde(2, q=q, bits=bits, rng=0).fast_forward(end - 2)
    for call in (engine.random, engine.fast_forward):
        with pytest.raises(ValueError, match=f"{end} points"):
            call(3)
    assert (engine.random(2) == engine.sample(end - 2, end)).all()


def test_buffers_are_neither_shared_nor_doubled():
    engine = Vandermonde(16, rng=0)
    first = engine.random(1)
    kept, first[:] = first.copy(), 7
    tracemalloc.start()
    x = engine.reset().random(2**17)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (x[:1] == kept).all() and x.flags.writeable and x.flags.owndata
    assert peak < x.nbytes + 2**20


def test_reset_replays_an_optimization():
    engine = Vandermonde(2, optimization="random-cd", rng=0)
    x = engine.random(16)
    assert (engine.reset().random(16) == x).all()
    assert (pickle.loads(pickle.dumps(engine)).reset().random(16) == x).all()


def test_construction_in_threads_equals_serial():
    barrier = threading.Barrier(4)

    def draw(wait):
        if wait:
            barrier.wait()
        return np.hstack([Vandermonde(d, m=m, rng=1).random(32) for d, m in [(2601, None), (9, 5)]])

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(draw, [True] * 4))
    assert all((x == draw(False)).all() for x in results)


def test_seeds():
    def draw(**seed):
        return Vandermonde(3, **seed).random(4).tobytes()

    legacy, sequence_seed = np.random.RandomState, np.random.SeedSequence(5)
    makers = int, np.int64, np.random.default_rng, legacy, np.random.PCG64, lambda k: [k, 1]
    for make in (*makers, lambda k: np.random.Generator(legacy(k)._bit_generator)):
        assert draw(rng=make(0)) == draw(seed=make(0)) != draw(rng=make(1))
    assert draw() != draw()
    assert draw(rng=sequence_seed) == draw(rng=sequence_seed)
    for shared in (np.random.default_rng(0), legacy(0)):
        assert draw(rng=shared) != draw(rng=shared)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("q", "digits"), [(2, 64), (3, 33), (65521, 4)])
def test_scrambled_points_lie_strictly_inside(q, digits, dtype):
    """The two extreme words are too rare to wait for, so they are put in as the shift."""
    from vandernet.field.moduli import digit_ring
    from vandernet.nets import points
    from vandernet.nets._points import Generator

    shift, out = np.array([0, q**digits - 1], np.uint64), np.empty((1, 2), dtype)
    columns = np.zeros((1, 2), np.uint64)
    points.fill(Generator(digit_ring(q), columns, digits, shift, scrambled=True), 0, out)
    assert np.isfinite(stats.norm.ppf(out)).all() and out[0, 0] < 1e-15 and out[0, 1] > 1 - 1e-7


def test_a_hundred_thousand_dimensions():
    x = Vandermonde(100_000, rng=0).random(16)
    assert (np.sort(np.floor(16 * x), axis=0) == np.arange(16)[:, None]).all()


def test_resumes_in_a_fresh_process(tmp_path):
    engines = [Vandermonde(5, scramble="owen"), Vandermonde(5, q=3, m=3, interlacing=2)]
    (tmp_path / "engines").write_bytes(pickle.dumps([e.fast_forward(11) for e in engines]))
    program = """
        import pathlib, pickle, sys
        print([e.random(3).tolist() for e in pickle.loads(pathlib.Path(sys.argv[1]).read_bytes())])
    """
    with warnings.catch_warnings(action="error"):
        expected = [e.random(3).tolist() for e in engines]
    assert run_python(program, tmp_path / "engines").strip() == str(expected)
