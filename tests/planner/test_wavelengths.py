"""A plan that exists is found: whatever one plan fits into, another run with another seed must fit too."""

import random
from pathlib import Path

import pytest

from cfp_controller import Demand, Link, Network, Node, design, read_network, verify
from cfp_controller.model.network import Risk

pytestmark = pytest.mark.slow

QUICK = {"cost": "file", "allow_unprotected": True, "iterations": 300, "time_limit": 200}


def random_case(seed, scheme):
    """A ring with chords, one risk and mostly one-way demands; every other one has a cut node."""
    rng = random.Random(seed)
    names = list("ABCDEFG"[: rng.randint(4, 7)])
    ends = list(zip(names, names[1:] + names[:1], strict=True))
    ends += [rng.sample(names, 2) for _ in range(rng.randint(1, 3))]
    if rng.random() < 0.5:
        cut_node = rng.choice(names)
        ends += [(cut_node, "X"), ("X", "Y"), ("Y", cut_node)]
        names += ["X", "Y"]
    links = tuple(
        Link(f"{a}{b}{i}", a, b, km=10 * rng.randint(5, 45), cost=rng.randint(1, 9))
        for i, (a, b) in enumerate(ends)
    )
    demands = [Demand(*rng.sample(names, 2), rng.choice([1, 1, 2])) for _ in range(rng.randint(2, 6))]
    if rng.random() < 0.25 or scheme == "fipp":
        demands += [Demand(each.destination, each.source, each.lightpaths) for each in demands]
    risk = Risk("R", tuple(link.id for link in rng.sample(links, 2)))
    options = {"scheme": scheme, "no_conversion": rng.random() < 0.6}
    if rng.random() < 0.4:
        options["reach"] = rng.choice([500, 900])
    if rng.random() < 0.7 and scheme != "cfp":
        options["protect"] = rng.choice([("risks",), ("risks",), ("nodes",)])
    return Network(nodes=tuple(map(Node, names)), links=links, demands=tuple(demands), risks=(risk,)), options


@pytest.mark.parametrize("scheme, seeds", [("hybrid", range(12)), ("fipp", range(6)), ("cfp", range(6))])
def test_a_plan_is_found_within_the_wavelengths_of_another(scheme, seeds):
    for seed in seeds:
        network, options = random_case(seed, scheme)
        options |= QUICK | {"method": "search"}
        wavelengths = verify(design(network, seed=1, **options)).wavelengths
        assert verify(design(network, seed=2, wavelengths=wavelengths, **options)).wavelengths <= wavelengths


def test_a_one_way_demand_takes_no_wavelength_for_a_reverse_that_it_does_not_need():
    network = read_network(Path(__file__).parents[1] / "data" / "three-wavelengths.json")
    limits = {"reach": 500, "protect": ("risks",), "no_conversion": True, "wavelengths": 3}
    assert verify(design(network, scheme="hybrid", **limits, **QUICK)).wavelengths <= 3
