"""Choose the first alphas of the newest edition's default nets in base 2.

    python tools/tune_nets.py vandernet/engine/nets-2.npy

This is the search that `Vandermonde(d, m=m)` runs for other bases and weights, with a
beam a hundred times as wide. Of the best nets of each size, the one is kept that does
best on the tuning factors of bench/integrands.py.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np
from tqdm import tqdm

import vandernet as vn
from vandernet.engine import defaults, editions
from vandernet.engine.beam import Beam, pair_say

sys.path.insert(0, str(Path(__file__).parents[1] / "bench"))
from integrands import TUNING, pair_rmse, rmse

WIDTHS = {m: 3000 for m in range(4, 17)} | {17: 400, 18: 200, 19: 80, 20: 40}
DIMENSIONS = 24
PAIR_FACTORS = {name: TUNING[name] for name in ("linear", "parabola")}
TOLERATED, PENALTY = 0.33, 5.0  # a logarithm of a ratio past the first costs its square as well


def finalist(m: int, tried: list[list[int]]) -> list[int]:
    s = len(tried[0])
    sobol = pair_rmse(vn.sobol_net(m, s), PAIR_FACTORS)[:, -1]

    def cost(alpha: list[int]) -> float:
        net = vn.VandermondeNet(2, m, alpha)
        pairs = np.log(pair_rmse(net, PAIR_FACTORS)[:, -1] / sobol)
        excess = np.maximum(pairs - TOLERATED, 0) * (s >= 6)
        return np.log(rmse(net, TUNING)).mean() + (pair_say(s) * pairs + PENALTY * excess**2).mean()

    return min(tried[: max(len(tried) // 6, 4)], key=cost)


def tune(widths: dict[int, int], dimensions: int, progress: bool = True) -> np.ndarray:
    table = np.zeros((max(widths) + 1, dimensions + 1, dimensions), np.uint32)
    weights = tuple(defaults.WEIGHT / j for j in range(1, dimensions + 1))
    for m, width in tqdm(widths.items(), disable=not progress):
        beam = Beam(defaults.default_job(2, m, weights, editions.NEWEST), with_pairs=True)
        for tried in beam.search(beam.starts(width), width):
            if (s := len(tried[0])) > 3:  # up to 3 the explicit net is used
                table[m, s, :s] = finalist(m, tried)
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output")
    np.save(parser.parse_args().output, tune(WIDTHS, DIMENSIONS))


if __name__ == "__main__":
    main()
