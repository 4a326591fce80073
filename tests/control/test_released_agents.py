"""Agents of release 0.1, taken from the repository's history, under this controller."""

import subprocess

import pytest

from cfp_controller import CfpError
from cfp_controller.formats.plan_file import format_plan
from emulation import Testbed
from emulation.drills.scene import Scene
from emulation.drills.variants import reduced
from emulation.processes import Processes
from tests.control.plans import ring
from tests.control.support import soon
from tests.mixed import duplex, plan_of
from tests.support import ROOT

RELEASE = "25f12e5"
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    try:
        command = ["git", "archive", RELEASE, "cfp_controller", "emulation"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this checkout lacks the history of release 0.1")
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


@pytest.fixture(scope="module")
def scene(release):
    """An agent starts from the release unless its node is in `scene.upgraded`."""
    spawn, upgraded = Processes.spawn, set()

    def spawn_released(self, command, **options):
        if "cfp_controller.agent" in command and command[-1] not in upgraded:
            command = ["env", f"PYTHONPATH={release}", *command]
        return spawn(self, command, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Processes, "spawn", spawn_released)
        with Testbed(ring(regenerated=False), "udp") as net:
            running = Scene(net)
            running.upgraded = upgraded
            assert not running.read("A").status.features
            yield running


def restart_with(scene, database):
    scene.net.controller.kill()
    (scene.net.controller.folder / "controller.sqlite").write_bytes(database)
    scene.net.controller.restart()


def test_they_switch_revert_and_go_through_a_maintenance(scene):
    scene.cut()
    scene.restore()
    scene.expect_everywhere(scene.plan)
    with scene.net.operator() as operator:
        moved = operator.start_maintenance("B-C").moved
        soon(lambda: scene.net.diverted() == moved == ["L1", "L2"])
        assert not operator.end_maintenance("B-C").warnings
    scene.expect_everywhere(scene.plan)


def test_they_are_never_given_regenerators(scene):
    with scene.hitless("the refusal"), pytest.raises(CfpError, match=r"refused.*too old for regenerators"):
        scene.net.deploy(ring(regenerated=True))


def test_they_are_never_given_slots(scene):
    flexible = plan_of(duplex("L1", "AB", "ADCB", "400G", 1), links=("AB", "BC", "CD", "AD"))
    with scene.hitless("the refusal"), pytest.raises(CfpError, match="agent A is too old for the slots"):
        scene.net.deploy(flexible)


def test_their_later_tables_stop_an_old_database_and_one_upgrade_makes_them_adoptable(scene):
    net = scene.net
    net.deploy(reduced(scene.plan))
    with net.operator() as operator:
        old = operator.backup()
    net.deploy(scene.plan)
    scene.expect_everywhere(scene.plan)
    with scene.hitless("the old database"):
        restart_with(scene, old)
        soon(lambda: scene.status().behind)
        with net.operator() as operator:
            assert operator.adopt().deployment.detail.endswith("deployment 1")  # It is in the history.
        restart_with(scene, b"")
        net.restart_controller(controller={"election_id": 2})
        with net.operator() as operator:
            with pytest.raises(CfpError, match="keep no copy"):
                operator.adopt()
            assert not operator.deploy(format_plan(scene.plan)).difference.nodes
        scene.upgraded.add("B")
        net.agents["B"].restart()
        soon(lambda: scene.read("B").status.record.number)
        restart_with(scene, b"")
        with net.operator() as operator:
            operator.adopt()
            soon(lambda: operator.status().ok)
