from dataclasses import replace

import pytest

from cfp_controller import CfpError, read_plan, verify
from cfp_controller.formats.plan_file import format_plan, parse_plan
from cfp_controller.switching.channels import assign_channels
from emulation import Service, Testbed
from emulation.drills.cuts import dead_node
from emulation.drills.runner import DRILLS, STANDBY_DRILLS
from emulation.drills.scene import Scene
from emulation.drills.variants import reduced, retuned
from tests.control.support import TRIANGLE_FILE
from tests.emulation.support import needs
from tests.mixed import MIXED
from tests.support import DESIGNS
from tests.switching.test_equipment import duplex, text


@pytest.mark.timeout(600)
def test_all_drills_pass(cfp):
    result = cfp("drill", DESIGNS / "good-fig2.json", "--json")
    assert [(drill["name"], drill["failure"]) for drill in result.json["drills"] if not drill["ok"]] == []
    assert (result.status, len(result.json["drills"])) == (0, len(DRILLS))


@needs("etcd")
def test_the_drills_of_a_standby_pass(cfp):
    result = cfp("drill", TRIANGLE_FILE, "--standby", "--json", "--fabric", "udp")
    assert [(drill["name"], drill["failure"]) for drill in result.json["drills"] if not drill["ok"]] == []
    assert (result.status, len(result.json["drills"])) == (0, len(STANDBY_DRILLS))


@pytest.mark.slow
def test_the_daily_work_is_rehearsed_on_trails(cfp, tmp_path):
    (file := tmp_path / "plan.json").write_text(
        text("pxt", duplex("AB", "ADCB") + duplex("AC", "ADC"), options={"plain": True})
    )
    chosen = ("--only", "by command", "--only", "re-protect", "--only", "hitless addition")
    assert "3 of 3 drills passed" in cfp("drill", file, *chosen, "--fabric", "udp").out


@pytest.mark.slow
def test_changes_are_rehearsed_on_the_flexible_grid(cfp, tmp_path):
    (file := tmp_path / "plan.json").write_text(format_plan(MIXED))
    chosen = ("--only", "by command", "--only", "re-protect", "--only", "hitless addition")
    assert "3 of 3 drills passed" in cfp("drill", file, *chosen, "--fabric", "udp").out


def test_a_variant_has_room_above_a_full_band():
    full = replace(MIXED, options=replace(MIXED.options, band="191.3-191.575"))
    other, moved = retuned(full)
    assert moved.route.channels == (23, 23) and verify(parse_plan(format_plan(other))).ok


def test_a_drill_fails_when_an_agent_forgets_and_the_next_still_runs(cfp, monkeypatch):
    restart = Service.restart

    def restart_without_state(service):
        service.kill()
        for file in service.folder.glob("agent-*.sqlite*"):
            file.unlink()
        restart(service)

    monkeypatch.setattr(Service, "restart", restart_without_state)
    result = cfp("drill", TRIANGLE_FILE, "--only", "at rest", "--only", "one-fibre", "--fabric", "udp")
    assert result.status == 1
    assert "forgot its table" in result.out and "1 of 2 drills passed" in result.out


@pytest.mark.slow
def test_the_dead_node_drill_fails_without_trace_identifiers():
    """When node 2 dies, the signal of L1 ends at the drop port of L3."""
    with Testbed(read_plan(DESIGNS / "good-fig2.json"), "udp") as net:
        for node in net.agents:
            net.remove_guard(node)
        assert net.wait_for_traffic()
        with pytest.raises(CfpError, match="misdelivered"):
            dead_node(Scene(net))


def test_an_unknown_drill_is_bad_input(cfp):
    result = cfp("drill", TRIANGLE_FILE, "--only", "fire")
    assert result.status == 2 and "second cut" in result.err


@pytest.mark.parametrize("path", sorted(DESIGNS.glob("good-*")), ids=lambda path: path.stem)
def test_the_variants_of_a_plan_are_safe_and_differ(path):
    plan = assign_channels(read_plan(path))
    (other, moved), smaller = retuned(plan), reduced(plan)
    assert verify(other).ok and verify(smaller).ok
    assert set(other.lightpaths) - set(plan.lightpaths) == {moved}
    assert set(smaller.lightpaths) < set(plan.lightpaths)
    assert replace(smaller, lightpaths=plan.lightpaths) == plan
