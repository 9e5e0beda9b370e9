"""Field arithmetic on arrays, beside galois."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np
from harness import fastest, table

import vandernet as vn


def run() -> Iterator[str]:
    import galois

    rows = []
    for p, m, n in (2, 8, 10**6), (3, 5, 10**6), (2, 32, 10**5), (3, 20, 2000):
        field = vn.Field(p, m)
        other = galois.GF(p**m, irreducible_poly=field.modulus)
        x, y = (other.Random(n, low=1, seed=seed) for seed in (0, 1))
        a, b = (np.asarray(z, np.uint64 if z.dtype == object else z.dtype) for z in (x, y))
        if (x * y).tolist() != field.mul(a, b).tolist():
            raise RuntimeError("galois disagrees")
        calls = (field.mul, a, b), (np.multiply, x, y), (field.inv, a), (np.reciprocal, x)
        mul, their_mul, inv, their_inv = fastest(
            *(functools.partial(*c) for c in calls), least=0.02
        )
        figures = mul / n * 1e9, their_mul / mul, inv / n * 1e9, their_inv / inv
        rows.append([f"GF({p}^{m})", f"{n:,}", other.ufunc_mode, *figures])
    yield table(
        "The same elements in both libraries; galois in its default mode, after compiling.",
        [
            "field",
            "elements",
            "galois mode",
            "mul, ns",
            "galois / ours",
            "inv, ns",
            "galois / ours",
        ],
        rows,
    )
