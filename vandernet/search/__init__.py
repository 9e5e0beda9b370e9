"""Component-by-component searches, for Vandermonde nets and for polynomial lattices."""

from ..field import Field as Field  # a released import path
from ..nets import VandermondeNet as VandermondeNet  # a released import path
from .algorithm import cbc
from .best import best_net
from .lattice import lattice_cbc
from .repeats import DeficientComponentWarning, RepeatedComponentWarning

__all__ = [
    "DeficientComponentWarning",
    "RepeatedComponentWarning",
    "best_net",
    "cbc",
    "lattice_cbc",
]
