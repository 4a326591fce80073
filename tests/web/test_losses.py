"""The words for a loss, on states of the network that are made up from a plan's own latches."""

import re
from dataclasses import replace
from itertools import combinations

import pytest

from cfp_controller import read_plan
from cfp_controller.control.network.intent import Intent
from cfp_controller.control.network.operational import delivered_in
from cfp_controller.control.network.view import View
from cfp_controller.model.table import link_down
from cfp_controller.rpc.values import NodeStatus
from cfp_controller.switching.channels import assign_channels
from cfp_controller.web.losses import Losses
from tests.control.support import TRIANGLE
from tests.support import ROOT

WORKING = "its working route crosses the cut link A-B"


def view_of(intent, cut, switched=(), silent=()):
    latches = intent.latches([*cut, *switched])
    statuses = {
        node: NodeStatus(
            node=node,
            active=frozenset(map(link_down, intent.links_of(node).intersection(cut))),
            latched=latches[node],
            link_failures=dict.fromkeys(intent.links_of(node), 0),
        )
        for node in intent.tables
    }
    return View(statuses, dict.fromkeys(silent, "silent"))


def explained(cut, switched=(), silent=(), maintenance=(), plan=TRIANGLE):
    intent = Intent.of(plan, ())
    losses = Losses(intent, view_of(intent, cut, switched, silent), maintenance)
    return losses.explain(plan.lightpaths[0], "the status's reason")


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"cut": ["A-B", "A-C"]}, f"{WORKING}, and its backup path the cut link A-C"),
        ({"cut": ["A-B", "A-C"], "silent": "A"}, "its source, node A, is dead"),
        ({"cut": ["A-B", "A-C", "B-C"], "silent": "C"}, f"{WORKING}, and its backup path the dead node C"),
        ({"cut": ["A-B"], "silent": "B"}, f"{WORKING}; the status's reason"),
        ({"cut": ["A-C"]}, "the status's reason"),
        (
            {"cut": ["A-C"], "switched": ["A-B"], "maintenance": ["A-B"]},
            "its working route crosses link A-B (under maintenance), and its backup path the cut link A-C",
        ),
    ],
)
def test_a_loss_names_the_failures_behind_it(state, words):
    assert explained(**state) == words


def test_an_unprotected_lightpath_is_said_to_have_no_backup():
    bare = replace(TRIANGLE.lightpaths[0], cycle=None, stub_cycle=None, unprotected=True)
    plan = replace(TRIANGLE, cycles=(), lightpaths=(bare,))
    assert explained(["A-B"], plan=plan) == f"{WORKING}, and it has no backup against that"


def test_every_loss_to_two_cuts_names_both_and_no_bystander():
    plan = assign_channels(read_plan(ROOT / "tests/data/live/smallnet-two-cycles.json"))
    intent, told = Intent.of(plan, ()), []
    for cut in combinations(sorted(intent.links), 2):
        view = view_of(intent, cut)
        losses, lit = Losses(intent, view, ()), delivered_in(intent, view)
        for lightpath in (each for each in plan.lightpaths if each.id not in lit):
            told.append(words := losses.explain(lightpath, "unexplained"))
            assert sorted(re.findall(r"link (\d-\d)", words)) == list(cut) and "unexplained" not in words
    assert any("has taken part of its backup" in words for words in told)
