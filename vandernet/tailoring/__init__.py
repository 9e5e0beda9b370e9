"""Nets tailored to an integrand: its model, the fit, and the digit-by-digit search."""

from .fitting import fit
from .model import Model
from .search import tailor

__all__ = ["Model", "fit", "tailor"]
