from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Words
from ..nets._orders import Sums
from ..nets._walsh import Digits
from ._orbits import Orbits

class Setting:
    def __init__(
        self,
        orbits: Orbits,
        digits: Digits,
        distinct: int,
        deficient: Words,
        roots: Floats,
        shape: Floats | None,
        folding: tuple[NDArray[np.intp], Floats, Floats] | None,
    ) -> None: ...

class Search:
    def __init__(
        self, setting: Setting, levels: Floats, beyond: Floats, deficient: bool
    ) -> None: ...
    def use_orders(self, sums: Sums, mantissas: Floats, exponents: NDArray[np.int64]) -> None: ...
    def use_sets(
        self, members: NDArray[np.intp], starts: NDArray[np.intp], weights: Floats
    ) -> None: ...
    def run(
        self,
        weights: Floats,
        alpha: Words,
        given: int,
        to_the_end: bool,
        poll: Callable[[int], object],
        settle: Callable[[int, Floats, float, tuple[float, ...]], int],
    ) -> tuple[int, float, tuple[float, float, float, float]]: ...

class Listener: ...

def run_group(
    searches: list[Search],
    starts: NDArray[np.intp],
    given: NDArray[np.intp],
    weights: Floats,
    alpha: Words,
    seconds: Floats,
    poll: Callable[[int], object],
    listener: Listener,
) -> None: ...
