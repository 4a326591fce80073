"""The exact method: try every set of cycles that a bound does not rule out, and route over each."""

from cfp_controller.planner.bounds import cfp_bound
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Design, Problem, Result
from cfp_controller.planner.problem.limits import no_design, out_of_time
from cfp_controller.planner.schemes.cfp.exact.proof import Proof

__all__ = ["proof_in_sight", "solve_exact"]

# Beyond these no proof is in sight, and trying would only take memory.
_MOST_LIGHTPATHS = 400
_MOST_LINKS = 90


def proof_in_sight(problem: Problem) -> bool:
    return problem.lightpath_count <= _MOST_LIGHTPATHS and len(problem.links) <= _MOST_LINKS


def solve_exact(problem: Problem, budget: Budget, start: Design | None) -> Result:
    """The best design, which is `start` unless there is a cheaper one, and a bound that holds at any time."""
    best, bound = start, cfp_bound(problem, budget)
    if proof_in_sight(problem) and not budget.spent and (best is None or bound < best.cost(problem)):
        proof = Proof(problem, budget, start, bound)
        proof.run()
        best, bound = proof.best, proof.bound
        if best is None and bound > proof.ceiling:
            raise no_design(problem)
    if best is None:
        raise out_of_time("the exact method")
    return Result(best, bound)
