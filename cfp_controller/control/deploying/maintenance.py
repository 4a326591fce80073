"""Move traffic off a healthy link, and keep it off.

The agents are told to latch the alarms that a cut would raise. They keep latches on disk and release them
only in a revert, which the controller withholds until the maintenance ends.
"""

from collections.abc import Collection
from contextlib import suppress

from cfp_controller.control.deploying.reversion import release
from cfp_controller.control.network.desired import DesiredState
from cfp_controller.control.network.fleet import require
from cfp_controller.control.network.operational import delivered, delivered_in, joined, latched_in
from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.model.text import did_you_mean, some, with_circuits


def start(desired: DesiredState, link: str) -> list[str] | None:
    """The lightpaths that move, or `None` if the link is under maintenance already."""
    fleet, intent = desired.fleet, desired.intent
    _check_known(link, intent.links)
    if link in desired.maintenance:
        return None
    latches = intent.latches([link])
    nodes = {node for node, alarms in latches.items() if alarms} & fleet.clients.keys()
    try:
        require(fleet.refresh(nodes))
        moved = _moving(desired, link, nodes)
        require(fleet.each(nodes, lambda agent: agent.claim(fleet.election)))
        desired.store.remember(maintenance=tuple(sorted({link, *desired.maintenance})), durable=True)
    except CfpError as error:
        raise CfpError(f"maintenance of {link} is refused, and nothing changed: {error}") from None
    was_switched = link in fleet.view.switched
    if failures := fleet.each(nodes, lambda a: desired.commit(a, desired.in_force, latches[a.node])):
        _undo(desired, link, was_switched)
        raise CfpError(f"maintenance of {link} is undone: {next(iter(failures.values()))}")
    return moved


def end(desired: DesiredState, link: str) -> bool:
    """Let the link be reverted again. Returns whether it was under maintenance."""
    if link not in desired.maintenance:
        _check_known(link, desired.intent.links)
        return False
    require(_unmark(desired, link))  # The agents come first: what they tell of it would bring it back.
    _forget(desired, link)
    return True


def _undo(desired: DesiredState, link: str, was_switched: bool) -> None:
    """Some agents have switched and one has not, so traffic is dark until they go back."""
    _unmark(desired, link)
    _forget(desired, link)
    if not was_switched:
        with suppress(CfpError):  # The link then shows as repaired, and is reverted as any other.
            release(desired, frozenset([link]))


def _unmark(desired: DesiredState, link: str) -> dict[str, str]:
    fleet, rest = desired.fleet, desired.maintenance - {link}
    marked = [node for node, status in fleet.view.last_heard.items() if link in status.record.maintenance]
    return fleet.each(marked, lambda agent: desired.commit(agent, desired.in_force, maintenance=rest))


def _forget(desired: DesiredState, link: str) -> None:
    desired.store.remember(maintenance=tuple(sorted(desired.maintenance - {link})))


def _moving(desired: DesiredState, link: str, nodes: Collection[str]) -> list[str]:
    """Trace the network as it is, with the link cut too. Refuses if that loses a lightpath."""
    view, intent = desired.fleet.view, desired.intent
    if drifted := sorted(node for node in nodes if not intent.is_held(view.last_heard[node])):
        raise CfpError(f"agent {some(drifted)} holds another table")
    before = delivered_in(intent, view)
    down = view.down | desired.maintenance | {link}
    after = delivered(intent, joined(latched_in(intent, view), intent.latches([link])), down)
    if lost := [lp for lp in intent.plan.lightpaths if lp.id in before and lp.id not in after]:
        raise CfpError(f"it would lose {some((with_circuits(lp.id, lp.circuits) for lp in lost), most=100)}")
    return [name for name, light in before.items() if after[name] != light]


def _check_known(link: str, links: Collection[str]) -> None:
    if link not in links:
        raise InputError(f"there is no link {link!r}{did_you_mean(link, links)}")
