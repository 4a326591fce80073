"""Mixed rates: the choice of modes, the band, and changes to a plan on the flexible grid."""

import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfp_controller import (
    CfpError,
    InputError,
    NoDesignError,
    OutOfTimeError,
    Traffic,
    compile_tables,
    design,
    read_network,
    verify,
)
from cfp_controller.formats.plan_file import format_plan, parse_plan, plan_digest
from cfp_controller.model.modes import Mode, fewest_slots
from cfp_controller.model.plan import named_routes, regenerators_of, with_routes
from cfp_controller.model.schemes import is_two_way
from cfp_controller.planner import changes
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.optimising import optimise
from cfp_controller.planner.problem import Design
from cfp_controller.planner.problem.costs import objective
from tests.planner.changes.support import assert_sound, routes, without
from tests.planner.mixed import CASES, MODES, both_ways, carrying, modes_of, planned
from tests.planner.networks import meshes

pytestmark = pytest.mark.slow

SCHEMES = ("pxt", "1+1", "hybrid", "cfp", "fipp", "sbpp")
TRIANGLE, SQUARE = "ab bc ca", "ab bc cd da"


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("km", "gbps", "modes"),
    [
        (100, 100, ["100G-50"]),
        (100, 400, ["400G-75"]),
        (400, 400, ["400G-100"]),  # The backup has 800 km.
        (100, 600, ["600G-150"]),
        (900, 400, ["200G-75", "200G-75"]),
        (1400, 200, ["100G-50", "100G-50"]),
    ],
)
def test_the_cheapest_modes_that_reach_over_the_backup_are_chosen(scheme, km, gbps, modes):
    net = carrying(TRIANGLE, km, both_ways("ab", gbps))
    plan = planned(net, modes=MODES, scheme=scheme, no_regenerators=True)
    assert modes_of(plan, "a") == modes_of(plan, "b") == modes


def test_each_direction_of_cfp_gets_the_mode_for_its_own_longest_backup():
    """A cut of the last link sends light back over the first, which is short in one direction only."""
    net, told = carrying(SQUARE, 150, both_ways("ac", 400)), []
    km = {"ab": 20, "bc": 200, "cd": 200, "da": 200}
    net = replace(net, links=tuple(replace(link, km=km[link.id]) for link in net.links))
    plan = planned(net, modes=MODES, no_regenerators=True, progress=told.append)
    assert (modes_of(plan, "a"), modes_of(plan, "c")) == (["400G-75"], ["400G-100"])
    assert not [message for message in told if "one by one" in message]


def test_all_are_placed_one_by_one_if_the_trial_ends_without_a_design_for_any_class(monkeypatch):
    def give_up(classes, problem, budget):
        object.__setattr__(budget, "deadline", 0)
        return Design((), ())

    monkeypatch.setattr("cfp_controller.planner.classes.Classes.design", give_up)
    plan = planned(carrying(TRIANGLE, 100, both_ways("ab", 400)), modes=MODES, iterations=None)
    assert modes_of(plan, "a") == modes_of(plan, "b") == ["400G-75"]


def test_the_cost_is_slots_over_every_fibre_and_the_modes_come_on_top():
    plan = planned(carrying(TRIANGLE, 100, both_ways("ab", 400)), modes=MODES, plain=True)
    assert (plan.cost.working, plan.cost.spare, plan.cost.transceivers) == (2 * 6, 4 * 6, 2 * 36)
    assert (plan.cost.lower_bound, objective(plan), plan.optimal) == (36, 108, False)


def test_a_regenerator_is_taken_where_it_pays_and_costs_its_mode():
    net = carrying(TRIANGLE, 1400, both_ways("ab", 400))
    plan = planned(net, modes=MODES, plain=True)
    assert (modes_of(plan, "a"), [each.node for each in regenerators_of(plan)]) == (["400G-100"], ["c", "c"])
    assert objective(plan) == 6 * 8 + 2 * 36 + 2 * 36
    assert modes_of(planned(net, modes=MODES, plain=True, regenerator_cost=500), "a") == ["100G-50"] * 4


def test_the_two_directions_of_a_duplex_are_regenerated_at_the_same_sites():
    net = carrying("ab bc cd de ef fa", 1200, both_ways("ad", 100))
    plan = planned(net, modes=MODES, plain=True, regenerator_cost=1)
    forth, back = plan.lightpaths
    assert set(forth.route.regenerators) == set(back.route.regenerators) != set()


def test_modes_of_one_width_share_a_trail_but_never_a_regenerator():
    ring = carrying(
        "ab bc cd de ef fa ad", 100, both_ways("ab", 100), both_ways("de", 200), both_ways("ad", 200)
    )
    plan = planned(ring, modes=MODES, plain=True, iterations=200)
    users = {}
    for lightpath in plan.lightpaths:
        for arc, port in zip(lightpath.backup.arcs, lightpath.backup.ports, strict=True):
            users.setdefault((arc, port), []).append(lightpath)
    (arc, _), sharing = next(each for each in users.items() if len({lp.mode for lp in each[1]}) > 1)
    backup = sharing[0].backup
    node = backup.targets[backup.arcs.index(arc)]
    regenerated = with_routes(
        plan,
        lambda named: replace(named.route, regenerators=(node,)) if named.route is backup else named.route,
    )
    assert any("but the regenerator on" in failure.reason for failure in verify(regenerated).failures)


@pytest.mark.parametrize(("no_retuning", "widths"), [(False, {6}), (True, {4, 6})])
def test_a_narrow_lightpath_takes_a_wider_cycle_if_it_may_retune(no_retuning, widths):
    net = carrying(SQUARE, 100, both_ways("ab", 400), both_ways("cd", 100))
    plan = planned(net, modes=MODES, scheme="fipp", no_retuning=no_retuning)
    assert {cycle.route.slots for cycle in plan.cycles} == widths
    assert {lightpath.route.slots for lightpath in plan.lightpaths} == {4, 6}
    assert (verify(plan).retunes == 0) == no_retuning


def test_traffic_that_is_heavier_one_way_gets_whole_duplexes_only_where_it_must():
    net = carrying(TRIANGLE, 100, [Traffic("a", "b", 800), Traffic("b", "a", 100)])
    assert modes_of(planned(net, modes=MODES, plain=True), "b") == ["400G-75", "400G-75"]
    assert modes_of(planned(net, modes=MODES, scheme="1+1"), "b") == ["100G-50"]


def test_lightpaths_without_a_rate_get_one_from_the_line_rate_or_else_a_warning():
    net, told = carrying(TRIANGLE, 100).with_all_pairs(1), []
    assert set(modes_of(planned(net, modes=MODES, plain=True, progress=told.append), "a")) == {"100G-50"}
    assert any("have no rate" in message for message in told)
    assert set(modes_of(planned(net.with_line_rate(400), modes=MODES, plain=True), "a")) == {"400G-75"}


@pytest.mark.parametrize("scheme", ["pxt", "1+1", "hybrid"])
def test_a_scarce_band_is_met_by_detours(scheme):
    net = carrying("ab ac cb ad db ae eb", 50, both_ways("ab", 800))
    plan = planned(net, modes=MODES, scheme=scheme, band="191.3-191.375", iterations=300)
    assert verify(plan).highest_channel == 6
    assert len({lightpath.route.links for lightpath in plan.lightpaths if lightpath.source == "a"}) == 2


@pytest.mark.parametrize(
    ("km", "row", "options", "error", "cause"),
    [
        (3100, ("ab", 100), {}, NoDesignError, r"demand a to b: no mode reaches .*3000 km.* has 3100 km"),
        (1600, ("ab", 100), {"no_regenerators": True}, OutOfTimeError, "a to b: no mode was found .* backup"),
        (100, ("ab", 800, "X", 800), {}, NoDesignError, "circuit X, a to b: no mode carries 800 Gb/s"),
        (100, ("ab", 4000), {"band": "191.3-191.6"}, NoDesignError, "band is full: 60 slots .* links ab, ca"),
        (
            700,
            ("ab", 1600),
            {"band": "191.3-191.6", "no_regenerators": True},
            OutOfTimeError,
            "band is full: .* 32 of 24 slots on the fibre of",
        ),
        (100, ("ab", 100), {"band": "191.3-191.325"}, InputError, "--band: its 2 slots are too few"),
        (100, ("ab", 100), {"scheme": "p-cycle"}, InputError, "p-cycle cannot honour --modes"),
        (
            100,
            ("ab", 100),
            {"scheme": "cfp", "max_cycles": 3},
            InputError,
            "--max-cycles on the flexible grid",
        ),
    ],
)
def test_what_cannot_be_planned_is_refused_by_name(km, row, options, error, cause):
    with pytest.raises(error, match=cause):
        design(
            carrying(TRIANGLE, km, both_ways(*row)),
            modes=MODES,
            **{"scheme": "pxt", "iterations": 30, **options},
        )


def test_a_band_needs_modes():
    with pytest.raises(InputError, match="--band: it needs --modes"):
        design(carrying(TRIANGLE, 1).with_all_pairs(1), band="191.3-192")


def test_a_links_wavelengths_count_fifty_gigahertz():
    net = carrying(TRIANGLE, 100, both_ways("ab", 400))
    assert verify(planned(net, modes=MODES, plain=True, wavelengths=2)).highest_channel == 6
    with pytest.raises(NoDesignError, match="room for 4"):
        design(net, modes=MODES, plain=True, wavelengths=1)


@pytest.fixture(scope="module")
def two_widths():
    return planned(
        carrying(TRIANGLE, 100, both_ways("ab", 400), both_ways("ac", 100)), modes=MODES, scheme="1+1"
    )


def test_slots_that_overlap_by_one_step_are_rejected_by_the_tracer_and_by_the_reader(two_widths):
    top = max(route.channels[0] for _, _, route in named_routes(two_widths))
    overlapping = with_routes(
        two_widths, lambda n: replace(n.route, channels=tuple(c - (c == top) for c in n.route.channels))
    )
    assert any("overlap at node" in failure.reason for failure in verify(overlapping).failures)
    with pytest.raises(InputError, match=f"slot {top - 1} of link .* is taken by"):
        parse_plan(format_plan(overlapping))


def test_light_does_not_pass_a_slot_that_is_too_narrow(two_widths):
    tables = compile_tables(with_routes(two_widths, lambda named: replace(named.route, slots=4)))
    assert any(
        "75 GHz do not fit" in failure.reason for failure in verify(two_widths, tables=tables).failures
    )


@pytest.mark.parametrize(
    ("change", "reason"), [({"km": 150}, "mode 400G-75: the segment"), ({"gbps": 300}, "more than the 300")]
)
def test_each_lightpath_is_held_to_its_own_mode(two_widths, change, reason):
    modes = tuple(replace(mode, **change) if mode.name == "400G-75" else mode for mode in two_widths.modes)
    failures = verify(replace(two_widths, modes=modes)).failures
    assert {failure.lightpath for failure in failures} == {
        lp.id for lp in two_widths.lightpaths if lp.gbps == 400
    }
    assert reason in failures[0].reason


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda plan: plan["lightpaths"][0].pop("mode"), "needs a 'mode'"),
        (lambda plan: plan["lightpaths"][0].update(mode="400G-76"), "there is no mode '400G-76'"),
        (lambda plan: plan["lightpaths"][0].update(slots=9), "9 'slots', but its mode takes"),
        (lambda plan: plan["modes"][0].update(ghz=40), "mode 100G-50: a width of 40 GHz is off the grid"),
        (lambda plan: plan["options"].update(band="191.3-191.4"), "beyond its 8 slots"),
        (lambda plan: plan.pop("modes"), "has both 'modes' and the option"),
    ],
)
def test_a_plan_file_that_contradicts_its_modes_is_refused(two_widths, edit, cause):
    edit(document := json.loads(format_plan(two_widths)))
    with pytest.raises(InputError, match=cause):
        parse_plan(json.dumps(document))


def test_keep_inherits_the_modes_and_fills_a_lightpath_before_it_lights_another():
    old = planned(carrying(SQUARE, 100, both_ways("ab", 300)), modes=MODES, plain=True, band="192-193")
    fuller = planned(carrying(SQUARE, 100, both_ways("ab", 400)), keep=old)
    assert (routes(fuller), fuller.modes, fuller.options.band) == (routes(old), old.modes, "192-193")
    more = planned(carrying(SQUARE, 100, both_ways("ab", 500)), keep=old)
    assert routes(old).items() < routes(more).items()
    assert modes_of(more, "a") == ["100G-50", "400G-75"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"band": "191.4-196"}, "band starts at 191.3 THz"), ({"reach": 900}, "on the flexible grid")],
)
def test_keep_refuses_what_would_move_a_lit_frequency(two_widths, options, cause):
    with pytest.raises(InputError, match=cause):
        design(carrying(TRIANGLE, 100).with_all_pairs(1), keep=two_widths, **options)


def test_an_order_gets_the_cheapest_mode_that_carries_its_rate(two_widths):
    assert changes.add(two_widths, "b", "c", "x", gbps=300).lightpaths[-1].mode == "400G-75"
    ordered = changes.add(two_widths, "b", "c", "x")
    assert ordered.lightpaths[-1].mode == "100G-50"
    with pytest.raises(InputError, match="only 100 Gb/s"):
        changes.add(ordered, "b", "c", "x", gbps=400)
    with pytest.raises(InputError, match="600 Gb/s at most, not 800"):
        changes.add(two_widths, "b", "c", gbps=800)


def test_optimising_slows_no_lightpath_whose_load_is_unknown(two_widths):
    old = replace(two_widths, lightpaths=tuple(replace(lp, gbps=None) for lp in two_widths.lightpaths))
    new = optimise(old, Budget.of(600), move=True, iterations=20)
    assert [(lp.mode, lp.gbps) for lp in new.lightpaths] == [(lp.mode, None) for lp in old.lightpaths]


def test_the_fewest_slots_are_those_of_the_best_mix():
    modes = [Mode("a", 100, 3, 0), Mode("b", 300, 5, 0)]
    assert [fewest_slots(modes, loads) for loads in ([], [0], [100], [150, 250], [500], [None, 300])] == [
        0,
        0,
        3,
        8,
        10,
        8,
    ]


@settings(max_examples=25)
@given(meshes(most_nodes=6, most_demands=4), st.sampled_from(SCHEMES), st.randoms(use_true_random=False))
def test_any_mixed_plan_stays_sound_through_every_change(mesh, scheme, chance):
    rows = (both_ways((d.source, d.destination), chance.choice([100, 250, 400, 900])) for d in mesh.demands)
    links = tuple(replace(link, km=link.km * 60) for link in mesh.links)
    net = replace(mesh, links=links, demands=(), traffic=sum(rows, ()))
    plan = planned(net, modes=MODES, scheme=scheme, iterations=10)
    assert plan_digest(planned(net, keep=plan, iterations=10)) == plan_digest(plan)
    ends = [node.id for node in chance.sample(net.nodes, 2)]
    added = changes.add(plan, *ends, two_way=is_two_way(plan), gbps=chance.choice([100, 400]))
    assert routes(plan).items() < routes(added).items()
    for changed in (added, cut := without(added, chance.choice(links).id), without(cut)):
        assert_sound(changed)
    better = optimise(added, Budget.of(600), move=True, iterations=5)
    assert objective(better) <= objective(added)
    assert_sound(better)


@pytest.mark.parametrize(("flags", "most"), [({"plain": True}, 8100), ({"scheme": "hybrid"}, 8300)])
def test_sharing_beats_dedicated_protection_on_a_backbone(flags, most):
    net = read_network("topohub:sndlib/polska", demands=CASES / "polska-mixed.csv")
    options = {"modes": MODES, "no_regenerators": True, "time_limit": 250}
    dedicated = planned(net, scheme="1+1", plain=True, **options)
    assert objective(planned(net, iterations=150, **options, **flags)) < most < objective(dedicated) <= 8460


def test_gnpy_gives_each_mode_of_a_transceiver_its_own_reach():
    pytest.importorskip("gnpy")
    net = carrying("ab bc ca cd de ec", 60, both_ways("ab", 400), both_ways("de", 400))
    net = replace(
        net,
        links=tuple(
            replace(link, km=700) if "d" in link.id or "e" in link.id else link for link in net.links
        ),
    )
    plan = planned(net, transceiver="Voyager", plain=True, no_regenerators=True)
    assert [(mode.gbps, mode.ghz, mode.cost) for mode in plan.modes] == [
        (100, 50, 40),
        (300, 62.5, 40),
        (400, 75, 40),
        (200, 75, 40),
    ]
    assert len(modes_of(plan, "a")) == 1 < len(modes_of(plan, "d"))
    assert all("GNPy propagated" in note for note in verify(plan).reach_notes)
    assert routes(planned(net, keep=plan)) == routes(plan)
    with pytest.raises(CfpError, match="--band: Voyager and the amplifiers have only"):
        design(net, transceiver="Voyager", plain=True, band="186-196")


def test_the_commands_show_modes_and_slots(cfp, tmp_path):
    (demands := tmp_path / "demands.csv").write_text("source,destination,gbps,bidirectional\nA,B,400,yes\n")
    (links := tmp_path / "links.csv").write_text("a,b,km\nA,B,100\nB,C,100\nC,A,100\n")
    given = (links, "--demands", demands, "--modes", MODES, "--iterations", 10)
    told = cfp("plan", *given, "--plain", "-o", plan := tmp_path / "plan.json").out
    assert "modes: 2 × 400G-75" in told
    assert "highest slot 6 of 384" in told
    tables = json.loads(cfp("tables", plan, "--json").out)
    assert {"link": "A-B", "channel": 1, "slots": 6} in (
        each["out"] for each in tables["nodes"]["A"]["connections"]
    )
    [figures] = json.loads(cfp("compare", *given, "--scheme", "pxt", "--json").out)["schemes"]
    assert (figures["spectrum_ghz"], figures["transceivers"], figures["highest_slot"]) == (6 * 75, 2, 6)
    assert "highest slot" in cfp("compare", *given, "--scheme", "pxt").out
