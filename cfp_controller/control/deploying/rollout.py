"""Take a set of agents from whatever they hold to one revision: stage, clear, and make."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise

from cfp_controller.control.deploying.bridging import Bridging
from cfp_controller.control.deploying.transition import Transition
from cfp_controller.control.network.desired import DesiredState, Revision
from cfp_controller.control.network.intent import NO_PLAN, Intent
from cfp_controller.model.table import Table
from cfp_controller.rpc.agent_client import AgentClient
from cfp_controller.rpc.values import NodeStatus


class Rollout:
    """Each step leaves out the agents that have failed an earlier one, and returns all `failures` so far."""

    def __init__(
        self,
        desired: DesiredState,
        target: Revision,
        other: Intent,
        nodes: Iterable[str],
        *,
        bridge: bool = False,
    ) -> None:
        """Read the tables of the agents, which are most often those of `other`. Nothing changes yet."""
        self._desired, self._fleet, self.target = desired, desired.fleet, target
        self.warnings: list[str] = []
        """What the agents say of the tables that they have staged."""
        self.failures: dict[str, str] = {}
        held = self._read(nodes, other)
        self.nodes = [node for node in self._fleet.clients if node in held]
        # Tables that are not exactly one plan's are traced anew, over the links of both.
        wanted = target.intent
        both = replace(NO_PLAN, links=(*other.plan.links, *wanted.plan.links))
        exact = other.plan is not NO_PLAN and all(held[node] == other.tables.get(node) for node in held)
        self.transition = Transition(
            other if exact else Intent(both, {**wanted.tables, **held}),
            Intent(both, wanted.tables) if wanted.plan is NO_PLAN else wanted,
            self.nodes,
            {node: self._fleet.view.last_heard[node].latched for node in held},
        )
        self._clearing, self._flight_s = [self.transition.interim], 0.0
        self.unbroken: set[str] = set()
        """With `bridge`, the lightpaths that move without going dark."""
        if bridge and exact and (bridging := Bridging(other, wanted)).unbroken:
            self.unbroken, self._flight_s = bridging.unbroken, bridging.flight_s
            self._clearing = [
                {node: step[node] for node in self.nodes if step[node] != last.get(node)}
                for last, step in pairwise([{}, *bridging.steps])
            ]

    @property
    def done(self) -> set[str]:
        return set(self.nodes) - self.failures.keys()

    def stage(self) -> dict[str, str]:
        wanted, election = self.target.intent, self._fleet.election

        def stage(agent: AgentClient) -> NodeStatus:
            node = agent.node
            steps = [step[node] for step in (self.transition.disarmed, *self._clearing) if node in step]
            if not steps and self._fleet.view.last_heard[node].fingerprint == wanted.fingerprints[node]:
                return agent.stage(election)  # It may still refuse us.
            status = agent.stage(election, *steps, wanted.tables[node])
            self.warnings.extend(f"node {node}: {warning}" for warning in dict.fromkeys(status.warnings))
            return replace(status, warnings=self._fleet.view.last_heard[node].warnings)

        self.failures |= self._fleet.each(self._remaining(self.nodes), stage)
        return self.failures

    def disarm(self) -> dict[str, str]:
        return self._commit(self.transition.disarmed)

    def clear(self) -> dict[str, str]:
        """A further step could darken what a failed agent still carries, so a failure ends it."""
        for step in self._clearing:
            if self._commit(step):
                break
            time.sleep(self._flight_s)
        return self.failures

    def make(self) -> dict[str, str]:
        latches = self.target.intent.latches(self._fleet.view.switched)
        self.failures |= self._fleet.each(
            self._remaining(self.nodes),
            lambda agent: self._desired.commit(agent, self.target, latches[agent.node]),
        )
        return self.failures

    def _commit(self, tables: Mapping[str, Table]) -> dict[str, str]:
        self.failures |= self._fleet.each(
            self._remaining(tables),
            lambda agent: self._desired.commit(agent, self.target, table=tables[agent.node]),
        )
        return self.failures

    def _remaining(self, nodes: Iterable[str]) -> list[str]:
        return [node for node in nodes if node not in self.failures]

    def _read(self, nodes: Iterable[str], other: Intent) -> dict[str, Table]:
        held: dict[str, Table] = {}

        def read(agent: AgentClient) -> NodeStatus:
            status, table = self._fleet.view.last_heard[agent.node], None
            for intent in (self.target.intent, other):
                if status.fingerprint == intent.fingerprints.get(agent.node):
                    table = intent.tables[agent.node]
            if status.fingerprint and not table:
                status, table, _ = agent.read()
            held[agent.node] = table or Table(agent.node)
            return status

        self.failures |= self._fleet.each(nodes, read)
        return held
