"""`cfp plan`."""

import sys
import time
from collections import Counter
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from cfp_controller.cli import planning as flag
from cfp_controller.cli.arguments import AllPairs, Columns, Demands, LineRate, NetworkSource
from cfp_controller.cli.output import say
from cfp_controller.cli.verify_output import say_verdict
from cfp_controller.formats.atomic import check_writable, write_atomically
from cfp_controller.model.equipment import LIMITS
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Network
from cfp_controller.model.options import Options, flag_of
from cfp_controller.model.plan import Plan, Scheme, wholes_of
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.terms import NO_TERMS
from cfp_controller.model.text import counted, some
from cfp_controller.model.trails import trails_of

_PROCESS_SECONDS = 0.5
"""Python takes about this long to start and to exit, and the time limit is the whole command's."""


@flag.with_options()
def plan(
    source: NetworkSource,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PLAN",
            help="Write the plan to this file, or - for standard output. Required, except with --export.",
        ),
    ] = None,
    demands: Demands = None,
    all_pairs: AllPairs = None,
    line_rate: LineRate = None,
    columns: Columns = None,
    scheme: Annotated[
        Scheme | None,
        typer.Option(
            help="How to protect: cfp, fipp, hybrid and p-cycle share cycles, pxt shares trails on plain "
            "equipment, 1+1 shares nothing, and sbpp is a yardstick that cannot be deployed. "
            "[default: the scheme of --keep, pxt with --plain, or else cfp]"
        ),
    ] = None,
    *,
    options: Options,
    keep: flag.Keep = None,
    without: flag.Without = None,
    export: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the paper's ILP as .lp or .mps. Without -o, nothing is solved."
        ),
    ] = None,
) -> None:
    """Compute routes and protection at least cost, and trace every failure.

    For example: cfp plan example:nsfnet --all-pairs 1 --time-limit 10 -o plan.json
    """
    started = time.monotonic()
    from cfp_controller.formats.plan_file import format_plan, read_plan
    from cfp_controller.planner.design import plan_network
    from cfp_controller.planner.intake import network_in_use

    if output is None and export is None:
        raise InputError("say where to write the plan: -o PLAN")
    piped = output == Path("-")
    for target in filter(None, (None if piped else output, export)):
        check_writable(target)
        for given in (Path(source), *(demands or ()), Path(options.modes or source)):
            if target.is_file() and given.is_file() and target.samefile(given):
                raise InputError("this is an input, which would be lost: write to another file", file=target)
    network = flag.load_network(source, demands, all_pairs, line_rate, columns)
    old = read_plan(keep) if keep else None
    out = sys.stdout
    with flag.blaming(source), redirect_stdout(sys.stderr if piped else out):
        if export:
            _export(network_in_use(network, without or ()), options, export)
        if output is None:
            return
        budget = flag.budget_from(started, options).less(_PROCESS_SECONDS)
        result, verification = plan_network(network, scheme, options, budget, old, without or ())
        if piped:
            out.buffer.write(format_plan(result).encode())
            out.buffer.flush()
        else:
            write_atomically(output, format_plan(result))
        say_plan(result)
        say_verdict(result, verification)
        say(f"wrote {'the plan' if piped else output} in {time.monotonic() - started:.1f} s")


def say_plan(result: Plan) -> None:
    from cfp_controller.planner.problem.costs import objective

    cost = result.cost
    assert cost is not None
    working, spare, total, bound = map(flag.amount, (cost.working, cost.spare, cost.total, cost.lower_bound))
    wholes = wholes_of(result).values()
    parts = f" in {len(result.lightpaths)} segments" if len(wholes) < len(result.lightpaths) else ""
    lightpaths = counted(len(wholes), "lightpath") + parts
    spare_parts = (
        counted(len(trails_of(result)), "trail")
        if TRAITS[result.scheme].has_trails
        else counted(len(result.cycles), "cycle")
    )
    unit = f"slots × {result.options.cost}" if result.modes else result.options.cost
    proof = "proven optimal" if result.optimal else f"lower bound {bound}, gap {cost.gap:.1%}"
    say(
        f"{result.name or 'network'}, {result.scheme}: {lightpaths}, {spare_parts}",
        f"cost ({unit}): {total} = {working} working + {spare} spare; {proof}",
    )
    if result.modes:
        modes = Counter(lightpath.mode for lightpath in result.lit)
        counts = (f"{modes[mode.name]} × {mode.name}" for mode in result.modes if modes[mode.name])
        regenerators = counted(cost.regenerators, "regenerator")
        equipment = f"transceivers for {flag.amount(cost.transceivers)} and {regenerators}"
        say(f"modes: {', '.join(counts)}", f"with {equipment}: {flag.amount(objective(result))}")
    elif result.reach or cost.regenerators:
        say(f"with {counted(cost.regenerators, 'regenerator')}: {flag.amount(objective(result))}")
    if circuits := Counter(name for segments in wholes for name in segments[0].circuits):
        say(f"circuits: {counted(len(circuits), 'id')}, {circuits.total()} one way in all")
    if result.idle_lightpaths:
        say(f"lit without traffic, because others need them: {some(lp.id for lp in result.idle_lightpaths)}")


def _export(network: Network, options: Options, target: Path) -> None:
    from cfp_controller.planner.intake import check_network
    from cfp_controller.planner.problem.preparation import prepare
    from cfp_controller.planner.schemes.cfp.ilp import export_ilp

    suffix = target.suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError("--export writes a file that ends in .lp or .mps", file=target)
    if options.has_reach or options.max_recovery or options.protect:
        raise InputError("the paper's ILP knows no reach, --max-recovery or --protect", place="--export")
    if limits := [name for name in LIMITS if options.given(name) and name != "no_conversion"]:
        raise InputError(f"the paper's ILP knows no {flag_of(limits[0])}", place="--export")
    check_network(network)
    if any(demand.terms != NO_TERMS for demand in network.demands):
        raise InputError(
            "the paper's ILP knows no classes of protection, pinned routes or latencies", place="--export"
        )
    write_atomically(
        target, export_ilp(prepare(network, options).problem, ".lp" if suffix == ".lp" else ".mps")
    )
    say(f"wrote {target}")
