"""What the compiler asks of a scheme, and the rule entries that several schemes share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from cfp_controller.model.plan import Lightpath
from cfp_controller.model.table import Client, Connection, Port, link_down, signal_lost
from cfp_controller.switching.ports import Entry, Layout


class Switching(ABC):
    """A scheme's rules. Its cross-connects at rest follow from the plan's routes alone."""

    bridges = True
    """Whether a source feeds its backup route at rest too."""

    @abstractmethod
    def entries(self, layout: Layout) -> Iterable[Entry]:
        """Whatever a faulty design leaves impossible is left out or left to collide, for the tracer."""


def on_loss_of(lightpath: Lightpath, connection: Connection) -> Iterator[Entry]:
    """The lightpath's destination makes the connection, wherever on the route the failure is."""
    node, links = lightpath.destination, lightpath.route.links
    yield node, link_down(links[-1]), connection
    if len(links) > 1:
        yield node, signal_lost(lightpath.id), connection


def receiving(lightpath: Lightpath, source: Port | None) -> Iterable[Entry]:
    """When the lightpath is lost, its destination listens to `source`, if it has that port."""
    return () if source is None else on_loss_of(lightpath, Connection(source, Client(lightpath.id)))
