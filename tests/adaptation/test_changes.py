"""Every change of variables is exact: its weights are those of its own density."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from scipy.stats import qmc

from vandernet.adaptation import peaks
from vandernet.adaptation.boundary import Boundary, Sides
from vandernet.adaptation.changes import Chain, Change, Level, Linear
from vandernet.adaptation.odds import Odds
from vandernet.adaptation.rotation import Rotation
from vandernet.adaptation.scales import Plain
from vandernet.adaptation.tilt import tilted
from vandernet.adaptation.triangular import Terms, Triangular
from vandernet.adaptation.widening import widened

D = 3
seeds = st.integers(0, 2**32)


def directions(rng, count, d=D):
    return np.linalg.qr(rng.standard_normal((d, count)))[0].T


def boundary(rng):
    slopes, curvatures = rng.uniform(-0.2, 0.2, (2, D)) * [1, 0, 1]
    return Boundary(1, rng.uniform(-1, 1), slopes, curvatures, 0.3)


def triangular(rng):
    order, knots = rng.permutation(D), np.sort(rng.uniform(-2, 2, (D, 3)))
    whitening = np.tril(np.eye(D) + rng.uniform(-0.3, 0.3, (D, D)))
    terms = Terms(order, rng.uniform(-0.3, 0.3, D), rng.uniform(1, 1.3, D), whitening, knots, True)
    earlier = np.arange(terms.counts[-1]) < terms.counts[:, None]
    shifts, scales = earlier * rng.uniform(-0.04, 0.04, (2, *earlier.shape))
    return Triangular(terms, shifts, scales, rng.uniform(-0.1, 0.1, (D, 5)))


STEPS = {
    "triangular": triangular,
    "linear": lambda rng: Linear(rng.uniform(-1, 1, D), 1.3 * np.eye(D) + rng.random((D, D)) / 4),
    "widening": lambda rng: widened(rng.random(D), 0.6),
    "rotation": lambda rng: Rotation.onto(directions(rng, 2)),
    "boundary": boundary,
    "odds": lambda rng: Odds(2, np.array([0, 0.9, 0.99, 1]), np.array([0, 0.5, 0.7, 1])),
}


@pytest.mark.parametrize("name", STEPS)
@given(seeds)
def test_a_step_has_its_inverse_and_the_determinant_of_its_differences(name, seed):
    rng = np.random.default_rng(seed)
    step, y = STEPS[name](rng), rng.uniform(-1.5, 1.5, (1, D))
    y[0, 2] = special.ndtri(rng.choice([0.1, 0.55, 0.8]) + 0.1 * rng.random())  # inside a cell
    z, log_volume = step.forward(y)
    back, same = step.inverse(z)
    np.testing.assert_allclose(back, y, atol=1e-9)
    np.testing.assert_allclose(same, log_volume, atol=1e-9)
    ahead, behind = (step.forward(y + h * np.eye(D))[0] for h in (1e-5, -1e-5))
    np.testing.assert_allclose(np.linalg.slogdet((ahead - behind) / 2e-5)[1], log_volume, atol=1e-6)


@given(seeds, st.lists(st.sampled_from(list(STEPS)[:-1]), max_size=3), st.booleans())
def test_a_chain_weighs_its_own_points_as_it_weighs_any(seed, names, logistic):
    rng = np.random.default_rng(seed)
    chain = Chain(tuple(STEPS[name](rng) for name in names), logistic)
    z, log_weight = chain.draw(rng.uniform(0.2, 0.8, (20, D)))
    np.testing.assert_allclose(chain.log_ratio(z), log_weight, 1e-7, 1e-7)


def fitted_boundary(rng):
    steps = boundary(rng), STEPS["rotation"](rng)
    return Change("", (Chain(steps),), None, Sides(*steps, np.array([0, 1, 2]), np.ones(3)))


CHANGES = {
    **{name: lambda rng, s=step: Change("", (Chain((s(rng),)),)) for name, step in STEPS.items()},
    "logistic": lambda rng: Change("", (Chain((STEPS["linear"](rng),), logistic=True),)),
    "level": lambda rng: Change("", (Chain((STEPS["widening"](rng),)),), None, Level(np.ones(3))),
    "fitted boundary": fitted_boundary,
    "weighted mixture": lambda rng: Change(
        "", (Chain((triangular(rng),)), tilted(rng.standard_normal(D))), Chain(), None, (1.0, 0.1)
    ),
    "guarded mixture": lambda rng: Change(
        "",
        (tilted(rng.standard_normal(D)), Chain((Linear(np.ones(D), np.full(D, 0.1)),), True)),
        Chain(),
        Level(np.ones(3)),
    ),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_keeps_the_means_of_a_normal_law(rng, name):
    change, total = CHANGES[name](rng), 0
    for part in range(len(change.parts)):
        z, log_weight = change.draw(qmc.Sobol(D, seed=part).random(2**16), part)
        values = np.column_stack([z[:, 0] > 0.5, np.cos(z.sum(axis=1)), z[:, 2] ** 2])
        total += change.weighted(values, z, log_weight, part, Plain())[0].mean(axis=0)
    np.testing.assert_allclose(total, [special.ndtr(-0.5), np.exp(-D / 2), 1], atol=4e-3)


@given(seeds, st.integers(1, 6), st.booleans())
def test_a_rotation_is_orthogonal_and_takes_axes_to_its_directions(seed, count, aligned):
    rng = np.random.default_rng(seed)
    wanted = -np.eye(6)[rng.permutation(6)[:count]] if aligned else directions(rng, count, 6)
    rotation = Rotation.onto(wanted)
    matrix, _ = rotation.forward(np.eye(6))
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(6), atol=1e-12)
    np.testing.assert_allclose(matrix[rotation.axes], wanted, atol=1e-12)


def test_moments_and_a_quadratic_find_a_normal_law(rng):
    law, frame = STEPS["linear"](rng), Linear.stretch(np.ones(D))
    z, _ = law.forward(y := rng.standard_normal((20_000, D)))
    by_quadratic, misfit = peaks.quadratic(z[:50], -0.5 * (y[:50] ** 2).sum(axis=1), frame)
    by_moments = peaks.moments(z, np.full(len(z), 1 / len(z)), frame)
    assert misfit < 1e-6
    for found, error in (by_quadratic, 1e-6), (by_moments, 0.1):
        np.testing.assert_allclose(found.mean, law.mean, atol=error)
        np.testing.assert_allclose(found.root.T @ found.root, law.root.T @ law.root, atol=error)


def test_a_gap_parts_two_clusters_and_not_one(rng):
    z, far = rng.standard_normal((200, 5)), np.arange(200) < 60
    assert peaks.halves(z) is None
    side = peaks.halves(z + 10 * far[:, None] * directions(rng, 1, 5))
    assert (side == far).all() or (side == ~far).all()
