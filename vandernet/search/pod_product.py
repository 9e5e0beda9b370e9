"""What takes the place of the product over the chosen coordinates under POD weights."""

from __future__ import annotations

import math

import numpy as np

from .._base.arrays import Floats, Words
from ..nets.criteria import Kernel
from ..nets.matrices import columns_of
from ..nets.orders import SymmetricSums, Wide, scaled
from .product import Product, Total, multiply_coordinate, summary_of


class PODProduct(Product):
    """sum_l Gamma_(l+1) U_l at the points b != 0, by which the next coordinate is scored.

    U_l sums the products of l of the gamma_j omega_j(x_bj). The offset is the term Gamma_1.
    With all Gamma_l = 1 this is the plain product.
    """

    def __init__(
        self, p: int, n: int, gamma: Wide, orders: int, workers: int = 1, floors: bool = True
    ) -> None:
        super().__init__(p, n, workers, floors=False)
        self._gamma, self._next = gamma, gamma.tail()
        self._sums = SymmetricSums(p**n - 1, orders, workers)
        self._origin = SymmetricSums(1, orders)

    def extend(self, rows: Words, omega: Kernel, weight: float) -> None:
        p, n, values = self.space.p, self.space.n, self.values
        values.fill(0)
        multiply_coordinate(values, 1.0, columns_of(p, n, rows[None]), omega, 1.0, self.workers)
        self._sums.add_variable(values[1:], weight)
        self._origin.add_variable(omega.at_origin(), weight)
        self.exponent, self.offset = self._table(self._sums, values[1:])
        origin = np.empty(1)
        exponent, offset = self._table(self._origin, origin)
        self.log2_origin = exponent + math.log2(offset + origin[0] or 1.0)
        self.summary = summary_of(values, self.workers)
        values[0] = self.summary.total / (len(values) - 1)

    def _table(self, sums: SymmetricSums, out: Floats) -> tuple[int, float]:
        """Write the table as 2^exponent * (offset + out), and return those two."""
        exponent = sums.combine(self._next, out)
        return exponent, float(scaled(self._next.mantissas[0], self._next.exponents[0] - exponent))

    def total(self) -> Total:
        terms = np.zeros_like(self.values)
        exponent = self._sums.combine(self._gamma, terms[1:])
        return Total.of(exponent, 0.0, summary_of(terms, self.workers), len(terms) - 1)
