import numpy as np
import pytest
from helpers import random_net

import vandernet as vn


@pytest.mark.parametrize(
    ("q", "rows", "factor", "kept"),
    [(2, 5, 1, 5), (2, 5, 3, 15), (2, 64, 2, 64), (2, 2, 70, 64), (3, 15, 3, 40), (4, 3, 2, 6)],
)
def test_rows_are_taken_from_the_components_in_turn(q, rows, factor, kept, rng):
    net = random_net(rng, q, 2 * factor, rows, 4)
    expected = [
        [net.matrices[j * factor + r % factor, r // factor] for r in range(kept)] for j in range(2)
    ]
    assert net.interlace(factor) == vn.DigitalNet(q, expected)


def test_the_points_are_the_engines_without_a_scramble():
    net = vn.sobol_net(8, 6)
    engine = vn.Vandermonde(2, net=net, interlacing=3, scramble=False)
    assert np.array_equal(net.interlace(3).points(), engine.random(256))


def test_bad_factors():
    net = vn.explicit(2, 3, 3)
    for factor, cause in ((2, "does not divide the net's 3"), (0, "at least 1")):
        with pytest.raises(ValueError, match=cause):
            net.interlace(factor)
