import numpy as np
from numpy.typing import NDArray

from ._checks import Floats, Words

class Digits:
    def __init__(self, q: int, digits: int) -> None: ...
    def count(self, points: Words, out: NDArray[np.uint8]) -> None: ...
    def multiply(
        self,
        points: Words,
        by_zeros: Floats,
        step: Floats,
        shape: Floats | None,
        offset: float,
        excess: Floats,
    ) -> None: ...

def hadamard_block(source: Floats, centre: float, out: Floats) -> None: ...
def hadamard_columns(x: Floats, start: int, stop: int) -> None: ...
def summarize(x: Floats) -> tuple[float, float, float, float]: ...
