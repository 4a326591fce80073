"""No limit and no kind of failure is ignored in silence."""

from dataclasses import replace
from typing import get_args

import pytest

from cfp_controller import InputError, NoDesignError, design, read_network, verify
from cfp_controller.model.network import Risk
from cfp_controller.model.options import OPTIONS, Options
from cfp_controller.model.plan import Scheme
from cfp_controller.planner.assembly import assembled
from cfp_controller.planner.problem import Design, Routed
from cfp_controller.planner.problem.preparation import prepare
from cfp_controller.planner.reach import ReachError, add_regenerators
from cfp_controller.planner.schemes.table import FOLDERS, planner_of
from tests.planner.networks import network

BOW_TIE = "ab bc ca cd de ec"


def measured(links, demands, risks=(), **km):
    """Links are 100 km long unless `km` says otherwise."""
    plain = network(links, demands)
    return replace(
        plain,
        links=tuple(replace(link, km=km.get(link.id, 100)) for link in plain.links),
        risks=tuple(Risk(f"duct-{i}", tuple(risk.split())) for i, risk in enumerate(risks, 1)),
    )


def planned(*network, **options):
    told = []
    return design(*network, progress=told.append, **options), "\n".join(told)


@pytest.mark.parametrize("scheme", get_args(Scheme))
def test_every_scheme_has_a_planner_that_names_real_limits(scheme):
    assert scheme in FOLDERS
    assert planner_of(scheme).limits <= {option.name for option in OPTIONS if option.limit}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"protect": ["nodes"]}, "cfp cannot honour --protect nodes: use --scheme .*1\\+1"),
        ({"scheme": "p-cycle", "max_recovery": 50}, "p-cycle cannot honour --max-recovery: use --scheme cfp"),
        ({"method": "ilp", "max_recovery": 50}, "--method: ilp cannot honour --max-recovery"),
        ({"method": "exact", "reach": 500, "no_regenerators": True}, "exact cannot honour --no-regenerators"),
        ({"scheme": "fipp"}, "only two-way.* a to b"),
        ({"without": ["ba"]}, "--without: the network has no link 'ba'"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        design(measured("ab bc ca", "ab"), **options)


def test_a_link_beyond_reach_is_refused_until_it_is_left_out():
    square = measured("ab bc cd da ac", "ac", ac=900)
    with pytest.raises(NoDesignError, match=r"link ac is beyond.*--without"):
        design(square, scheme="1+1", reach=500)
    plan = design(square, scheme="1+1", reach=500, without=["ac"])
    assert (plan.cost.total, plan.without, len(plan.links)) == (4, ("ac",), 5)


def test_a_bridge_beyond_reach_is_refused():
    with pytest.raises(NoDesignError, match="link cd is beyond"):
        design(measured("ab bc ca cd", "ad", cd=900), reach=500, allow_unprotected=True)


@pytest.mark.parametrize("options", [{"method": "exact"}, {"method": "ilp"}, {"scheme": "p-cycle"}])
def test_a_method_that_knows_no_reach_gets_regenerators_and_is_not_called_optimal(options):
    plan, told = planned(measured("ab bc ca", "ab"), reach=150, **options)
    assert (plan.cost.total, plan.cost.lower_bound, plan.cost.regenerators, plan.optimal) == (4, 4, 1, False)
    assert ("--scheme hybrid" in told) == (plan.scheme == "cfp")
    assert design(measured("ab bc ca", "ab"), reach=200, **options).optimal


def test_each_segment_starts_with_fresh_light_and_the_joint_is_told():
    plan, told = planned(measured(BOW_TIE, "ad"), scheme="1+1", reach=200)
    assert (len(plan.lightpaths), plan.cost.regenerators) == (2, 0)
    assert "cut nodes c. That takes 1 regeneration" in told


@pytest.mark.parametrize(
    ("shape", "kind", "name"),
    [
        (measured(BOW_TIE, "ad"), "nodes", "dead node c"),
        (measured("ab bc ca", "ab", ["ab ca"]), "risks", "risk duct-1"),
    ],
)
def test_a_failure_that_separates_a_demands_ends_is_like_a_bridge(shape, kind, name):
    with pytest.raises(NoDesignError, match=f"demand a to .: the {name} separates.*--allow-unprotected"):
        design(shape, scheme="1+1", protect=[kind])
    _, told = planned(shape, scheme="1+1", protect=[kind], allow_unprotected=True)
    assert f"no route avoids {name} (1 lightpath)" in told


def test_risks_that_were_not_planned_for_are_told_with_the_lightpaths_at_risk():
    cable = measured("ab ab bc ca", "ab ab", ["ab ab1"])
    plan, told = planned(cable, scheme="1+1")
    assert "warning: 2 lightpaths at risk" in told
    assert not verify(plan, fail=["risks"]).ok
    plan, told = planned(cable, scheme="1+1", protect=["risks"])
    assert (plan.cost.total, "warning" in told) == (6, False)


def test_the_reach_of_a_kept_plan_still_holds():
    old = design(measured("ab bc ca", "ab"), scheme="1+1", reach=150)
    plan = design(measured("ab bc ca", "ab bc"), keep=old)
    assert (plan.options.reach, plan.cost.regenerators) == (150, 2)


def test_head_ends_follow_their_lightpaths_to_the_ids_of_the_requests():
    prepared = prepare(network("ab ab bc bc", "ac ba"), Options())
    routed = (
        Routed((5,), head_end=3, idle=True),
        Routed((1,), head_end=2),
        Routed((0,), head_end=1),
        Routed((4,), head_end=0),
    )
    plan = assembled(prepared.problem, Design((), routed))
    assert [(lp.id, lp.head_end) for lp in plan.lightpaths] == [
        ("L2", "L1.1"),
        ("L1.1", "L2"),
        ("L1.2", "idle-1"),
    ]
    assert [(lp.id, lp.head_end) for lp in plan.idle_lightpaths] == [("idle-1", "L1.2")]


def test_a_transparent_design_that_gnpy_rejects_is_planned_again_with_a_margin(monkeypatch):
    pytest.importorskip("gnpy")
    rejections = [ReachError("out of reach")]

    def reject_once(plan, budget, frozen):
        if rejections:
            raise rejections.pop()
        return add_regenerators(plan, budget, frozen=frozen)

    monkeypatch.setattr("cfp_controller.planner.completion.add_regenerators", reject_once)
    options = {"scheme": "1+1", "transceiver": "Voyager", "mode": "mode 1", "no_regenerators": True}
    plan, told = planned(measured("ab bc ca", "ab"), **options)
    assert "planning again" in told
    assert (plan.cost.total, plan.options.wavelengths) == (3, plan.optics.wavelengths)


def test_a_regenerator_may_convert_so_a_proof_without_conversion_is_no_bound():
    grid = read_network("example:grid-b")
    grid = replace(grid, links=tuple(replace(link, km=1) for link in grid.links))
    plan = design(grid, method="exact", no_conversion=True, reach=1000)
    assert plan.cost.lower_bound <= 25 < plan.cost.total
