"""Small plans on the flexible grid, with circuits: a square A, B, C, D with the chord A-C."""

import json

from cfp_controller.formats.plan_file import parse_plan
from cfp_controller.switching.channels import assign_channels

MODES = [
    {"mode": "100G", "gbps": 100, "ghz": 50, "km": 3000, "cost": 16},
    {"mode": "200G", "gbps": 200, "ghz": 50, "km": 3000, "cost": 24},
    {"mode": "400G", "gbps": 400, "ghz": 75, "km": 3000, "cost": 36},
    {"mode": "600G", "gbps": 600, "ghz": 150, "km": 3000, "cost": 48},
]
SQUARE = ("AB", "BC", "CD", "AD", "AC")


def duplex(name, route, backup, mode, slot, protection="protected", **more):
    """Both directions, with their backups, from this slot up. The way back is `name` + "r"."""

    def hops(nodes):
        return {"nodes": list(nodes), "channels": [slot] * (len(nodes) - 1)}

    def direction(own, other, step):
        record = {"id": own, **hops(route[::step]), "mode": mode, "terms": {"protection": protection}, **more}
        record |= {"backup": hops(backup[::step])} if backup else {"unprotected": True}
        return record | ({"head_end": other} if protection == "protected" else {})

    return [direction(name, f"{name}r", 1), direction(f"{name}r", name, -1)]


def plan_of(*pairs, links=SQUARE, scheme="pxt", **options):
    document = {
        "format": "cfp-plan",
        "version": 3,
        "scheme": scheme,
        "options": {"modes": "modes.csv", "plain": True, **options},
        "modes": MODES,
        "links": [{"a": a, "b": b, "km": 100} for a, b in links],
        "lightpaths": [record for pair in pairs for record in pair],
    }
    return assign_channels(parse_plan(json.dumps(document)))


def circuits(*ids):
    return {"circuits": ids, "circuit_gbps": [50] * len(ids), "gbps": 50 * len(ids)}


MIXED = plan_of(
    duplex("gold", "AB", "ACB", "400G", 1, **circuits("bank-1", "bank-1", "bank-2")),
    duplex("long", "ABC", "ADC", "100G", 7),
    duplex("twin", "AD", "ACD", "600G", 11, "1+1", **circuits("tv")),
    duplex("cheap", "BC", None, "100G", 11, "none", **circuits("backup-job")),
)
"""Three widths side by side, and each class of protection."""
