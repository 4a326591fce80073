"""`cfp verify`."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from cfp_controller.cli.arguments import Json, KeepBackhauls, PlanFile
from cfp_controller.cli.output import note, say_json
from cfp_controller.cli.planning import with_options
from cfp_controller.cli.verify_output import say_backups, say_failures, say_verdict, to_json
from cfp_controller.model.equipment import LIMITS
from cfp_controller.model.errors import InputError
from cfp_controller.model.options import Options
from cfp_controller.model.reach import SWITCHING_MS

if TYPE_CHECKING:
    from cfp_controller.model.plan import Plan
    from cfp_controller.model.reach import Optics


@with_options("reach", "transceiver", "mode", "equipment", *LIMITS)
def verify(
    plan_file: PlanFile,
    options: Options,
    cut: Annotated[
        list[str] | None,
        typer.Option(metavar="LINK", help="Trace only this cut, and show its backup paths. May be repeated."),
    ] = None,
    fail: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND", help="Also fail all `risks` or all `nodes`, in turn. May be repeated."),
    ] = None,
    keep_backhauls: KeepBackhauls = False,
    switching_ms: Annotated[
        float, typer.Option(metavar="MS", help="Time that a node takes to notice and switch.")
    ] = SWITCHING_MS,
    as_json: Json = False,
) -> None:
    """Trace the light under every failure. Exits 1 if a lightpath is lost, or a limit is exceeded.

    A plan is held to the failures, the reach, the recovery time and the equipment that it was planned for.
    The flags can add failures, a reach, and limits of the equipment.
    """
    import cfp_controller
    from cfp_controller.model.collector import collector_paused, leave_until_exit

    if not 0 <= switching_ms < math.inf:
        raise InputError(f"must be zero or more, not {switching_ms}", place="--switching-ms")
    with collector_paused():
        plan = cfp_controller.read_plan(plan_file)
        if "risks" in (fail or ()) and not plan.risks:
            note("warning: --fail risks: the plan has no risk groups, since its network had none")
        result = cfp_controller.verify(
            plan,
            cuts=cut or None,
            keep_backhauls=keep_backhauls or None,
            switching_ms=switching_ms,
            fail=fail or (),  # type: ignore[arg-type]  # `verify` checks the names.
            reach=_measure(plan, options) if options.transceiver else options.reach,
            limits=filter(options.given, LIMITS),
        )
        if as_json:
            say_json(to_json(result))
        else:
            if cut:
                say_backups(result)
            say_failures(result)
            say_verdict(plan, result, switching_ms)
        leave_until_exit(plan, result)
    raise typer.Exit(0 if result.ok else 1)


def _measure(plan: "Plan", options: Options) -> "Optics":
    from cfp_controller import optics

    if plan.line is None and plan.optics is None:
        note("the plan records no spans or amplifiers, so GNPy designs each link from standard fibre")
    return optics.measure(plan, options, refuse=False, like=None if options.equipment else plan.optics)
