"""A plan beside what the tracer finds in it: all that the page and the picture show."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Arc, Lightpath, Plan
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.trails import Trail
from cfp_controller.report.parts import ChannelUse, Part
from cfp_controller.report.spectrum import Block, occupancy
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.compiler import compile_tables, tables_at_rest
from cfp_controller.switching.end_to_end import Splits
from cfp_controller.switching.signalling import RouteChecker
from cfp_controller.switching.tracer import SWITCHING_MS, CutTrace, Outcome, Tracer
from cfp_controller.switching.verification import verify


class Backup(NamedTuple):
    """An outcome with its path in parts, of which a lost lightpath has none."""

    outcome: Outcome
    parts: tuple[Part, ...]
    regenerators: list[str]
    """The nodes that regenerate it on the way."""

    @property
    def borrows(self) -> bool:
        return any(part.role == "stub" for part in self.parts)

    @property
    def rank(self) -> tuple[bool, bool, int, bool, int]:
        """Sorts losses first, then the paths that show the most of CFP and are easiest to follow."""
        senders = [node for part in self.parts for _, node in part.arcs]
        doubles_back = len(set(senders)) < len(senders)
        return self.outcome.restored, not self.borrows, -len(self.parts), doubles_back, abs(len(senders) - 5)


class Survey:
    """Verifies `cuts`, or else all that the plan protects against. An unsafe plan is surveyed too."""

    def __init__(self, plan: Plan, cuts: list[str] | None = None) -> None:
        self.plan = plan = assign_channels(plan)
        self.links = {link.id: link for link in plan.links}
        self.lightpaths = {path.id: path for path in plan.lit}
        self.use = ChannelUse(plan)
        self.cycles = {cycle.id: cycle for cycle in self.use.spare}
        """Or else the trails, which are shown alike."""
        self.signalled = TRAITS[plan.scheme].signalled
        """Whether backups are connected on request, so that the tables have no rules to trace."""
        self.tables = tables_at_rest(plan) if self.signalled else compile_tables(plan)
        self.verification = verify(plan, cuts=cuts, tables=None if self.signalled else self.tables)
        self._tracer = RouteChecker(plan, SWITCHING_MS) if self.signalled else Tracer(plan.links, self.tables)
        self._splits = Splits(plan)
        self._traces = {trace.failure: trace for trace in self.verification.traces}
        self._carried = {path.id for path in plan.lightpaths}
        self._backups: dict[Failure, list[Backup]] = {}
        self._on_cycle: dict[str | None, list[Lightpath]] = defaultdict(list)
        for path in plan.lightpaths:
            for cycle in {path.cycle, *path.hop_cycles}:
                self._on_cycle[cycle].append(path)

    @cached_property
    def spectrum(self) -> Mapping[Arc, list[Block]]:
        return occupancy(self.plan, self.use)

    def trace(self, failure: Failure) -> CutTrace:
        """Of any failure, whether or not the plan protects against it."""
        if failure not in self._traces:
            self._traces[failure] = self._splits.end_to_end(self._tracer.fail(failure))
        return self._traces[failure]

    def backups(self, failure: Failure) -> list[Backup]:
        """What a failure does to the lightpaths that it disrupts, the most telling first."""
        if failure not in self._backups:
            outcomes = (each for each in self.trace(failure).outcomes if each.lightpath in self._carried)
            self._backups[failure] = sorted(map(self._backup, outcomes), key=lambda backup: backup.rank)
        return self._backups[failure]

    def protected_by(self, cycle: str) -> list[Lightpath]:
        if isinstance(trail := self.cycles[cycle], Trail):
            return [self.lightpaths[name] for name in trail.lightpaths]
        return self._on_cycle[cycle]

    def telling_cut(self) -> Failure | None:
        """The cut that best shows a newcomer how a lightpath is restored."""
        candidates = [
            (backups[0].rank, len(backups), link)
            for link in self.links
            if (backups := self.backups(Failure((link,)))) and backups[0].outcome.restored
        ]
        return Failure((min(candidates)[-1],)) if candidates else None

    def _backup(self, outcome: Outcome) -> Backup:
        hops = outcome.hops
        return Backup(outcome, tuple(self.use.parts(outcome.lightpath, hops)), self.use.regenerated_at(hops))
