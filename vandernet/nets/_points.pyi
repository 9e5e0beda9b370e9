import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Words
from .._gf import Ring

class Generator:
    d: int
    cost: int
    def __init__(
        self,
        ring: Ring,
        columns: Words,
        digits: int,
        shift: Words | None = None,
        owen: Words | None = None,
        interlacing: int = 1,
        scrambled: bool = False,
        gray: bool = False,
    ) -> None: ...
    def draw(self, start: int, n: int) -> Floats: ...
    def fill_float64(self, start: int, out: Floats) -> None: ...
    def fill_float32(self, start: int, out: NDArray[np.float32]) -> None: ...
    def fill_uint64(self, start: int, out: Words) -> None: ...
