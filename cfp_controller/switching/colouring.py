"""Give each group of arcs one channel, as low in the spectrum as can be."""

import random
from collections import Counter, defaultdict
from collections.abc import Sequence

from cfp_controller.model.spectrum import ANY, Spectrum, lowest

_RECOLOURING_WORK = 1_000_000
"""Hops coloured, over all passes. Counting work and not time keeps the result reproducible."""
_PATIENCE = 60
"""With several widths: the passes that may fail to lower the highest slot, once every group has a place."""


def colour(
    groups: list[list[int]], wanted: list[int], spectrum: Spectrum, widths: Sequence[int] = ()
) -> list[int]:
    """For each group a channel of those that it wants (0 where none fits), which is then taken.

    It is first fit, repeated in orders that keep what the pass before has achieved.
    """
    rng, widths = random.Random(0), widths or [1] * len(groups)
    order = sorted(range(len(groups)), key=lambda g: (wanted[g] == ANY, -len(groups[g]) * widths[g]))
    load: Counter[int] = Counter()
    for group, channels, width in zip(groups, wanted, widths, strict=True):
        load.update(dict.fromkeys(group if channels else (), width))
    unbeatable = (wanted.count(0), max(load.values(), default=0))
    reorder = _by_colours if set(widths) <= {1} else _mirrored
    best: tuple[tuple[int, int], list[int]] | None = None
    passes = _RECOLOURING_WORK // max(1, sum(map(len, groups)))
    patience = left_to_try = _PATIENCE if reorder is _mirrored else passes
    for _ in range(max(1, min(len(groups) * 4 * max(widths, default=1), passes))):
        left, tops = spectrum.copy(), dict.fromkeys(order, 0)
        for g in order:
            if channel := lowest(wanted[g] & left.free(groups[g], widths[g])):
                left.take(groups[g], channel, widths[g])
                tops[g] = channel + widths[g] - 1
        score = (sum(not top for top in tops.values()), max(tops.values(), default=0))
        if best is None or score < best[0]:
            best = score, [tops[g] and tops[g] - width + 1 for g, width in enumerate(widths)]
            left_to_try = patience
        left_to_try -= best[0][0] <= unbeatable[0]
        if score <= unbeatable or left_to_try < 0:
            break
        order = sorted(reorder(tops, rng), key=lambda g: wanted[g] == ANY)
    assert best is not None
    for group, channel, width in zip(groups, best[1], widths, strict=True):
        if channel:
            spectrum.take(group, channel, width)
    return best[1]


def _by_colours(tops: dict[int, int], rng: random.Random) -> list[int]:
    """With the groups of each colour kept together, first fit never needs more colours."""
    classes: dict[int, list[int]] = defaultdict(list)
    for g, top in tops.items():
        classes[top].append(g)
    return [g for members in rng.sample(list(classes.values()), len(classes)) for g in members]


def _mirrored(tops: dict[int, int], rng: random.Random) -> list[int]:
    """From the top down, first fit never needs more slots, whatever the widths. Noise gets it out of a rut.

    The groups that found no place come first.
    """
    noise = rng.choice((0, 0, 3, 8))
    return sorted(tops, key=lambda g: (tops[g] > 0, rng.random() * (noise + 0.5) - tops[g]))
