"""What the live map's script is told, as JSON. Links and lightpaths are indices into the plan's document."""

import json
from functools import cached_property
from hashlib import sha256

from cfp_controller.control.network.intent import Intent
from cfp_controller.control.network.operational import dead_nodes, delivered_in
from cfp_controller.control.network.view import View
from cfp_controller.model.text import printable
from cfp_controller.report.map_data import Json, MapData
from cfp_controller.report.parts import ChannelUse
from cfp_controller.rpc.v1.controller_pb2 import AgentStatus, LightpathStatus, LinkStatus, Status
from cfp_controller.switching.channels import assign_channels
from cfp_controller.web.losses import Losses
from cfp_controller.web.page import render_live_page


def encoded(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def _digest(document: object) -> str:
    return sha256(encoded(document)).hexdigest()[:16]


class DrawnPlan:
    """The plan in force as the map draws it. Made once for each deployment."""

    def __init__(self, intent: Intent) -> None:
        self.intent = intent
        plan = assign_channels(intent.plan)
        self._use = ChannelUse(plan)
        self._map = MapData(plan, self._use)
        self._document = self._map.document()
        # A page redraws its lightpaths in place, and reloads only when what it is built on changes.
        self._document["network"] = _digest(
            repr((plan.name, plan.scheme, plan.nodes, plan.links, plan.risks))
        )
        self._document["version"] = self.version = _digest(self._document)
        self.document = encoded(self._document)

    @cached_property
    def page(self) -> bytes:
        return render_live_page(self.intent.plan, self._document).encode()

    def state(self, status: Status, view: View) -> Json:
        dead = dead_nodes(self.intent, view)
        return {
            "plan": self.version,
            "ok": status.ok,
            "deployment": status.deployment.id,
            "deploying": status.HasField("pending"),
            "faults": list(map(printable, _faults(status))),
            "advice": list(map(printable, status.advice)),
            "cost": [status.cost.total, status.cost.lower_bound] if status.HasField("cost") else None,
            "agents": [_agent(agent) | {"dead": agent.node in dead} for agent in status.agents],
            "links": [
                _link(link) | {"keptOff": link.id in status.kept_off}
                for link in status.links
                if link.id in self._map.links
            ],
            "flexible": bool(self.intent.plan.modes),
            "carried": len(status.lightpaths),
            "lightpaths": self._lightpaths(status, view),
        }

    def _lightpaths(self, network: Status, view: View) -> dict[int, Json]:
        """Only those of which there is something to say: the others are working, and not exposed."""
        lights, records = delivered_in(self.intent, view), {}
        losses = Losses(self.intent, view, (link.id for link in network.links if link.maintenance))
        planned = {lightpath.id: lightpath for lightpath in self.intent.plan.lightpaths}
        for status in network.lightpaths:
            record: Json = {}
            if status.state != LightpathStatus.WORKING:
                record["state"] = LightpathStatus.State.Name(status.state).lower()
            if status.reason:
                dark = status.state == LightpathStatus.LOST or status.id not in lights
                reason = losses.explain(planned[status.id], status.reason) if dark else status.reason
                record["reason"] = printable(reason)
            if status.state == LightpathStatus.PROTECTED and (light := lights.get(status.id)):
                parts = self._use.parts(status.id, light.hops)
                record |= self._map.path(parts, self._use.regenerated_at(light.hops))
            if status.state != LightpathStatus.WORKING and status.circuits:
                record["circuits"] = list(map(printable, status.circuits))
            if status.displaced:
                record["displaced"] = True
            if status.protection == "none":
                record["classNone"] = True
            if status.exposed or (status.protection == "none" and status.exposed_to):
                record["exposedTo"] = {
                    "links": [self._map.links[link] for link in status.exposed_to],
                    "risks": [self._map.risks[risk] for risk in status.exposed_to_risks],
                    "nodes": [self._map.nodes[node] for node in status.exposed_to_nodes],
                }
            if record:
                records[self._map.lightpaths[status.id]] = record
        return records


def _faults(status: Status) -> list[str]:
    faults = ["The agents obey another controller."] if status.fenced else []
    if status.behind:
        faults.append(f"The controller is behind its agents, and changes nothing: {status.behind}")
    if status.leadership.fault:
        faults.append(f"The controller changes nothing, because {status.leadership.fault}")
    if status.storage_fault:
        faults.append(f"The database cannot be written: {status.storage_fault}")
    return faults


def _agent(agent: AgentStatus) -> Json:
    state = "faulty" if agent.problem else "ready" if agent.in_sync else "out of sync"
    return {
        "name": printable(agent.node),
        "address": agent.address,
        "state": state if agent.connected else "unreachable",
        "problem": printable(agent.problem),
        "active": list(map(printable, agent.active)),
        "latched": list(map(printable, agent.latched)),
        "warnings": list(map(printable, agent.warnings)),
    }


def _link(link: LinkStatus) -> Json:
    record: Json = {"state": LinkStatus.State.Name(link.state).lower(), "maintenance": link.maintenance}
    return record | ({"revertInS": link.revert_in_s} if link.HasField("revert_in_s") else {})
