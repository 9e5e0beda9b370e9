import numpy as np
import pytest
from scipy import stats

import vandernet as vn
from vandernet.variables import Distributions

pytestmark = pytest.mark.filterwarnings("error")

COV = np.array([[2, 1, 0], [1, 2, 1], [0, 1, 2]])


def means(dists, f=lambda x: x):
    result = vn.expect(f, dists, rtol=0, atol=2e-3, rng=0)
    assert result.status == "converged"
    return pytest.approx(result.estimate, abs=3e-3)


def test_frozen_distributions_keep_their_order():
    normal = stats.norm(1, 2)
    dists = [normal, stats.poisson(3), normal, stats.expon([5, 6]), stats.uniform]
    assert means(dists) == np.array([1, 3, 1, 6, 7, 0.5])
    assert means(dists, lambda x: x[:, 0] * x[:, 2]) == 1  # one object twice is two variables
    assert means(stats.bernoulli(0.3)) == [0.3]


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="new in SciPy 1.16")
def test_the_newer_objects():
    assert means([stats.Normal(mu=2), stats.Binomial(n=5, p=0.2), 3 * stats.Uniform(a=0, b=1)]) == [
        2,
        1,
        1.5,
    ]


def test_a_multivariate_normal_by_principal_components():
    normal = stats.multivariate_normal([1, 2, 3], COV)
    assert means(normal, lambda x: x[:, :, None] * x[:, None]) == COV + np.outer(
        [1, 2, 3], [1, 2, 3]
    )
    assert means([stats.uniform(), normal, stats.uniform(1)]) == [0.5, 1, 2, 3, 1.5]
    steps = Distributions(normal).from_cube(np.where(np.eye(3), stats.norm.cdf(1), 0.5)).x - [
        1,
        2,
        3,
    ]
    assert steps @ steps.T == pytest.approx(np.diag(np.linalg.eigvalsh(COV)[::-1]))


def test_a_moment_of_a_multivariate_t():
    law = stats.multivariate_t(shape=[[2, 1], [1, 2]], df=7)
    assert means(law, lambda x: x[:, 0] * x[:, 1]) == 7 / 5


def test_a_singular_normal():
    normal = stats.multivariate_normal([0, 5], np.ones((2, 2)), allow_singular=True)
    assert means(normal, lambda x: x[:, 0] * x[:, 1]) == 1


def test_a_standard_multivariate_normal_is_a_list_of_normals():
    a, b = (
        vn.expect(lambda x: np.exp(x @ [0.5, 0.2, 0.1]), dists, rtol=1e-2, rng=0)
        for dists in (stats.multivariate_normal(np.zeros(3)), [stats.norm()] * 3)
    )
    assert (a.estimate, a.evaluations) == (b.estimate, b.evaluations)


@pytest.mark.parametrize(
    ("cov", "first"), [(np.diag([1, 4]), "x[1] 100%"), ([[1, 0.5], [0.5, 4]], "component 1 of")]
)
def test_the_model_names_the_right_input(cov, first):
    result = vn.expect(lambda x: np.exp(x[:, 1] / 4), stats.multivariate_normal(cov=cov), rng=0)
    assert f"d=2: {first}" in str(result.model)


def test_a_dict_gives_f_integers_that_can_index():
    prices, dists = np.array([1, 2, 6]), {"k": stats.randint(0, 3), "p": stats.dirichlet([1, 3])}
    assert means(dists, lambda x: prices[x["k"]] * x["p"][:, 0]) == 0.75


def test_a_table_does_not_show_at_a_fine_tolerance():
    class Rough(type(stats.expon)):  # a table takes these ripples for noise, and smooths them
        def _ppf(self, p):
            return -np.log1p(-p) * (1 + 1e-12 * np.sin(1e9 * p))

        def _isf(self, q):
            return -np.log(q) * (1 + 1e-12 * np.sin(1e9 * q))

    law = Rough(a=0)()
    assert Distributions(law).tabulated(2**13).table_error > 1e-12
    result = vn.expect(lambda x: np.exp(-2 * x[:, 0]), law, rtol=1e-13, rng=0)
    assert result.status == "converged" and result.estimate == pytest.approx(1 / 3, 1e-13, 0)


def test_no_infinite_input_reaches_f():
    dists = [stats.norm(), stats.pareto(0.01), stats.cauchy(), stats.poisson(3), stats.geom(0.1)]
    ends = np.repeat([[2.0**-53], [1 - 2.0**-53]], 8, axis=1)
    assert np.isfinite(
        Distributions([*dists, stats.multivariate_normal(cov=COV)]).from_cube(ends).x
    ).all()


@pytest.mark.parametrize(
    ("dists", "error", "cause"),
    [
        ([], ValueError, "empty"),
        ("norm", TypeError, "list"),
        ([stats.norm(), "3"], TypeError, r"dists\[1\]"),
        ([stats.gamma], TypeError, "with its parameters"),
        (stats.wishart(3, np.eye(2)), TypeError, "is SciPy's wishart"),
        (stats.dirichlet_multinomial([1, 2], 3), TypeError, "is SciPy's dirichlet_multinomial"),
        (stats.gaussian_kde([1.0, 2, 4]), TypeError, "is SciPy's gaussian_kde"),
        (stats.dirichlet, TypeError, "with its parameters"),
        ([stats.norm(0, -1)], ValueError, "valid parameters"),
    ],
)
def test_bad_input(dists, error, cause):
    with pytest.raises(error, match=cause):
        vn.expect(np.sin, dists)
