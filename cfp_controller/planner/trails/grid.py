"""The layers of the search for trails, and their places in the spectrum."""

from collections.abc import Sequence

import numpy as np

from cfp_controller.model.graph import bits
from cfp_controller.model.plan import named_routes
from cfp_controller.model.spectrum import Spectrum
from cfp_controller.planner.compiled.arrays import Array, ranges
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.limits import has_wavelength_limits
from cfp_controller.planner.problem.outline import routed_part
from cfp_controller.planner.trails.state import LAYER


def is_positioned(problem: Problem) -> bool:
    """On the flexible grid `capacity` is then the whole band, in which the outline has its slots already."""
    return bool(problem.modes) and has_wavelength_limits(problem)


def layers_for(problem: Problem, duplexes: int, widths: Sequence[int]) -> tuple[Array, Array, list[int]]:
    """Their records, the `overlaps`, and by layer the links on which it is not to be had."""
    if is_positioned(problem):
        return _positioned(problem, widths)
    limits = [duplexes if limit is None else min(limit, duplexes) for limit in problem.capacity]
    unusable = [0] * max(1, *limits)
    for arc, limit in enumerate(limits):
        for layer in range(limit, len(unusable)):
            unusable[layer] |= 1 << (arc >> 1)
    return np.zeros(len(unusable), LAYER), np.zeros(0, np.int32), unusable


def _positioned(problem: Problem, widths: Sequence[int]) -> tuple[Array, Array, list[int]]:
    spectrum, band = Spectrum(problem.capacity), max(filter(None, problem.capacity), default=0)
    for _, _, route in named_routes(routed_part(problem.outline)):
        for arc, channel in zip(route.arcs, route.channels, strict=True):
            if arc in problem.arc_index:
                spectrum.take([problem.arc_index[arc]], channel, route.width)
    places = sorted((first, width) for width in widths for first in range(1, max(2, band - width + 2), width))
    records = np.zeros(len(places), LAYER)
    records["first_slot"], records["slots"] = first, slots = np.array(places).T
    overlapping = (
        (first[:, None] < first + slots) & (first < (first + slots)[:, None]) & (slots[:, None] != slots)
    )
    records["first_overlap"], records["last_overlap"] = ranges(overlapping.sum(axis=1))
    arcs = range(len(problem.cost))
    unusable = [bits(arc >> 1 for arc in arcs if not spectrum.has_room(arc, *place)) for place in places]
    return records, np.nonzero(overlapping)[1].astype(np.int32), unusable
