import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Words

DIRECT_UP_TO: int

class Digits:
    def __init__(self, q: int, digits: int) -> None: ...
    def count(self, points: Words, out: NDArray[np.uint8]) -> None: ...
    def multiply(
        self,
        points: Words,
        levels: Floats,
        beyond: Floats,
        shape: Floats | None,
        weights: Floats,
        offset: float,
        excess: Floats,
        nets: int = 1,
    ) -> None: ...

def hadamard_block(source: Floats, centre: float, out: Floats) -> None: ...
def hadamard_columns(x: Floats, start: int, stop: int) -> None: ...
def fourier_axes(x: Floats, gap: int, axes: int, roots: Floats) -> None: ...
def fold_lines(
    table: Floats, lines: NDArray[np.intp], weights: Floats, start: int, stop: int, out: Floats
) -> None: ...
def summarize(x: Floats) -> tuple[float, float, float, float]: ...
