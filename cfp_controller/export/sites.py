"""The sheet of equipment: what each site needs."""

from collections import Counter

from cfp_controller.export.sheet import Cell, Sheet, list_of
from cfp_controller.export.traced import Traced, Transceiver
from cfp_controller.model.plan import regenerators_of

_HEADER = ("Site", "Item", "Quantity", "Mode", "Rate (Gb/s)", "Width (GHz)", "Notes")


def equipment(traced: Traced) -> Sheet:
    """A transceiver both sends one lightpath and receives one. A regenerator serves one direction."""
    plan = traced.plan
    sent = Counter((lightpath.source, lightpath.mode) for lightpath in plan.lit)
    received = Counter((lightpath.destination, lightpath.mode) for lightpath in plan.lit)
    regenerators = Counter((each.node, each.mode) for each in regenerators_of(plan))
    rows: list[tuple[Cell, ...]] = []
    for site in (node.id for node in plan.nodes):
        if links := [link.id for link in plan.links if site in (link.a, link.b)]:
            rows.append((site, "degree", len(links), *Transceiver(), f"for {list_of(links)}"))
        for mode, transceiver in traced.transceivers.items():
            sending, receiving = sent[site, mode], received[site, mode]
            if quantity := max(sending, receiving):
                note = "" if sending == receiving else f"{sending} sending, {receiving} receiving"
                rows.append((site, "transceiver", quantity, *transceiver, note))
            if quantity := regenerators[site, mode]:
                rows.append((site, "regenerator", quantity, *transceiver, "each for one direction"))
    return Sheet("equipment", _HEADER, rows)
