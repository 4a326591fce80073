"""The emulated hardware, seen from outside: ROADMs, fibres, hosts and probes, without any agent."""

import json
import math
import subprocess
import sys
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Literal, Self, get_args

from cfp_controller.agent.driver import Driver
from cfp_controller.model.equipment import NeedName
from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.model.failure import Failure
from cfp_controller.model.network import Link
from cfp_controller.model.plan import Arc, Plan
from cfp_controller.model.table import Channel, Table, channel_of
from cfp_controller.model.text import did_you_mean, some
from cfp_controller.switching.tracer import MS_PER_KM
from emulation import driver
from emulation.measurement import Event, Recovery, Timeline, Window
from emulation.processes import Processes, last_words, python, wait_until
from emulation.routing import host_routes
from emulation.wire import Caller

FabricKind = Literal["auto", "udp", "kernel"]

_START_S = 120.0
_LONGEST_DELAY_MS = 60_000
_FRAMES_PER_MS = 16
"""Probes that take less than half a core."""


@cache
def kernel_obstacle() -> str | None:
    """Why the kernel fabric cannot run here, found by trying it; `None` when it can."""
    if sys.platform != "linux":
        return "it needs Linux"
    trial = subprocess.run(python("emulation.dataplane", "--try-kernel"), capture_output=True, text=True)
    if trial.returncode == 0:
        return None
    return (trial.stderr.strip().splitlines() or [f"its trial ended with status {trial.returncode}"])[-1]


def require_known(name: str, known: Collection[str], noun: str) -> str:
    if name not in known:
        raise InputError(f"the plan has no {noun} {name!r}{did_you_mean(str(name), known)}")
    return name


def require_delays(**delays_ms: float) -> None:
    for name, value in delays_ms.items():
        if not 0 <= value <= _LONGEST_DELAY_MS:
            cause = f"must be zero or more, and at most {_LONGEST_DELAY_MS:,} ms, not {value}"
            raise InputError(cause, place=f"--{name.replace('_', '-')}")


def _flights_s(links: Collection[Link], kind: FabricKind) -> dict[str, float]:
    """The time that light takes on each link. One without a length takes none, as in the tracer's model."""
    if kind == "kernel":
        cause = "the kernel fabric cannot delay frames: use --fabric udp, or leave the choice to auto"
        raise InputError(cause, place="--propagation")
    if all(link.km is None for link in links):
        cause = f"no link has a length, so nothing can be delayed: give `km` to {some(k.id for k in links)}"
        raise InputError(cause, place="--propagation")
    return {link.id: (link.km or 0) * MS_PER_KM / 1000 for link in links}


def _interval_ms(flows: int) -> float:
    return float(max(1, math.ceil(flows / _FRAMES_PER_MS)))


class Fabric:
    """Runs in a process of its own, so that it keeps forwarding whatever becomes of the agents."""

    def __init__(
        self,
        links: Iterable[Link],
        kind: FabricKind = "auto",
        *,
        nodes: Iterable[str] = (),
        probe_interval_ms: float | None = None,
        propagation: bool = False,
        log: Path | None = None,
        lacking: Iterable[NeedName] = (),
    ) -> None:
        if probe_interval_ms is not None and not 0.1 <= probe_interval_ms <= 1000:
            raise InputError(
                f"must be from 0.1 to 1000 ms, not {probe_interval_ms}", place="--probe-interval"
            )
        if kind not in get_args(FabricKind):
            raise InputError(f"must be auto, udp or kernel, not {kind!r}", place="--fabric")
        self.links = {link.id: link for link in links}
        self._flights_s = _flights_s(self.links.values(), kind) if propagation else {}
        self.propagation = propagation
        kind = "udp" if propagation else kind
        obstacle = None if kind == "udp" else kernel_obstacle()
        if obstacle and kind == "kernel":
            raise CfpError(f"the kernel fabric cannot run here: {obstacle}; --fabric udp runs anywhere")
        self.kind = "udp" if kind == "udp" or obstacle else "kernel"
        self.fallback_reason = obstacle
        ends = (end for link in self.links.values() for end in (link.a, link.b))
        self.nodes = list(dict.fromkeys((*nodes, *ends)))
        self.cut_fibres: frozenset[Arc] = frozenset()
        self.dead_nodes: frozenset[str] = frozenset()
        self._log, self._lacking = log, list(lacking)
        self.probe_interval_ms = probe_interval_ms or 1.0
        self._chosen_interval_ms = probe_interval_ms
        self._exit = ExitStack()
        self._running: Caller | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.processes = Processes()
            stack.callback(self.processes.close)
            self._running = self._launch()
            stack.callback(self._running.close)
            for namespace in self._line.call("namespaces"):
                self.processes.adopt(namespace)
            self._line.call("limit", self._lacking)
            self._line.call("carry", [], [], self.probe_interval_ms / 1000)
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running = None
        self.cut_fibres, self.dead_nodes = frozenset(), frozenset()
        self._exit.close()

    def socket(self, node: str) -> str:
        """Where the driver of a node finds its ROADM."""
        return str(self.processes.folder / f"roadm-{self.nodes.index(self._node(node))}")

    def driver(self, node: str) -> Driver:
        return driver.connect(self.socket(node))

    def fibres(self, link: str, fibre_from: str | None = None) -> list[Arc]:
        found = self.links[require_known(link, self.links, "link")]
        if fibre_from not in (None, found.a, found.b):
            raise InputError(f"link {link!r} joins {found.a!r} and {found.b!r}, and not {fibre_from!r}")
        return [(link, end) for end in (found.a, found.b) if fibre_from in (None, end)]

    def fibres_cut_by(self, failure: Failure) -> list[Arc]:
        """A dead node's links are dark, but not cut: they light up when it returns."""
        links = (self.links[link] for link in failure.links)
        return [arc for link in links if failure.node not in (link.a, link.b) for arc in self.fibres(link.id)]

    @property
    def dark_fibres(self) -> frozenset[Arc]:
        """Those that are cut, or that end at a dead node."""
        dead = self.dead_nodes
        unpowered = (link for link in self.links.values() if link.a in dead or link.b in dead)
        return self.cut_fibres.union(*(self.fibres(link.id) for link in unpowered))

    @property
    def links_down(self) -> frozenset[str]:
        return frozenset(link for link, _ in self.dark_fibres)

    def cut(self, link: str, fibre_from: str | None = None) -> None:
        """Cut both fibres of a link, or only the one that leaves `fibre_from`. No agent is told."""
        self.fail(self.fibres(link, fibre_from))

    def fail(
        self, fibres: Iterable[Arc] = (), nodes: Iterable[str] = (), expected_back: Iterable[str] = ()
    ) -> float:
        """Cut these fibres and darken all those of these nodes, at once. Returns the `time.monotonic()`.

        The lightpaths that are `expected_back` are probed first, of those in `focus`.
        """
        line, before = self._line, self.dark_fibres
        self.dead_nodes = self.dead_nodes.union(map(self._node, nodes))
        self.cut_fibres = self.cut_fibres.union(fibres)
        darkened = sorted(self.dark_fibres - before)
        line.call("send_now")  # An outage counts from the last frame before it, so let that be a recent one.
        return float(line.call("cut", darkened, list(expected_back)))

    def repair(self, link: str) -> None:
        """Mend a link, and wait until both of its ends see light."""
        self.mend(self.fibres(link))

    def mend(self, fibres: Iterable[Arc] = (), nodes: Iterable[str] = ()) -> None:
        """Undo `fail`, and wait for the light. A fibre stays dark while it is cut or either end is dead."""
        line, before = self._line, self.dark_fibres
        self.dead_nodes = self.dead_nodes.difference(map(self._node, nodes))
        self.cut_fibres = self.cut_fibres.difference(fibres)
        dark = self.dark_fibres
        line.call("repair", sorted(before - dark))
        for link in {link for link, _ in before} - {link for link, _ in dark}:
            if not wait_until(partial(line.call, "is_up", self.fibres(link)), _START_S):
                raise CfpError(f"link {link} did not come up again")

    def equip(self, tables: Iterable[Table]) -> None:
        """Make the ports of these tables now, so that a deployment does not wait for thousands of them."""
        for table in tables:
            self._line.call("equip", self._node(table.node), table.connections)

    def carry(self, plan: Plan) -> None:
        """Send numbered frames on the plan's lightpaths, and route the hosts over them."""
        flows = [(lp.id, self._node(lp.source), self._node(lp.destination)) for lp in plan.lightpaths]
        routes = [(*pair, lightpath) for pair, lightpath in host_routes(plan).items()]
        self.probe_interval_ms = self._chosen_interval_ms or _interval_ms(len(flows))
        self._line.call("carry", flows, routes, self.probe_interval_ms / 1000)

    @contextmanager
    def focus(self, lightpaths: list[str]) -> Iterator[float]:
        """Probe these few lightpaths more often than all can be. Yields their interval in ms."""
        interval_ms = _interval_ms(len(lightpaths))
        if interval_ms >= self.probe_interval_ms:
            yield self.probe_interval_ms
            return
        self._line.call("focus", lightpaths, interval_ms / 1000)
        try:
            time.sleep(2 * interval_ms / 1000)
            yield interval_ms
        finally:
            self._line.call("focus", [], 0)

    def measure(self) -> Window:
        return Window(self._line)

    def silent(self, since: float) -> set[str]:
        """The lightpaths that have delivered no frame sent since that `time.monotonic()`, or have stopped."""
        return set(self._line.call("silent", since))

    def paths(self, only: str | None = None) -> dict[str, list[Arc]]:
        """The fibres that the light at each drop port has crossed; none where it is dark or foreign."""
        return {name: list(map(tuple, arcs)) for name, arcs in self._line.call("paths", only).items()}

    def timeline(self, failed_at: float, lightpaths: list[str]) -> Timeline:
        """What has happened since a failure, and how each of these lightpaths came back."""
        told = self._line.call("timeline", failed_at, lightpaths)
        return Timeline(
            tuple(Event(ms, kind, node, tuple(subjects)) for ms, kind, node, subjects in told["events"]),
            {lightpath: Recovery(*steps) for lightpath, steps in told["recoveries"].items()},
            told["pauses_ms"],
        )

    def quiet_s(self) -> float:
        """The time since any ROADM raised an alarm or switched."""
        return float(self._line.call("quiet_s"))

    def flight_s(self) -> float:
        """The longest time that a frame is under way, on the paths in use."""
        return float(self._line.call("flight_s"))

    def regenerators(self, node: str) -> frozenset[Channel]:
        return frozenset(channel_of(*port) for port in self._line.call("regenerators", self._node(node)))

    def set_delays(self, node: str, detection_ms: float, switching_ms: float) -> None:
        require_delays(detection_ms=detection_ms, switching_ms=switching_ms)
        self._line.call("set_delays", self._node(node), detection_ms / 1000, switching_ms / 1000)

    def remove_guard(self, node: str) -> None:
        """Let the node's drop ports pass any signal, to see what the trace identifier is good for."""
        self._line.call("remove_guard", self._node(node))

    def host(self, node: str) -> tuple[str, list[str]]:
        """A host's IP address, and the words that put a command on it."""
        if self.kind != "kernel":
            why = f" ({self.fallback_reason})" if self.fallback_reason else ""
            raise CfpError(f"only the kernel fabric has hosts, and this is the udp fabric{why}")
        address, prefix = self._line.call("host", self._node(node))
        return address, prefix

    def _node(self, node: str) -> str:
        return require_known(node, self.nodes, "node")

    @property
    def _line(self) -> Caller:
        if self._running is None:
            raise CfpError("the emulation is not running: use it in a `with` block")
        return self._running

    def _launch(self) -> Caller:
        folder = self.processes.folder
        layout = {
            "kind": self.kind,
            "control": str(folder / "fabric"),
            "sockets": {node: self.socket(node) for node in self.nodes},
            "links": [(link.id, link.a, link.b) for link in self.links.values()],
            "flights_s": self._flights_s,
        }
        (folder / "fabric.json").write_text(json.dumps(layout))
        log_file = self._log or folder / "fabric.log"
        with log_file.open("wb") as log:
            command = python("emulation.dataplane", folder / "fabric.json")
            process = self.processes.spawn(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log)
        assert process.stdout is not None
        with process.stdout:
            if not process.stdout.readline():
                raise CfpError(f"the {self.kind} fabric did not start: {last_words(log_file)}")
        return Caller(str(folder / "fabric"))
