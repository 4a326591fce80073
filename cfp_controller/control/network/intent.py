"""A plan's tables, and the latches that each failure makes the agents hold. Pure."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Self

from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Plan
from cfp_controller.model.table import Alarm, Client, Table, signal_lost
from cfp_controller.rpc.values import NodeStatus, fingerprint
from cfp_controller.switching.compiler import compile_tables
from cfp_controller.switching.tracer import Tracer

NO_PLAN = Plan(nodes=(), links=(), lightpaths=())

Latches = Mapping[str, frozenset[Alarm]]


class Intent:
    """What the agents should hold. A node without a table here is left alone."""

    def __init__(self, plan: Plan, tables: Mapping[str, Table]) -> None:
        self.tracer = Tracer(plan.links, tables)
        self.plan = plan
        self.tables = tables
        self.links = frozenset(link.id for link in plan.links)
        self.fingerprints = {node: fingerprint(table) for node, table in tables.items()}
        self._latches: dict[Failure, Latches] = {}

    @classmethod
    def of(cls, plan: Plan, inventory: Iterable[str]) -> Self:
        """An agent that the plan does not mention is to hold an empty table."""
        return cls(plan, {node: Table(node) for node in inventory} | compile_tables(plan))

    @property
    def busy_nodes(self) -> set[str]:
        return {node for node, table in self.tables.items() if table != Table(node)}

    @cached_property
    def head_end_alarms(self) -> Latches:
        """For each node, the lost signals on which it moves an add port: head-end switching."""
        return {
            node: frozenset(
                rule.when
                for rule in table.rules
                if rule.when.kind == "signal_lost" and any(isinstance(c.input, Client) for c in rule.connect)
            )
            for node, table in self.tables.items()
        }

    def links_of(self, node: str) -> frozenset[str]:
        return frozenset(Failure.of_node(node, self.plan.links).links)

    def is_held(self, status: NodeStatus) -> bool:
        if status.node not in self.tables:
            return True
        if not status.fingerprint:
            return self.tables[status.node] == Table(status.node)
        return status.fingerprint == self.fingerprints[status.node]

    def latches(self, links: Iterable[str]) -> dict[str, frozenset[Alarm]]:
        """What each node latches when these links are cut."""
        latches: dict[str, frozenset[Alarm]] = defaultdict(frozenset)
        for link in self.links.intersection(links):
            for node, alarms in self.latches_under(Failure((link,))).items():
                latches[node] |= alarms
        return latches

    def latches_under(self, failure: Failure) -> Latches:
        """Each `link_down`, and each `signal_lost` that has a rule, be it masked by a `link_down` or not."""
        if failure not in self._latches:
            raised = defaultdict(set, {n: set(a) for n, a in self.tracer.fail(failure).alarms.items()})
            for link in failure.links:
                for lightpath in self.tracer.crossing(link):
                    raised[self.tracer.destinations[lightpath]].add(signal_lost(lightpath))
            self._latches[failure] = {
                node: frozenset(a for a in alarms if a.kind == "link_down" or a in self._ruled[node])
                for node, alarms in raised.items()
                if node != failure.node
            }
        return self._latches[failure]

    @cached_property
    def _ruled(self) -> Latches:
        return {node: frozenset(rule.when for rule in table.rules) for node, table in self.tables.items()}


def without_rules(table: Table, alarms: frozenset[Alarm]) -> Table:
    """An agent that commits this table drops these latches, and no longer switches on these alarms."""
    return replace(table, rules=tuple(rule for rule in table.rules if rule.when not in alarms))
