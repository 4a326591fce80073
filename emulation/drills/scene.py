"""A testbed with the checks that the drills share. A check that fails raises `CfpError`."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial

from cfp_controller.model.errors import CfpError
from cfp_controller.model.plan import Plan
from cfp_controller.model.table import Table
from cfp_controller.model.text import counted
from cfp_controller.rpc.agent_client import AgentClient, AgentState
from cfp_controller.rpc.v1.controller_pb2 import Event, Status
from cfp_controller.rpc.values import fingerprint
from cfp_controller.switching.compiler import compile_tables
from cfp_controller.switching.machine import Machine
from emulation.measurement import CutResult
from emulation.processes import wait_until_clear
from emulation.services import Service
from emulation.testbed import Testbed

PATIENCE_S = 30.0


def expect(condition: object, otherwise: str) -> None:
    if not condition:
        raise CfpError(otherwise)


def expect_refusal(call: Callable[[], object], what: str, cause: str = "") -> None:
    try:
        call()
    except CfpError as error:
        expect(cause in str(error), f"{what} was refused for another cause: {error}")
        return
    raise CfpError(f"{what} was not refused")


def eventually(obstacle: Callable[[], str | None]) -> None:
    wait_until_clear(obstacle, PATIENCE_S)


class Scene:
    """Each drill finds the network at rest on `plan`, and leaves it so."""

    def __init__(self, net: Testbed) -> None:
        self.net, self.plan = net, net.plan
        self.observed: list[str] = []
        lightpaths = [lp for lp in self.plan.lightpaths if not lp.unprotected] or self.plan.lightpaths
        load = Counter(link for lightpath in lightpaths for link in lightpath.route.links)
        self.link = max(self.plan.links, key=lambda link: load[link.id])
        """The link to cut: the one with the most protected lightpaths."""

    def saw(self, observation: str) -> None:
        self.observed.append(observation)

    def active(self) -> Service:
        return self.net.controller

    def bring_back(self, controller: Service) -> None:
        """After it has ended."""
        controller.restart()

    def agent(self, node: str) -> AgentClient:
        return AgentClient(self.net.agents[node].address, node)

    def read(self, node: str) -> AgentState:
        with self.agent(node) as agent:
            return agent.read()

    def status(self) -> Status:
        with self.net.operator() as operator:
            return operator.status()

    def cut(self, circumstance: str = "", fibre_from: str | None = None) -> CutResult:
        """Cut the link, and expect its traffic back and the rest undisturbed."""
        result = self.net.cut(self.link.id, fibre_from=fibre_from)
        what = f"cut {self.link.id} {circumstance}".rstrip()
        expect(result.restored, f"{what}: not restored: {', '.join(result.lost)}")
        expect(not result.disturbed, f"{what}: disturbed: {', '.join(f.lightpath for f in result.disturbed)}")
        restored = counted(sum(flow.delivering for flow in result.flows), "lightpath")
        self.saw(f"{what}: {restored} restored within {result.worst_outage_ms:.0f} ms")
        return result

    def expect_cut_event(self, after: int) -> None:
        def obstacle() -> str | None:
            with self.net.operator() as operator:
                is_told = any(event.kind == Event.LINK_CUT for event in operator.events(after))
            return None if is_told else "the cut raised no event"

        eventually(obstacle)

    def most_harmful_link(self) -> str:
        """The other link whose cut, as things stand, would lose the most lightpaths."""
        harm = Counter(link for lightpath in self.status().lightpaths for link in lightpath.exposed_to)
        others = [link.id for link in self.plan.links if link != self.link]
        return max(others, key=harm.__getitem__, default=self.link.id)

    def restore(self) -> None:
        for link in self.net.links_down:
            self.net.repair(link)
        self.net.revert()

    @contextmanager
    def hitless(self, during: str, but: Collection[str] = ()) -> Iterator[None]:
        """Expect that no frame is lost within the block, but of these lightpaths."""
        window = self.net.measure()
        yield
        flows = [flow for name, flow in window.read().items() if name not in but]
        hit = [flow.lightpath for flow in flows if not flow.undisturbed]
        expect(not hit, f"{during}: frames were lost on {', '.join(hit)}")
        others = "other lightpath" if but else "lightpath"
        self.saw(f"{during}: no frame lost on {counted(len(flows), others)}")

    def expect_everywhere(self, plan: Plan) -> None:
        """Every agent holds the plan's table and is at rest, every ROADM agrees, and all traffic arrives."""
        for table in compile_tables(plan).values():
            eventually(partial(self._unrest, table))
        expect(self.net.wait_for_traffic(timeout=PATIENCE_S), "not every lightpath carries traffic")

    def _unrest(self, table: Table) -> str | None:
        node = table.node
        with self.agent(node) as agent:
            status = agent.status()
        if (status.fingerprint or fingerprint(Table(node))) != fingerprint(table):
            return f"agent {node} holds the table of another plan"
        if status.latched or status.awaited:
            return f"agent {node} is not at rest: {min(map(str, status.latched | status.awaited))}"
        if self.net.connections(node) != Machine(table).at_rest:
            return f"the cross-connects of ROADM {node} are not those of its table"
        return None
