"""Plans of every scheme for the tests of amending, built without any solver."""

from dataclasses import replace
from typing import get_args

from cfp_controller import verify
from cfp_controller.formats.plan_file import format_plan, parse_plan
from cfp_controller.model.options import Options
from cfp_controller.model.plan import Plan, Scheme, named_routes
from cfp_controller.model.schemes import TRAITS, is_two_way
from cfp_controller.planner import changes
from cfp_controller.planner.budget import Budget

SCHEMES = get_args(Scheme)
SHARING_SCHEMES = [
    name for name in SCHEMES if TRAITS[name].shares_backups or "backup" not in TRAITS[name].fields
]


def grown(network, scheme="cfp", *, two_way=None, **options):
    """The network's demands, added one at a time to an empty plan."""
    plan = Plan(
        scheme=scheme,
        nodes=network.nodes,
        links=network.links,
        risks=network.risks,
        lightpaths=(),
        options=Options(**{"plain": TRAITS[scheme].plain, **options}),
    )
    for demand in network.demands:
        for _ in range(demand.lightpaths):
            both = is_two_way(plan) if two_way is None else two_way
            plan = changes.add(plan, demand.source, demand.destination, two_way=both)
    return plan


def without(plan, *links):
    return changes.keep_off(plan, links, Budget.of(600))


def routes(plan):
    return {(named.kind, named.owner): named.route for named in named_routes(plan)}


def assert_sound(plan):
    """It survives all that it claims to, and its file holds all of it."""
    verdict = verify(plan)
    assert verdict.failures == verdict.unmet == ()
    assert {name for _, name in verdict.exposed} == {lp.id for lp in plan.lightpaths if lp.unprotected}
    assert parse_plan(format_plan(plan)) == plan
    return verdict


def with_km(network, km):
    return replace(network, links=tuple(replace(link, km=km) for link in network.links))
