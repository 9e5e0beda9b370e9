"""Every use of SciPy's private names, in one place."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from scipy.stats import qmc

from .._base.arrays import Words
from .._base.checks import show


def sobol_columns(s: int) -> Words:
    """SciPy's direction numbers in shape (s, 64), aligned left."""
    return np.array(qmc.Sobol(s, scramble=False, bits=64)._sv, np.uint64)


class Engine(qmc.QMCEngine):
    """A QMCEngine that SciPy's consumers can rebuild, and that `reset` really rewinds."""

    num_generated: int
    rng: Any

    def __init__(self, d: int, optimization: Any, rng: Any, options: dict[str, Any]) -> None:
        if optimization is not None and not isinstance(optimization, str):
            raise TypeError(f"optimization must be a string or None, not {show(optimization)}")
        generator = _generator(rng)
        # Newer SciPy spawns its own child of a Generator, and accepts a legacy seed as it is.
        super().__init__(d=d, optimization=optimization, seed=generator)
        self._optimization = optimization  # stats.Normal().sample reads this
        self._init_quad = {"d": d, "optimization": optimization, **options}  # for qmc_quad

    def _rebuild_with(self, **options: Any) -> None:
        """Add arguments for the engines that `qmc_quad` makes from this one."""
        self._init_quad.update(options)

    def _draw_key(self) -> int:
        """64 raw bits, which NumPy keeps stable. `reset` rewinds to just after them."""
        key = int(self.rng.integers(2**64, dtype=np.uint64))
        bits = self.rng.bit_generator
        self._rewound = self.rng, bits.state, bits.seed_seq.state
        return key

    def _rewind(self) -> None:
        """Rewind the generator that SciPy's optimizer holds, and what `qmc_quad` spawns from."""
        first, state, seed = self._rewound
        self.rng = np.random.Generator(type(first.bit_generator)(np.random.SeedSequence(**seed)))
        first.bit_generator.state = self.rng.bit_generator.state = state
        self.num_generated = 0


def _generator(rng: Any) -> np.random.Generator:
    """A Generator that SciPy can spawn from, out of anything that seeds NumPy."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**32, size=4, dtype=np.uint32))
    if isinstance(rng, np.random.SeedSequence):
        rng = copy.deepcopy(rng)  # spawning counts, and the same seed must replay
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng or seed cannot be {show(rng)}: {error}") from None
    if not isinstance(generator.bit_generator.seed_seq, np.random.SeedSequence):
        return np.random.default_rng(generator.integers(2**32, size=4))
    return generator
