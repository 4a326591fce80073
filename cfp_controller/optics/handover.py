"""A plan's line and library as GNPy's own files, and how its planning tool will see them."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from gnpy.core.elements import Fiber
from gnpy.topology.spectrum_assignment import build_oms_list, determine_slot_numbers

from cfp_controller.model.plan import Arc, Plan
from cfp_controller.model.reach import Optics
from cfp_controller.optics.equipment import AMPLIFIER_FILES, Json, load_library
from cfp_controller.optics.guard import blaming
from cfp_controller.optics.topology import design_elements


class Handover:
    """GNPy calls one direction of a link an optical multiplex section, or OMS."""

    def __init__(self, plan: Plan) -> None:
        self._links = {link.id: link for link in plan.links}
        measured = list(plan.optics_by_mode.values())
        with blaming("the plan's line, with its equipment library"):
            equipment = load_library(measured[0].equipment)
            self._elements = design_elements(plan.links, plan.line, equipment)
            build_oms_list(self._elements.graph, equipment)
            self.library, self.amplifiers = _library(measured, equipment)
        self.topology = self._elements.document
        """Before auto-design, which GNPy then does just as it did for the plan."""

    def port(self, node: str) -> str:
        return self._elements.ports[node]

    def route(self, arcs: Sequence[Arc]) -> list[str]:
        """Each ROADM, and a fibre of each link. Given only ROADMs, GNPy would seek its own way between."""
        uids = [self._elements.roadms[arcs[0][1]].uid]
        for arc in arcs:
            chain = self._elements.chains[arc]
            fibre = next((element for element in chain if isinstance(element, Fiber)), chain[0])
            uids += fibre.uid, self._oms(arc).el_id_list[-1]
        return uids

    def reserved(self, arcs: Iterable[Arc]) -> set[int]:
        """The sections on which GNPy reserves the slot of a route: its own, and those of a way back."""
        return {each.oms_id for oms in map(self._oms, arcs) for each in (oms, oms.reversed_oms)}

    def returns_alike(self, arcs: Iterable[Arc]) -> bool:
        """Whether GNPy's way back is over the same links, from either end."""
        links = (self._links[link] for link, _ in arcs)
        pairs = ((self._oms((link.id, link.a)), self._oms((link.id, link.b))) for link in links)
        return all(there.reversed_oms is back and back.reversed_oms is there for there, back in pairs)

    def assigns(self, arcs: Iterable[Arc], n: int, m: int) -> bool:
        """Whether GNPy would give this slot to a route on an empty network."""
        return all(
            each.spectrum_bitmap.n_min <= n <= each.spectrum_bitmap.n_max
            and determine_slot_numbers(each, n, m, m)
            for oms in map(self._oms, arcs)
            for each in (oms, oms.reversed_oms)
        )

    def _oms(self, arc: Arc) -> Any:
        return self._elements.chains[arc][0].oms


def _library(measured: Sequence[Optics], equipment: Json) -> tuple[Json, dict[str, Json]]:
    """The library with all these modes, and the amplifier files that it names."""
    records = [json.loads(optics.equipment) for optics in measured]
    library, transceivers = records[0]["library"], dict[str, Json]()
    for transceiver in (record["library"]["Transceiver"][0] for record in records):
        known = transceivers.setdefault(transceiver["type_variety"], transceiver | {"mode": []})
        known["mode"] += transceiver["mode"]
    library["Transceiver"] = list(transceivers.values())
    for band, fitted in zip(library["SI"], equipment["SI"].values(), strict=False):
        band["f_max"] = fitted.f_max
    # GNPy would take its own file in place of one with the same name.
    names = {name: f"amplifier-{number}.json" for number, name in enumerate(records[0]["amplifiers"], 1)}
    for amplifier in library["Edfa"]:
        amplifier |= {key: names[amplifier[key]] for key in AMPLIFIER_FILES if amplifier.get(key) in names}
    return library, {names[name]: content for name, content in records[0]["amplifiers"].items()}
