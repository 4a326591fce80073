"""Tell a path of light as parts, by whose channels it uses."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from cfp_controller.model.plan import Arc, Cycle, Plan, named_routes
from cfp_controller.model.schemes import TRAITS, Traits
from cfp_controller.model.trails import Trail, trails_of
from cfp_controller.switching.traces import Hop

Role = Literal["working", "stub", "cycle", "copy", "shared", "trail"]


def roles_of(traits: Traits) -> tuple[Role, ...]:
    """The parts that a scheme's backup paths can have. The last is its spare capacity."""
    if "backup" in traits.fields:
        return "working", "shared" if traits.signalled else "trail" if traits.shares_backups else "copy"
    return ("working", "stub", "cycle") if "stub_cycle" in traits.fields else ("working", "cycle")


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
        backup = roles_of(TRAITS[plan.scheme])[-1]
        self.holders: dict[tuple[Arc, int], Holder] = {}
        self._regenerated: dict[tuple[Arc, int], str] = {}
        self.trails = trails_of(plan)
        self.spare: Sequence[Cycle | Trail] = self.trails or plan.cycles
        """What is connected beforehand."""
        self.spare_role: Role = "trail" if backup == "trail" else "cycle"
        on_trail = {
            hop: t.id for t in self.trails for hop in zip(t.route.links, t.route.channels, strict=True)
        }
        for kind, owner, route in named_routes(plan):
            role = backup if kind == "backup" else kind
            for arc, channel, target in zip(route.arcs, route.channels, route.targets, strict=True):
                self.holders[arc, channel] = Holder(
                    role, on_trail[arc[0], channel] if role == "trail" else owner
                )
                if target in route.regenerators:
                    self._regenerated[arc, channel] = target
        self.load = Counter(link for (link, _), _ in self.holders)
        """Channels in use on each link, both ways together."""
        self.regenerators = Counter(self._regenerated.values())
        """How many stand at each node."""

    def parts(self, lightpath: str, hops: Iterable[Hop]) -> Iterator[Part]:
        def holder(hop: Hop) -> Holder:
            held = self.holders[(hop.link, hop.source), hop.channel]
            if held.role == "shared":
                return Holder("shared", lightpath)
            return Holder("stub", held.owner) if held.role == "working" and held.owner != lightpath else held

        for (role, owner), run in groupby(hops, holder):
            yield Part(role, owner, tuple((hop.link, hop.source) for hop in run))

    def regenerated_at(self, hops: Iterable[Hop]) -> list[str]:
        return [hop.target for hop in hops if ((hop.link, hop.source), hop.channel) in self._regenerated]
