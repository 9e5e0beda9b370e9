"""The engine in Sobol's place: argument by argument, and as a base class."""

import copy
import pickle
import warnings

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import qmc

import vandernet as vn
from vandernet import Vandermonde
from vandernet._base import seeds


def quad(engine):
    return integrate.qmc_quad(
        lambda x: 1.5 * (x**2).sum(axis=0), [0] * engine.d, [1] * engine.d, qrng=engine
    )


class Antithetic(Vandermonde):
    def _random(self, n=1, *, workers=1):
        return 1 - super()._random(n, workers=workers)


class AsSobol(Vandermonde):
    def __init__(self, d, *, scramble=False, bits=None, seed=None, optimization=None):
        super().__init__(d, scramble=scramble, bits=bits, seed=seed, optimization=optimization)


class OwnOptions(Vandermonde):
    def __init__(self, d, *, m=10, scramble=True, bits=None, seed=None, optimization=None):
        super().__init__(d, m=m, scramble=scramble, bits=bits, seed=seed, edition=1)


def test_an_override_of_random_is_always_called():
    engine, plain = Antithetic(2, rng=0), Vandermonde(2, rng=0).sample(0, 12)
    x = [engine.random(4), engine.random(4), copy.deepcopy(engine).random(4)]
    assert (np.vstack(x) == 1 - plain).all()


@pytest.mark.parametrize("kind", [Antithetic, AsSobol, OwnOptions])
def test_subclasses_are_rebuilt(kind):
    result = quad(pickle.loads(pickle.dumps(kind(4, seed=0))))
    assert result.integral == pytest.approx(2, abs=1e-3) and result.standard_error > 0
    assert type(kind(4).spawn(1)[0]) is kind


def test_a_subclass_gets_back_its_own_options():
    assert OwnOptions(4, m=5).spawn(1)[0].net == Vandermonde(4, m=5, edition=1).net


@pytest.mark.parametrize("options", [{}, {"m": 6}, {"model": "smooth"}])
def test_the_usual_filter_silences_the_warning(options):
    with warnings.catch_warnings(action="error"):
        with pytest.raises(UserWarning) as theirs:
            qmc.Sobol(2).random(3)
        with pytest.raises(UserWarning) as ours:
            Vandermonde(2, **options).random(3)
        assert str(ours.value).startswith(str(theirs.value))
        warnings.filterwarnings("ignore", message="The balance properties of Sobol' points")
        Vandermonde(2, **options).random(3)


def test_check_balance_warns_as_random_does():
    engine = Vandermonde(2, q=3)
    with warnings.catch_warnings(action="error"):
        for start, n in (0, 9), (5, 7), (0, 0):
            engine.check_balance(start, n)
    with pytest.warns(UserWarning, match="power of 3") as caught:
        engine.check_balance(0, 8)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "scramble", [np.int64(1), np.uint8(0), np.True_, None, 2, 0.0, 1.0, "", [1]]
)
def test_scramble_counts_by_its_truth(scramble):
    ours, theirs = (
        kind(2, scramble=scramble, seed=0).random(1) for kind in (Vandermonde, qmc.Sobol)
    )
    assert ours.any() == theirs.any() == bool(scramble)


@pytest.mark.parametrize(
    "call",
    [
        lambda kind: kind(np.uint8(2), bits=np.int8(5)).random(np.uint16(32)),
        lambda kind: kind(2, bits=0, scramble=False).random(0),
        lambda kind: kind(2).random(4, workers=None),
        lambda kind: kind(2).random_base2(np.int64(3)),
        lambda kind: kind(2, optimization="Random-CD").random(4),
        lambda kind: kind(d=2, seed=np.random.RandomState(0)).fast_forward(n=4).random(n=4),
        lambda kind: kind(2).reset().integers(5, n=4, endpoint=True, workers=-1),
    ],
)
def test_calls_that_sobol_takes(call):
    ours, theirs = call(Vandermonde), call(qmc.Sobol)
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)


@pytest.mark.parametrize(
    ("bits", "key"),
    [
        (np.random.PCG64, lambda raw: raw[0]),
        (np.random.Philox, lambda raw: raw[0]),
        (np.random.SFC64, lambda raw: raw[0]),
        (np.random.MT19937, lambda raw: raw[0] << 32 | raw[1]),
    ],
)
def test_the_key_is_raw_bits_and_as_it_was(bits, key):
    def generator():
        return np.random.Generator(bits(5))

    assert seeds.draw_key(generator()) == key(bits(5).random_raw(2).tolist())
    assert seeds.draw_key(generator()) == generator().integers(2**64, dtype=np.uint64)


def test_a_generator_that_cannot_spawn_seeds_as_it_did():
    def legacy():
        return np.random.Generator(np.random.RandomState(3)._bit_generator)

    as_before = np.random.default_rng(legacy().integers(2**32, size=4))
    assert seeds.draw_key(seeds.as_generator(legacy())) == seeds.draw_key(as_before)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scramble": False},
        {"q": 3, "scramble": "owen", "interlacing": 2, "edition": 1, "bits": 9},
    ],
)
def test_spawn(options):
    engine = Vandermonde(5, rng=0, **options).fast_forward(3)
    children = engine.spawn(2) + engine.spawn(1)
    for name in "d", "q", "interlacing", "edition", "bits":
        assert {getattr(child, name) for child in children} == {getattr(engine, name)}
    points = np.array([child.random(1) for child in children])
    assert len(np.unique(points)) == 15 and engine.num_generated == 3
    assert (points == [child.random(1) for child in engine.reset().spawn(3)]).all()
    assert engine.spawn(0) == []


@pytest.mark.parametrize("net", [vn.sequence_net(2, 52, 1), vn.sobol_net(64, 2)], ids=repr)
def test_matrices_that_qmcpy_would_misread_are_refused(net):
    with pytest.raises(ValueError, match="log2.*truncate"):
        vn.to_qmcpy(net)
    assert vn.to_qmcpy(net.truncate(48)).shape == (net.s, 48)


@pytest.mark.peer
def test_qmcpy_reads_all_other_matrices_rightly():
    qp = pytest.importorskip("qmcpy")
    accepted = 0
    for net in (vn.sequence_net(2, m, s) for m in range(44, 64) for s in (1, 2, 5)):
        try:
            matrices = vn.to_qmcpy(net)
        except ValueError:
            assert net.rows > 48
            continue
        theirs = qp.DigitalNetB2(net.s, randomize="FALSE", generating_matrices=matrices, msb=True)
        assert (theirs.gen_samples(16, warn=False) == net.points(0, 16)).all()
        accepted += 1
    assert accepted >= 15
