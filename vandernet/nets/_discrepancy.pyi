from collections.abc import Callable

from .._base.arrays import Floats

class Boxes:
    def __init__(self, x: Floats, poll: Callable[[], None]) -> None: ...
    def discrepancy(self) -> float: ...
