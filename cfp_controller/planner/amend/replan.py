"""`--keep`: plan new demands round what is live. They ride on its spare capacity where they fit."""

from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from cfp_controller.model.errors import NoDesignError, OutOfTimeError
from cfp_controller.model.plan import Lightpath, Plan, with_routes
from cfp_controller.model.schemes import TRAITS
from cfp_controller.planner.amend.adding import Adder, idle_between
from cfp_controller.planner.amend.keep import check_limits, survivors
from cfp_controller.planner.amend.placing import Placer
from cfp_controller.planner.amend.reprotect import protect_again
from cfp_controller.planner.amend.workspace import Workspace, highest_number
from cfp_controller.planner.assembly import draft, fulfil
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.blocks import Segment
from cfp_controller.planner.problem.limits import has_wavelength_limits
from cfp_controller.planner.problem.preparation import Order, Prepared, requests_of
from cfp_controller.planner.reach import add_regenerators, drop_regenerators
from cfp_controller.planner.schemes.table import proven_bound, solve
from cfp_controller.switching.channels import ChannelError, assign_channels
from cfp_controller.switching.verification import verify

_Part = tuple[Lightpath, Segment]
"""A segment to be routed, with the ids that it will have."""


def amend(base: Plan, old: Plan, prepared: Prepared, budget: Budget) -> tuple[Plan, int]:
    """`base` filled from `old` and the orders, with channels and regenerators; and a bound, bridges apart."""
    old = assign_channels(old)
    verify(old).require()
    kept, orders = survivors(old, base, prepared.orders)
    check_limits(kept)
    placer = Placer(Workspace(kept, highest_number("C", (cycle.id for cycle in old.cycles))))
    protect_again(placer, old, budget)
    bound = proven_bound(prepared.problem, base.scheme, budget.share(0.2))
    plan = _Growth(Adder(placer), prepared.problem, budget).with_orders(orders)
    bridges = {link.id for link in plan.links}.difference(link.id for link in prepared.problem.links)
    if any(lp.unprotected and not bridges.issuperset(lp.route.links) for lp in plan.lightpaths):
        bound = prepared.problem.shortest_cost  # The scheme's bound is for designs that protect them all.
    return plan, bound


class _Growth:
    def __init__(self, adder: Adder, problem: Problem, budget: Budget) -> None:
        self.adder, self.space, self.problem, self.budget = adder, adder.space, problem, budget
        self.frame = adder.space.frame
        self.two_way = TRAITS[self.frame.scheme].two_way
        self.waiting: dict[tuple[str, str], deque[_Part]] = defaultdict(deque)

    def with_orders(self, orders: list[Order]) -> Plan:
        parts = [
            part
            for order in orders
            if not self._revived(*order.ends)
            for part in self.adder.parts(self.space.new_id(), *order.ends)
        ]
        self.space.list_next(lightpath.id for lightpath, _ in parts)
        for lightpath, segment in sorted(parts, key=self._longest_first):
            if segment.bridge:
                self.adder.add(lightpath, segment)
            else:
                self.waiting[segment.source, segment.destination].append((lightpath, segment))
        self._ride(self.budget.share(0.5))
        if self.two_way:  # A reverse that could not be revived leaves one that the solver would refuse.
            for (source, destination), waiting in list(self.waiting.items()):
                while len(waiting) > len(self.waiting[destination, source]):
                    self.adder.add(*waiting.pop())
        if any(self.waiting.values()) and not self.frame.without and not TRAITS[self.frame.scheme].signalled:
            for problem, share in self._problems_left():
                with suppress(NoDesignError, OutOfTimeError, ChannelError):
                    return self._solved(problem, self.budget.share(share))
        self._place_one_by_one()
        return self.space.plan()

    def _longest_first(self, part: _Part) -> float:
        want = self.adder.want(*part)
        return -self.adder.fibres.distance(want.source, want.destination)

    def _revived(self, source: str, destination: str) -> bool:
        idle = idle_between(self.space, source, destination)
        return any(self.adder.revive(name, build=self.two_way) for name in idle)

    def _ride(self, budget: Budget) -> None:
        """Place all that need no new spare capacity: alone, or else together with a reverse."""
        placer, want = self.adder.placer, self.adder.want
        for (source, destination), waiting in list(self.waiting.items()):
            back = self.waiting[destination, source]
            while waiting and not budget.spent:
                if not self.two_way and placer.ride(want(*waiting[0])):
                    waiting.popleft()
                elif back and placer.ride(want(*waiting[0], back[0][0])):
                    waiting.popleft()
                    back.popleft()
                else:
                    break

    def _place_one_by_one(self) -> None:
        for (source, destination), waiting in list(self.waiting.items()):
            back = self.waiting[destination, source]
            while waiting:
                part = waiting.popleft()
                if back and self.adder.placer.place(self.adder.want(*part, back[0][0])):
                    back.popleft()
                else:
                    self.adder.add(*part)

    def _problems_left(self) -> Iterator[tuple[Problem, float]]:
        """The waiting segments in the room that is left, each time with the share of the budget to spend."""
        whole, space = self.problem, self.space
        lit = [
            space.holders[space.fibres.arc(link.id, end)] for link in whole.links for end in (link.a, link.b)
        ]

        def less(taken: list[int]) -> tuple[int | None, ...]:
            return tuple(most and max(0, most - n) for most, n in zip(whole.capacity, taken, strict=True))

        rest = replace(
            whole,
            requests=requests_of(
                whole.nodes, (segment for parts in self.waiting.values() for _, segment in parts)
            ),
            capacity=less(list(map(len, lit))),
            max_cycles=whole.max_cycles and whole.max_cycles - len(space.cycles),
        )
        if whole.no_conversion and has_wavelength_limits(whole):
            yield rest, 0.5
            # Room on each link was not enough: count only on the wavelengths that nobody has.
            top = max(max(channels, default=0) for channels in lit)
            rest = replace(rest, capacity=less([top] * len(lit)))
        yield rest, 0.9

    def _solved(self, problem: Problem, budget: Budget) -> Plan:
        """The plan with the waiting segments on spare capacity of their own, by the scheme's solver."""
        frame, parts = self.frame, [part for parts in self.waiting.values() for part in parts]
        design = solve(problem, frame.scheme, frame.options, budget).design
        new = draft(
            problem, design, frame.scheme, list(islice(self.space.new_cycle_ids(), len(design.cycles)))
        )
        orders = [Order(lightpath.id, (segment,)) for lightpath, segment in parts]
        orders += (
            Order(name, (Segment(idle.source, idle.destination, None),))
            for name, idle in zip(self.space.spare_ids(), new.idle_lightpaths, strict=False)
        )
        lit, wholes = fulfil(orders, new.lit), (lightpath.segment_of for lightpath, _ in parts)
        lightpaths = tuple(replace(one, segment_of=whole) for one, whole in zip(lit, wholes, strict=False))
        new = replace(frame, cycles=new.cycles, lightpaths=lightpaths, idle_lightpaths=lit[len(parts) :])
        new = with_routes(
            drop_regenerators(add_regenerators(new)), lambda named: replace(named.route, channels=())
        )
        kept = self.space.plan()
        whole = replace(
            kept,
            cycles=kept.cycles + new.cycles,
            lightpaths=self.space.in_order(kept.lightpaths + new.lightpaths),
            idle_lightpaths=kept.idle_lightpaths + new.idle_lightpaths,
        )
        return assign_channels(whole)
