"""The routes of a plan file, checked against its links and against each other."""

from collections import defaultdict
from sys import intern

from cfp_controller.formats.plan_schema import RouteRecord
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Link
from cfp_controller.model.options import Options
from cfp_controller.model.plan import Route


class _Fibre:
    """One direction of a link, and who holds each of its slots."""

    def __init__(self, limit: int | None) -> None:
        self.limit = limit
        self.holders: dict[int, str] = {}
        self.shared: set[tuple[int, int]] = set()
        """The channel and the width of each shared route."""


class RouteReader:
    def __init__(self, links: tuple[Link, ...], options: Options) -> None:
        self._flexible = options.flexible
        self._between: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._fibres: dict[tuple[str, str, str], _Fibre] = {}
        self._channels: dict[int, int] = {}
        for link in links:
            for ends in ((link.a, link.b), (link.b, link.a)):
                self._between[ends].append(link.id)
                self._fibres[link.id, *ends] = _Fibre(options.slots_of(link))

    def route(
        self,
        record: RouteRecord,
        place: str,
        slots: int | None,
        *,
        closed: bool = False,
        shared: bool = False,
    ) -> Route:
        """It must have these `slots`. A `shared` route may be on the very channels of other shared routes."""
        if record.slots not in (None, slots):
            cause = f"its mode takes {slots}" if self._flexible else "the plan has no 'modes'"
            raise InputError(f"it has {record.slots} 'slots', but {cause}", place=place)
        width, noun = slots or 1, "slot" if self._flexible else "channel"
        # One object for each name and number makes every later step faster on a large plan.
        nodes = tuple(map(intern, record.nodes))
        channels = tuple(map(self._channels.setdefault, record.channels or (), record.channels or ()))
        if len(set(nodes)) < len(nodes):
            twice = next(node for i, node in enumerate(nodes) if node in nodes[:i])
            raise InputError(f"it visits node {twice!r} twice", place=place)
        targets = nodes[1:] + nodes[:1] if closed else nodes[1:]
        for key, given in (("links", record.links), ("channels", record.channels)):
            if given is not None and len(given) != len(targets):
                raise InputError(f"{key!r} must have {len(targets)} entries, one a hop", place=place)
        links = record.links or [self._only_link(u, v, place) for u, v in zip(nodes, targets, strict=False)]
        try:
            fibres = [self._fibres[hop] for hop in zip(links, nodes, targets, strict=False)]
        except KeyError as error:
            named, u, v = error.args[0]
            self._choices(u, v, place)
            raise InputError(f"{named!r} is not a link between {u!r} and {v!r}", place=place) from None
        if closed and links[0] == links[-1]:
            raise InputError(f"it uses link {links[0]!r} twice", place=place)
        for fibre, channel, link, node in zip(fibres, channels, links, nodes, strict=False):
            if fibre.limit is not None and (top := channel + width - 1) > fibre.limit:
                has = f"{fibre.limit} {'slots' if self._flexible else 'wavelengths'}"
                raise InputError(f"{noun} {top} of link {link!r} is beyond its {has}", place=place)
            if shared and (channel, width) in fibre.shared:
                continue
            for slot in range(channel, channel + width):
                if (holder := fibre.holders.setdefault(slot, place)) != place:
                    cause = f"{noun} {slot} of link {link!r} from node {node!r} is taken by {holder}"
                    raise InputError(cause, place=place)
            if shared:
                fibre.shared.add((channel, width))
        for i, node in enumerate(record.regenerators):
            if node not in targets:
                raise InputError(f"it does not arrive at node {node!r}, to be regenerated there", place=place)
            if node in record.regenerators[:i]:
                raise InputError(f"it has two regenerators at node {node!r}", place=place)
        return Route(nodes, tuple(map(intern, links)), channels, record.regenerators, slots)

    def _choices(self, u: str, v: str, place: str) -> list[str]:
        if not (choices := self._between.get((u, v))):
            raise InputError(f"no link joins {u!r} and {v!r}", place=place)
        return choices

    def _only_link(self, u: str, v: str, place: str) -> str:
        choices = self._choices(u, v, place)
        if len(choices) > 1:
            cause = f"{' and '.join(choices)} join {u!r} and {v!r}: say which in 'links'"
            raise InputError(cause, place=place)
        return choices[0]
