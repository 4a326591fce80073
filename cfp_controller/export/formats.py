"""The table of export formats. Each writes a plan to a path, and returns what the user should be told."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cfp_controller import optics
from cfp_controller.export.circuits import circuits
from cfp_controller.export.csv_text import csv_text
from cfp_controller.export.fibres import spectrum
from cfp_controller.export.folder import check_file, check_folder, fill_folder
from cfp_controller.export.gnpy_files import NUMBERED, gnpy_files
from cfp_controller.export.lightpaths import lightpaths
from cfp_controller.export.sheet import Sheet
from cfp_controller.export.sites import equipment
from cfp_controller.export.traced import Traced
from cfp_controller.formats.atomic import write_atomically
from cfp_controller.model.errors import InputError
from cfp_controller.model.plan import Plan
from cfp_controller.model.text import counted

SHEETS = circuits, lightpaths, spectrum, equipment


class Summary(NamedTuple):
    lines: list[str]
    warnings: list[str]


def _csv(plan: Plan, plan_file: Path, folder: Path) -> Summary:
    check_folder(folder)
    sheets, summary = _sheets(plan, folder)
    fill_folder(folder, {f"{sheet.name}.csv": csv_text(sheet) for sheet in sheets}, plan_file)
    return summary


def _xlsx(plan: Plan, plan_file: Path, path: Path) -> Summary:
    from cfp_controller.export.workbook import workbook

    check_file(path, plan_file)
    sheets, summary = _sheets(plan, path)
    write_atomically(path, workbook(sheets))
    return summary


def _sheets(plan: Plan, path: Path) -> tuple[list[Sheet], Summary]:
    traced = Traced(plan)
    sheets = [make(traced) for make in SHEETS]
    sizes = ", ".join(f"{sheet.name} ({counted(len(sheet.rows), 'row')})" for sheet in sheets)
    warnings = []
    if plan.optics_by_mode and not optics.available():
        warnings.append("GNPy is not installed, so the margins are left blank")
    return sheets, Summary(
        [f"wrote {path}: {sizes}", f"the plan needs {traced.verification.needs}"], warnings
    )


def _gnpy(plan: Plan, plan_file: Path, folder: Path) -> Summary:
    if not (measured := plan.optics_by_mode) or any(each.mode not in measured for each in plan.lit):
        cause = "this plan was not made with GNPy, so it has no line to export: plan with --transceiver"
        raise InputError(cause, file=plan_file, place="--format gnpy")
    if not optics.available():
        raise InputError(
            "needs GNPy 3: install our gnpy extra, on Python 3.12 or older", place="--format gnpy"
        )
    check_folder(folder)
    made = gnpy_files(Traced(plan))
    fill_folder(folder, made.files, plan_file, NUMBERED)
    check = f"check it with: cd {shlex.quote(str(folder))} && {made.command}"
    return Summary([f"wrote {folder}: {made.contents}", check], made.warnings)


FORMATS: dict[str, Callable[[Plan, Path, Path], Summary]] = {"csv": _csv, "xlsx": _xlsx, "gnpy": _gnpy}
