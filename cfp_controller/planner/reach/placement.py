"""The fewest regenerators that bring every traced segment within reach.

A stretch of light that is too long needs a regenerator somewhere inside. That makes a hitting set, with a
set for each such stretch. Regenerators can change the compiler's backup paths, and GNPy can reject what the
sums allow, so the plan is traced again until no new stretch turns up.
"""

from collections.abc import Collection, Iterator

from cfp_controller import optics
from cfp_controller.model.errors import OutOfTimeError
from cfp_controller.model.plan import Plan
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.reach.hitting import hitting_set
from cfp_controller.planner.reach.sites import Path, Paths, RouteKey, Sites, segments

_SECONDS = 10.0
"""For the exact hitting sets, where no budget is given. They seldom need one."""


class ReachError(OutOfTimeError):
    """These routes need a regenerator where none may go. Other routes may need none."""


def add_regenerators(plan: Plan, budget: Budget | None = None, *, frozen: Collection[RouteKey] = ()) -> Plan:
    """The plan with its own regenerators and the fewest more that it needs. `frozen` routes get none.

    Channels need not be assigned yet, and `cost` is left as it is.
    """
    if not plan.reaches:
        return plan
    sites = Sites(plan, frozen)
    placement = _Placement(plan, sites, sites.present)
    return sites.plan_with(placement.settle(sites.present, budget or Budget.of(_SECONDS)))


def drop_regenerators(plan: Plan, budget: Budget | None = None, *, frozen: Collection[RouteKey] = ()) -> Plan:
    """The plan with the fewest regenerators that its traced paths need, moving one where that saves another.

    Those of `frozen` routes stay, and so do those that change the wavelength where nothing else may.
    """
    if not plan.reaches:
        return plan
    sites = Sites(plan, frozen)
    kept = sites.present & sites.frozen | (sites.converting if plan.options.keeps_wavelengths else set())
    if kept == sites.present:
        return plan
    budget = budget or Budget.of(_SECONDS)
    placement = _Placement(plan, sites, kept)
    placement.note_stretches(sites.paths(sites.present), kept)
    fewer = placement.solve(budget)
    if len(fewer) < len(sites.present):
        fewer = placement.settle(fewer, budget)
    if len(fewer) >= len(sites.present):
        return plan
    # The compiler may now choose another way on to a cycle, which a duct or a dead node could break.
    if plan.options.protect and sites.restored(fewer) < sites.restored(sites.present):
        return plan
    return sites.plan_with(fewer)


class _Placement:
    """The stretches known to be too long. The `kept` sites have a regenerator whatever the solution."""

    def __init__(self, plan: Plan, sites: Sites, kept: set[int]) -> None:
        self._plan, self._sites, self._kept = plan, sites, kept
        self._use = {
            mode: [reach.use[site.arc] for site in sites.all] for mode, reach in plan.reaches.items()
        }
        self._mixed: set[int] = set()
        """The sites that light of several modes passes. No one regenerator can serve them."""
        self._needs: set[frozenset[int]] = set()

    def settle(self, regenerators: set[int], budget: Budget) -> set[int]:
        while True:
            paths = self._sites.paths(regenerators)
            if not self.note_stretches(paths, regenerators) and not self._note_rejected(paths, regenerators):
                return regenerators
            regenerators = self.solve(budget)

    def solve(self, budget: Budget) -> set[int]:
        return self._kept | hitting_set(self._needs, budget, self._sites.present)

    def note_stretches(self, paths: Paths, regenerators: set[int]) -> bool:
        """Whether, with these regenerators, the sums put any path out of reach.

        Of such a path, all stretches are noted, since the next solution may move any regenerator not kept.
        """
        found, modes = False, dict[int, str | None]()
        self._mixed |= {s for path, mode in paths if mode for s in path if modes.setdefault(s, mode) != mode}
        for (path, mode), lightpath in paths.items():
            if not all(self._reaches(segment, mode) for segment in segments(path, regenerators)):
                found = True
                for segment in segments(path, self._kept):
                    for stretch in self._shortest_beyond_reach(segment, mode):
                        self._need(stretch, lightpath)
        return found

    def _note_rejected(self, paths: Paths, regenerators: set[int]) -> bool:
        """Whether GNPy rejects any segment. The recorded sums stand in where it is missing."""
        if not (by_mode := self._plan.optics_by_mode) or not optics.available():
            return False
        sites, found = self._sites.all, False
        for mode in dict.fromkeys(mode for _, mode in paths):
            arcs = {
                (segment, lightpath): tuple(sites[site].arc for site in segment)
                for (path, own), lightpath in paths.items()
                for segment in (segments(path, regenerators) if own == mode else ())
            }
            rejected = optics.judge(self._plan, by_mode[mode], arcs.values()).rejected
            found |= bool(rejected)
            for (segment, lightpath), its_arcs in arcs.items():
                if its_arcs in rejected:
                    self._need(segment, lightpath)
        return found

    def _reaches(self, segment: Path, mode: str | None) -> bool:
        return self._plan.reaches[mode].allows(sum(map(self._use[mode].__getitem__, segment)))

    def _shortest_beyond_reach(self, segment: Path, mode: str | None) -> Iterator[Path]:
        """The stretches that are too long, and would not be without their first hop or their last."""
        start = 0
        for end in range(1, len(segment) + 1):
            if not self._reaches(segment[start:end], mode):
                while not self._reaches(segment[start + 1 : end], mode):
                    start += 1
                yield segment[start:end]
                start += 1

    def _need(self, stretch: Path, lightpath: str) -> None:
        inside = frozenset(stretch[:-1]) - self._sites.frozen - self._sites.barred - self._mixed
        if inside and not self._plan.options.no_regenerators:
            self._needs.add(inside)
            return
        sites = [self._sites.all[site] for site in stretch]
        if len(stretch) == 1:
            why = f"the link {sites[0].arc[0]} is too long by itself"
        elif inside:
            why = (
                "--no-regenerators forbids the remedy; no transparent design was found, though one may exist"
            )
        elif set(stretch[:-1]) - self._sites.frozen:
            why = "no site on the way allows a regenerator for it"
        else:
            why = "a regenerator there would darken a route that --keep holds"
        nodes = " > ".join((sites[0].arc[1], *(site.node for site in sites)))
        raise ReachError(f"lightpath {lightpath} is out of reach along {nodes}, and {why}")
