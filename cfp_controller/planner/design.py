"""Plan a network from end to end, for `cfp plan` and for `design` in Python."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from inspect import signature
from typing import NamedTuple, ParamSpec, Protocol

from cfp_controller.model.network import Network
from cfp_controller.model.options import Options
from cfp_controller.model.plan import Plan, Scheme
from cfp_controller.planner.advice import warn_of_frequencies, warn_of_joints, warn_of_risks
from cfp_controller.planner.budget import Budget, stop_on_ctrl_c
from cfp_controller.planner.demands import check_demands
from cfp_controller.planner.intake import settled
from cfp_controller.planner.keeping import keeping
from cfp_controller.planner.pricing import priced
from cfp_controller.planner.problem import NO_PLAN, Problem
from cfp_controller.planner.problem.preparation import pose
from cfp_controller.planner.rates.backlog import backlogs_of
from cfp_controller.planner.rates.grooming import with_backlogs
from cfp_controller.planner.solving import solve
from cfp_controller.planner.timing import finishing_seconds
from cfp_controller.switching.verification import Verification, verify

_Keywords = ParamSpec("_Keywords")


class TracedPlan(NamedTuple):
    plan: Plan
    verification: Verification


def plan_network(
    network: Network,
    scheme: Scheme | None,
    options: Options,
    budget: Budget,
    keep: Plan | None = None,
    without: Iterable[str] = (),
) -> TracedPlan:
    """Pose the problem, solve it, price the plan, and trace it."""
    tell = budget.progress
    with stop_on_ctrl_c(budget):
        empty = settled(network, scheme, options, keep, without, tell)
        # What is kept may rely on the links to keep off: it stays lit, and is protected as far as it can be.
        check_demands(replace(empty, without=()) if keep else empty, network, tell)
        problem = (
            keeping(keep, empty, network, tell)
            if keep
            else pose(with_backlogs(empty, backlogs_of(network), network.line_rate))
        )
        warn_of_joints(problem.outline, tell)
        planning = budget.less(finishing_seconds(problem))
        plan, bound = solve(problem, planning.share(_solving_share(problem)), budget)
        plan = priced(problem, plan, planning.share(1.0, at_most=0.2 * options.time_limit), bound)
        verification = verify(plan)
        verification.require()
        warn_of_risks(plan, tell)
        if keep:
            warn_of_frequencies(problem.in_force, plan, tell)
    return TracedPlan(plan, verification)


def _solving_share(problem: Problem) -> float:
    """The rest of the time is for the bound, where no method proves one for the whole plan."""
    if problem.in_force is not NO_PLAN:
        return 0.85
    return 0.95 if problem.modes or problem.has_terms else 1.0


@dataclass(frozen=True, kw_only=True)
class _DesignKeywords(Options):
    """The keywords of `design`: every option, and what a plan does not record among its options."""

    scheme: Scheme | None = None
    keep: Plan | None = None
    without: Iterable[str] = ()
    progress: Callable[[str], None] | None = None


class _Design(Protocol[_Keywords]):
    def __call__(self, network: Network, *_: _Keywords.args, **keywords: _Keywords.kwargs) -> Plan: ...


def _design_taking(keywords_class: Callable[_Keywords, _DesignKeywords]) -> _Design[_Keywords]:
    """Type checkers and `help` see the fields of the class as the keywords of the function."""

    def design(network: Network, *none: _Keywords.args, **keywords: _Keywords.kwargs) -> Plan:
        """The cheapest plan found within `time_limit` seconds, traced under every failure to survive.

        The keywords are the flags of `cfp plan`. The scheme is CFP, or that of `keep`. Raises `NoDesignError`
        when it is proven that there is no plan, and `OutOfTimeError` when none was found.
        """
        given = keywords_class(*none, **keywords)
        options = Options(**{field.name: getattr(given, field.name) for field in fields(Options)})
        budget = Budget.of(options.time_limit, options.seed)
        budget = replace(budget, progress=given.progress or budget.progress)
        return plan_network(network, given.scheme, options, budget, given.keep, given.without).plan

    own = signature(design)
    parameters = [own.parameters["network"], *signature(keywords_class).parameters.values()]
    vars(design)["__signature__"] = own.replace(parameters=parameters)
    design.__qualname__ = "design"
    return design


design = _design_taking(_DesignKeywords)
