"""Drills in which the controller's database is old, lost, or cannot be written."""

import resource
from collections.abc import Iterator
from contextlib import contextmanager

from cfp_controller.control.stored.database import FILE_NAME
from cfp_controller.formats.plan_file import format_plan
from emulation.drills.deployments import COMMITTING_CALL, behind_proxy, held_deployment
from emulation.drills.scene import Scene, eventually, expect, expect_refusal
from emulation.drills.variants import reduced, retuned


def old_database(scene: Scene) -> None:
    net, smaller = scene.net, reduced(scene.plan)
    net.deploy(smaller)
    with net.operator() as operator:
        backup = operator.backup()
    net.deploy(scene.plan)
    scene.expect_everywhere(scene.plan)
    for copy, what in ((backup, "an old backup"), (None, "no database")):
        with scene.hitless(f"started with {what}, and adopted"):
            _restart_with(scene, copy)
            eventually(lambda: None if scene.status().behind else "the controller does not know it is behind")
            expect(not scene.status().ok, "a controller that is behind says that all is well")
            with net.operator() as operator:
                expect_refusal(lambda: operator.deploy(format_plan(smaller)), "the old plan")
                operator.adopt()
                expect(operator.pull().plan == format_plan(scene.plan), "another plan was adopted")
            eventually(lambda: None if scene.status().ok else "not all is well after adopting")


def full_disk(scene: Scene) -> None:
    """The disk fills after the clearing, and then an agent refuses its commit, so it must be undone."""
    net, (other, moved) = scene.net, retuned(scene.plan)
    with behind_proxy(scene, moved.source) as proxy, net.operator() as operator:
        proxy.trap(hold=COMMITTING_CALL, refuse=COMMITTING_CALL)
        with held_deployment(scene, proxy, other) as answer, no_room(scene):
            with scene.hitless("a deployment undone on a full disk", but=[moved.id]):
                proxy.release()
                expect_refusal(answer.result, "a deployment that an agent refused")
                scene.expect_everywhere(scene.plan)
            before = operator.status().last_event
            scene.cut("on a full disk")
            scene.expect_cut_event(before)
            expect(operator.status().storage_fault, "the controller does not tell of its disk")
            scene.restore()
        eventually(lambda: operator.status().storage_fault or None)


def _restart_with(scene: Scene, database: bytes | None) -> None:
    controller = scene.net.controller
    controller.kill()
    for file in controller.folder.glob(f"{FILE_NAME}*"):
        file.unlink()
    if database is not None:
        (controller.folder / FILE_NAME).write_bytes(database)
    controller.restart()


@contextmanager
def no_room(scene: Scene) -> Iterator[None]:
    """Within the block, the kernel refuses every write of the active controller's process to a file."""
    pid = scene.active().pid
    before = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, before)
