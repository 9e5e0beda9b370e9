import pickle
import warnings

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import qmc

import vandernet as vn
from vandernet import Vandermonde
from vandernet.engine import tailored
from vandernet.tailoring import extensible, passes, search

MODEL = vn.Model.smooth(4, 0.1)
BASE = vn.cbc(2, 10, 4)


def test_the_forms_with_a_size_are_shifted_tailored_nets():
    for form, base in ({"m": 10}, None), ({"net": BASE}, BASE):
        net, engine = vn.tailor(MODEL, 10, base=base), Vandermonde(4, model=MODEL, rng=3, **form)
        assert engine.net == net and engine.model == MODEL
        assert (
            engine.random(1024) == Vandermonde(4, net=net, scramble="shift", rng=3).random(1024)
        ).all()
    assert Vandermonde(4, model="Smooth", m=6, weights=0.1).net == vn.tailor(MODEL, 6)
    assert Vandermonde(0, model="smooth").random(4).shape == (4, 0)


def test_the_sequence_is_a_linear_scramble_that_starts_with_the_tailored_net():
    plain = vn.sequence_net(2, 64, 4)
    columns = tailored.tailored_sequence(MODEL, 2).columns.T
    scrambled = vn.DigitalNet.from_columns(2, columns, 64)
    start = search.tailored(MODEL, extensible.SIZES, plain.truncate(16)).net
    assert (columns[:, :16] >> np.uint64(12) == start.columns).all()
    for ours, theirs in zip(scrambled.matrices.copy(), plain.matrices, strict=True):
        for k in range(64):  # divide by the unit upper triangular matrix
            assert ours[k, k] == 1 and not ours[:k, k].any()
            ours[:, k + 1 :] ^= np.outer(ours[:, k], theirs[k, k + 1 :])
    engine = Vandermonde(4, model=MODEL, rng=0).fast_forward(2**60)
    assert (np.sort(np.floor(8 * engine.random(8)), axis=0) == np.arange(8)[:, None]).all()


@pytest.mark.parametrize(("form", "most"), [({}, 0.5), ({"m": 10}, 0.5), ({"net": BASE}, 1.5)])
def test_qmc_quad_keeps_the_tailoring_and_does_not_repeat_it(form, most, monkeypatch):
    def error(engine):
        return integrate.qmc_quad(
            lambda x: np.exp(x.sum(axis=0)), [0] * 4, [1] * 4, qrng=engine
        ).standard_error

    engine = pickle.loads(pickle.dumps(Vandermonde(4, model=MODEL, rng=0, **form)))
    tailored.tailored_net.cache_clear()
    tailored.tailored_sequence.cache_clear()
    monkeypatch.setattr(passes, "Passes", None)
    with warnings.catch_warnings(action="error"):
        assert 0 < error(engine) < error(Vandermonde(4, scramble="owen", rng=0)) * most
        assert qmc.MultivariateNormalQMC(np.zeros(4), engine=engine.spawn(1)[0]).random(
            1024
        ).mean() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("form", [{"model": MODEL}, {"net": vn.tailor(MODEL, 5)}], ids=repr)
@pytest.mark.parametrize("scramble", ["lms", "owen"])
def test_a_scramble_that_undoes_tailoring_warns(form, scramble):
    with pytest.warns(UserWarning, match="undoes the tailoring") as caught:
        Vandermonde(4, scramble=scramble, **form)
    assert caught[0].filename == __file__


def test_an_embedded_net_is_balanced_from_its_smallest_size_on():
    net = vn.tailor(MODEL, 8, smallest=5)
    with warnings.catch_warnings(action="error"):
        Vandermonde(4, net=net).random(32)
    for n in 16, 33:
        with pytest.warns(UserWarning, match="Only the whole net"):
            Vandermonde(4, net=net).random(n)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"model": "rough"}, ValueError, "'smooth'"),
        ({"model": np.exp}, TypeError, "fit"),
        ({"model": vn.Model.smooth(3)}, ValueError, "3 coordinates"),
        ({"model": MODEL, "q": 3}, ValueError, "base 2"),
        ({"model": MODEL, "net": vn.explicit(3, 3, 4)}, ValueError, "base 2"),
        ({"model": MODEL, "interlacing": 2}, ValueError, "interlacing"),
        ({"model": MODEL, "weights": 1}, ValueError, "own weights"),
        ({"model": MODEL, "m": 30}, vn.LimitError, "26"),
    ],
)
def test_bad_input(options, error, cause):
    with pytest.raises(error, match=cause):
        Vandermonde(4, **options)
