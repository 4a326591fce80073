"""Read the best design out of the search's arrays, and put it on few wavelengths."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from cfp_controller.model.graph import reverse
from cfp_controller.model.spectrum import ANY, Spectrum
from cfp_controller.planner.problem import Arcs, Design, Problem, Routed
from cfp_controller.planner.rules.regenerators import duplex_regenerators, is_within_reach
from cfp_controller.planner.trails.grid import is_positioned
from cfp_controller.planner.trails.initial import Tables
from cfp_controller.planner.trails.pairs import Pair
from cfp_controller.planner.trails.state import State
from cfp_controller.switching.colouring import colour


class Placed(NamedTuple):
    """A duplex, from its lower node to its higher."""

    layer: int
    route: Arcs
    backup: Arcs
    regenerators: Arcs
    """The arcs, in either direction, at whose head its backup relies on a regenerator."""
    pair: Pair
    mode: str


def best_places(tables: Tables, state: State) -> Iterator[Placed]:
    for (pair, layer, route, hops), row in zip(state.best_places.tolist(), state.best_backups, strict=True):
        backup = row[:hops].tolist()
        turns = ((before, after ^ 1) for (before, _), (after, regenerated) in pairwise(backup) if regenerated)
        arcs = tuple(arc for arc, _ in backup)
        layer = int(state.layers[layer]["first_slot"]) - 1 if is_positioned(tables.problem) else layer
        yield Placed(
            layer, tables.routes[route], arcs, sum(turns, ()), tables.pairs[pair], tables.mode_names[route]
        )


def design_of(problem: Problem, placed: list[Placed], *, head_end: bool) -> Design:
    """A direction that no demand asks for is left out.

    On the flexible grid, unless the layers were positioned, a channel is only the number of a group.
    """
    groups = _sharing_groups(placed)
    for [alone] in (group for group in groups if len(group) == 1):
        placed[alone] = _working_the_shorter(problem, placed[alone])
    groups = [] if is_positioned(problem) else groups
    layers = list(range(len(groups))) if problem.modes else _on_few_wavelengths(problem, placed, groups)
    for group, layer in zip(groups, layers, strict=True):
        for number in group:
            placed[number] = placed[number]._replace(layer=layer)
    regenerated = {(each.layer, arc) for each in placed for arc in each.regenerators}
    lightpaths: list[Routed] = []
    for layer, route, backup, _, pair, mode in placed:
        first, senses = len(lightpaths), head_end and pair.request.terms.protection == "protected"
        on_route = duplex_regenerators(problem.in_mode(mode), route)
        for way, (arcs, spare) in enumerate([(route, backup), (reverse(route), reverse(backup))]):
            if pair.served[way]:
                lightpaths.append(
                    Routed(
                        arcs,
                        backup=spare,
                        head_end=first + 1 - way if senses else None,
                        regenerators=tuple(arc for arc in arcs if arc in on_route),
                        backup_regenerators=tuple(arc for arc in spare[:-1] if (layer, arc) in regenerated),
                        channels=(layer + 1,) * len(arcs),
                        backup_channels=(layer + 1,) * len(spare),
                        mode=mode,
                        serves=pair.served[way],
                    )
                )
    return Design((), tuple(lightpaths), in_the_band=is_positioned(problem))


def _working_the_shorter(whole: Problem, alone: Placed) -> Placed:
    """A duplex that shares nothing costs the same with its two routes exchanged, and may then be quicker."""
    problem, backup = whole.in_mode(alone.mode), alone.backup

    def length(arcs: Arcs) -> tuple[int, float]:
        return problem.cost_of(arcs), sum(problem.links[arc >> 1].km or 0 for arc in arcs)

    bound = alone.pair.request.terms.route or problem.max_recovery_ms
    if bound or not backup or length(backup) >= length(alone.route):
        return alone
    if not (is_within_reach(problem, backup) and is_within_reach(problem, reverse(backup))):
        return alone
    return alone._replace(
        route=backup, backup=alone.route, regenerators=duplex_regenerators(problem, alone.route)
    )


def _sharing_groups(placed: list[Placed]) -> list[list[int]]:
    """Only duplexes that share spare links need one frequency, so each layer is split into such groups."""
    sharing: nx.Graph[object] = nx.Graph(
        (number, (each.layer, arc >> 1)) for number, each in enumerate(placed) for arc in each.backup
    )
    sharing.add_nodes_from(range(len(placed)))
    return [sorted(n for n in part if isinstance(n, int)) for part in nx.connected_components(sharing)]


def _on_few_wavelengths(problem: Problem, placed: list[Placed], groups: list[list[int]]) -> list[int]:
    """A layer for each group: packed again, unless that takes more than the search did."""
    links = [
        sorted({arc >> 1 for n in group for arc in placed[n].route + placed[n].backup}) for group in groups
    ]
    limits = problem.capacity[::2]  # Nothing else is lit, so both directions have the same.
    channels = colour(links, [ANY] * len(groups), Spectrum(limits))
    if not all(channels) or max(channels) > 1 + max(each.layer for each in placed):
        return [placed[group[0]].layer for group in groups]
    return [channel - 1 for channel in channels]
