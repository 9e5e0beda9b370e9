"""Vandermonde digital nets, after Hofer and Niederreiter, "Vandermonde Nets"."""

from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

try:
    from . import _gf  # noqa: F401
except ImportError as _error:
    raise ImportError(
        f"vandernet's compiled kernels are not built in {__path__[0]}. In a checkout, build them "
        "with `python -m pip install -e .`; to use an installed copy, leave that directory."
    ) from _error

from . import bounds
from ._checks import LimitError
from .batch import BatchError, search_many
from .constructions import explicit, hyperplane, polynomial_lattice
from .discrepancy import star_discrepancy
from .field import Field, irreducible_polynomials, is_irreducible
from .formats import load
from .interop import sobol_net, to_qmcpy
from .lattice import lattice_cbc
from .nets import DigitalNet, VandermondeNet
from .polynomials import format_polynomial
from .search import RepeatedComponentWarning, cbc
from .sequence import sequence_net

if TYPE_CHECKING:
    from .engine import Vandermonde

__all__ = [
    "BatchError",
    "DigitalNet",
    "Field",
    "LimitError",
    "RepeatedComponentWarning",
    "Vandermonde",
    "VandermondeNet",
    "bounds",
    "cbc",
    "explicit",
    "format_polynomial",
    "hyperplane",
    "irreducible_polynomials",
    "is_irreducible",
    "lattice_cbc",
    "load",
    "polynomial_lattice",
    "search_many",
    "sequence_net",
    "sobol_net",
    "star_discrepancy",
    "to_qmcpy",
]


def __getattr__(name: str) -> Any:
    # The engine needs scipy.stats, which takes longer to import than many searches take.
    if name == "Vandermonde":
        from .engine import Vandermonde

        globals()[name] = Vandermonde
        return Vandermonde
    raise AttributeError(f"module 'vandernet' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
