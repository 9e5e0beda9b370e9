"""The policy of `quantile`, as pure functions of plain data. Begin with policy.py."""

from .result import QuantileResult

__all__ = ["QuantileResult"]
