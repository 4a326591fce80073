"""Compile a plan of any scheme to one table a node."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.modes import SLOT_GHZ
from cfp_controller.model.plan import Plan, named_routes
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.table import Alarm, Channel, Connection, Grid, Port, Rule, Table
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.ports import Layout, rows
from cfp_controller.switching.schemes import SCHEMES


@collector_paused()
def compile_tables(plan: Plan, *, keep_backhauls: bool | None = None) -> dict[str, Table]:
    """Each node's table, by node id. `keep_backhauls` defaults to what the plan records.

    An `sbpp` plan has no tables, and raises `InputError`.
    """
    if keep_backhauls is not None:
        plan = replace(plan, options=replace(plan.options, keep_backhauls=keep_backhauls))
    layout = Layout(assign_channels(plan))
    rules: dict[str, dict[Alarm, list[Connection]]] = defaultdict(lambda: defaultdict(list))
    for node, alarm, entry in SCHEMES[plan.scheme].entries(layout):
        rules[node][alarm].append(entry)
    return _tables(layout, rules)


def tables_at_rest(plan: Plan) -> dict[str, Table]:
    """The cross-connects and regenerators of all the plan's routes, without any rule."""
    return _tables(Layout(assign_channels(plan)), defaultdict(dict))


def grid_of(plan: Plan) -> Grid | None:
    """`None` for a plan that knows no frequencies."""
    if plan.modes:
        return Grid(plan.options.spectrum.centre_thz(1, 1), SLOT_GHZ)
    return Grid(plan.optics.first_thz, plan.optics.spacing_ghz) if plan.optics else None


def _tables(layout: Layout, rules: Mapping[str, Mapping[Alarm, list[Connection]]]) -> dict[str, Table]:
    connections, regenerators = _at_rest(layout), _regenerators(layout.plan)
    grid = grid_of(layout.plan)
    return {
        node.id: Table(
            node.id,
            tuple(connections[node.id]),
            tuple(Rule(alarm, tuple(rules[node.id][alarm])) for alarm in sorted(rules[node.id])),
            tuple(sorted(regenerators[node.id])),
            grid,
            layout.plan.options.spectrum.slots if layout.plan.modes else None,
        )
        for node in layout.plan.nodes
    }


def _at_rest(layout: Layout) -> dict[str, list[Connection]]:
    connections: dict[str, list[Connection]] = defaultdict(list)

    def connect(nodes: Iterable[str], inputs: Iterable[Port], outputs: Iterable[Port]) -> None:
        for node, connection in zip(nodes, rows(Connection, inputs, outputs), strict=False):
            connections[node].append(connection)

    plan = layout.plan
    bridges = SCHEMES[plan.scheme].bridges
    for lightpath in plan.lit:
        ports = layout.paths[lightpath.id]
        connect(lightpath.route.nodes, ports.inputs, ports.outputs)
        if lightpath.backup:  # The destination selects it only by rule.
            ports = layout.backups[lightpath.id]
            first = 0 if bridges or lightpath.terms.protection == "1+1" else 1
            connect(lightpath.backup.nodes[first:-1], ports.inputs[first:], ports.outputs[first:])
    for cycle in plan.cycles:
        ring = layout.cycles[cycle.id]
        connect(ring.outputs, ring.inputs.values(), ring.outputs.values())
        if cycle.open_at:
            connections[cycle.open_at].pop()
    if TRAITS[plan.scheme].shares_backups:
        return defaultdict(list, {node: list(dict.fromkeys(own)) for node, own in connections.items()})
    return connections


def _regenerators(plan: Plan) -> dict[str, set[Channel]]:
    regenerators: dict[str, set[Channel]] = defaultdict(set)
    for _, _, route in named_routes(plan):
        for node in route.regenerators:
            regenerators[node].add(route.ports[route.targets.index(node)])
    return regenerators
