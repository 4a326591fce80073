"""What a table asks of a ROADM, held against what its driver says that the device lacks."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

from cfp_controller.agent.driver import Feature
from cfp_controller.model.equipment import NodeNeeds
from cfp_controller.model.errors import CfpError
from cfp_controller.model.overlaps import wide_channels
from cfp_controller.model.table import Channel, Client, Rule, Table
from cfp_controller.model.text import some


class _Need(NamedTuple):
    uses: Iterable[object]
    ability: str
    remedy: str


def _needs_of(table: Table, node: NodeNeeds) -> dict[Feature, _Need]:
    bridges = (port for port, count in Counter(c.input for c in table.connections).items() if count > 1)
    return {
        "slots": _Need(
            wide_channels(table), "switch the slots of the flexible grid", "one mode on the fixed grid"
        ),
        "regeneration": _Need(table.regenerators, "regenerate", "--no-regenerators"),
        "loopback": _Need(
            node.loopbacks, "send light back on the link by which it came", "--scheme fipp, pxt or 1+1"
        ),
        "conversion": _Need(node.conversions, "convert wavelengths", "--no-conversion"),
        "retuning": _Need(node.retunes, "retune a transceiver", "--no-retuning"),
        "bridging": _Need(
            bridges,
            "feed two outputs from one add port",
            "a scheme other than 1+1, such as pxt, and no circuit of the class 1+1",
        ),
    }


_MISDELIVERY = (
    "the device has no trace identifiers: only the transponders can keep another lightpath's traffic "
    "from a client"
)
_MISSED_SWITCH = (
    "the device has no trace identifiers: a destination that sees another lightpath's light on its stub "
    "may never switch. --scheme fipp, pxt and 1+1 use no stubs"
)


def check_features(table: Table, lacking: Collection[Feature], *, retunes: bool = True) -> list[str]:
    """Raise if the table needs what the device lacks. Returns warnings of the guarantees that it weakens."""
    if retunes and not lacking:  # This spares a large table the walk.
        return []
    node = NodeNeeds(table)
    unmet = [
        (need, example)
        for feature, need in _needs_of(table, node).items()
        if feature in lacking and (example := next(iter(need.uses), None))
    ]
    if unmet:
        causes = ", nor ".join(f"{need.ability} ({example})" for need, example in unmet)
        remedies = ", and with ".join(need.remedy for need, _ in unmet)
        raise CfpError(f"its device cannot {causes}. Plan with {remedies}")
    warnings = []
    if not retunes and node.retunes:
        warnings.append(
            f"the backup of {some(sorted(node.retunes))} is on another frequency: it carries nothing until "
            "the transponders retune, which this driver does not do. Plan with --no-retuning"
        )
    if "trace_identifiers" not in lacking:
        return warnings
    if any(isinstance(entry.output, Client) for rule in table.rules for entry in rule.connect):
        warnings.append(_MISDELIVERY)
    if any(_ends_a_stub(rule) for rule in table.rules):
        warnings.append(_MISSED_SWITCH)
    return warnings


def _ends_a_stub(rule: Rule) -> bool:
    """Whether the rule leads the input that went dark on to a cycle, for a partner's traffic."""
    return rule.when.kind == "signal_lost" and any(
        isinstance(source, Channel) and isinstance(output, Channel) for source, output in rule.connect
    )
