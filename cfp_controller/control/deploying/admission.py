"""The reasons to refuse a plan, beside the tracer's."""

from collections.abc import Collection

from cfp_controller.control.deploying.transition import Ends
from cfp_controller.control.network.intent import Intent
from cfp_controller.control.network.view import View
from cfp_controller.control.stored.store import Store
from cfp_controller.formats.plan_file import plan_digest
from cfp_controller.model.equipment import NeedName, flag_against
from cfp_controller.model.errors import CfpError
from cfp_controller.model.plan import Plan
from cfp_controller.model.table import Table, link_down
from cfp_controller.model.text import some
from cfp_controller.switching.equipment import Equipment, described

_ACROSS_NODES: tuple[NeedName, ...] = ("split_duplex", "closed_loops")


def ends_of(plan: Plan) -> Ends:
    return {lightpath.id: (lightpath.source, lightpath.destination) for lightpath in plan.lightpaths}


def check_base(plan: Plan, in_force: Plan, store: Store) -> None:
    """A plan made with `--keep` knows nothing of the lightpaths added since, and must not drop them."""
    if plan.base is None or plan.base == plan_digest(in_force):
        return
    dropped = ends_of(in_force).items() - ends_of(plan).items()
    if dropped and (base := store.base_plan(plan.base)):
        dropped -= ends_of(base).items()
    if dropped:
        raise CfpError(
            f"its base is not the plan in force, and it would drop {some(sorted(n for n, _ in dropped))}, "
            "added since. Plan again with --keep from `cfp pull`, or use --force"
        )


def unrest(view: View, before: Intent, after: Intent, maintenance: Collection[str]) -> str:
    """What keeps the network from being at rest, and what to do about it; else empty.

    Links that both plans keep off carry no traffic, so their state is of no concern.
    """
    unused = set(before.plan.without).intersection(after.plan.without)
    if not before.plan.lightpaths:
        unused = set(after.plan.without)
    for link in sorted(set(maintenance) - unused):
        return f"link {link} is under maintenance: end that first"
    troubles = [f"link {link} is down" for link in sorted(view.down - unused)]
    for status in view.connected.values():
        if latched := status.latched.difference(map(link_down, unused)):
            troubles.append(f"node {status.node} is switched on {min(latched)}")
    advice = "repair and revert first" if view.down - unused else "run `cfp revert` first"
    return f"traffic is on protection ({troubles[0]}): {advice}" if troubles else ""


def needed_agents(before: Intent, after: Intent, *, force: bool) -> set[str]:
    """The agents that must take part in going from one plan to the other. The rest can catch up later."""

    def is_dispensable(node: str) -> bool:
        links = after.links_of(node)
        if links and links <= set(after.plan.without):
            return True
        return force and after.tables.get(node, Table(node)) in (Table(node), before.tables.get(node))

    return {node for node in before.busy_nodes | after.busy_nodes if not is_dispensable(node)}


def check_equipment(view: View, after: Intent) -> None:
    """Refuse the needs that a device lacks, and that its agent cannot see in its own table.

    One that is already in force at a node is not refused there.
    """
    heard = view.last_heard
    lacking = {node: status.lacks for node, status in heard.items() if status.lacks & set(_ACROSS_NODES)}
    changing = {node for node in lacking if not after.is_held(heard[node])}
    if changing:
        equipment = Equipment(after.plan, after.tables, after.tracer)
        for need in _ACROSS_NODES:
            for node in sorted(node for node in changing if need in lacking[node]):
                if uses := [use for use in equipment.uses[need] if node in use.nodes]:
                    raise CfpError(
                        f"the device of node {node} cannot take {described(need, uses)}. "
                        f"Plan with {flag_against(need)}"
                    )
