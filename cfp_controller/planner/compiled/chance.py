"""Random numbers. The generator is part of the state, so it does not matter which thread runs it."""

from typing import Protocol

import numpy as np

from cfp_controller.planner.compiled import inline
from cfp_controller.planner.compiled.arrays import Array


class Seeded(Protocol):
    @property
    def totals(self) -> Array:
        """One record, with the generator in its field `random`."""


def seed_generator(s: Seeded, seed: int) -> None:
    s.totals["random"] = np.random.default_rng(seed % 2**64).integers(1, 2**62)


@inline
def uniform(s: Seeded) -> float:
    """A number from [0, 1), by Knuth's linear congruential generator for 64 bits."""
    totals = s.totals[0]
    bits = np.uint64(totals.random) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    totals.random = np.int64(bits)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inline
def below(s: Seeded, count: int) -> int:
    return int(uniform(s) * count)
