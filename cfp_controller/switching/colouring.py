"""Give each group of arcs one channel, using few channels in all."""

import random
from collections import Counter, defaultdict

from cfp_controller.model.spectrum import ANY, Spectrum, lowest

_RECOLOURING_WORK = 1_000_000
"""Hops coloured, over all passes. Counting work and not time keeps the result reproducible."""


def colour(groups: list[list[int]], wanted: list[int], spectrum: Spectrum) -> list[int]:
    """For each group a channel of those that it wants (0 where none fits), which is then taken.

    First fit, repeated with the groups of each colour kept together, which never needs more colours.
    """
    rng = random.Random(0)
    order = sorted(range(len(groups)), key=lambda g: (wanted[g] == ANY, -len(groups[g])))
    load = Counter(arc for group, channels in zip(groups, wanted, strict=True) if channels for arc in group)
    unbeatable = (wanted.count(0), max(load.values(), default=0))
    best: tuple[tuple[int, int], list[int]] | None = None
    for _ in range(max(1, min(len(groups) * 4, _RECOLOURING_WORK // max(1, sum(map(len, groups)))))):
        left, colours = spectrum.copy(), [0] * len(groups)
        classes: dict[int, list[int]] = defaultdict(list)
        for g in order:
            colours[g] = lowest(wanted[g] & left.free(groups[g]))
            if colours[g]:
                left.take(groups[g], colours[g])
            classes[colours[g]].append(g)
        score = (len(classes.get(0, ())), max(colours, default=0))
        if best is None or score < best[0]:
            best = score, colours
        if score <= unbeatable:
            break
        shuffled = rng.sample(list(classes.values()), len(classes))
        order = sorted((g for members in shuffled for g in members), key=lambda g: wanted[g] == ANY)
    assert best is not None
    for group, channel in zip(groups, best[1], strict=True):
        if channel:
            spectrum.take(group, channel)
    return best[1]
