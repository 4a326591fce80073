"""The two directions of one connection, as one value."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cfp_controller.model.plan import Lightpath


class Duplex(NamedTuple):
    """A lightpath, and the one that runs back over the same links. A one-way lightpath has no `reverse`."""

    forward: Lightpath
    reverse: Lightpath | None = None

    @property
    def directions(self) -> list[Lightpath]:
        return [lightpath for lightpath in self if lightpath]

    @property
    def ids(self) -> list[str]:
        return [lightpath.id for lightpath in self.directions]


def paired(lightpaths: Iterable[Lightpath]) -> Iterator[Duplex]:
    """Each lightpath once: first those that have their reverse among them, and then the rest.

    A reverse has the same mode and class of protection. Of several, one on the same channels comes first.
    """
    listed = list(lightpaths)
    lit = {(lp.route.nodes, lp.route.links, lp.route.channels) for lp in listed}
    single: dict[tuple[tuple[object, ...], ...], list[Lightpath]] = defaultdict(list)
    for lightpath in listed:
        nodes, links, channels = lightpath.route.nodes, lightpath.route.links, lightpath.route.channels
        channels = channels if (nodes[::-1], links[::-1], channels[::-1]) in lit else ()
        kind = lightpath.mode, lightpath.terms.protection
        if waiting := single[nodes[::-1], links[::-1], channels[::-1], kind]:
            yield Duplex(waiting.pop(0), lightpath)
        else:
            single[nodes, links, channels, kind].append(lightpath)
    yield from (Duplex(lightpath) for alike in single.values() for lightpath in alike)
