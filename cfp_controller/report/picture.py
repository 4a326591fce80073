"""The still picture: plain SVG with no style sheet or script, so that any converter takes it."""

import math
from collections.abc import Iterator, Sequence
from textwrap import wrap
from typing import NamedTuple

from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Arc, Plan
from cfp_controller.model.text import counted, some
from cfp_controller.report.layout import Box, Layout, shortened, text_width
from cfp_controller.report.parts import Role
from cfp_controller.report.sketch import Line, arc_path, strokes, tags
from cfp_controller.report.style import FEW, PENS, TEMPLATES
from cfp_controller.report.survey import Backup, Survey

_MOST_PANELS = 4
_Row = tuple[Role | None, str]


class _Panel(NamedTuple):
    """One map, with a title above it and rows of text below, each beside a sample of its pen."""

    title: str
    lines: Sequence[Line] = ()
    rows: Sequence[_Row] = ()
    regenerators: Sequence[str] = ()
    """The nodes to mark as regenerating."""


def render_picture(plan: Plan, *, cut: str | None = None) -> str:
    """The plan as SVG: at rest, or with the backup paths that follow the cut of one link."""
    survey, layout = Survey(plan, None if cut is None else [cut]), Layout(plan)
    title, panels = _at_rest(survey) if cut is None else _after_cut(survey, cut)
    size = 2 * layout.bounds().half
    columns = 1 if size.real > 2 * size.imag else min(2, len(panels))
    width = max(size.real + 90, 880 / columns)
    panels = [
        p._replace(title=shortened(p.title, int(width / 9.5)), rows=_wrapped(p.rows, width - 70))
        for p in panels
    ]
    cut_at = None if cut is None else layout.point((cut, survey.links[cut].a), layout.cut_share(cut))
    # Tags keep off the cut, and off the panels on either side.
    taken = [Box(layout.bounds().centre + side, complex(width / 2, 1e4)) for side in (-width, width)]
    taken += [] if cut_at is None else [Box(cut_at, 14 + 14j)]
    alarms = {} if cut is None else survey.trace(Failure((cut,))).alarms
    return TEMPLATES.get_template("picture.svg.j2").render(
        plan=plan,
        survey=survey,
        layout=layout,
        title=title,
        panels=[(panel, strokes(layout, panel.lines), tags(layout, panel.lines, taken)) for panel in panels],
        columns=columns,
        rows=math.ceil(len(panels) / columns),
        panel_width=width,
        text_rows=max(len(panel.rows) for panel in panels),
        fibres={link.id: arc_path(layout, (link.id, link.a)) for link in plan.links},
        cut=cut,
        cut_at=cut_at,
        backups=[] if cut is None else survey.backups(Failure((cut,))),
        alarms={node: min(seen).kind for node, seen in alarms.items()},
        text_width=text_width,
    )


def _at_rest(survey: Survey) -> tuple[str, list[_Panel]]:
    plan, failures = survey.plan, survey.verification.failures
    title = f"{shortened(plan.name or 'The plan', 30)}: {counted(len(plan.lightpaths), 'lightpath')}"
    if survey.cycles:
        title += f", {counted(len(survey.cycles), survey.use.spare_role)}"
    if failures:
        title += f". Not safe: {counted(len(failures), 'failure')}"
    elif survey.verification.unmet:
        title += ". It does not suit the equipment"
    if 0 < len(survey.cycles) <= _MOST_PANELS:
        return title, [_cycle_panel(survey, cycle) for cycle in survey.cycles]
    busiest = max(survey.use.load.values(), default=0)
    sites = survey.use.regenerators
    caption = f"A wider link carries more {'slots' if plan.modes else 'channels'}, up to {busiest}"
    rows: list[_Row] = [(None, f"R: nodes that hold the {counted(sites.total(), 'regenerator')}")]
    return title, [_Panel(caption, (), rows if sites else (), list(sites))]


def _cycle_panel(survey: Survey, cycle: str) -> _Panel:
    protected, arcs = survey.protected_by(cycle), survey.cycles[cycle].route.arcs
    role = survey.use.spare_role
    lines = [Line(role, arcs, f"{role} {shortened(cycle)}")]
    for path in protected:
        lines.append(
            Line("working", path.route.arcs, shortened(path.id) if len(protected) <= FEW else "", "fine")
        )
    rows: list[_Row] = [
        (role, f"spare channel: {_chain(survey, arcs)}"),
        ("working", f"working routes: {', '.join(shortened(path.id) for path in protected) or 'none'}"),
    ]
    title = f"{role.capitalize()} {shortened(cycle)} protects {counted(len(protected), 'lightpath')}"
    return _regenerated(_Panel(title, lines, rows), survey.cycles[cycle].route.regenerators)


def _after_cut(survey: Survey, cut: str) -> tuple[str, list[_Panel]]:
    backups = survey.backups(Failure((cut,)))
    title = f"Link {shortened(cut, 36)} is cut"
    if not backups:
        return title, [_Panel("No lightpath crosses it")]
    lost = sum(not backup.outcome.restored for backup in backups)
    title += f": {counted(len(backups) - lost, 'lightpath')} restored" + (f", {lost} lost" if lost else "")
    if len(backups) <= _MOST_PANELS:
        return title, [_backup_panel(survey, backup) for backup in backups]
    lines = [Line(part.role, part.arcs, weight="fine") for backup in backups for part in backup.parts]
    together = _Panel("All backup paths together", lines, list(_circuit_rows(survey, backups)))
    return title, [together, _backup_panel(survey, backups[0])]


def _circuit_rows(survey: Survey, backups: Sequence[Backup]) -> Iterator[_Row]:
    for fate, restored in (("lost", False), ("switched", True)):
        hit = (survey.lightpaths[b.outcome.lightpath] for b in backups if b.outcome.restored == restored)
        if circuits := sorted(circuit for lightpath in hit for circuit in lightpath.circuits):
            yield None, f"Circuits {fate}: {some(circuits)}"


def _backup_panel(survey: Survey, backup: Backup) -> _Panel:
    lightpath = survey.lightpaths[backup.outcome.lightpath]
    title = (
        f"{shortened(lightpath.id)}, from {shortened(lightpath.source)} to {shortened(lightpath.destination)}"
    )
    circuits = list(_circuit_rows(survey, [backup]))
    if backup.outcome.reason:
        reason = "it is unprotected" if lightpath.unprotected else backup.outcome.reason
        at_rest = Line("working", lightpath.route.arcs, weight="pale")
        return _Panel(title, [at_rest], [(None, f"Lost: {reason}"), *circuits])
    lines = [
        Line(role, arcs, PENS[role].label.format(shortened(owner))) for role, owner, arcs in backup.parts
    ]
    rows: list[_Row] = [(line.role, f"{line.tag}: {_chain(survey, line.arcs)}") for line in lines]
    lines.append(Line("working", lightpath.route.arcs, weight="pale"))
    for role, owner, _ in backup.parts:
        if role in ("stub", survey.use.spare_role):
            whole = survey.lightpaths[owner] if role == "stub" else survey.cycles[owner]
            lines.append(Line(role, whole.route.arcs, weight="pale"))
    title += ", borrows a stub" if backup.borrows else ""
    return _regenerated(_Panel(title, lines, rows + circuits), backup.regenerators)


def _regenerated(panel: _Panel, nodes: Sequence[str]) -> _Panel:
    row: _Row = (None, f"R: regenerated at {', '.join(map(shortened, nodes))}")
    return panel._replace(rows=[*panel.rows, row], regenerators=nodes) if nodes else panel


def _chain(survey: Survey, arcs: Sequence[Arc]) -> str:
    link, sender = arcs[-1]
    return " → ".join(map(shortened, (*(node for _, node in arcs), survey.links[link].other(sender))))


def _wrapped(rows: Sequence[_Row], width: float) -> list[_Row]:
    return [
        (None if i else role, piece)
        for role, text in rows
        for i, piece in enumerate(wrap(text, int(len(text) * width / text_width(text, 16)), max_lines=4))
    ]
