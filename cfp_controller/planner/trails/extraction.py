"""Read the best design out of the search's arrays, and put it on few wavelengths."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from cfp_controller.model.graph import reverse
from cfp_controller.model.spectrum import ANY, Spectrum
from cfp_controller.planner.problem import Arcs, Design, Problem, Routed
from cfp_controller.planner.rules.regenerators import regenerators_on
from cfp_controller.planner.trails.initial import Tables
from cfp_controller.planner.trails.state import State
from cfp_controller.switching.colouring import colour


class Placed(NamedTuple):
    """A duplex, from its lower node to its higher."""

    layer: int
    route: Arcs
    backup: Arcs
    regenerators: Arcs
    """The arcs, in either direction, at whose head its backup relies on a regenerator."""


def best_places(tables: Tables, state: State) -> Iterator[Placed]:
    for (_, layer, route, hops), row in zip(state.best_places.tolist(), state.best_backups, strict=True):
        backup = row[:hops].tolist()
        turns = ((before, after ^ 1) for (before, _), (after, regenerated) in pairwise(backup) if regenerated)
        yield Placed(layer, tables.routes[route], tuple(arc for arc, _ in backup), sum(turns, ()))


def design_of(problem: Problem, placed: list[Placed], *, head_end: bool) -> Design:
    """A direction that no demand asks for is left out."""
    placed = _on_few_wavelengths(problem, placed)
    regenerated = {(each.layer, arc) for each in placed for arc in each.regenerators}
    wanted, lightpaths = Counter(problem.demands), list[Routed]()
    for layer, route, backup, _ in placed:
        first = len(lightpaths)
        for way, (arcs, spare) in enumerate([(route, backup), (reverse(route), reverse(backup))]):
            wanted[problem.ends(arcs)] -= 1
            if wanted[problem.ends(arcs)] >= 0:
                lightpaths.append(
                    Routed(
                        arcs,
                        backup=spare,
                        head_end=first + 1 - way if head_end else None,
                        regenerators=regenerators_on(problem, arcs),
                        backup_regenerators=tuple(arc for arc in spare[:-1] if (layer, arc) in regenerated),
                        channels=(layer + 1,) * len(arcs),
                        backup_channels=(layer + 1,) * len(spare),
                    )
                )
    return Design((), tuple(lightpaths))


def _on_few_wavelengths(problem: Problem, placed: list[Placed]) -> list[Placed]:
    """Only duplexes that share spare links need one wavelength, so the layers are split and packed again."""
    sharing: nx.Graph[object] = nx.Graph(
        (number, (each.layer, arc >> 1)) for number, each in enumerate(placed) for arc in each.backup
    )
    groups = [sorted(n for n in part if isinstance(n, int)) for part in nx.connected_components(sharing)]
    links = [
        sorted({arc >> 1 for n in group for arc in placed[n].route + placed[n].backup}) for group in groups
    ]
    limits = problem.capacity[::2]  # Nothing else is lit, so both directions have the same.
    channels = colour(links, [ANY] * len(groups), Spectrum(limits))
    if not all(channels) or max(channels) > 1 + max(each.layer for each in placed):
        return placed
    layers = {
        number: channel - 1 for group, channel in zip(groups, channels, strict=True) for number in group
    }
    return [each._replace(layer=layers[number]) for number, each in enumerate(placed)]
