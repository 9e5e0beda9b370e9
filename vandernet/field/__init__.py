"""Finite fields and polynomials over them."""

from .arithmetic import Field, is_irreducible
from .moduli import irreducible_polynomials
from .polynomials import format_polynomial

__all__ = ["Field", "format_polynomial", "irreducible_polynomials", "is_irreducible"]
