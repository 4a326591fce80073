"""`cfp emulate`."""

import sys
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cfp_controller.cli.arguments import Json, PlanFile
from cfp_controller.cli.emulate_output import cut_lines, summary_lines, title
from cfp_controller.cli.live import LiveOption, live_map, live_settings, serve_until_stopped
from cfp_controller.cli.output import note, say, say_json
from cfp_controller.cli.planning import with_options
from cfp_controller.model.equipment import LIMITS
from cfp_controller.model.errors import InputError
from cfp_controller.model.failure import Failure
from cfp_controller.model.options import Options
from cfp_controller.model.text import counted, some

if TYPE_CHECKING:
    from cfp_controller.model.plan import Plan
    from emulation import Testbed


class FabricChoice(StrEnum):
    auto = "auto"
    udp = "udp"
    kernel = "kernel"


FabricOption = Annotated[
    FabricChoice,
    typer.Option(
        help="kernel has real hosts and needs Linux namespaces; udp runs anywhere; auto tries kernel."
    ),
]


@with_options(*LIMITS)
def emulate(
    plan_file: PlanFile,
    options: Options,
    fabric: FabricOption = FabricChoice.auto,
    cut: Annotated[
        list[str] | None, typer.Option(metavar="LINK", help="Cut only this link. May be repeated.")
    ] = None,
    fail: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHAT",
            help="After the links, fail all `risks` or all `nodes`; or fail only risk:ID, node:ID, "
            "or links:ID,ID at once. May be repeated.",
        ),
    ] = None,
    propagation: Annotated[
        bool,
        typer.Option(
            "--propagation",
            help="Delay light by each link's km, on the udp fabric, and compare with the model.",
        ),
    ] = False,
    switching_ms: Annotated[
        float, typer.Option(metavar="MS", help="The time that each ROADM takes to change cross-connects.")
    ] = 0,
    detection_ms: Annotated[
        float, typer.Option(metavar="MS", help="The time that each ROADM takes to raise an alarm.")
    ] = 0,
    logs: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Keep the services' logs and each cut's timeline here."),
    ] = None,
    kill_controller: Annotated[
        bool,
        typer.Option("--kill-controller", help="Kill the controller before each cut; restart it to revert."),
    ] = False,
    shell: Annotated[
        bool, typer.Option("--shell", help="Take commands, as Mininet does, from a terminal or a script.")
    ] = False,
    live: LiveOption = False,
    probe_interval: Annotated[
        float | None,
        typer.Option(
            metavar="MS", help="Time between a lightpath's probes. By default, 1 ms for every 16 lightpaths."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a plan on emulated ROADMs, and cut each link. Exits 1 if traffic is not restored.

    With --plain, or any of its five flags, the emulated equipment can do no more than that.
    """
    from cfp_controller import read_plan
    from emulation.failures import chosen_failures

    if (shell or live) and (cut or fail or kill_controller or as_json):
        flag = "--shell" if shell else "--live"
        raise InputError("cannot be combined with --cut, --fail, --kill-controller or --json", place=flag)
    plan = read_plan(plan_file)
    failures = chosen_failures(plan, cut or (), fail or ())
    with announced_testbed(
        plan,
        fabric,
        probe_interval_ms=probe_interval,
        propagation=propagation,
        detection_ms=detection_ms,
        switching_ms=switching_ms,
        logs=logs,
        limits=list(filter(options.given, LIMITS)),
        controller_settings=live_settings(shell=shell) if live else None,
    ) as net:
        if shell:
            with live_map(net) if live else nullcontext():
                ok = _run_shell(net, logs)
        elif live:
            serve_until_stopped(net)
            ok = True
        else:
            ok = run_sweep(net, failures, kill_controller=kill_controller, as_json=as_json)["ok"]
    if logs:
        note(f"the logs and timeline.json are in {logs}")
    raise typer.Exit(0 if ok else 1)


def announced_testbed(plan: "Plan", fabric: FabricChoice, **options: Any) -> "Testbed":
    """`options` are those of `Testbed`."""
    from emulation import Testbed

    net = Testbed(plan, fabric.value, **options)
    if net.fallback_reason:
        note(f"using the udp fabric, because the kernel fabric cannot run here: {net.fallback_reason}")
    if net.propagation and (unknown := [link.id for link in plan.links if link.km is None]):
        note(f"warning: these links have no length, so light takes no time on them: {some(unknown, 20)}")
    note(f"starting a controller and {counted(len(plan.nodes), 'agent')} on the {net.fabric} fabric")
    return net


def run_sweep(
    net: "Testbed", failures: list[Failure], *, kill_controller: bool = False, as_json: bool = False
) -> dict[str, Any]:
    """Tell each failure as it is measured, then the whole."""
    from emulation.sweep import sweep

    note(f"ready in {net.ready_s:.1f} s, with traffic on {counted(len(net.plan.lightpaths), 'lightpath')}")
    width = max((len(title(failure.kind, failure.name)) for failure in failures), default=0)

    def progress(cut: dict[str, Any]) -> None:
        for line in cut_lines(cut, width):
            (note if as_json else say)(line)

    document = sweep(net, failures, kill_controller=kill_controller, progress=progress)
    if as_json:
        say_json(document)
    else:
        say(*summary_lines(document))
    return document


def _run_shell(net: "Testbed", logs: Path | None) -> bool:
    from emulation.shell import Shell

    note(f"the controller listens on {net.controller.address}; logs are in {logs or net.folder}")
    shell = Shell(net, say)
    if sys.stdin.isatty():
        note("type `help` for the commands")
        shell.interact(note)
        return True
    shell.run_script(line.decode("utf-8-sig", errors="replace") for line in sys.stdin.buffer)
    return shell.ok
