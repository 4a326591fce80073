import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from itertools import product

import pytest

from cfp_controller import CfpError, InputError, Link, Node, Plan, compile_tables
from cfp_controller.control.controller import Controller
from cfp_controller.control.deploying.transition import Transition
from cfp_controller.control.network.intent import NO_PLAN, Intent
from cfp_controller.control.stored.store import Store
from cfp_controller.formats.plan_file import format_plan, plan_digest
from cfp_controller.model.plan import Lightpath, Route
from cfp_controller.model.table import Channel, Client, link_down
from cfp_controller.rpc.transport import MAX_MESSAGE_BYTES
from cfp_controller.rpc.v1.controller_pb2 import Deployment
from cfp_controller.switching.tracer import Tracer
from tests.control.support import ONE_LIGHTPATH, RETUNED, TRIANGLE, at_rest, kinds, phases, soon, states
from tests.support import DESIGNS


def test_a_dry_run_tells_the_difference_and_changes_nothing(site, operator):
    difference = operator.deploy(
        format_plan(replace(RETUNED, lightpaths=RETUNED.lightpaths[:1])), dry_run=True
    ).difference
    assert (difference.added, difference.removed, difference.hit, difference.untouched) == (
        [],
        ["L2"],
        ["L1"],
        0,
    )
    assert difference.nodes[0].connections_added == ["client L1 -> A-B ch 2"]
    assert site.connections() == at_rest(TRIANGLE)
    assert phases(operator) == [Deployment.COMMITTED]


def test_what_stays_is_not_touched(site, operator):
    for device in site.roadms.values():
        device.changes.clear()
    operator.deploy(format_plan(ONE_LIGHTPATH))
    assert operator.deploy(format_plan(TRIANGLE)).difference.added == ["L2"]
    touched = {(node, output) for node, device in site.roadms.items() for c in device.changes for output in c}
    assert touched == {
        (n, o) for n, held in at_rest(TRIANGLE).items() for o in held if o not in at_rest(ONE_LIGHTPATH)[n]
    }


def test_no_order_of_commits_leads_traffic_to_a_wrong_client():
    """X ran from A to B and will run from D to C, over its old channel. A trace identifier cannot tell."""
    links = [Link(name, *name) for name in ("AB", "BC", "AD")]

    def tables(nodes, *hops):
        lightpath = Lightpath("X", Route(tuple(nodes), hops, (1,) * len(hops)))
        return compile_tables(
            Plan(nodes=tuple(map(Node, "ABCD")), links=tuple(links), lightpaths=(lightpath,))
        )

    def paths(before, after):
        """What gets delivered while any of the nodes have gone from the one to the other."""
        mixtures = (
            dict(zip("ABCD", choice, strict=True))
            for choice in product(*zip(before.values(), after.values(), strict=True))
        )
        lights = (light for mixed in mixtures for light in Tracer(links, mixed).at_rest.values())
        return {"".join(light.nodes) for light in lights if light.signal}

    old, new = tables("AB", "AB"), tables("DABC", "AD", "AB", "BC")
    interim = (
        old | Transition(*(Intent(replace(NO_PLAN, links=links), t) for t in (old, new)), "ABCD").interim
    )
    assert paths(old, new) == {"AB", "DAB", "ABC", "DABC"}
    assert (paths(old, interim), paths(interim, new)) == ({"AB"}, {"DABC"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((DESIGNS / "bad-overlap.json").read_text(), "not safe"),
        ((DESIGNS / "good-fig4.json").read_text(), "no agent for node 0"),
        (format_plan(TRIANGLE).replace("A-C", "A=C"), "no link 'A=C'"),
    ],
    ids=["unsafe", "unknown node", "unknown link"],
)
def test_a_refusal_leaves_the_old_plan_everywhere(site, operator, text, message):
    with pytest.raises(CfpError, match=f"refused.*{message}"):
        operator.deploy(text, force=True)
    assert site.connections() == at_rest(TRIANGLE)
    assert phases(operator) == [Deployment.REFUSED, Deployment.COMMITTED]
    assert operator.status().ok


def test_malformed_and_oversized_plans_are_bad_input_but_large_ones_pass(operator):
    with pytest.raises(InputError, match="line 1"):
        operator.deploy("{")
    with pytest.raises(InputError, match="64 MiB"):
        operator.deploy(" " * MAX_MESSAGE_BYTES)
    assert operator.deploy(format_plan(TRIANGLE) + " " * (MAX_MESSAGE_BYTES // 2)).difference.untouched == 2


def test_an_unreachable_agent_leaves_the_old_plan_everywhere(site, operator):
    operator = site.start_controller(controller={"agent_timeout_s": 1})
    site.stop("C")
    with pytest.raises(CfpError, match=r"refused.*agent C"):
        operator.deploy(format_plan(RETUNED))
    assert site.connections() == at_rest(TRIANGLE)
    assert states(operator)["L2"] == "unknown"
    soon(lambda: ("agent_unreachable", "C") in kinds(operator))


def test_a_commit_that_fails_is_undone(site, operator):
    site.roadms["B"].refuses = lambda changes: (
        changes.get(Client("L1")) == at_rest(RETUNED)["B"][Client("L1")]
    )
    with pytest.raises(CfpError, match=r"undone.*stuck"):
        operator.deploy(format_plan(RETUNED))
    assert site.connections() == at_rest(TRIANGLE)
    assert operator.status().deployment.id == 1


def test_a_new_controller_undoes_to_what_it_found(site, operator):
    operator = site.start_controller(state_dir="elsewhere", controller={"election_id": 2})
    site.roadms["A"].refuses = lambda changes: any(port.channel == 2 for port in changes)
    site.roadms["C"].changes.clear()
    for _ in range(2):
        with pytest.raises(CfpError, match="undone"):
            operator.deploy(format_plan(RETUNED))
    assert site.connections() == at_rest(TRIANGLE)
    assert site.roadms["C"].changes == []


def test_a_commit_that_cannot_be_finished_after_a_crash_is_undone(site, operator):
    site.stop("controller")
    with closing(Store(site.folder / "cfp-state", 100)) as store:
        store.advance(store.begin(RETUNED, format_plan(RETUNED), "", ""), Deployment.COMMITTING)
    for node in "AB":
        site.agent(node).install(compile_tables(RETUNED)[node])
    site.stop("B")
    operator = site.start_controller(controller={"agent_timeout_s": 1})
    soon(lambda: phases(operator)[0] == Deployment.UNDONE)
    site.start_agent("B")
    soon(lambda: site.connections() == at_rest(TRIANGLE) and operator.status().ok)


def test_deploying_on_protection_needs_force_and_keeps_the_switch(site, operator):
    site.set_link("A-B", down=True)
    soon(lambda: states(operator)["L1"] == "protected")
    with pytest.raises(CfpError, match="on protection"):
        operator.deploy(format_plan(ONE_LIGHTPATH))
    assert not operator.deploy(format_plan(ONE_LIGHTPATH), force=True).difference.hit
    assert states(operator) == {"L1": "protected"}


def test_history_and_rollback_last_over_a_restart(site, operator):
    with pytest.raises(CfpError, match="no earlier plan"):
        operator.rollback()
    for plan in (ONE_LIGHTPATH, RETUNED, RETUNED):
        operator.deploy(format_plan(plan))
    operator = site.start_controller()
    assert operator.rollback().deployment.detail == "rollback to deployment 2"
    assert site.connections() == at_rest(ONE_LIGHTPATH)
    operator.rollback(1)
    assert site.connections() == at_rest(TRIANGLE)
    history = operator.history(limit=2)
    assert ([d.id for d in history.deployments], history.in_force) == ([6, 5], 6)
    with pytest.raises(InputError, match="no committed deployment 99"):
        operator.rollback(99)


def test_drift_is_mended(site, operator):
    site.agent("A").install(replace(compile_tables(TRIANGLE)["A"], rules=()))
    soon(lambda: ("drift_mended", "A") in kinds(operator))
    assert site.agent("A").read().table == compile_tables(TRIANGLE)["A"]


def test_an_agent_that_lost_its_disk_rejoins_the_protection_switch(site, operator):
    site.set_link("A-B", down=True)
    soon(lambda: states(operator)["L1"] == "protected")
    site.set_link("A-B", down=False)
    site.stop("A")
    site.roadms["A"].changes.clear()
    for file in (site.folder / "cfp-state").glob("agent-A*"):
        shutil.move(file, site.folder)
    site.start_agent("A")
    soon(lambda: ("drift_mended", "A") in kinds(operator))
    assert site.agent("A").status().latched == {link_down("A-B")}
    assert (site.roadms["A"].changes, states(operator)["L1"]) == ([], "protected")


def kept(base, *lightpaths):
    """As `cfp plan --keep` would make it."""
    return format_plan(replace(base, lightpaths=lightpaths, base=plan_digest(base)))


def test_a_plan_from_an_old_base_must_not_drop_what_was_added_since(site, operator):
    first, second = TRIANGLE.lightpaths
    other_ends = replace(second, route=Route(("C", "A"), ("A-C",), (1,)))
    operator.deploy(format_plan(ONE_LIGHTPATH))
    operator.deploy(kept(ONE_LIGHTPATH, first, second))
    with pytest.raises(CfpError, match="would drop L2, added since"):
        operator.deploy(kept(ONE_LIGHTPATH, first, other_ends))
    assert site.connections() == at_rest(TRIANGLE)
    difference = operator.deploy(kept(ONE_LIGHTPATH, first, other_ends), force=True).difference
    assert (difference.removed, difference.added, difference.hit) == (["L2"], ["L2"], [])


def test_a_plan_from_an_old_base_may_drop_what_its_base_had(operator):
    operator.deploy(format_plan(RETUNED))
    assert operator.deploy(kept(TRIANGLE, TRIANGLE.lightpaths[0])).difference.removed == ["L2"]


def held_at(device):
    """Two events: the first is set when the device is asked to change, which it does after the second."""
    asked, allowed = threading.Event(), threading.Event()
    device.refuses = lambda changes: asked.set() or not allowed.wait(30)
    return asked, allowed


def test_a_rollback_during_a_deployment_goes_back_one_plan(site, operator, monkeypatch):
    operator.deploy(format_plan(ONE_LIGHTPATH))
    (asked, allowed), queued, turn = held_at(site.roadms["A"]), threading.Event(), Controller._operation
    with ThreadPoolExecutor() as pool:
        deployment = pool.submit(operator.deploy, format_plan(RETUNED))
        assert asked.wait(30)
        monkeypatch.setattr(Controller, "_operation", lambda self: queued.set() or turn(self))
        rollback = pool.submit(operator.rollback)
        assert queued.wait(30)
        allowed.set()
    assert deployment.result().deployment.id == 3
    assert rollback.result().deployment.detail == "rollback to deployment 2"


def test_a_stop_in_a_deployment_tells_the_client_how_it_ended(site, operator, monkeypatch):
    site.stop("controller")
    (asked, allowed), stopping, drain = held_at(site.roadms["A"]), threading.Event(), Controller.drain
    monkeypatch.setattr(Controller, "drain", lambda self: stopping.set() or drain(self))
    operator = site.start_controller()
    with ThreadPoolExecutor() as pool:
        deployment = pool.submit(operator.deploy, format_plan(RETUNED))
        assert asked.wait(30)
        pool.submit(site.stop, "controller")
        assert stopping.wait(30)
        allowed.set()
    assert deployment.result().deployment.phase == Deployment.COMMITTED


def test_force_deploys_without_a_dead_agent_that_the_plan_avoids(site, operator):
    alone = replace(TRIANGLE.lightpaths[0], cycle=None, stub_cycle=None, unprotected=True)
    avoiding = replace(TRIANGLE, cycles=(), lightpaths=(alone,))
    site.stop("C")
    answer = operator.deploy(format_plan(avoiding), force=True)
    assert "agent C does not answer" in answer.warnings[0] and states(operator) == {"L1": "working"}
    site.start_agent("C")
    soon(lambda: site.connections() == at_rest(avoiding) and operator.status().ok)


def test_recovery_after_a_crash_does_not_wait_for_a_dead_agent(site, operator):
    site.stop("controller")
    with closing(Store(site.folder / "cfp-state", 100)) as store:
        store.advance(store.begin(RETUNED, format_plan(RETUNED), "", ""), Deployment.CLEARING)
    site.agent("A").install(replace(compile_tables(TRIANGLE)["A"], connections=(), rules=()))
    site.stop("C")
    operator = site.start_controller(controller={"agent_timeout_s": 600})
    soon(lambda: phases(operator)[0] == Deployment.COMMITTED)
    assert site.connections() == at_rest(RETUNED)


def test_a_plan_that_needs_signalling_is_refused_with_the_reason(operator):
    backup = Route(("A", "C", "B"), ("A-C", "B-C"))
    shared = Lightpath("L1", Route(("A", "B"), ("A-B",)), backup=backup)
    with pytest.raises(CfpError, match="signalling"):
        operator.deploy(format_plan(replace(TRIANGLE, scheme="sbpp", cycles=(), lightpaths=(shared,))))


def test_a_regenerator_stays_through_a_transition_and_moving_it_is_a_hit():
    def intent(regenerators, *others):
        route = Route(("A", "C", "B"), ("A-C", "B-C"), (2, 2), regenerators)
        return Intent.of(replace(TRIANGLE, lightpaths=(Lightpath("X", route, unprotected=True), *others)), ())

    ends, before = {"X": ("A", "B")}, intent(("C",), TRIANGLE.lightpaths[1])
    assert Transition(before, intent(("C",)), "ABC").interim["C"].regenerators == (Channel("A-C", 2),)
    difference = Transition(before, intent(()), "ABC").difference(ends, ends, ())
    assert (difference.hit, difference.nodes[-1].regenerators_removed) == (["X"], ["A-C ch 2"])
