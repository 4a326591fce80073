"""Tell a path of light as parts, by whose channels it uses."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from cfp_controller.model.plan import Arc, Cycle, Lightpath, Plan, named_routes, slots_in_use
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.trails import Trail, trails_of
from cfp_controller.switching.traces import Hop

Role = Literal["working", "stub", "cycle", "copy", "shared", "trail"]


def backup_role(plan: Plan, lightpath: Lightpath | None = None) -> Role:
    """What the spare capacity of a plan is, or that of one of its lightpaths."""
    traits = TRAITS[plan.scheme]
    if "backup" not in traits.fields:
        return "cycle"
    if not traits.shares_backups or (lightpath and lightpath.terms.protection == "1+1"):
        return "copy"
    return "shared" if traits.signalled else "trail"


def roles_of(plan: Plan) -> list[Role]:
    """The parts that a plan's backup paths can have."""
    roles: list[Role] = ["working", "stub"] if "stub_cycle" in TRAITS[plan.scheme].fields else ["working"]
    return [*roles, *dict.fromkeys(backup_role(plan, lightpath) for lightpath in (None, *plan.lit))]


class Holder(NamedTuple):
    """What a channel is used as, and the lightpath or cycle that owns it."""

    role: Role
    owner: str


class Part(NamedTuple):
    """Consecutive hops of a backup path that have one holder."""

    role: Role
    owner: str
    arcs: tuple[Arc, ...]


class ChannelUse:
    """Who holds each channel of a plan that has its channels assigned."""

    def __init__(self, plan: Plan) -> None:
        self.holders: dict[tuple[str, str, str, int], Holder] = {}
        """By the fields of a `Hop`. A channel that signalled backups share has no owner."""
        self._regenerated: set[tuple[str, str, str, int]] = set()
        self._arcs: dict[tuple[str, str, str, int], Arc] = {}
        self.trails = trails_of(plan)
        self.spare: Sequence[Cycle | Trail] = self.trails or plan.cycles
        """What is connected beforehand."""
        self.spare_role: Role = "trail" if TRAITS[plan.scheme].has_trails else "cycle"
        self.load = slots_in_use(plan)
        """Slots in use on each link, both ways together. On the fixed grid a slot is a wavelength."""
        on_trail = {
            hop: t.id for t in self.trails for hop in zip(t.route.links, t.route.channels, strict=True)
        }
        lightpaths = {lightpath.id: lightpath for lightpath in plan.lit}
        for kind, owner, route in named_routes(plan):
            role = backup_role(plan, lightpaths[owner]) if kind == "backup" else kind
            if role == "trail":
                owner = on_trail[route.links[0], route.channels[0]]
            holder = Holder(role, "" if role == "shared" else owner)
            for hop in zip(route.nodes, route.targets, route.links, route.channels, strict=False):
                source, target, link, _ = hop
                self.holders[hop], self._arcs[hop] = holder, (link, source)
                if target in route.regenerators:
                    self._regenerated.add(hop)
        self.regenerators = Counter(target for _, target, _, _ in self._regenerated)
        """How many stand at each node."""

    def parts(self, lightpath: str, hops: Iterable[Hop]) -> Iterator[Part]:
        for (role, owner), run in groupby(hops, self.holders.__getitem__):
            borrowed = role == "working" and owner != lightpath
            arcs = tuple(map(self._arcs.__getitem__, run))
            yield Part("stub" if borrowed else role, owner or lightpath, arcs)

    def regenerated_at(self, hops: Iterable[Hop]) -> list[str]:
        return [hop.target for hop in hops if hop in self._regenerated] if self._regenerated else []
