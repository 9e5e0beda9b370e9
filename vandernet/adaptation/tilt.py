"""The tilt, for rare events: the original law, moved to the mean of a region; and the guard."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Floats
from .changes import Chain, Linear
from .rotation import Rotation
from .widening import mean_square_weight

_FAR = 2.5  # distance of a mean from the origin, past which the mass is rare under the original law
_DEAREST_GUARD = 10  # mean square of its weight, which grows fast with the dimension


def tilted(mean: Floats) -> Chain:
    """One axis points along the mean, and so nearly across the region's boundary."""
    shift, length = Linear(mean, np.ones(len(mean))), np.linalg.norm(mean)
    return Chain((Rotation.onto(mean[None] / length), shift) if length else (shift,))


def is_wide(law: Linear) -> bool:
    """Whether its deviations are, on average, over half of the original law's."""
    return law.log_volume > -len(law.mean) * np.log(2)


def guard_for(laws: Sequence[Linear]) -> Chain:
    """The original law; but wider for a rare event, as a second region would be as rare."""
    if any(is_wide(law) and np.linalg.norm(law.mean) > _FAR for law in laws):
        for width in 1 + (_FAR - 1) * 0.7 ** np.arange(10):
            if mean_square_weight(scales := np.full(len(laws[0].mean), width)) <= _DEAREST_GUARD:
                return Chain((Linear.stretch(scales),))
    return Chain()
