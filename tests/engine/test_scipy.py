"""SciPy's own tests of Sobol, and everything in SciPy that takes an engine."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.stats import qmc, sampling
from scipy.stats.tests import test_qmc

import vandernet as vn
from vandernet import Vandermonde
from vandernet.engine import defaults


@pytest.mark.filterwarnings("default:The balance properties")
class TestAsSobol(test_qmc.TestSobol):
    qmce = Vandermonde

    @pytest.fixture(autouse=True)
    def _in_place_of_sobol(self, monkeypatch):
        monkeypatch.setattr(test_qmc.qmc, "Sobol", Vandermonde)

    def reference(self, scramble):
        """SciPy pins its own scrambled values here."""
        if scramble:
            return self.engine(d=2, scramble=True).sample(0, 8)
        return self.unscramble_nd

    def test_warning(self):
        with pytest.warns(UserWarning, match="The balance properties"):
            qmc.Sobol(1).random(10)

    def test_random_base2(self):
        engine = qmc.Sobol(2, scramble=False)
        assert (
            np.vstack([engine.random_base2(2), engine.random_base2(2)]) == self.unscramble_nd
        ).all()
        with pytest.raises(ValueError, match="The balance properties"):
            engine.random_base2(2)


@pytest.mark.parametrize(
    ("options", "n"),
    [
        ({}, 1024),
        ({"scramble": False}, 1024),
        ({"q": 3, "scramble": "owen", "interlacing": 2}, 729),
        ({"m": 10, "weights": [1, 0.5, 0.2, 0.1]}, 1024),
        ({"net": vn.explicit(5, 4, 4), "bits": 20}, 625),
    ],
)
def test_qmc_quad_keeps_the_options_and_searches_once(options, n, monkeypatch):
    engine, built, init = Vandermonde(4, rng=0, **options), [], Vandermonde.__init__

    def spy(self, *args, **kwargs):
        init(self, *args, **kwargs)
        built.append((self.q, self.net, self.interlacing, self.bits, self._kind))

    monkeypatch.setattr(Vandermonde, "__init__", spy)
    monkeypatch.setattr(defaults, "_searched", None)
    result = integrate.qmc_quad(
        lambda x: np.exp(x.sum(axis=0)), [0] * 4, [1] * 4, n_points=n, qrng=engine
    )
    assert 0 < result.standard_error < 0.01
    assert result.integral == pytest.approx((np.e - 1) ** 4, abs=0.02)
    assert set(built) == {
        (engine.q, engine.net, engine.interlacing, engine.bits, engine._kind or "lms")
    }


def test_reset_replays_qmc_quad():
    engine = Vandermonde(1, rng=0)
    first, again = (
        integrate.qmc_quad(lambda x: x[0] ** 2, [0], [1], qrng=engine.reset()) for _ in range(2)
    )
    assert first == again


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="new in SciPy 1.15")
@pytest.mark.parametrize("scramble", [True, "owen"])
def test_distribution_sample(scramble):
    x = stats.Normal().sample((256, 2), rng=Vandermonde(1, scramble=scramble, rng=0))
    assert (np.arange(256) == np.sort(np.floor(256 * stats.norm.cdf(x)), axis=0).T).all()
    assert (x[:, 0] != x[:, 1]).all()


@pytest.mark.parametrize(("inverse", "d"), [(True, 3), (False, 4)])
def test_multivariate_normal(inverse, d):
    cov = np.array([[2, 1, 0], [1, 2, 1], [0, 1, 2]])
    engine = Vandermonde(d, rng=0)
    x = qmc.MultivariateNormalQMC([1, 2, 3], cov, inv_transform=inverse, engine=engine).random(
        2**13
    )
    assert abs(x.mean(axis=0) - [1, 2, 3]).max() < 2e-3 and abs(np.cov(x.T) - cov).max() < 0.02


def test_multinomial():
    counts = qmc.MultinomialQMC([0.25, 0.125, 0.625], 64, engine=Vandermonde(1, rng=0)).random(5)
    assert (counts == [16, 8, 40]).all()


def test_qrvs():
    generator = sampling.NumericalInverseHermite(stats.norm())
    x = generator.qrvs(128, qmc_engine=Vandermonde(2, rng=0))
    assert x == pytest.approx(stats.norm.ppf(Vandermonde(2, rng=0).random(128)), abs=1e-7)


def test_integers():
    x = Vandermonde(2, rng=0).integers([0, 10], u_bounds=[4, 18], n=64)
    assert set(np.unique(x, axis=0, return_counts=True)[1]) == {2}


def test_consumers_of_points():
    x = Vandermonde(4, rng=0).random(1024).T

    def f(x):
        return 2 * x[0] + x[1]

    a, b = x[:2], x[2:]
    mixed = np.array([[f([b[0], a[1]])], [f([a[0], b[1]])]])
    indices = stats.sobol_indices(
        func={"f_A": f(a)[None], "f_B": f(b)[None], "f_AB": mixed}, n=1024
    )
    assert indices.first_order == pytest.approx([0.8, 0.2], abs=0.01)
    box = [(0, 2)] * 2
    start = 2 * Vandermonde(2, rng=0).random(32)
    assert optimize.differential_evolution(optimize.rosen, box, init=start, seed=0).fun < 1e-8
    result = optimize.shgo(
        optimize.rosen, box, n=32, sampling_method=lambda n, d: Vandermonde(d, rng=0).random(n)
    )
    assert result.fun < 1e-6
