"""The table of commands."""

import re
from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperGroup

from cfp_controller.cli import (
    availability,
    compare,
    demo,
    drill,
    emulate,
    export,
    inspect,
    operate,
    operate_daily,
    plan,
    report,
    services,
    tables,
    verify,
)
from cfp_controller.cli.output import say
from cfp_controller.cli.topics import ByTopic

_Command = Callable[..., None] | tuple[str, typer.Typer]
"""A function, or a name with its subcommands."""

TASKS: dict[str, list[_Command]] = {
    "Get started": [demo.demo],
    "Plan a network": [inspect.inspect, plan.plan, compare.compare],
    "Examine a plan": [verify.verify, availability.availability, tables.tables, report.report, export.export],
    "Try a plan on an emulated network": [emulate.emulate, drill.drill],
    "Run the services": [services.controller, services.agent],
    "Watch a live network": [operate.status, operate.events, operate.history, operate_daily.pull],
    "Change a live network": [
        operate.deploy,
        operate.rollback,
        ("lightpath", operate_daily.lightpath),
        ("maintenance", operate_daily.maintenance),
        operate_daily.reprotect,
        operate_daily.optimise,
        operate.revert,
    ],
    "Save and recover a controller": [operate_daily.backup, operate_daily.adopt],
}


def _name(command: _Command) -> str:
    return command[0] if isinstance(command, tuple) else command.__name__


def _summary(command: _Command) -> str:
    """The whole first sentence, which Typer's own list would cut short."""
    text = command[1].info.help if isinstance(command, tuple) else command.__doc__
    return " ".join(re.split(r"\.\s", f"{text} ")[0].split()) + "."


class _ByTask(TyperGroup):
    # The arguments' classes are Click's or Typer's own, depending on Typer's version.
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, commands in TASKS.items():
            with formatter.section(task):
                formatter.write_dl([(_name(each).ljust(width), _summary(each)) for each in commands])


app = typer.Typer(
    cls=_ByTask,
    help="Cooperative Fast Protection: plan an optical network that survives any fibre cut, and deploy it.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _commands in TASKS.values():
    for _command in _commands:
        if isinstance(_command, tuple):
            app.add_typer(_command[1], name=_command[0])
        else:
            app.command(cls=ByTopic, short_help=_summary(_command))(_command)


def _say_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"cfp-controller {version('cfp-controller')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_say_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass
