"""Digital nets: their constructions, points and measures of quality."""

from .. import bounds as bounds  # a released import path
from .constructions import explicit, hyperplane, polynomial_lattice
from .digital import DigitalNet
from .discrepancy import star_discrepancy
from .vandermonde import VandermondeNet

__all__ = [
    "DigitalNet",
    "VandermondeNet",
    "explicit",
    "hyperplane",
    "polynomial_lattice",
    "star_discrepancy",
]
