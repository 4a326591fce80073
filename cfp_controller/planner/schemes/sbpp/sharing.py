"""Give each backup a channel on each arc, shared with backups that no failure calls on at the same time.

On each arc that is a graph colouring, so it may take more channels than the busiest failure does.
"""

import random
from collections import Counter
from typing import NamedTuple

from cfp_controller.model.spectrum import SharedChannels, lowest
from cfp_controller.planner.problem import Design, Problem, Routed
from cfp_controller.planner.schemes.sbpp.pairs import Pair

_MOST_PASSES = 100
_COLOURING_WORK = 2000
"""Backups coloured on one arc, over all passes."""

_FRESH_ORDER = 0.2
"""The share of passes that start from a random order, to leave a dead end."""


class _Channel(NamedTuple):
    regenerated: bool
    users: list[int]


def with_channels(problem: Problem, pairs: list[Pair]) -> Design:
    """The design, in which a regenerator on a shared channel is listed by all the backups that pass it."""
    users: list[list[int]] = [[] for _ in problem.cost]
    for lightpath, pair in enumerate(pairs):
        for arc in pair.backup.arcs:
            users[arc].append(lightpath)
    given: list[dict[int, int]] = [{} for _ in pairs]
    regenerated: set[tuple[int, int]] = set()
    for arc in sorted(range(len(users)), key=lambda arc: -len(users[arc])):
        channels = _colour(problem, arc, users[arc], pairs)
        free = set(range(1, len(channels) + 1))
        adjacent = (
            *(back ^ 1 for back in problem.leaving[problem.tail[arc]]),
            *problem.leaving[problem.head[arc]],
        )
        for channel in sorted(channels, key=lambda channel: -len(channel.users)):
            # The number that most of its users have on the hop before or after saves conversions.
            numbers = (given[user].get(other, 0) for user in channel.users for other in adjacent)
            votes = Counter(number for number in numbers if number in free)
            free.remove(number := votes.most_common(1)[0][0] if votes else min(free))
            for user in channel.users:
                given[user][arc] = number
            if channel.regenerated:
                regenerated.add((arc, number))
    lightpaths = (
        Routed(
            working.arcs,
            backup=backup.arcs,
            regenerators=working.regenerators,
            backup_regenerators=tuple(arc for arc in backup.arcs[:-1] if (arc, by_arc[arc]) in regenerated),
            backup_channels=tuple(by_arc[arc] for arc in backup.arcs),
        )
        for (working, backup), by_arc in zip(pairs, given, strict=True)
    )
    return Design((), tuple(lightpaths))


def _colour(problem: Problem, arc: int, users: list[int], pairs: list[Pair]) -> list[_Channel]:
    """First fit, repeated with the users of each channel kept together, which never needs more channels."""

    def needs_regenerator(user: int) -> bool:
        return arc in pairs[user].backup.regenerators

    def cost(channels: list[_Channel]) -> tuple[int, int]:
        regenerators = sum(channel.regenerated for channel in channels)
        return len(channels) * problem.cost[arc] + regenerators * (problem.regenerator_cost or 0), len(
            channels
        )

    least = max(Counter(f for user in users for f in pairs[user].working.failures).values(), default=0)
    order = sorted(users, key=lambda user: -len(pairs[user].working.failures))
    shuffler, best = random.Random(arc), None
    for _ in range(min(_MOST_PASSES, 1 + _COLOURING_WORK // max(1, len(users)))):
        channels: list[_Channel] = []
        shared = SharedChannels()
        for user in sorted(order, key=needs_regenerator, reverse=True):
            failures = pairs[user].working.failures
            if not (number := lowest(shared.open_to(failures))):
                channels.append(_Channel(needs_regenerator(user), []))
                number = len(channels)
            channels[number - 1].users.append(user)
            shared.add(number, failures)
        best = channels if best is None else min(best, channels, key=cost)
        if len(best) == least and sum(channel.regenerated for channel in best) < 2:
            break
        if shuffler.random() < _FRESH_ORDER:
            order = shuffler.sample(users, len(users))
        else:
            order = [user for channel in shuffler.sample(channels, len(channels)) for user in channel.users]
    return best or []
