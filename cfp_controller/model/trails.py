"""The trails of a PXT plan, which follow from its backup routes."""

from itertools import pairwise
from typing import NamedTuple

from cfp_controller.model.plan import Plan, Route
from cfp_controller.model.schemes import TRAITS

_Spare = tuple[str, int]
"""A link and a channel, in both directions."""


class Trail(NamedTuple):
    """Spare channels that are connected in a row at rest. Its route may pass a node twice."""

    id: str
    route: Route
    lightpaths: tuple[str, ...]
    """Those whose backup runs along it, either way."""


def trails_of(plan: Plan) -> list[Trail]:
    """Empty for any other scheme. The plan must have its channels."""
    if not TRAITS[plan.scheme].has_trails:
        return []
    ends = {link.id: link for link in plan.links}
    joined: dict[tuple[_Spare, str], _Spare] = {}
    users: dict[_Spare, list[str]] = {}
    slots: dict[_Spare, int | None] = {}
    regenerated: set[tuple[_Spare, str]] = set()
    for lightpath in plan.lit:
        if (backup := lightpath.backup) and lightpath.terms.protection != "1+1":
            spares = list(zip(backup.links, backup.channels, strict=True))
            slots |= dict.fromkeys(spares, backup.slots)
            for spare in spares:
                users.setdefault(spare, []).append(lightpath.id)
            for node, (before, after) in zip(backup.nodes[1:], pairwise(spares), strict=False):
                joined[before, node], joined[after, node] = after, before
                if node in backup.regenerators:
                    regenerated |= {(before, node), (after, node)}
    trails, left = list[Trail](), dict.fromkeys(users)
    starts = [(spare, node) for spare in users for node in (ends[spare[0]].a, ends[spare[0]].b)]
    for first, node in sorted(starts, key=joined.__contains__):  # Open ends come first.
        nodes, spares, regenerators, spare = [node], [], [], first
        while spare in left:
            del left[spare]
            spares.append(spare)
            nodes.append(node := ends[spare[0]].other(node))
            regenerators += [node] if (spare, node) in regenerated else []
            spare = joined.get((spare, node), first)
        if spares:
            links, channels = zip(*spares, strict=True)
            served = tuple(dict.fromkeys(name for spare in spares for name in users[spare]))
            route = Route(tuple(nodes), links, channels, tuple(regenerators), slots[first])
            trails.append(Trail(f"T{len(trails) + 1}", route, served))
    return trails
