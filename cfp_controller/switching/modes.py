"""Hold each lightpath on the flexible grid to its mode: the rate, the width and the regenerators."""

from collections.abc import Iterator, Mapping

from cfp_controller.model.plan import Plan
from cfp_controller.model.table import Channel, Table
from cfp_controller.switching.verdict import Verification, Violation


def misfits(plan: Plan, tables: Mapping[str, Table], traced: Verification) -> Iterator[Violation]:
    """Light passes only a slot that it fits, and a regenerator runs in one mode whatever fails."""
    if not plan.modes:
        return
    modes = {lightpath.id: plan.mode_of(lightpath) for lightpath in plan.lit}
    for lightpath in plan.lightpaths:
        if not (mode := modes[lightpath.id]).carries(lightpath.gbps):
            reason = f"its {lightpath.gbps:g} Gb/s are more than the {mode.gbps:g} of its mode {mode.name}"
            yield Violation.of(None, lightpath.id, reason, "mode")
    regenerators = {(node, port) for node, table in tables.items() for port in table.regenerators}
    first_user: dict[tuple[str, Channel], str] = {}
    for failure, name, path in traced.paths():
        if name not in modes:
            continue
        mode = modes[name]
        for hop in path.hops():
            port = hop.port
            if port.slots < mode.slots:
                reason = f"its {mode.ghz:g} GHz do not fit {port} from node {hop.source}"
                yield Violation.of(failure, name, reason, "mode")
            elif (hop.target, port) in regenerators:
                other = first_user.setdefault((hop.target, port), name)
                if modes[other] is not mode:
                    reason = (
                        f"its mode is {mode.name}, but the regenerator on {port} at node {hop.target} "
                        f"runs in {modes[other].name}, for {other}"
                    )
                    yield Violation.of(failure, name, reason, "mode")
