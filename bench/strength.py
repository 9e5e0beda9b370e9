"""The least t that the beam search finds, beside greedy steps, Sobol' and published nets.

Only the times depend on the machine. The tables are those of docs/searching.md.

python bench/strength.py
"""

from __future__ import annotations

import time
from collections.abc import Iterator

from harness import table

import vandernet as vn

# m, s, the beam, and the t of the best published net in base 2.
SIZES = (
    (8, 17, 1000, 4),
    (10, 10, 30000, 4),
    (12, 12, 1000, 5),
    (14, 14, 1000, 6),
    (16, 8, 1000, 5),
    (16, 16, 65536, 8),
    (18, 18, 1000, 9),
    (20, 8, 1000, 5),
)


def run() -> Iterator[str]:
    rows, nets = [], []
    for m, s, beam, published in SIZES:
        began = time.process_time()
        net = vn.cbc(2, m, s, criterion="t", beam=beam)
        seconds = time.process_time() - began
        others = vn.cbc(2, m, s, criterion="t"), vn.sobol_net(m, s)
        rows.append([m, s, published, net.t_value(), *(x.t_value() for x in others), beam, seconds])
        nets.append([m, net.t_value(), net.modulus, ", ".join(map(str, net.alpha))])
    yield table(
        "The t-value in base 2.",
        ["m", "s", "published", "ours", "greedy", "Sobol'", "beam", "CPU seconds"],
        rows,
    )
    yield table("The nets that were found.", ["m", "t", "modulus", "alpha"], nets)


if __name__ == "__main__":
    print(*run(), sep="\n")
