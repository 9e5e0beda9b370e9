"""Proposals at the ends of the known mass, along each axis.

Where a thin ridge leaves a map's curve, as at the bound of a prior, the map's own points find no
mass, and so confirm its mistake. The shape of the ridge's last points leads on without the map.
"""

from __future__ import annotations

import numpy as np

from .changes import Chain, Linear, log_normal
from .pool import Pool

_AT_ONCE = 10  # ends; each proposal costs the pool time
_LOW = 6  # fall of log(|f| p), and d more, down to which a point lies on the ridge
_NEIGHBOURS = 4  # times d + 1: the points of an end; fewer would not show its shape
_LAST = 3  # points around whose mean it is drawn; one alone may lie beside the ridge
_WIDER = 1.5  # times their spread, so that some of its points lie beyond them


def ridge_ends(pool: Pool, turn: int) -> list[Chain]:
    """In many dimensions, each `turn` takes other axes."""
    heights = pool.log_shares - pool.log_weights + log_normal(pool.z)
    z, count = pool.z[heights > heights.max() - _LOW - pool.d], _NEIGHBOURS * (pool.d + 1)
    if len(z) < 4 * count:
        return []
    chains = []
    for end in np.unique((_AT_ONCE * turn + np.arange(_AT_ONCE)) % (2 * pool.d)):
        own = z[np.argsort(z[:, end // 2] * (-1) ** end)[:count]]
        root = np.linalg.qr(own - own.mean(axis=0), "r") * (_WIDER / count**0.5)
        if root.diagonal().all():
            chains.append(Chain((Linear(own[:_LAST].mean(axis=0), root),)))
    return chains
