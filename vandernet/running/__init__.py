"""Calling f, in blocks, on workers or by ask and tell; and the public functions that do."""

from .asking import Integration
from .interface import expect, integrate

__all__ = ["Integration", "expect", "integrate"]
