"""Drills of the changes that an operator makes by command."""

from functools import partial

from cfp_controller.formats.plan_file import parse_plan
from cfp_controller.model.errors import CfpError
from cfp_controller.model.plan import Plan, wholes_of
from cfp_controller.model.schemes import is_two_way
from cfp_controller.model.text import counted, some
from cfp_controller.rpc.operator_client import OperatorClient
from emulation.drills.scene import Scene, eventually, expect


def lightpath_by_command(scene: Scene) -> None:
    """One lightpath is removed and added again, so there is room for it however full the network is."""
    net, first = scene.net, min(scene.plan.lightpaths, key=lambda lp: lp.terms.protection == "none")
    name, two_way = first.segment_of or first.id, is_two_way(scene.plan)
    segments = wholes_of(scene.plan)[name]
    ends = segments[0].source, segments[-1].destination
    gbps = scene.plan.mode_of(first).gbps if first.mode else None
    with net.operator() as operator:
        add = partial(operator.add_lightpath, *ends, id="drill", two_way=two_way, gbps=gbps)
        leaving = operator.remove_lightpath(name, dry_run=True).lightpaths
        with scene.hitless(f"{some(leaving)} removed", but=leaving):
            operator.remove_lightpath(name)
            scene.expect_everywhere(_follow(scene, operator))
        coming = add(dry_run=True).lightpaths
        with scene.hitless(f"{' > '.join(ends)} added", but=[*leaving, *coming]):
            add()
            scene.expect_everywhere(_follow(scene, operator))
        expect(add().unchanged, "a repeated request changed the plan")
    scene.cut("afterwards")
    scene.restore()
    net.deploy(scene.plan, force=True)


def maintenance(scene: Scene) -> None:
    net, link = scene.net, scene.link
    crossing = [lp for lp in scene.plan.lightpaths if link.id in lp.route.links]
    moving = [lightpath.id for lightpath in crossing]
    with net.operator() as operator:
        if unprotected := [lightpath.id for lightpath in crossing if lightpath.unprotected]:
            try:
                operator.start_maintenance(link.id)
            except CfpError as error:
                expect(unprotected[0] in str(error), f"the refusal does not name {unprotected[0]}")
                scene.saw(f"maintenance of {link.id} is refused, since it would lose {some(unprotected)}")
                return
        with scene.hitless(f"maintenance of {link.id} started", but=moving):
            operator.start_maintenance(link.id)
            eventually(lambda: None if set(net.diverted()) == set(moving) else "traffic stays on the link")
            expect(net.wait_for_traffic(), "not every lightpath carries traffic")
    with scene.hitless("an end and the controller restarted, the link unplugged and plugged in"):
        net.agents[link.a].restart()
        net.controller.restart()
        net.cut(link.id)
        net.repair(link.id)
        with net.operator() as operator:
            expect(not operator.revert().reverted, "a link under maintenance was reverted")
    with scene.hitless("maintenance ended", but=moving), net.operator() as operator:
        operator.end_maintenance(link.id)
        scene.restore()


def reprotection(scene: Scene) -> None:
    """Cut, re-protect, and then cut the link that would have hurt most."""
    net, first = scene.net, scene.cut()
    second = scene.most_harmful_link()
    at_risk = [lp.id for lp in scene.status().lightpaths if second in lp.exposed_to]
    crossing = [lp.id for lp in scene.plan.lightpaths if scene.link.id in lp.route.links]
    with scene.hitless("re-protected", but=crossing), net.operator() as operator:
        answer = operator.reprotect()
        plan = _follow(scene, operator)
        routed = [lp.id for lp in plan.lightpaths if scene.link.id not in lp.route.links]
        expect(net.wait_for_traffic(routed), "not every lightpath with a route carries traffic")
    scene.saw(f"{len(answer.moved)} moved, {len(answer.unprotected)} left unprotected")
    result = net.cut(second)
    lost = (
        set(result.lost)
        - set(first.lost)
        - {lp.id for lp in plan.lightpaths if lp.terms.protection == "none"}
    )
    expect(not result.disturbed, f"cut {second}: disturbed: {some([f.lightpath for f in result.disturbed])}")
    beyond_help = _split_by(plan, {scene.link.id, second})
    expect(lost <= beyond_help, f"cut {second}: not restored: {some(sorted(lost - beyond_help))}")
    scene.saw(
        f"cut {second} too: {counted(len(lost), 'lightpath')} lost with no route left; "
        f"without re-protection it would have lost {len(at_risk)}"
    )
    scene.restore()
    net.deploy(scene.plan, force=True)


def _follow(scene: Scene, operator: OperatorClient) -> Plan:
    """Move the traffic to the plan in force."""
    plan = parse_plan(operator.pull().plan)
    scene.net.carry(plan)
    return plan


def _split_by(plan: Plan, cut: set[str]) -> set[str]:
    """The lightpaths whose ends no route joins, with these links cut."""
    part = {node.id: {node.id} for node in plan.nodes}
    for link in plan.links:
        if link.id not in cut:
            merged = part[link.a] | part[link.b]
            part.update(dict.fromkeys(merged, merged))
    return {lp.id for lp in plan.lightpaths if lp.destination not in part[lp.source]}
