import numpy as np

from .._base.arrays import Floats

def summarise(
    values: Floats,
    parts: int,
    centre: Floats,
    sums: Floats,
    distance: Floats,
    tops: Floats,
    rows: np.ndarray,
) -> None: ...
