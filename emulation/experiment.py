"""Make one failure, measure what it does to the traffic, and set that beside what the tracer expects."""

import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Arc, Plan
from cfp_controller.model.table import Table
from cfp_controller.switching.compiler import compile_tables
from cfp_controller.switching.tracer import Outcome, Tracer
from emulation.fabric import Fabric
from emulation.measurement import CutResult
from emulation.processes import wait_until

_RESTORATION_S = 5.0
"""After this long, and the delays that were set, a flow counts as lost."""
_AFTERMATH_S = 0.05
"""A failure is watched until no ROADM has stirred for this long, in case a late switch does harm."""


class _Expectation(NamedTuple):
    """Lightpaths, by what should become of them."""

    hit: list[str]
    back: set[str]
    """Those of `hit` that must deliver again, and are waited for."""
    unprotected: frozenset[str]
    dark: set[str]
    """Lost to an earlier failure."""
    outage_ms: dict[str, float]


class Experiment:
    """Failures under the traffic of one plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._tracers: dict[float, Tracer] = {}

    @cached_property
    def tables(self) -> Mapping[str, Table]:
        return compile_tables(self.plan)

    def run(
        self,
        fabric: Fabric,
        failure: Failure,
        fibres: Sequence[Arc],
        delays_ms: Collection[float],
        timeout: float | None,
    ) -> CutResult:
        """Cut `fibres`, and darken the failure's node. `delays_ms` are the nodes' distinct times to react."""
        expected = self._expect(fabric, failure, fibres, delays_ms)
        flight_s = fabric.flight_s()
        delay_s = max(delays_ms) / 1000 + flight_s
        timeout = _RESTORATION_S + 2 * delay_s if timeout is None else timeout
        with fabric.focus(expected.hit) as interval_ms:
            window = fabric.measure()
            time.sleep(flight_s)  # The window must hold the frames that are in the fibre when it is cut.
            failed_at = fabric.fail(fibres, [] if failure.node is None else [failure.node], expected.back)
            deadline = time.monotonic() + timeout
            wait_until(lambda: fabric.silent(failed_at).isdisjoint(expected.back), timeout)
            _await_quiet(fabric, _AFTERMATH_S + delay_s, deadline)
        flows = window.read()
        events, recoveries, pauses_ms = fabric.timeline(failed_at, expected.hit)
        flows |= {name: replace(flows[name], outage_ms=ms) for name, ms in pauses_ms.items()}
        hit = tuple(flows.pop(name) for name in expected.hit)
        others = flows.values()
        return CutResult(
            link=failure.name,
            flows=hit,
            disturbed=tuple(
                f for f in others if f.misdelivered or (f.lost and f.lightpath not in expected.dark)
            ),
            unprotected=expected.unprotected,
            probe_interval_ms=interval_ms,
            failure=failure,
            timeline=events,
            recoveries=recoveries,
            modelled_outage_ms=expected.outage_ms if fabric.propagation else None,
            circuits={lp.id: lp.circuit_ids for lp in self.plan.lightpaths if lp.circuits},
        )

    def _expect(
        self, fabric: Fabric, failure: Failure, fibres: Sequence[Arc], delays_ms: Collection[float]
    ) -> _Expectation:
        paths, down = fabric.paths(), fabric.links_down.union(failure.links)
        at_rest = all(paths[lp.id] == lp.route.arcs for lp in self.plan.lightpaths)
        outcomes = self._trace(failure, down, max(delays_ms))
        lost = {name for name, outcome in outcomes.items() if not outcome.restored}
        # A plan promises to survive any one cut. Of a larger failure, only the tracer can tell.
        excused = lost if _beyond_one_link(failure) else set()
        unprotected = frozenset(
            lp.id
            for lp in self.plan.lightpaths
            if lp.id in excused or (lp.unprotected and not down.isdisjoint(lp.route.links))
        )
        pre_empted = outcomes if _beyond_one_link(failure) and at_rest else excused
        hit = [
            name
            for name, arcs in paths.items()
            if any(link in failure.links for link, _ in arcs) or (arcs and name in pre_empted)
        ]
        # The model starts from rest, knows one switching time, and has both ends of a link see its cut.
        modelled = at_rest and len(delays_ms) == 1 and set(fibres) == set(fabric.fibres_cut_by(failure))
        outages = {name: outcomes[name].outage_ms for name in hit if modelled and name in outcomes}
        return _Expectation(
            hit=hit,
            back=set(hit) - unprotected - lost,
            unprotected=unprotected,
            dark={name for name, arcs in paths.items() if not arcs} if fabric.links_down else set(),
            outage_ms={name: round(ms, 3) for name, ms in outages.items() if ms is not None},
        )

    def _trace(self, failure: Failure, down: Collection[str], switching_ms: float) -> dict[str, Outcome]:
        """The tracer's outcomes if all the links that are `down` had failed together."""
        if switching_ms not in self._tracers:
            self._tracers = {switching_ms: Tracer(self.plan.links, self.tables, switching_ms)}
        tracer, links = self._tracers[switching_ms], tuple(k.id for k in self.plan.links if k.id in down)
        trace = (
            tracer.fail(replace(failure, links=links)) if _beyond_one_link(failure) else tracer.cut(*links)
        )
        return {outcome.lightpath: outcome for outcome in trace.outcomes}


def _beyond_one_link(failure: Failure) -> bool:
    return failure.node is not None or len(failure.links) > 1


def _await_quiet(fabric: Fabric, seconds: float, deadline: float) -> None:
    remaining = seconds
    while (pause := min(remaining, deadline - time.monotonic())) > 0:
        time.sleep(pause)
        remaining = seconds - fabric.quiet_s()
