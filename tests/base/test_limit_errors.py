"""Every limit of the manual raises LimitError, and a value that makes no sense does not."""

import numpy as np
import pytest

import vandernet as vn

PAST_A_LIMIT = {
    "q": lambda: vn.Field(65537),
    "s": lambda: vn.cbc(2, 4, 10**6 + 1),
    "alpha": lambda: vn.VandermondeNet(2, 4, np.ones(10**6 + 1, int)),
    "columns": lambda: vn.DigitalNet.from_columns(2, np.ones((10**6 + 1, 1), int), 1),
    "sequence": lambda: vn.sequence_net(2, 4, 100_001),
    "sobol": lambda: vn.sobol_net(4, 21202),
    "interlacing": lambda: vn.Vandermonde(2, interlacing=17),
    "restarts": lambda: vn.cbc(2, 4, 3, restarts=10**4 + 1),
    "weights": lambda: vn.cbc(2, 4, 3, weights=1e51),
    "level_variances": lambda: vn.cbc(2, 4, 3, criterion="variance", level_variances=[1e51]),
    "degree of a bound": lambda: vn.bounds.delta(2, 3, 1025),
    "dimension of a bound": lambda: vn.bounds.cbc_bound(2, 3, 10**6 + 1),
}


@pytest.mark.parametrize("subject", PAST_A_LIMIT)
def test_past_a_limit(subject):
    with pytest.raises(vn.LimitError):
        PAST_A_LIMIT[subject]()


@pytest.mark.parametrize("changes", [{"q": 1}, {"s": 0}, {"restarts": 0}, {"weights": -1}])
def test_nonsense_is_no_limit(changes):
    with pytest.raises(ValueError) as caught:
        vn.cbc(**{"q": 2, "m": 4, "s": 3} | changes)
    assert not isinstance(caught.value, vn.LimitError)
