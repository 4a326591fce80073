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
    """Each lightpath once: first those that have their reverse among them, and then the rest."""
    single: dict[tuple[tuple[str, ...], ...], list[Lightpath]] = defaultdict(list)
    for lightpath in lightpaths:
        nodes, links = lightpath.route.nodes, lightpath.route.links
        if waiting := single[nodes[::-1], links[::-1]]:
            yield Duplex(waiting.pop(0), lightpath)
        else:
            single[nodes, links].append(lightpath)
    yield from (Duplex(lightpath) for alike in single.values() for lightpath in alike)
