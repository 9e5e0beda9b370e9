from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Words
from .._gf import Ring

def transpose(ring: Ring, vectors: Words, out: Words) -> None: ...

class Dependencies:
    work: int
    def __init__(self, ring: Ring, m: int, rows: Words, poll: Callable[[], None]) -> None: ...
    def find(self, length: int, budget: int, forced: int = 0) -> bool | None: ...

def strengths(ring: Ring, rows: Words, s: int, budget: int) -> NDArray[np.intc]: ...
def weight_enumerator(zeros: NDArray[np.uint8], digits: int, total: Words) -> None: ...
