"""`cfp export`."""

from pathlib import Path
from typing import Annotated

import typer

from cfp_controller.cli.arguments import PlanFile
from cfp_controller.cli.output import note, say
from cfp_controller.model.errors import InputError, UnsafePlanError


def export(
    plan_file: PlanFile,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="PATH", help="The workbook, or else the folder to fill."),
    ],
    format_name: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="csv|xlsx|gnpy",
            help="A folder of CSV files, one workbook, or a folder of input for gnpy-path-request. "
            "Required unless the output ends in .xlsx.",
        ),
    ] = None,
) -> None:
    """Write sheets of circuits, lightpaths, spectrum and equipment, or files for GNPy.

    The plan is traced first, as by `cfp verify`. If it is not safe, nothing is written.
    """
    from cfp_controller import read_plan
    from cfp_controller.export.formats import FORMATS
    from cfp_controller.model.collector import collector_paused

    format_name = format_name or ("xlsx" if output.suffix.lower() == ".xlsx" else None)
    if format_name not in FORMATS:
        found = f", not {format_name!r}" if format_name else ""
        raise InputError(f"must be one of {', '.join(FORMATS)}{found}", place="--format")
    try:
        with collector_paused():
            summary = FORMATS[format_name](read_plan(plan_file), plan_file, output)
    except UnsafePlanError as error:
        raise UnsafePlanError(f"{plan_file}: nothing is exported, because {error}") from None
    say(*summary.lines)
    for warning in summary.warnings:
        note(f"warning: {warning}")
