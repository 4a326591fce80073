"""A plan, running: a fabric, one agent a node, a controller, and traffic on every lightpath."""

import os
import subprocess
import threading
import time
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self

from cfp_controller.formats.plan_file import format_plan
from cfp_controller.model.equipment import forbidden_by
from cfp_controller.model.errors import CfpError, UnsafePlanError
from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Arc, Plan
from cfp_controller.model.table import Alarm, Channel, Port
from cfp_controller.rpc.operator_client import OperatorClient
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.compiler import compile_tables
from cfp_controller.switching.verification import verify
from emulation.documents import Document
from emulation.experiment import Experiment
from emulation.fabric import Fabric, FabricKind, require_delays, require_known
from emulation.failures import named_failure
from emulation.follower import Follower
from emulation.hosts import Hosts
from emulation.logs import Logs
from emulation.measurement import CutResult, Window
from emulation.processes import wait_until, wait_until_clear
from emulation.services import Service, Settings, merged

_PATIENCE_S = 30.0


class Testbed(Hosts):
    """Runs inside a `with` block, and leaves nothing behind but its `logs`.

    `controller_settings` are merged into the configuration file of the controller; its `protection`
    section goes to the agents too. With `limits`, such as `["plain"]` or `["no_retuning"]`, the emulated
    equipment can do no more than that. Threads may share a testbed: failures, repairs and reverts take turns.
    """

    __test__ = False  # Not a test, whatever pytest makes of the name.

    def __init__(
        self,
        plan: Plan,
        fabric: FabricKind = "auto",
        *,
        probe_interval_ms: float | None = None,
        controller_settings: Settings | None = None,
        propagation: bool = False,
        detection_ms: float = 0,
        switching_ms: float = 0,
        logs: str | os.PathLike[str] | None = None,
        limits: Collection[str] = (),
    ) -> None:
        require_delays(detection_ms=detection_ms, switching_ms=switching_ms)
        self._experiment = Experiment(assign_channels(plan))
        verdict = verify(self._plan, tables=self._experiment.tables, end_to_end=False, limits=limits)
        if verdict.unmet:
            raise UnsafePlanError(
                f"the emulated equipment cannot run this {plan.scheme} plan: {'; '.join(verdict.unmet)}"
            )
        verdict.require()
        self._logs = None if logs is None else Logs(logs)
        self._fabric = Fabric(
            plan.links,
            fabric,
            nodes=[node.id for node in plan.nodes],
            probe_interval_ms=probe_interval_ms,
            propagation=propagation,
            log=self._logs.of("fabric") if self._logs else None,
            lacking=forbidden_by(limits),
        )
        self.fabric = self._fabric.kind
        self.fallback_reason = self._fabric.fallback_reason
        self.propagation = propagation
        self.agents: dict[str, Service] = {}
        self._settings = controller_settings or {}
        self._controllers = 0
        self._standbys: list[Service] = []
        self._first_delays = {"detection_ms": detection_ms, "switching_ms": switching_ms}
        self._delays_ms = dict.fromkeys(self._fabric.nodes, 0.0)
        self._follower = Follower()
        self._running = False
        self._turn = threading.RLock()

    def __enter__(self) -> Self:
        started = time.monotonic()
        with ExitStack() as stack:
            stack.enter_context(self._fabric)
            self.agents = {node: self._launch_agent(i, node) for i, node in enumerate(self._fabric.nodes)}
            self._fabric.equip(self._experiment.tables.values())  # While the agents start.
            for agent in self.agents.values():
                agent.wait_ready()
            self.controller = self._launch_controller({})
            self.deploy(self._plan)
            if not self.wait_for_traffic(timeout=_PATIENCE_S):
                raise CfpError("the plan is deployed, but not every lightpath carries traffic")
            for node in self.agents:
                self.set_delays(node, **self._first_delays)
            self.ready_s = time.monotonic() - started
            if self._logs:
                self._logs.record(self.heading())
            stack.pop_all()
        self._running = True
        return self

    def __exit__(self, *_: object) -> None:
        self._running = False
        self._fabric.__exit__()

    # Faults

    def cut(
        self, link: str, *more: str, fibre_from: str | None = None, timeout: float | None = None
    ) -> CutResult:
        """Cut links at once, or only their fibres that leave `fibre_from`, and measure the outages."""
        links = tuple(dict.fromkeys((link, *more)))
        fibres = [fibre for name in links for fibre in self._fabric.fibres(name, fibre_from)]
        return self._fail(Failure(links), fibres, timeout)

    def fail(
        self,
        failure: Failure | None = None,
        *,
        node: str | None = None,
        risk: str | None = None,
        timeout: float | None = None,
    ) -> CutResult:
        """Like `cut`, for any failure. A dead node's agent is killed, and all its links go dark."""
        failure = named_failure(self._plan, failure, node, risk)
        return self._fail(failure, self._fabric.fibres_cut_by(failure), timeout)

    def repair(
        self, link: str | Failure | None = None, *, node: str | None = None, risk: str | None = None
    ) -> None:
        """Mend a link or any other failure. Traffic stays on protection until a revert."""
        failure = named_failure(self._plan, Failure((link,)) if isinstance(link, str) else link, node, risk)
        with self._turn:
            revived = self.nodes_down & {failure.node}
            self._fabric.mend(self._fabric.fibres_cut_by(failure), revived)
            for name in revived:
                self.agents[name].restart()

    def revert(self, timeout: float = _PATIENCE_S) -> None:
        """Have the controller revert. With no link down, wait until the working routes carry traffic.

        It asks again only while the controller has not heard of a repair. A refusal is raised at once.
        """
        if not any(controller.running for controller in self.controllers):
            raise CfpError("only the controller can revert, and it is not running")
        with self._turn, self.operator() as operator:
            try:
                wait_until_clear(lambda: self._unheard_repair(operator), timeout)
                if not self.links_down:
                    wait_until_clear(self._not_working, timeout)
            except CfpError as error:
                raise CfpError(f"the revert failed: {error}") from None

    def set_delays(self, node: str, *, detection_ms: float = 0, switching_ms: float = 0) -> None:
        """Make a ROADM slow to raise an alarm, or to change its cross-connects."""
        self._fabric.set_delays(node, detection_ms, switching_ms)
        self._delays_ms[node] = detection_ms + switching_ms

    def remove_guard(self, node: str) -> None:
        """Let a node's drop ports pass foreign frames, as they would without trace identifiers."""
        self._fabric.remove_guard(node)

    def _fail(self, failure: Failure, fibres: list[Arc], timeout: float | None) -> CutResult:
        with self._turn:
            self.follow()
            if failure.node is not None and self._running:
                self.agents[failure.node].kill()
            hold_off_ms = self._settings.get("protection", {}).get("hold_off_ms", 0)
            delays_ms = {hold_off_ms + delay for delay in self._delays_ms.values()}
            result = self._experiment.run(self._fabric, failure, fibres, delays_ms, timeout)
            if self._logs:
                self._logs.record(self.heading(), result)
            return result

    # Observations

    @property
    def plan(self) -> Plan:
        """The plan whose lightpaths carry traffic."""
        self.follow()
        return self._plan

    @property
    def _plan(self) -> Plan:
        return self._experiment.plan

    @property
    def links_down(self) -> frozenset[str]:
        """Those that are cut, or that end at a dead node."""
        return self._fabric.links_down

    @property
    def nodes_down(self) -> frozenset[str]:
        return self._fabric.dead_nodes

    @property
    def probe_interval_ms(self) -> float:
        return self._fabric.probe_interval_ms

    def heading(self) -> Document:
        """What is emulated, as the JSON of a run begins."""
        unmeasured = [link.id for link in self._fabric.links.values() if link.km is None]
        return {
            "fabric": self.fabric,
            "name": self._plan.name,
            "scheme": self._plan.scheme,
            "probe_interval_ms": self.probe_interval_ms,
            "ready_s": round(self.ready_s, 2),
            **self._first_delays,
            "propagation": self.propagation,
            **({"links_without_length": unmeasured} if self.propagation else {}),
        }

    def measure(self) -> Window:
        """Open a window on the traffic."""
        self.follow()
        return self._fabric.measure()

    def wait_for_traffic(self, lightpaths: Iterable[str] | None = None, timeout: float = 10.0) -> bool:
        """Whether these lightpaths, or else all, deliver frames within the time."""
        known = dict.fromkeys(lightpath.id for lightpath in self.plan.lightpaths)
        wanted = known if lightpaths is None else [require_known(i, known, "lightpath") for i in lightpaths]
        since = time.monotonic()
        return wait_until(lambda: self._fabric.silent(since).isdisjoint(wanted), timeout)

    def trace(self, lightpath: str) -> tuple[str, ...]:
        """The nodes that the light at a lightpath's drop port has crossed; none if dark or foreign."""
        require_known(lightpath, [lp.id for lp in self.plan.lightpaths], "lightpath")
        arcs = self._fabric.paths(lightpath)[lightpath]
        last = [self._fabric.links[link].other(node) for link, node in arcs[-1:]]
        return (*(node for _, node in arcs), *last)

    def diverted(self) -> list[str]:
        """The lightpaths whose light is not on their working route: on protection, or lost."""
        plan, paths = self.plan, self._fabric.paths()
        return [lp.id for lp in plan.lightpaths if paths.get(lp.id) != lp.route.arcs]

    def connections(self, node: str) -> dict[Port, Port]:
        """The input of each connected output, read from the ROADM and not from its agent."""
        with closing(self._fabric.driver(node)) as driver:
            return dict(driver.connections())

    def alarms(self, node: str) -> frozenset[Alarm]:
        with closing(self._fabric.driver(node)) as driver:
            return driver.alarms()

    def regenerators(self, node: str) -> frozenset[Channel]:
        """The inbound channels that the ROADM was told to regenerate."""
        return self._fabric.regenerators(node)

    # The control plane

    @property
    def folder(self) -> Path:
        """Holds the state, and the logs unless they are kept elsewhere. It is removed at the end."""
        return self._fabric.processes.folder

    def spawn(self, command: Sequence[str], **options: Any) -> "subprocess.Popen[Any]":
        """Start a program in the machine's own network. It ends with the testbed."""
        return self._fabric.processes.spawn(command, **options)

    @property
    def controllers(self) -> list[Service]:
        """`controller`, and the further ones on etcd. Any may be the active one."""
        return [self.controller, *self._standbys]

    def operator(self) -> OperatorClient:
        return OperatorClient([controller.address for controller in self.controllers])

    def deploy(self, plan: Plan, *, force: bool = False) -> None:
        """Deploy another plan for the same links through the controller, and then `carry` it."""
        plan = assign_channels(plan)
        self._fabric.equip(compile_tables(plan).values())
        with self._turn, self.operator() as operator:
            operator.deploy(format_plan(plan), force=force)
            self.carry(plan)

    def carry(self, plan: Plan) -> None:
        """Move only the traffic to another plan. Lightpaths that stay keep their counts."""
        with self._turn:
            self._follower.newer_plan(self.controllers, fetch=False)  # Earlier deployments are overruled.
            self._carry(plan)

    def follow(self) -> None:
        """Carry the plan that another has deployed, if any. Whatever looks at the traffic does this first."""
        if self._running and self._turn.acquire(blocking=False):  # Not in the middle of a measurement.
            try:
                if plan := self._follower.newer_plan(self.controllers):
                    self._carry(plan)
            finally:
                self._turn.release()

    def _carry(self, plan: Plan) -> None:
        self._fabric.carry(plan)
        if plan is not self._plan:
            self._experiment = Experiment(assign_channels(plan))

    def start_controller(self, **settings: Any) -> Service:
        """Start a further controller, with a state of its own. With `etcd` set, it is a standby."""
        controller = self._launch_controller(settings)
        if controller.on_etcd:
            self._standbys.append(controller)
        return controller

    def _launch_controller(self, settings: Settings) -> Service:
        inventory = {"agents": {node: {"address": agent.address} for node, agent in self.agents.items()}}
        self._controllers += 1
        settings = merged(merged(inventory, self._settings), settings)
        name = f"controller-{self._controllers}"
        log = self._logs.of(name) if self._logs else None
        controller = Service(self._fabric.processes, name, None, settings, log)
        controller.wait_ready()
        return controller

    def restart_controller(self, **settings: Any) -> None:
        """Restart the controller, with these changes to its settings."""
        self.controller.settings = merged(self.controller.settings, settings)
        self.controller.restart()

    def _launch_agent(self, number: int, node: str) -> Service:
        own = {"driver": "emulation.driver:connect", "options": {"socket": self._fabric.socket(node)}}
        settings = {"protection": self._settings.get("protection", {}), "agents": {node: own}}
        log = self._logs.of_agent(number, node) if self._logs else None
        return Service(self._fabric.processes, f"agent-{number}", node, settings, log)

    def _unheard_repair(self, operator: OperatorClient) -> str | None:
        """Revert, and tell of a link that was left out because the controller takes it to be down."""
        stale = set(operator.revert().still_down) - self.links_down
        return f"the controller takes link {min(stale)} to be down" if stale else None

    def _not_working(self) -> str | None:
        flowing = self.wait_for_traffic(
            timeout=1 + 3 * self.probe_interval_ms / 1000 + self._fabric.flight_s()
        )
        if diverted := self.diverted():
            return f"{diverted[0]} is not on its working route"
        return None if flowing else "not every working route carries traffic"
