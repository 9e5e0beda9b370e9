import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Words
from .._gf import Ring

def pseudo_random_multipliers(ring: Ring, out: Words) -> None: ...
def spread_first_rows(
    ring: Ring, poles: Words, degrees: NDArray[np.uint8], initial: Words, fixed: int
) -> None: ...
def expand(
    ring: Ring, poles: Words, degrees: NDArray[np.uint8], initial: Words, m: int, digits: int
) -> Words: ...
