"""Noise, dispersion, PMD and PDL folded into one additive share for each arc, and calibrated.

An arc that light could cross n times in a row takes 1/n of the reach. Were the receiver's tolerance a convex
region of the four impairments, shares that add up to 1 would be safe in any mix. It nearly is, and sample
walks measure by how much it is not.
"""

import math
import random
from collections.abc import Iterator, Mapping
from itertools import islice
from operator import truediv
from typing import NamedTuple

from cfp_controller.model.plan import Arc
from cfp_controller.optics.line import Impairments, Line, total
from cfp_controller.optics.verdict import Segment

_SUMMED_WALKS = 48
_PROPAGATED_WALKS = 8
_LONGEST_WALK = 100
_ALLOWANCE = 1.002
"""For mixes of links a little worse than any sampled: 0.01 dB."""
_SHARES = 1e-4, 1e2
"""The range in which a share is sought, by halving it `_HALVINGS` times on a logarithmic scale."""
_HALVINGS = 15
_DIGITS = 6


class Calibration(NamedTuple):
    shares: Mapping[Arc, float]
    error_db: float
    """The most by which the margin from summed figures differed from GNPy's end to end."""


def calibrate(line: Line) -> Calibration:
    shares = dict(zip(line.per_arc, _shares(line, list(line.per_arc.values())), strict=True))
    passes = {arc for arc in shares if line.propagate((arc,)).margin_db >= 0}
    error_db, sampled, sums = 0.0, [], []
    walks = _walks(line, {arc: share for arc, share in shares.items() if arc in passes})
    for number, walk in enumerate(islice(walks, _SUMMED_WALKS)):
        figures = total(line.per_arc[arc] for arc in walk)
        if number < _PROPAGATED_WALKS:
            margin_db, end_to_end = line.propagate(walk)
            if math.isfinite(error := line.margin_db(figures) - margin_db):
                error_db = max(error_db, abs(error))
            figures = end_to_end
        sampled.append(figures)
        sums.append(sum(shares[arc] for arc in walk))
    factor = max([1.0, *map(truediv, _shares(line, sampled), sums)])
    scaled = {arc: round(share * factor * _ALLOWANCE, _DIGITS) for arc, share in shares.items()}
    # Of a single link, GNPy's own verdict is known.
    return Calibration(
        {arc: min(share, 1.0) if arc in passes else max(share, 1.01) for arc, share in scaled.items()},
        error_db,
    )


def _shares(line: Line, impairments: list[Impairments]) -> list[float]:
    """For each: the least divisor that brings it within the receiver's tolerance, rounded up."""
    ranges = dict.fromkeys(impairments, _SHARES)
    for _ in range(_HALVINGS if ranges else 0):
        middles = {figures: math.sqrt(fails * passes) for figures, (fails, passes) in ranges.items()}
        margins = line.margins_db([figures.times(1 / middle) for figures, middle in middles.items()])
        for (figures, middle), margin in zip(middles.items(), margins, strict=True):
            fails, passes = ranges[figures]
            ranges[figures] = (fails, middle) if margin >= 0 else (middle, passes)
    return [ranges[figures][1] for figures in impairments]


def _walks(line: Line, shares: Mapping[Arc, float]) -> Iterator[Segment]:
    """Random walks over these arcs, each of two or more and as near the limit as its next arc allows."""
    leaving: dict[str, list[Arc]] = {}
    for arc in shares:
        leaving.setdefault(arc[1], []).append(arc)
    starts = [arc for arc in shares if line.heads[arc] in leaving]
    chance = random.Random(0)
    while starts:
        walk = [chance.choice(starts)]
        used = shares[walk[0]]
        while len(walk) < _LONGEST_WALK and (options := leaving.get(line.heads[walk[-1]])):
            step = chance.choice([arc for arc in options if arc[0] != walk[-1][0]] or options)
            used += shares[step]
            if used > 1 and len(walk) > 1:
                break
            walk.append(step)
        yield tuple(walk)
