import json
import subprocess
import sys

import pytest

from cfp_controller.formats.plan_file import format_plan, parse_plan
from cfp_controller.model.digest import plan_digest
from cfp_controller.planner.worker import Worker
from tests.planner.changes.support import assert_sound, grown
from tests.planner.networks import network

PLAN = format_plan(grown(network("ab bc cd da ac", "ab cd")))


def ask(**request):
    return Worker().answer(json.dumps({"plan": PLAN} | request))


@pytest.mark.parametrize(
    ("request_", "lists"),
    [
        ({"add": {"source": "a", "destination": "c", "id": None, "two_way": True}}, {"added": ["L3", "L4"]}),
        ({"remove": "L1"}, {"removed": ["L1"]}),
        ({"without": ["ab"], "time_limit": 60}, {"moved": ["L1"], "unprotected": ["L1"]}),
    ],
)
def test_a_reply_lists_what_changed(request_, lists):
    reply = ask(**request_)
    plan = parse_plan(reply.pop("plan"))
    assert reply == {"added": [], "removed": [], "moved": [], "unprotected": []} | lists
    assert plan.base == plan_digest(parse_plan(PLAN))
    assert_sound(plan)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({}, "exactly one of"),
        ({"remove": "L1", "without": []}, "exactly one of"),
        ({"add": {"source": "a"}}, "request.add.destination"),
        ({"remove": "L9"}, "no lightpath 'L9'"),
        ({"remove": "L1", "plan": "{}"}, "not a plan"),
    ],
)
def test_a_bad_request_gets_an_error(request_, cause):
    error = ask(**request_)["error"]
    assert error["kind"] == "InputError"
    assert cause in error["message"]


@pytest.mark.slow
def test_the_process_answers_each_line_and_never_loads_the_compiled_search():
    lines = ["no JSON", json.dumps({"plan": PLAN, "add": {"source": "b", "destination": "d"}})]
    command = [sys.executable, "-X", "importtime", "-m", "cfp_controller.planner.worker"]
    done = subprocess.run(command, input="\n".join(lines), capture_output=True, text=True, check=True)
    refusal, reply = map(json.loads, done.stdout.splitlines())
    assert (refusal["error"]["kind"], reply["added"]) == ("InputError", ["L3"])
    assert "numba" not in done.stderr
