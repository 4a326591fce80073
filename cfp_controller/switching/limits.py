"""A plan's reach and recovery time, as the compiler weighs them when it chooses among backup paths."""

from typing import NamedTuple, Self

from cfp_controller.model.plan import Lightpath, Plan, Route
from cfp_controller.model.reach import MS_PER_KM, SWITCHING_MS, lacking_regenerators
from cfp_controller.switching.end_to_end import Splits


class Step(NamedTuple):
    """One hop of a route."""

    share: float
    """Of the reach."""
    ms: float
    regenerated: bool
    """At its end."""


def is_in_time(recovery_ms: float, max_recovery: float | None) -> bool:
    """The slack absorbs binary rounding, as that of `Reach.allows` does."""
    return max_recovery is None or recovery_ms <= max_recovery * (1 + 1e-9)


class Limits:
    def __init__(self, plan: Plan) -> None:
        self._reaches = plan.reaches
        self._max_recovery = plan.options.max_recovery
        self._ms = {link.id: (link.km or 0.0) * MS_PER_KM for link in plan.links}
        self._splits = Splits(plan)
        self._steps: dict[tuple[Route, str | None], list[Step]] = {}

    @classmethod
    def of(cls, plan: Plan) -> Self | None:
        """`None` for a plan that has neither limit."""
        return cls(plan) if plan.reaches or plan.options.max_recovery else None

    def steps(self, route: Route, mode: str | None) -> list[Step]:
        """As light of this mode takes them."""
        if (steps := self._steps.get((route, mode))) is None:
            reach = self._reaches.get(mode)
            steps = self._steps[route, mode] = [
                Step(
                    reach.share(arc) if reach else 0.0,
                    self._ms[arc[0]],
                    target in route.regenerators,
                )
                for arc, target in zip(route.arcs, route.targets, strict=True)
            ]
        return steps

    def excess(self, lightpath: Lightpath, before: list[Step], after: list[Step]) -> int:
        """How badly a path, switched between these two parts, misses the limits: 0 when it meets both.

        Regenerators can still bring a path within reach, but nothing makes it faster, so time weighs more.
        """
        onward = (self._ms[link] for later in self._splits.after(lightpath) for link in later.route.links)
        late = not is_in_time(SWITCHING_MS + sum(step.ms for step in after) + sum(onward), self._max_recovery)
        steps = before + after
        regenerated = {hop for hop, step in enumerate(steps) if step.regenerated}
        return 3 * late + bool(lacking_regenerators((step.share for step in steps), regenerated))
