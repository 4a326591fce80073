"""What the planner has to know of a protection scheme."""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field

from cfp_controller.model.equipment import NEEDS
from cfp_controller.model.errors import InputError
from cfp_controller.model.failure import FailureKind
from cfp_controller.model.options import Method, Options
from cfp_controller.model.plan import Scheme
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Problem, Result

ROUTE_LIMITS = frozenset({"wavelengths", "no_conversion", "shortest_routes"})
CYCLE_LIMITS = frozenset({"max_cycle_cost", "max_cycles"})
"""A scheme without cycles honours these at no effort."""
BACKUP_ROUTE_LIMITS = (
    ROUTE_LIMITS
    | CYCLE_LIMITS
    | {need.option for need in NEEDS.values()}
    | {"reach", "no_regenerators", "max_recovery", "modes"}
)
"""Those of the schemes that give each lightpath a backup route, and so can run on plain equipment."""
CYCLE_EQUIPMENT_LIMITS = frozenset({"no_retuning", "no_closed_loops"})
"""What a cycle can do without, if it is on its lightpaths' wavelength and is opened afterwards."""


class UnsupportedError(InputError):
    """This scheme or method cannot do what was asked, though another may."""


@dataclass(frozen=True, kw_only=True)
class SchemePlanner:
    """Each scheme has one, as `SCHEME` in the `scheme.py` of its folder. What it does not list is refused."""

    solve: Callable[[Problem, Options, Budget], Result]
    """The best design found within the budget. The problem has at least one request."""
    bound: Callable[[Problem, Budget], int] = lambda problem, budget: problem.shortest_cost
    """A proven lower bound on capacity, for a problem that is not solved as a whole."""
    limits: Set[str]
    """The limits of `Options` that it honours. `reach` may be left to the regenerators added afterwards."""
    protects: tuple[FailureKind, ...] = ()
    """The failures that it can survive besides single links."""
    methods: tuple[Method, ...] = ()
    """The values of `--method` that it knows besides `auto`."""
    beyond_method: Mapping[Method, Set[str]] = field(default_factory=dict)
    """By method: those of `limits` that this method does not honour."""
    keeps_routes: bool = False
    """Whether `solve` honours the `route` of a request, where there are converters."""
    honours_terms: bool = False
    """Whether `solve` meets the `terms` of a request, and keeps regenerators off the `barred` nodes."""
    needs_search: Callable[[Problem, Options], bool] = lambda problem, options: False
    """Whether `solve` is the search, which does better on a large demand matrix if given it in parts."""
    better_with_reach: Scheme | None = None
    """A scheme to suggest when a reach is given."""
