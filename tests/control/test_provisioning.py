"""Changes that the controller plans itself, with the real planner in its worker process."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from cfp_controller import CfpError, InputError
from cfp_controller.control.deploying import planner_process
from cfp_controller.control.deploying.planner_process import PlannerProcess
from cfp_controller.formats.plan_file import format_plan, parse_plan
from tests.control.support import TRIANGLE, at_rest, kinds, soon, states

pytestmark = pytest.mark.slow


def test_additions_queue_and_a_repeated_one_makes_no_second_lightpath(site, operator):
    requests = [("A", "C", "x"), ("A", "C", "x"), ("C", "B", "y"), ("B", "A", None)]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda r: operator.add_lightpath(r[0], r[1], id=r[2]), requests))
    assert sorted(answer.unchanged for answer in answers) == [False, False, False, True]
    assert answers[0].lightpaths == answers[1].lightpaths == ["x"]
    assert not any(answer.difference.hit for answer in answers) and len(states(operator)) == 5
    with pytest.raises(InputError, match="x"):
        operator.add_lightpath("A", "B", id="x")
    assert operator.remove_lightpath("x").difference.removed == ["x"]
    assert site.connections() == at_rest(parse_plan(operator.pull().plan))
    assert {("lightpath_added", "x"), ("lightpath_removed", "x")} <= set(kinds(operator))
    assert operator.history().deployments[0].detail == "lightpath remove x"


def test_with_no_room_the_answer_names_the_full_link(operator):
    operator.deploy(format_plan(replace(TRIANGLE, options=replace(TRIANGLE.options, wavelengths=1))))
    with pytest.raises(CfpError, match=r"[AB]-[BC]"):
        operator.add_lightpath("A", "B")
    assert operator.history().in_force == 2


def test_work_goes_on_after_a_reprotection_and_the_repair_brings_protection_back(site, operator):
    assert operator.reprotect().unchanged
    site.set_link("A-B", down=True)
    soon(lambda: states(operator)["L1"] == "protected")
    with pytest.raises(CfpError, match="on protection"):
        operator.add_lightpath("A", "C")
    dry = operator.reprotect(dry_run=True)
    assert (dry.without, dry.moved, dry.unprotected) == (["A-B"], ["L1"], ["L1", "L2"])
    assert operator.history().in_force == 1
    assert operator.reprotect().difference.hit == ["L1"]
    assert states(operator) == {"L1": "working", "L2": "working"} and operator.reprotect().unchanged
    operator.remove_lightpath("L2")
    site.set_link("A-B", down=False)
    soon(lambda: operator.revert().reverted)
    answer = operator.reprotect()
    assert not (answer.unprotected or answer.difference.hit) and operator.status().ok


def test_a_plan_that_keeps_off_a_link_in_service_is_not_ok_and_names_the_command(site, operator, cfp):
    operator.start_maintenance("A-B")
    operator.reprotect()
    assert not operator.status().advice
    assert "run `cfp reprotect`" in operator.end_maintenance("A-B").warnings[-1]
    status = operator.status()
    assert (status.ok, status.kept_off) == (False, ["A-B"]) and any(lp.exposed for lp in status.lightpaths)
    shown = cfp("status", "--controller", site.facts["address"]).out
    assert "keeps off link A-B" in shown and "`cfp reprotect`" in shown
    assert f"cost:       {parse_plan(operator.pull().plan).cost.total}, with a lower bound of" in shown
    operator.reprotect()
    assert operator.status().ok and not operator.status().advice


def test_a_reprotection_does_without_a_dead_node(site, operator):
    site.stop("C")
    for link in ("A-C", "B-C"):
        site.set_link(link, down=True)
    soon(lambda: states(operator) == {"L1": "working", "L2": "lost"})
    answer = operator.reprotect()
    assert (answer.without, answer.difference.hit) == (["A-C", "B-C"], [])
    assert "does not deliver L2" in answer.warnings[-1]
    assert states(operator) == {"L1": "working", "L2": "lost"}


def test_a_planner_that_was_killed_is_replaced():
    planner = PlannerProcess()
    try:
        os.kill(planner.start().pid, signal.SIGKILL)
        assert planner.amend({"plan": format_plan(TRIANGLE), "remove": "L2"}).removed == ["L2"]
    finally:
        planner.close()


@pytest.mark.parametrize(
    ("program", "message"),
    [("import os; input(); os._exit(3)", "ended with status 3"), ("input(); input()", "no answer")],
)
def test_a_planner_that_crashes_or_hangs_leaves_the_controller_up(site, monkeypatch, program, message):
    monkeypatch.setattr(planner_process, "COMMAND", (sys.executable, "-c", program))
    if message == "no answer":
        monkeypatch.setattr(planner_process, "DEADLINE_S", 0.2)
    operator = site.start_controller()
    operator.deploy(format_plan(TRIANGLE))
    with pytest.raises(CfpError, match=message):
        operator.add_lightpath("A", "C")
    assert operator.status().ok
