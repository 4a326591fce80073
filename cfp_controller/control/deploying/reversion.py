"""Bring traffic back to its working routes.

The ends of a link release at once. The destinations are told at the same moment, but each waits for its own
signal to return before it releases. So none latches again, and the hit lasts about as long as a switch.

Two sources that switch at the head end each wait for the signal that the other has moved away. An agent
resolves that by itself; one of release 0.1 is given its table without those rules for the moment.
"""

from collections.abc import Collection
from itertools import chain, combinations, islice

from cfp_controller.control.network.desired import DesiredState
from cfp_controller.control.network.fleet import require
from cfp_controller.control.network.intent import NO_PLAN, Intent, Latches, without_rules
from cfp_controller.control.network.operational import dead_nodes, delivered, latched_in
from cfp_controller.control.network.view import View
from cfp_controller.model.errors import CfpError
from cfp_controller.model.table import Alarm, link_down
from cfp_controller.rpc.agent_client import AgentClient
from cfp_controller.rpc.values import NodeStatus

SIGNAL_WAIT_S = 2.0
ATTEMPTS = 3
_SETS_TRIED = 256
"""Of repaired links, in the search for a revert that helps: every set of up to eight links."""


def stray_latches(view: View, intent: Intent) -> dict[str, frozenset[Alarm]]:
    """Destinations that stay switched although their signal is back and no link accounts for it."""
    explained, strays = intent.latches(view.switched | view.down), {}
    for node, status in view.connected.items():
        cleared = frozenset(a for a in status.latched - status.active if a.kind == "signal_lost")
        if (alarms := cleared - explained[node]) and intent.plan is not NO_PLAN and intent.is_held(status):
            strays[node] = alarms
    return strays


def absent_agents(view: View, intent: Intent, links: Collection[str]) -> dict[str, str]:
    """The unreachable agents that a revert of these links has to wait for, each with the reason.

    Reverting without one would lose the traffic that is safe where it is. A dead node has none to lose.
    """
    latches, dead = intent.latches(set(links).difference(intent.plan.without)), dead_nodes(intent, view)
    return {node: why for node, why in view.unreachable.items() if latches[node] and node not in dead}


def rescuing_links(view: View, intent: Intent, repaired: Collection[str]) -> list[str]:
    """Repaired links that, reverted together, bring lost lightpaths back and lose none. Each is needed.

    One link alone may not help, as when a node returns with all its links. All together may lose a lightpath
    to a link that is still down.
    """

    def lit_after(links: Collection[str], among: Collection[str] | None = None) -> set[str]:
        released = _to_release(view, intent, frozenset(links), False)
        latched = {n: held.difference(released.get(n, ())) for n, held in latched_in(intent, view).items()}
        return set(delivered(intent, latched, view.down, among))

    if not (able := sorted(link for link in repaired if not absent_agents(view, intent, [link]))):
        return []
    lit = lit_after(())
    lost = [lightpath.id for lightpath in intent.plan.lightpaths if lightpath.id not in lit]
    smaller = chain.from_iterable(combinations(able, size) for size in range(1, len(able)))
    for links in islice(chain([tuple(able)], smaller), _SETS_TRIED):
        if lit_after(links, lost) and (best := lit_after(links)) > lit:
            needed = set(links)
            for link in links:  # One that is not needed may still flap, so it keeps its wait.
                if lit_after(needed - {link}) >= best:
                    needed.remove(link)
            return sorted(needed)
    return []


def revert(desired: DesiredState, links: Collection[str], *, asked: bool = False) -> None:
    """Revert those of the links that are repaired and in service. Stray latches go too.

    When an operator has `asked`, it waits for unreachable agents, and tries head-end pairs that have
    switched for no cut. Nothing shows whether the working route of those is sound, so trying may hit them.
    """
    fleet, intent = desired.fleet, desired.intent
    chosen = (fleet.view.switched - fleet.view.down - desired.maintenance).intersection(links)
    if chosen and intent.plan is NO_PLAN:
        raise CfpError("traffic stays on protection: this controller has no plan. Run `cfp adopt`")
    if absent := absent_agents(fleet.view, intent, chosen):
        try:
            require(fleet.refresh(absent) if asked else absent)
        except CfpError as error:
            raise CfpError(f"traffic stays on protection: {error}") from None
    release(desired, chosen, head_ends=asked)


def release(desired: DesiredState, links: frozenset[str], *, head_ends: bool = False) -> None:
    """Release what the agents that answer have latched for these links, and stray latches."""
    fleet, intent = desired.fleet, desired.intent
    failures: dict[str, str] = {}
    for attempt in range(ATTEMPTS):
        if failures or not (latches := _to_release(fleet.view, intent, links, head_ends and not attempt)):
            break
        failures = _release_once(desired, latches)
    require(failures)
    for node, alarms in _to_release(fleet.view, intent, links, False).items():
        raise CfpError(f"node {node} stays switched, for {min(alarms)} does not clear")


def _to_release(view: View, intent: Intent, links: frozenset[str], head_ends: bool) -> Latches:
    links -= view.down
    caused, still_needed = intent.latches(links), intent.latches((view.switched | view.down) - links)
    strays = stray_latches(view, intent)
    latches = {}
    for node, status in view.connected.items():
        wanted = caused[node] | strays.get(node, set())
        if head_ends and not view.unreachable:
            wanted |= intent.head_end_alarms.get(node, set())
        if alarms := (wanted - still_needed[node] | set(map(link_down, links))) & status.latched:
            latches[node] = alarms
    return latches


def _release_once(desired: DesiredState, latches: Latches) -> dict[str, str]:
    fleet, intent = desired.fleet, desired.intent
    disarmed = {
        node: without_rules(intent.tables[node], head_ends)
        for node, alarms in latches.items()
        if "record" not in fleet.view.last_heard[node].features
        and (head_ends := alarms & intent.head_end_alarms.get(node, set()))
    }
    desired.expect_drift(disarmed)
    require(fleet.each(disarmed, lambda a: a.stage(fleet.election, disarmed[a.node], intent.tables[a.node])))

    def go_back(agent: AgentClient) -> NodeStatus:
        if agent.node in disarmed:
            desired.commit(agent, desired.in_force, table=disarmed[agent.node])
        return agent.revert(fleet.election, latches[agent.node], SIGNAL_WAIT_S)

    failures = fleet.each(latches, go_back)
    fleet.wait_for(
        lambda v: all(v.last_heard[n].active.isdisjoint(latches[n]) for n in disarmed), SIGNAL_WAIT_S
    )
    return failures | fleet.each(disarmed, lambda agent: desired.commit(agent, desired.in_force))
