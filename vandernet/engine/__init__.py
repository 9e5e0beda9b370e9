"""The SciPy engine, its sequence and scrambles, and exchange with SciPy and QMCPy."""

from typing import TYPE_CHECKING, Any

from ..nets import DigitalNet as DigitalNet  # a released import path
from .interop import sobol_net, to_qmcpy
from .sequence import sequence_net

if TYPE_CHECKING:
    from .vandermonde import Vandermonde

__all__ = ["Vandermonde", "sequence_net", "sobol_net", "to_qmcpy"]


def __getattr__(name: str) -> Any:
    # The engine needs scipy.stats, which takes longer to import than many searches take.
    if name == "Vandermonde":
        from .vandermonde import Vandermonde

        return Vandermonde
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
