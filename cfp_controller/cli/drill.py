"""`cfp drill`."""

from dataclasses import asdict
from typing import Annotated

import typer

from cfp_controller.cli.arguments import Json, PlanFile
from cfp_controller.cli.emulate import FabricChoice, FabricOption
from cfp_controller.cli.output import note, say, say_json
from cfp_controller.model.text import counted


def drill(
    plan_file: PlanFile,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WORDS", help="Run only the drills with these words in their names. May be repeated."
        ),
    ] = None,
    standby: Annotated[
        bool,
        typer.Option("--standby", help="Drill two controllers on etcd instead. It needs the program etcd."),
    ] = False,
    fabric: FabricOption = FabricChoice.auto,
    as_json: Json = False,
) -> None:
    """Put an emulated network's controller and agents through failure drills. Exits 1 if a drill fails."""
    from cfp_controller import read_plan
    from emulation.drills import run_drills

    results = []
    tell = note if as_json else say
    for result in run_drills(read_plan(plan_file), only or (), fabric.value, with_standby=standby):
        results.append(result)
        tell(f"{'ok    ' if result.ok else 'FAILED'} {result.name} ({result.seconds:.1f} s)")
        if not as_json:
            say(*(f"         {line}" for line in result.observed))
        if result.failure:
            tell(f"         but: {result.failure}")
    passed = sum(result.ok for result in results)
    if as_json:
        say_json({"ok": passed == len(results), "drills": [asdict(result) for result in results]})
    else:
        say(f"{passed} of {counted(len(results), 'drill')} passed")
    raise typer.Exit(0 if passed == len(results) else 1)
