from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Words
from ._space import Space

MOST_CHILDREN: int
NEAR: int

class Lookahead:
    def __init__(
        self,
        space: Space,
        powers: Words,
        e: int,
        turn: int,
        rho: int,
        pool: NDArray[np.uint32],
        conjugates: Words,
        length: int,
        first: bool,
        poll: Callable[[], None],
    ) -> None: ...
    def fix(self, rows: Words) -> None: ...
    def expand(
        self,
        nets: NDArray[np.uint32],
        starts: Words,
        needed: int,
        parents: NDArray[np.uint32],
        children: NDArray[np.uint32],
        scores: Floats,
    ) -> tuple[int, int]: ...
