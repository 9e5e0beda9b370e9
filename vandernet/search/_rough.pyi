import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats

class Codebook:
    def __init__(self, table: Floats, low: float, unit: float) -> None: ...
    def encode(self, table: Floats, codes: NDArray[np.uint8], least: Floats) -> None: ...
