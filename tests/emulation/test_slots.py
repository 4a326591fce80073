"""The flexible grid on both fabrics."""

from contextlib import closing

import pytest

from cfp_controller import CfpError, Link
from cfp_controller.cli.emulate_output import cut_lines
from cfp_controller.model.table import Client, WideChannel
from emulation import Fabric, Testbed
from emulation.shell import Shell
from emulation.sweep import sweep
from tests.emulation.support import FABRICS
from tests.mixed import MIXED


@pytest.mark.parametrize("kind", FABRICS)
def test_a_roadm_rejects_slots_that_overlap_by_one_step(kind):
    held = {WideChannel("x", 1, 4): Client("one"), Client("two"): WideChannel("x", 3, 4)}
    with Fabric([Link("x", "a", "b")], kind) as fabric, closing(fabric.driver("a")) as roadm:
        roadm.connect(held)
        for changes, cause in (
            (
                {WideChannel("x", 4, 4): Client("three")},
                "at node a, the outputs x ch 1-4 and x ch 4-7 overlap",
            ),
            ({Client("three"): WideChannel("x", 6, 4)}, "the inputs x ch 3-6 and x ch 6-9 overlap"),
            ({WideChannel("x", 5, 6): WideChannel("x", 7, 4)}, "different widths"),
        ):
            with pytest.raises(CfpError, match=cause):
                roadm.connect(changes)
        assert roadm.connections() == held
        roadm.connect({WideChannel("x", 5, 4): Client("three")})


@pytest.mark.parametrize("kind", FABRICS)
def test_a_mixed_plan_is_cut_link_by_link(kind):
    with Testbed(MIXED, kind) as net:
        assert net.connections("B")[Client("gold")] == WideChannel("A-B", 1, 6)
        document, said = sweep(net), []
        Shell(net, said.append).run_script(["link A D down", "trace twin"])
    assert said[1:] == ["circuits switched: tv", "twin (circuit tv): A > C > D (on protection)"]
    assert cut_lines(document["cuts"][0], 0)[1:] == ["  circuits switched: bank-1, bank-2"]
    assert cut_lines(document["cuts"][1], 0)[-1] == "  circuits lost: backup-job"
    assert document["ok"]
    outcomes = {
        cut["link"]: {flow["lightpath"]: flow["restored"] for flow in cut["flows"]}
        for cut in document["cuts"]
    }
    assert outcomes == {
        "A-B": {"gold": True, "goldr": True, "long": True, "longr": True},
        "B-C": {"long": True, "longr": True, "cheap": False, "cheapr": False},
        "A-D": {"twin": True, "twinr": True},
        "C-D": {},
        "A-C": {},
    }
    assert all(flow["switch_ms"] for flow in document["cuts"][0]["flows"])
