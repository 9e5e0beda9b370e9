from collections.abc import Callable

from .._base.arrays import Words
from .._gf import Ring
from ..nets._interlaced import Terms
from ._space import Space

class Steps:
    def __init__(
        self, terms: Terms, ring: Ring, space: Space, powers: Words, turn: int | None, prune: bool
    ) -> None: ...
    def extend(self, first: int, ratio: int) -> None: ...
    def best(self, spread: Callable[[Callable[[int, int], None], int], object]) -> int: ...
