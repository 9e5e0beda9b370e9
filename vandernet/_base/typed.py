"""Values as people type them. Nothing is evaluated as code."""

from __future__ import annotations

import re
from collections.abc import Callable

from . import checks

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_POWER_LAW = re.compile(rf"({_NUMBER})/j(?:\^({_NUMBER}))?|j\^-({_NUMBER})")
_GEOMETRIC = re.compile(rf"({_NUMBER})\^(-?)j")


def parse_weights(text: str) -> float | list[float] | Callable[[int], float]:
    """A number, a list, c/j, c/j^a, j^-a, r^j or r^-j."""
    formula = "".join(text.lower().split()).replace("**", "^")
    if law := _POWER_LAW.fullmatch(formula):
        scale, power = float(law[1] or 1), float(law[2] or law[3] or 1)
        return lambda j: scale / _power(j, power)
    if geometric := _GEOMETRIC.fullmatch(formula):
        return lambda j: _power(float(geometric[1]), -j if geometric[2] else j)
    try:
        values = [float(word) for word in re.split(r"\s*,\s*|\s+", text.strip())]
    except ValueError:
        raise ValueError(
            f"cannot read the weights {checks.show(text)}; write a number, a list such as "
            "1,0.5,0.25, or a form like 0.5/j, 1/j^2 or 0.9^j"
        ) from None
    return values if len(values) > 1 else values[0]


def _power(base: float, exponent: float) -> float:
    try:
        return float(base**exponent)
    except (OverflowError, ZeroDivisionError):
        return float("inf")
