"""The terms on which a circuit is ordered, and which its lightpaths must meet."""

from dataclasses import dataclass, replace
from typing import Literal

Protection = Literal["protected", "none", "1+1"]
"""As the plan's scheme does it; not at all; or by a second copy on spare capacity of its own."""


@dataclass(frozen=True, order=True)
class Terms:
    protection: Protection = "protected"
    route: tuple[str, ...] = ()
    """The nodes that the working route is pinned to, from the source to the destination."""
    links: tuple[str, ...] = ()
    """One for each hop of `route`, where the choice among parallel links is pinned too."""
    max_latency_ms: float | None = None
    """One way, over the working route and over every backup path."""

    def reversed(self) -> "Terms":
        """Those of the way back."""
        return replace(self, route=self.route[::-1], links=self.links[::-1]) if self.route else self

    def between(self, source: str, destination: str) -> "Terms":
        """Those of one segment of a lightpath that is split at cut nodes. The latency stays the whole's."""
        if not self.route:
            return self
        first, last = self.route.index(source), self.route.index(destination)
        return replace(self, route=self.route[first : last + 1], links=self.links[first:last])

    def allows_route(self, nodes: tuple[str, ...], links: tuple[str, ...]) -> bool:
        return self.route in ((), nodes) and self.links in ((), links)

    def allows_latency(self, ms: float) -> bool:
        """The slack absorbs binary rounding."""
        return self.max_latency_ms is None or ms <= self.max_latency_ms * (1 + 1e-9)


NO_TERMS = Terms()
