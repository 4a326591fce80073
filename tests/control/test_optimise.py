"""`cfp optimise`, with the real planner in its worker process."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations, pairwise, permutations, product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfp_controller import CfpError, Link, Node, Plan
from cfp_controller.agent.checks import check_table
from cfp_controller.control.deploying import planner_process
from cfp_controller.control.deploying.bridging import Bridging
from cfp_controller.control.network.intent import Intent
from cfp_controller.formats.plan_file import parse_plan
from cfp_controller.model.modes import Mode
from cfp_controller.model.options import Options
from cfp_controller.model.plan import Lightpath, Route
from cfp_controller.rpc.operator_client import OperatorClient
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.tracer import Tracer
from emulation import Testbed
from emulation.drills.scene import Scene
from tests.control.lit import LitSite
from tests.control.support import kinds, soon, states

pytestmark = pytest.mark.slow

LINKS = tuple(Link(a + b, a, b) for a, b in combinations("ABCD", 2))
WASTEFUL = assign_channels(
    parse_plan(
        json.dumps(
            {
                "format": "cfp-plan",
                "version": 3,
                "cost": {"working": 5, "spare": 12, "total": 17},
                "links": [{"id": link.id, "a": link.a, "b": link.b} for link in LINKS],
                "cycles": [{"id": f"C{n}", "nodes": list("ABCD")} for n in (1, 2, 3)],
                "lightpaths": [
                    {"id": "L1", "nodes": list("BA"), "cycle": "C1"},
                    {"id": "L2", "nodes": list("CAD"), "cycle": "C2"},
                    {"id": "x", "nodes": list("BDC"), "cycle": "C3", "ordered": True},
                ],
            }
        )
    )
)
"""A cycle for each lightpath, and two lightpaths that go a long way round."""


def routes(plan):
    return {lp.id: (lp.route, lp.ordered) for lp in plan.lightpaths}


def test_no_frame_is_lost_and_the_new_plan_protects():
    with Testbed(WASTEFUL, "udp") as net, net.operator() as operator:
        scene, window = Scene(net), net.measure()
        answer = operator.optimise(time_limit=30)
        assert routes(net.plan) == routes(WASTEFUL) and not (answer.moved or answer.difference.hit)
        assert answer.cost.total == net.plan.cost.total == operator.status().cost.total < 17
        scene.expect_everywhere(net.plan)
        assert all(flow.sent and flow.undisturbed for flow in window.read().values())
        assert operator.optimise(move=True, time_limit=30).moved == ["L2", "x"]
        scene.expect_everywhere(net.plan)
        flows = window.read()
        assert flows["L1"].undisturbed and not any(flow.misdelivered for flow in flows.values())
        assert net.cut("CD").ok


def test_a_move_darkens_nothing_where_there_is_room_and_is_on_record(tmp_path, cfp):
    with LitSite(tmp_path, WASTEFUL) as site:
        optimise = ("optimise", "--move", "--controller", site.client.address)
        out = cfp(*optimise).out
        assert "moved: L2, x\ncost: 17 before, now 7" in out and "0 hit, 3 untouched" in out
        assert not site.darkened and not site.misdelivered and site.client.status().ok
        assert site.lit == {"L1": ("B", "A"), "L2": ("C", "D"), "x": ("B", "C")} and routes(site.plan)["x"][1]
        assert site.client.history().deployments[0].detail == "optimise --move: cost 17 to 7"
        assert ("optimised", "2") in kinds(site.client)
        assert cfp(*optimise, "--json").json["unchanged"]
        assert cfp(*optimise, "--time-limit", "nan").status == 2


def test_a_device_that_cannot_bridge_has_its_moves_listed_as_hit(tmp_path):
    with LitSite(tmp_path, WASTEFUL) as site:
        site.roadms["C"].lacking = ["bridging"]
        site.start_agent("C")
        answer = site.client.optimise(move=True, dry_run=True)
        assert answer.difference.hit == ["L2", "x"] and "cannot feed two outputs" in answer.warnings[0]
        assert site.plan == WASTEFUL


@pytest.fixture
def endless_planning(monkeypatch, tmp_path):
    """A planner that gives the same plan, once the file `begun` that it makes is deleted."""
    begun = tmp_path / "begun"
    program = f"""
import json, os, pathlib, time
plan, begun = json.loads(input())["plan"], pathlib.Path({str(begun)!r})
begun.write_text(str(os.getpid()))
while begun.exists():
    time.sleep(0.01)
print(json.dumps(dict(plan=plan)), flush=True)"""
    monkeypatch.setattr(planner_process, "COMMAND", (sys.executable, "-c", program))
    return begun


@pytest.mark.parametrize("change", ["cut", "deployment"])
def test_other_work_goes_on_meanwhile_and_then_nothing_is_deployed(endless_planning, site, operator, change):
    with ThreadPoolExecutor() as pool:
        planning = pool.submit(operator.optimise, time_limit=30)
        soon(endless_planning.exists)
        with pytest.raises(CfpError, match="another optimisation"):
            operator.optimise()
        site.set_link("A-B", down=True)
        soon(lambda: states(operator)["L1"] == "protected")
        if change == "deployment":
            site.set_link("A-B", down=False)
            soon(lambda: operator.revert().reverted)
            operator.deploy(operator.pull().plan.replace("triangle", "renamed"))
        before = operator.history()
        endless_planning.unlink()
        with pytest.raises(CfpError, match="changed while the optimisation was planned"):
            planning.result()
    assert operator.history() == before and ("deployment_refused", "") in kinds(operator)


def test_a_caller_that_goes_away_ends_the_planning(endless_planning, site, operator):
    with ThreadPoolExecutor() as pool, OperatorClient(operator.address) as caller:
        pool.submit(caller.optimise, time_limit=300)
        soon(lambda: endless_planning.exists() and endless_planning.read_text())
    soon(lambda: not Path("/proc", endless_planning.read_text()).exists())


@st.composite
def two_plans(draw):
    """The same lightpaths on other routes and channels, with two wavelengths or with no limit.

    On the flexible grid two wavelengths are eight slots, and a lightpath takes two or three.
    """
    ends = draw(st.lists(st.sampled_from(list(permutations("ABCD", 2))), min_size=2, max_size=9))
    modes = draw(st.sampled_from([(), (Mode("two", 100, 2, 1), Mode("three", 200, 3, 1))]))
    options = Options(wavelengths=draw(st.sampled_from([2, None])), modes="modes.csv" if modes else None)
    plans = []
    for _ in range(2):
        taken, lightpaths = set(), []
        for number, (source, destination) in enumerate(ends):
            between = draw(st.permutations(sorted(set("ABCD") - {source, destination})))
            nodes = (source, *between[: draw(st.integers(0, 2))], destination)
            mode, slots = (modes[number % 2].name, modes[number % 2].slots) if modes else (None, None)
            runs = {c: range(c, c + (slots or 1)) for c in range(1, 7 if modes else 3)}
            free = [[c for c in runs if taken.isdisjoint(product([arc], runs[c]))] for arc in pairwise(nodes)]
            if all(free):
                channels = tuple(draw(st.sampled_from(choice)) for choice in free)
                taken |= {(arc, s) for arc, c in zip(pairwise(nodes), channels, strict=True) for s in runs[c]}
                links = tuple("".join(sorted(arc)) for arc in pairwise(nodes))
                route = Route(nodes, links, channels, nodes[1:-1][: draw(st.integers(0, 1))], slots)
                lightpaths.append(Lightpath(f"L{number}", route, unprotected=True, mode=mode))
        plan = Plan(nodes=tuple(map(Node, "ABCD")), links=LINKS, lightpaths=tuple(lightpaths))
        plans.append(replace(plan, options=options, modes=modes))
    return plans


@settings(max_examples=70)
@given(two_plans())
def test_whichever_nodes_are_a_step_ahead_only_the_listed_lightpaths_go_dark(plans):
    before, after = (Intent.of(plan, "ABCD") for plan in plans)
    bridging, old, new = Bridging(before, after), before.tracer.at_rest, after.tracer.at_rest
    staying = old.keys() & new.keys()
    safe = bridging.unbroken | {name for name in staying if old[name] == new[name]}
    limit = plans[1].options.slots_of(LINKS[0])
    assert plans[1].options.wavelengths or safe == staying
    for last, step in pairwise([before.tables, *bridging.steps, after.tables]):
        for node, table in step.items():
            check_table(table, node, [link.id for link in LINKS])
        for ahead in (nodes for size in range(1, 5) for nodes in combinations("ABCD", size)):
            lights = Tracer(LINKS, {**last, **{node: step[node] for node in ahead}}).at_rest
            assert all(lights[name].signal == name for name in safe)
            assert all(light.signal in (name, None) for name, light in lights.items())
            ports = (hop.port for light in lights.values() for hop in light.hops)
            assert not limit or all(port.channel + port.slots - 1 <= limit for port in ports)
