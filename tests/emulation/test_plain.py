"""Emulated equipment that can do no more than plain ROADMs and transceivers."""

import pytest

from cfp_controller import CfpError, design, read_network
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.model.table import Channel, Client
from emulation import Testbed
from emulation.processes import wait_until
from tests.control.test_equipment import FIPP, PXT

pytestmark = pytest.mark.slow


def test_every_cut_of_a_pxt_plan_is_restored_and_a_fipp_plan_is_refused(cfp, tmp_path):
    plan = design(read_network("example:nsfnet", all_pairs=1), plain=True, iterations=200, time_limit=200)
    (file := tmp_path / "plan.json").write_text(format_plan(plan))
    run = cfp("emulate", file, "--plain", "--fabric", "udp", "--json")
    assert run.status == 0 and run.json["ok"] and len(run.json["cuts"]) == 21
    file.write_text(format_plan(FIPP))
    refused = cfp("emulate", file, "--plain")
    assert (
        refused.status == 1 and "cannot run this fipp plan" in refused.err and "closed loops" in refused.err
    )


def test_roadms_refuse_what_they_cannot_do_and_a_receiver_hears_one_frequency():
    with Testbed(PXT, "udp", limits=["plain"]) as net:
        for agent in net.agents.values():
            agent.kill()
        a, b = map(net._fabric.driver, "AB")
        with pytest.raises(CfpError, match="cannot make the loopback"):
            a.connect({Channel("A-B", 9): Channel("A-B", 9)})
        with pytest.raises(CfpError, match="cannot make the conversion"):
            a.connect({Channel("A-B", 9): Channel("A-C", 8)})
        a.connect({Channel("A-B", 9): Client("L1")})
        b.connect({Client("L1"): Channel("A-B", 9)})
        assert not net.trace("L1") and not net.wait_for_traffic(["L1"], timeout=0.2)
        b.watch({"L1": Channel("A-B", 9)})
        assert net.wait_for_traffic(["L1"]) and wait_until(lambda: net.trace("L1"), 10)
        a.close(), b.close()
