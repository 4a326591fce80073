"""`cfp compare`."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from cfp_controller.cli import planning as flag
from cfp_controller.cli.arguments import AllPairs, Columns, Demands, Json, LineRate, NetworkSource
from cfp_controller.cli.output import note, say, say_json, say_table
from cfp_controller.cli.verify_output import tracer_figures
from cfp_controller.model.errors import NoDesignError, OutOfTimeError
from cfp_controller.model.modes import SLOT_GHZ
from cfp_controller.model.options import Options
from cfp_controller.model.plan import Plan, Scheme, slots_in_use

if TYPE_CHECKING:
    from cfp_controller.planner.design import TracedPlan

_Figures = dict[str, Any]

_ROWS = {
    "working": "{working:.12g}",
    "spare": "{spare:.12g}",
    "total": "{total:.12g}",
    "lower bound": "{lower_bound:.12g}",
    "gap": "{gap:.1%}",
    "spectrum, GHz × fibres": "{spectrum_ghz:.12g}",
    "highest slot": "{highest_slot}",
    "transceivers / their cost": "{transceivers} / {transceiver_cost:.12g}",
    "regenerators": "{regenerators}",
    "total with regenerators": "{total_with_regenerators:.12g}",
    "cycles": "{cycles}",
    "wavelengths": "{wavelengths}",
    "conversions": "{conversions}",
    "loopbacks": "{loopbacks}",
    "retunes": "{retunes}",
    "split duplex": "{split_duplex}",
    "closed loops": "{closed_loops}",
    "backup hops, mean / worst": "{mean_backup_hops:.2f} / {worst_backup_hops}",
    "longest backup, km": "{longest_backup_km:.0f}",
    "modelled recovery ms, mean / worst": "{mean_recovery_ms:.1f} / {worst_recovery_ms:.1f}",
    "modelled minutes down a year, mean / worst": "{mean_minutes_a_year:.3g} / {worst_minutes_a_year:.3g}",
    "run time, s": "{seconds:.1f}",
}
_REACH_ROWS = ("regenerators", "total with regenerators")
_FLEXIBLE_ROWS = ("spectrum, GHz × fibres", "highest slot", "transceivers / their cost")
_FIXED_ROWS = ("wavelengths",)


@flag.with_options()
def compare(
    source: NetworkSource,
    demands: Demands = None,
    all_pairs: AllPairs = None,
    line_rate: LineRate = None,
    columns: Columns = None,
    scheme: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Compare only this scheme. May be repeated.")
    ] = None,
    *,
    options: Options,
    keep: flag.Keep = None,
    without: flag.Without = None,
    as_json: Json = False,
) -> None:
    """Plan with every scheme, and show them side by side. Each gets the whole time limit.

    With --keep, that plan's scheme builds on it, and the others plan afresh.
    """
    from cfp_controller.formats.plan_file import read_plan
    from cfp_controller.planner.design import plan_network
    from cfp_controller.planner.schemes.table import FOLDERS, planner_of

    names = cast(list[Scheme], list(dict.fromkeys(scheme or FOLDERS)))
    for name in set(names).difference(FOLDERS):
        planner_of(name)
    network = flag.load_network(source, demands, all_pairs, line_rate, columns)
    old = read_plan(keep) if keep else None
    told: set[str] = set()

    def plan_with(name: Scheme) -> "TracedPlan":
        own = options if options.method in planner_of(name).methods else replace(options, method="auto")
        budget = flag.budget_from(time.monotonic(), options)

        def progress(message: str) -> None:
            if not message.startswith("hint:") and not (message.startswith("warning:") and message in told):
                told.add(message)
                budget.progress(message)

        kept = old if old and old.scheme == name else None
        own = replace(own, drop=()) if old and not kept else own
        return plan_network(network, name, own, replace(budget, progress=progress), kept, without or ())

    with flag.blaming(source):
        schemes = [_figures(name, plan_with) for name in names]
    if as_json:
        say_json({"network": network.name, "cost": options.cost, "schemes": schemes})
    else:
        _say_schemes(schemes, options)
    if all("error" in figures for figures in schemes):
        note("cfp: no scheme has a design")
        raise typer.Exit(1)


def _figures(scheme: Scheme, plan_with: Callable[[Scheme], "TracedPlan"]) -> _Figures:
    from cfp_controller.planner.problem.costs import objective
    from cfp_controller.planner.schemes.base import UnsupportedError

    note(f"planning {scheme}")
    started = time.monotonic()
    try:
        plan, verification = plan_with(scheme)
    except (NoDesignError, OutOfTimeError, UnsupportedError) as error:
        return {"scheme": scheme, "error": getattr(error, "cause", str(error))}
    assert plan.cost is not None
    return {
        "scheme": scheme,
        **{name: value for name, value in vars(plan.cost).items() if name != "transceivers"},
        **(_flexible_figures(plan, verification.highest_channel) if plan.modes else {}),
        "total_with_regenerators": objective(plan),
        "gap": round(plan.cost.gap, 6),
        "optimal": plan.optimal,
        "cycles": len(plan.cycles),
        **tracer_figures(verification),
        "needs": verification.needs,
        "seconds": round(time.monotonic() - started, 2),
        **_availability(plan),
    }


def _flexible_figures(plan: Plan, highest_slot: int) -> _Figures:
    assert plan.cost is not None
    return {
        "spectrum_ghz": SLOT_GHZ * slots_in_use(plan).total(),
        "highest_slot": highest_slot,
        "transceivers": len(plan.lit),
        "transceiver_cost": plan.cost.transceivers,
    }


def _availability(plan: Plan) -> _Figures:
    """At the default cut rate and repair time; unknown unless every link has a length."""
    from cfp_controller.availability import availability, is_quick, minutes_a_year

    measured = all(link.km is not None for link in plan.links)
    found = availability(plan) if measured and is_quick(plan) else None
    if measured and not found:
        note("availability would take minutes for a plan of this size: see `cfp availability`")
    return {
        "mean_unavailability": found and found.mean,
        "worst_unavailability": found and found.worst,
        "mean_minutes_a_year": found and minutes_a_year(found.mean),
        "worst_minutes_a_year": found and minutes_a_year(found.worst),
    }


def _say_schemes(schemes: list[_Figures], options: Options) -> None:
    def cell(form: str, figures: _Figures) -> str:
        try:
            return form.format(**{name: value for name, value in figures.items() if value is not None})
        except KeyError:
            return "-"

    has_reach = options.has_reach or any(figures.get("regenerators") for figures in schemes)
    flexible = options.flexible or any("highest_slot" in figures for figures in schemes)
    left_out = (_FIXED_ROWS if flexible else _FLEXIBLE_ROWS) + (() if has_reach or flexible else _REACH_ROWS)
    names = {"total with regenerators": "total with all equipment"} if flexible else {}
    say_table(
        [f"cost in {'slots × ' * flexible}{options.cost}", *(figures["scheme"] for figures in schemes)],
        (
            [names.get(label, label), *(cell(form, figures) for figures in schemes)]
            for label, form in _ROWS.items()
            if label not in left_out
        ),
    )
    say(*(f"{figures['scheme']} needs {figures['needs']}" for figures in schemes if "needs" in figures))
    if retuning := [figures["scheme"] for figures in schemes if figures.get("retunes")]:
        say(f"{', '.join(retuning)}: the modelled times leave out retuning, which can take a minute")
    refusing = defaultdict(list)
    for figures in schemes:
        if "error" in figures:
            refusing[figures["error"]].append(figures["scheme"])
    say(*(f"{', '.join(names)}: {error}" for error, names in refusing.items()))
