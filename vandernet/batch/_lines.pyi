from .._base.arrays import Words
from ..search._small import Listener

class Appender(Listener):
    error: int
    def __init__(self, file: int, keys: bytes, moduli: Words, most: int) -> None: ...
