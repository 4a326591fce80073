"""The best design of one chain."""

from cfp_controller.planner.packing import has_channels
from cfp_controller.planner.problem import UNREACHABLE, Design, Problem
from cfp_controller.planner.problem.limits import has_wavelength_limits
from cfp_controller.planner.search.extraction import best_design
from cfp_controller.planner.search.state import State


class Best:
    """The kernels keep the cheapest state without violations, but give head-end lightpaths no wavelength.

    Where wavelengths are scarce and cannot be converted, such a state counts only once it has been coloured.
    If it cannot be, the kernels are made to forget it, so that they offer one as dear or dearer.
    """

    def __init__(self, problem: Problem, state: State) -> None:
        self._problem, self._state = problem, state
        head_end = bool(state.rules["head_end"][0])
        self._must_colour = head_end and problem.no_conversion and has_wavelength_limits(problem)
        self._coloured: Design | None = None
        self.uncoloured: Design | None = None
        """The last design that had room on every link, but could not be coloured."""
        self.cost = UNREACHABLE
        """Of channels and regenerators."""

    def update(self) -> None:
        """Call this whenever the kernels have run."""
        cost = int(self._state.totals["best_cost"][0])
        if self._must_colour and cost < self.cost and (design := best_design(self._problem, self._state)):
            if design == self.uncoloured or not has_channels(self._problem, design):
                self.uncoloured, self._state.totals["best_cost"] = design, self.cost
                return
            self._coloured = design
        self.cost = cost

    def design(self) -> Design | None:
        return self._coloured if self._must_colour else best_design(self._problem, self._state)
