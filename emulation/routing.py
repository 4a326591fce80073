"""The hosts' IP routes over the lightpaths."""

from cfp_controller.model.plan import Plan, wholes_of


def host_routes(plan: Plan) -> dict[tuple[str, str], str]:
    """The lightpath on which a host sends, by host and destination. A cut node's host regenerates."""
    routes: dict[tuple[str, str], str] = {}
    for segments in sorted(wholes_of(plan).values(), key=len):
        for segment in segments:
            routes.setdefault((segment.source, segments[-1].destination), segment.id)
    return routes


def two_way_pairs(plan: Plan) -> list[tuple[str, str]]:
    """The ordered pairs of nodes that have a lightpath each way, as ping and TCP need."""
    pairs = {(segments[0].source, segments[-1].destination) for segments in wholes_of(plan).values()}
    nodes = [node.id for node in plan.nodes]
    return [(a, b) for a in nodes for b in nodes if (a, b) in pairs and (b, a) in pairs]
