from collections.abc import Callable

from .._base.arrays import Floats, Words
from .orders import Wide

class Terms:
    def __init__(
        self,
        n: int,
        factors: Floats,
        weights: Floats,
        order: Wide | None,
        orders: int,
        poll: Callable[[], object],
    ) -> None: ...
    def add_components(self, points: Words) -> None: ...
    def finish(self) -> tuple[int, Floats, tuple[float, float]]: ...
