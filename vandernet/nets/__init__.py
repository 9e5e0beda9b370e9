"""Digital nets: their constructions, points and measures of quality."""

from .. import bounds as bounds  # a released import path
from .constructions import explicit, hyperplane, polynomial_lattice
from .digital import DigitalNet
from .discrepancy import star_discrepancy
from .vandermonde import VandermondeNet
from .weights import POD, SPOD, ProjectionWeights

__all__ = [
    "POD",
    "SPOD",
    "DigitalNet",
    "ProjectionWeights",
    "VandermondeNet",
    "explicit",
    "hyperplane",
    "polynomial_lattice",
    "star_discrepancy",
]
