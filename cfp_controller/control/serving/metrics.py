"""Prometheus metrics, worked out from the agents' last reports at each scrape."""

import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from cfp_controller.control.controller import Controller
from cfp_controller.control.seat import Seat
from cfp_controller.rpc.security import Tls
from cfp_controller.rpc.v1.controller_pb2 import Event, Leadership, LightpathStatus, LinkStatus, Status


class Metrics(Collector):
    def __init__(self, seat: Seat, tls: Tls | None) -> None:
        self._seat, self._tls = seat, tls
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        self._seconds = Histogram(
            "cfp_operation_seconds", "Time that operators' calls took", ["operation"], registry=self.registry
        )

    def timed(self, operation: str) -> AbstractContextManager[object]:
        return self._seconds.labels(operation).time()

    def collect(self) -> Iterator[Metric]:
        """A standby tells only of itself, so that no figure of the network is counted twice."""
        controller = self._seat.controller
        status = controller.status(fresh=False) if controller else Status()
        yield from _leadership(self._seat.leadership())
        yield self._certificates(status)
        if controller:
            yield from self._network(controller, status)

    def _network(self, controller: Controller, status: Status) -> Iterator[Metric]:
        for name, meaning, value in (
            ("ok", "Whether nothing is amiss", status.ok),
            ("fenced", "Whether the agents obey another controller", status.fenced),
            ("behind", "Whether the agents hold a later deployment than the database", bool(status.behind)),
            ("storage_fault", "Whether the database cannot be written", bool(status.storage_fault)),
            ("deployment", "The id of the deployment in force", status.deployment.id),
            (
                "lightpaths_exposed",
                "Lightpaths that one more failure could lose",
                sum(lp.exposed for lp in status.lightpaths),
            ),
            (
                "lightpaths_presumed_lost",
                "Lightpaths in an unknown state that are dark unless a silent agent has switched",
                self._presumed_lost(controller, status),
            ),
        ):
            yield GaugeMetricFamily(f"cfp_{name}", meaning, float(value))
        if status.HasField("cost"):
            yield GaugeMetricFamily("cfp_plan_cost", "The capacity of the plan in force", status.cost.total)
            bound = status.cost.lower_bound
            yield GaugeMetricFamily("cfp_plan_cost_lower_bound", "No valid design costs less", bound)
        states = [lightpath.state for lightpath in status.lightpaths]
        counts = {name.lower(): states.count(state) for name, state in LightpathStatus.State.items() if state}
        yield _gauge("lightpaths", "Lightpaths in each state", "state", counts)
        links = {link.id: link.state for link in status.links if link.state != LinkStatus.UNKNOWN}
        yield _gauge(
            "link_up",
            "Whether the link has light",
            "link",
            {k: s != LinkStatus.DOWN for k, s in links.items()},
        )
        yield _gauge(
            "link_switched",
            "Whether traffic is led round it",
            "link",
            {k: s != LinkStatus.UP for k, s in links.items()},
        )
        maintenance = {link.id: link.maintenance for link in status.links}
        yield _gauge("link_maintenance", "Whether it is under maintenance", "link", maintenance)
        kept_off = {link.id: link.id in status.kept_off for link in status.links}
        yield _gauge("link_kept_off", "Whether it is in service, and the plan keeps off it", "link", kept_off)
        agents = status.agents
        yield _gauge("agent_up", "Whether the agent answers", "node", {a.node: a.connected for a in agents})
        yield _gauge(
            "agent_in_sync", "Whether it holds its table", "node", {a.node: a.in_sync for a in agents}
        )
        faults = {a.node: a.connected and bool(a.problem) for a in agents}
        yield _gauge("agent_fault", "Whether its device or disk fails", "node", faults)
        events = CounterMetricFamily("cfp_events", "Events since the controller started", labels=["kind"])
        for name, kind in Event.Kind.items():
            if kind:
                events.add_metric([name.lower()], controller.store.event_log.counts[kind])
        yield events

    def _presumed_lost(self, controller: Controller, status: Status) -> int:
        unknown = {lp.id for lp in status.lightpaths if lp.state == LightpathStatus.UNKNOWN}
        return len(unknown - controller.lights().keys()) if unknown else 0

    def _certificates(self, status: Status) -> Metric:
        meaning = "Time left until the certificate expires"
        gauge = GaugeMetricFamily("cfp_certificate_expiry_seconds", meaning, labels=["certificate", "node"])
        now = time.time()
        if self._tls:
            gauge.add_metric(["controller", ""], self._tls.expiry.timestamp() - now)
            gauge.add_metric(["ca", ""], self._tls.ca_expiry.timestamp() - now)
        for agent in status.agents:
            if agent.HasField("certificate_expiry"):
                gauge.add_metric(["agent", agent.node], agent.certificate_expiry.seconds - now)
        return gauge


def _leadership(told: Leadership | None) -> Iterator[Metric]:
    """The last two have no value without etcd."""
    active = told is None or told.role == Leadership.ACTIVE
    yield GaugeMetricFamily("cfp_active", "Whether this controller is the active one", float(active))
    standbys, fault = (len(told.standbys), float(bool(told.fault))) if told else (None, None)
    yield GaugeMetricFamily("cfp_standbys", "Controllers that are ready to take over", standbys)
    yield GaugeMetricFamily("cfp_etcd_fault", "Whether this controller cannot use etcd", fault)


def _gauge(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    gauge = GaugeMetricFamily(f"cfp_{name}", meaning, labels=[label])
    for subject, value in values.items():
        gauge.add_metric([subject], float(value))
    return gauge
