"""Modes, small networks and checks for the tests of the flexible grid and of circuits."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from cfp_controller import Terms, Traffic, design
from cfp_controller.model.plan import wholes_of
from tests.planner.changes.support import assert_sound, with_km
from tests.planner.networks import network

CASES = Path(__file__).parent.parent / "data" / "mixed"
MODES = CASES / "modes.csv"


def both_ways(ends, gbps, id=None, rate=None, **terms):
    own = Terms(**terms)
    return (
        Traffic(*ends, gbps, id=id, rate=rate, terms=own),
        Traffic(*ends[::-1], gbps, id=id, rate=rate, terms=own.reversed()),
    )


def carrying(links, km, *rows):
    return replace(with_km(network(links), km), traffic=tuple(flow for row in rows for flow in row))


def planned(net, **options):
    """A sound plan that carries exactly what was asked for."""
    plan = design(net, **{"iterations": 30, **options})
    assert_sound(plan)
    assert plan.cost.lower_bound <= plan.cost.total
    wanted, carried = Counter(), Counter()
    for row in (*net.traffic, *net.demands):
        wanted[row.source, row.destination, row.id] += row.gbps or 0
    for first, *others in wholes_of(plan).values():
        ends = first.source, [first, *others][-1].destination
        for name, gbps in zip(first.circuits, first.circuit_gbps, strict=False):
            carried[*ends, name] += gbps
        carried[*ends, None] += (first.gbps or 0) - sum(first.circuit_gbps) if net.traffic else 0
    assert +carried == +wanted
    return plan


def modes_of(plan, source):
    return sorted(lightpath.mode for lightpath in plan.lightpaths if lightpath.source == source)
