"""What the map is drawn from, in the report and live. Lists refer to each other by index, to stay small.

An arc is twice its link's index, plus one when it runs from `b` to `a`.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from cfp_controller.model.network import Link, Node
from cfp_controller.model.plan import Arc, Cycle, Lightpath, Plan, Route
from cfp_controller.model.text import printable
from cfp_controller.model.trails import Trail
from cfp_controller.report.layout import Layout
from cfp_controller.report.parts import ChannelUse, Holder, Part, Role
from cfp_controller.report.style import FEW, LANE_PX, PENS, SCALES

Json = dict[str, Any]


def _indices(names: Iterable[str]) -> dict[str, int]:
    return {name: i for i, name in enumerate(names)}


_ROLES = _indices(PENS)


def _pair(point: complex) -> list[float]:
    return [round(point.real, 1), round(point.imag, 1)]


@lru_cache(maxsize=1)  # A controller's plan changes often, and its network seldom.
def _geometry(nodes: tuple[Node, ...], links: tuple[Link, ...]) -> Json:
    layout = Layout(Plan(nodes=nodes, links=links, lightpaths=()))
    bounds = layout.bounds()
    return {
        "radius": layout.radius,
        "centre": _pair(bounds.centre),
        "size": _pair(2 * bounds.half),
        "nodes": [
            {
                "at": _pair(at),
                "label": layout.labels[node],
                "labelShift": _pair(layout.label_boxes[node].centre - at),
                "labelHalf": _pair(layout.label_boxes[node].half),
            }
            for node, at in layout.positions.items()
        ],
        "links": [{"bend": layout.bends[link.id], "cutShare": layout.cut_share(link.id)} for link in links],
    }


class MapData:
    """`nodes`, `links`, `risks`, `cycles` and `lightpaths` give the index of each id.

    A plan with trails has those in the place of its cycles.
    """

    def __init__(self, plan: Plan, use: ChannelUse) -> None:
        self._plan, self._use = plan, use
        self.nodes = _indices(node.id for node in plan.nodes)
        self.links = _indices(link.id for link in plan.links)
        self.risks = _indices(risk.id for risk in plan.risks)
        self.cycles = _indices(cycle.id for cycle in use.spare)
        self._trail_of = {name: trail.id for trail in use.trails for name in trail.lightpaths}
        self.lightpaths = _indices(path.id for path in plan.lit)
        self._first_ends = {link.id: link.a for link in plan.links}

    def document(self) -> Json:
        plan = self._plan
        geometry = _geometry(plan.nodes, plan.links)
        return geometry | {
            "pens": {
                role: {"label": pen.label} | {weight: pen.attributes(weight) for weight in SCALES}
                for role, pen in PENS.items()
            },
            "lanes": {weight: LANE_PX * scale for weight, scale in SCALES.items()},
            "few": FEW,
            "nodes": [self._node(n) | shape for n, shape in zip(plan.nodes, geometry["nodes"], strict=True)],
            "links": [self._link(k) | shape for k, shape in zip(plan.links, geometry["links"], strict=True)],
            "risks": [
                {"id": risk.id, "name": printable(risk.id), "links": [self.links[k] for k in risk.links]}
                for risk in plan.risks
            ],
            "spareRole": self._use.spare_role,
            "cycles": list(map(self._cycle, self._use.spare)),
            "lightpaths": list(map(self._lightpath, plan.lit)),
        }

    def path(self, parts: Iterable[Part], regenerators: Iterable[str]) -> Json:
        """A backup path: each part is its role, its owner and its arcs."""
        owned = [(role, self._owner(role, owner), self.arcs(arcs)) for role, owner, arcs in parts]
        return {"parts": owned} | self._regenerators(regenerators)

    def holder(self, holder: Holder) -> tuple[int, int]:
        """The index of its role among the pens, and that of its owner, if it has one."""
        return _ROLES[holder.role], self._owner(*holder) if holder.owner else 0

    def _owner(self, role: Role, owner: str) -> int:
        return (self.cycles if role == self._use.spare_role else self.lightpaths)[owner]

    def arcs(self, arcs: Iterable[Arc]) -> list[int]:
        return [2 * self.links[link] + (node != self._first_ends[link]) for link, node in arcs]

    def _regenerators(self, nodes: Iterable[str]) -> Json:
        found = [self.nodes[node] for node in nodes]
        return {"regenerators": found} if found else {}

    def _route(self, owner: str, route: Route) -> Json:
        arcs = self.arcs(route.arcs)
        return {"name": printable(owner), "arcs": arcs} | self._regenerators(route.regenerators)

    def _node(self, node: Node) -> Json:
        return {"id": node.id, "name": printable(node.id), "regenerators": self._use.regenerators[node.id]}

    def _link(self, link: Link) -> Json:
        return {
            "id": link.id,
            "name": printable(link.id),
            "ends": (self.nodes[link.a], self.nodes[link.b]),
            "km": link.km,
            "load": self._use.load[link.id],
        }

    def _cycle(self, cycle: Cycle | Trail) -> Json:
        record = self._route(cycle.id, cycle.route) | {"channels": sorted(set(cycle.route.channels))}
        if cycle.route.slots:
            record["slots"] = cycle.route.slots
        if isinstance(cycle, Cycle) and cycle.open_at:
            record["openAt"] = self.nodes[cycle.open_at]
        return record

    def _lightpath(self, lightpath: Lightpath) -> Json:
        notes = ["unprotected"] if lightpath.unprotected else []
        if lightpath.segment_of:
            notes.append(f"segment of {printable(lightpath.segment_of)}")
        if self.lightpaths[lightpath.id] >= len(self._plan.lightpaths):
            notes.append("idle")
        record = self._route(lightpath.id, lightpath.route) | {"notes": notes}
        if lightpath.circuits:
            record["circuits"] = list(map(printable, lightpath.circuit_ids))
        if cycle := lightpath.cycle or self._trail_of.get(lightpath.id):
            record["cycle"] = self.cycles[cycle]
        if lightpath.head_end:
            record["reverse"] = self.lightpaths[lightpath.head_end]
        return record
