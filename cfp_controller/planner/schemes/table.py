"""The table of schemes: find one by its name, and check that it can do what is asked."""

from importlib import import_module

from cfp_controller.model.errors import InputError
from cfp_controller.model.options import Options, flag_of
from cfp_controller.model.plan import Scheme
from cfp_controller.model.text import some
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Design, Problem, Result
from cfp_controller.planner.replication import parts_of, solve_in_parts
from cfp_controller.planner.schemes.base import SchemePlanner, UnsupportedError
from cfp_controller.planner.schemes.feasibility import check_wavelengths

FOLDERS: dict[Scheme, str] = {
    "cfp": "cfp",
    "p-cycle": "p_cycle",
    "1+1": "one_plus_one",
    "fipp": "fipp",
    "hybrid": "hybrid",
    "sbpp": "sbpp",
    "pxt": "pxt",
}
"""In the order of `cfp compare`. Each is imported on first use, so a run loads only the solvers it needs."""


def planner_of(scheme: Scheme) -> SchemePlanner:
    if scheme not in FOLDERS:
        raise InputError(f"must be one of {', '.join(FOLDERS)}, not {scheme!r}", place="--scheme")
    planner: SchemePlanner = import_module(f"{__package__}.{FOLDERS[scheme]}.scheme").SCHEME
    return planner


def solve(problem: Problem, scheme: Scheme, options: Options, budget: Budget) -> Result:
    if not problem.requests:
        return Result(Design((), ()))
    check_wavelengths(problem)
    planner = planner_of(scheme)
    if not planner.needs_search(problem, options) or (parts := parts_of(problem))[0].copies == 1:
        return planner.solve(problem, options, budget)
    bound = planner.bound(problem, budget.share(0.1))
    design = solve_in_parts(
        problem, parts, lambda part, step: planner.solve(part, options, step).design, budget
    )
    return Result(design, bound)


def proven_bound(problem: Problem, scheme: Scheme, budget: Budget, *, any_stubs: bool = False) -> int:
    """A lower bound for a problem that is not solved as a whole.

    With `any_stubs` it holds even where lightpaths that are not among the requests lend theirs.
    """
    from cfp_controller.planner.bounds import bound_with_any_stubs

    if not problem.requests:
        return 0
    return (bound_with_any_stubs if any_stubs else planner_of(scheme).bound)(problem, budget)


def schemes_for(options: Options) -> list[Scheme]:
    """The schemes that honour all these limits and kinds of failure."""
    return [name for name in FOLDERS if not _unmet(planner_of(name), options)]


def check_supported(scheme: Scheme, options: Options) -> None:
    """Refuse a limit or a kind of failure that the scheme or its method would ignore."""
    planner = planner_of(scheme)
    if unmet := _unmet(planner, options):
        able = schemes_for(options)
        advice = f"use --scheme {' or '.join(able)}" if able else "no scheme can do all that"
        raise UnsupportedError(f"{scheme} cannot honour {some(unmet)}: {advice}", place="--scheme")
    beyond = planner.beyond_method.get(options.method, ())
    if unmet := options.flags(name for name in options.limits if name in beyond):
        cause = f"{options.method} cannot honour {some(unmet)}: use --method auto"
        raise UnsupportedError(cause, place="--method")


def _unmet(planner: SchemePlanner, options: Options) -> list[str]:
    limits = [
        options.flags([name])[0] if name == "modes" else flag_of(name)
        for name in options.limits
        if name not in planner.limits
    ]
    # Each width is planned by itself, so that nothing counts the cycles of all.
    if options.flexible and options.max_cycles and planner.keeps_routes:
        limits.append("--max-cycles on the flexible grid")
    return limits + [f"--protect {kind}" for kind in options.protect if kind not in planner.protects]
