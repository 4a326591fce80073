"""Warnings and hints, about what was asked for and about the plan that came of it."""

from collections.abc import Callable
from dataclasses import replace

from cfp_controller.model.equipment import retuned
from cfp_controller.model.plan import Plan, wholes_of
from cfp_controller.model.text import counted, some
from cfp_controller.planner.schemes.table import planner_of, schemes_for
from cfp_controller.switching.verification import verify

Tell = Callable[[str], None]


def advise_on_options(plan: Plan, tell: Tell) -> None:
    options, planner = plan.options, planner_of(plan.scheme)
    if options.method not in ("auto", *planner.methods):
        tell(f"warning: --method {options.method} is for CFP; {plan.scheme} has only one method")
    if options.given("regenerator_cost") and not options.has_regenerators:
        tell("warning: without --reach or --transceiver there are no regenerators for --regenerator-cost")
    if "risks" in options.protect and not plan.risks:
        tell("warning: --protect risks: the network has no risk groups")
    if options.has_reach and planner.better_with_reach:
        tell(f"hint: under a reach, --scheme {planner.better_with_reach} usually costs less")


def warn_of_joints(plan: Plan, tell: Tell) -> None:
    if plan.options.has_reach and (
        joints := [s.source for parts in wholes_of(plan).values() for s in parts[1:]]
    ):
        tell(
            f"warning: lightpaths are dropped and added again at the cut nodes {some(joints)}. That takes "
            f"{counted(len(joints), 'regeneration')}, which the count of regenerators leaves out"
        )


def warn_of_frequencies(kept: Plan, plan: Plan, tell: Tell) -> None:
    """Tell what it costs that transceivers cannot follow a change by themselves."""
    if not plan.options.no_retuning:
        return
    if names := retuned(kept, plan):
        tell(
            f"warning: {counted(len(names), 'lightpath')} change frequency, so their transceivers must be "
            f"retuned: {some(names)}"
        )
    before = {lightpath.id for lightpath in kept.lightpaths if not lightpath.unprotected}
    if names := [lp.id for lp in plan.lightpaths if lp.unprotected and lp.id in before]:
        tell(
            f"warning: {counted(len(names), 'lightpath')} are unprotected now, since none is retuned just to "
            f"find a backup: {some(names)}. A plan without --keep may protect them"
        )


def warn_of_risks(plan: Plan, tell: Tell) -> None:
    """Tell what the risk groups would cost a finished plan that was not asked to survive them."""
    if not plan.risks or "risks" in plan.options.protect:
        return
    found = verify(plan, cuts=(), fail=["risks"], end_to_end=False).failures
    if lost := [violation for violation in found if violation.kind == "risks" and violation.limit is None]:
        whole = {lightpath.id: lightpath.segment_of or lightpath.id for lightpath in plan.lightpaths}
        at_risk = counted(len({whole[violation.lightpath] for violation in lost}), "lightpath")
        able = schemes_for(replace(plan.options, protect=(*plan.options.protect, "risks")))
        other = "" if plan.scheme in able else f" with --scheme {' or '.join(able)}"
        tell(
            f"warning: {at_risk} at risk: the plan does not survive the risk groups "
            f"{some(violation.cut for violation in lost)}. --protect risks{other} plans for them"
        )
