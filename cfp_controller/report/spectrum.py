"""What each fibre carries, and at which frequencies."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from cfp_controller.model.modes import Band
from cfp_controller.model.plan import Arc, Plan, named_routes
from cfp_controller.model.table import Grid
from cfp_controller.report.parts import ChannelUse, Holder


class Block(NamedTuple):
    """One channel of one fibre. On the fixed grid it takes one slot."""

    channel: int
    slots: int
    holder: Holder
    lightpaths: tuple[str, ...]
    """Those whose working route or backup route names it. A cycle's channel has none."""


class Frequency(NamedTuple):
    centre_thz: float
    width_ghz: float
    n: int | None
    m: int | None
    """Both are as in ITU-T G.694.1, and `None` for a fixed grid that is off its steps."""


def occupancy(plan: Plan, use: ChannelUse) -> Mapping[Arc, list[Block]]:
    """Each fibre's channels, from the lowest. Fibres come in the order of their links, `a` to `b` first."""
    fibres: dict[Arc, dict[int, Block]] = {(k.id, end): {} for k in plan.links for end in (k.a, k.b)}
    for kind, owner, route in named_routes(plan):
        users, slots = () if kind == "cycle" else (owner,), route.width
        for hop in zip(route.nodes, route.targets, route.links, route.channels, strict=False):
            source, _, link, channel = hop
            blocks = fibres[link, source]
            earlier = blocks[channel].lightpaths if channel in blocks else ()
            blocks[channel] = Block(channel, slots, use.holders[hop], earlier + users)
    return {arc: sorted(blocks.values()) for arc, blocks in fibres.items()}


@lru_cache(maxsize=4096)
def frequency_of(grid: Grid, channel: int, slots: int) -> Frequency:
    centre = round(grid.first_thz + (channel - 1 + (slots - 1) / 2) * grid.spacing_ghz / 1000, 6)
    width = slots * grid.spacing_ghz
    edges = Band(round(centre - width / 2000, 6), round(centre + width / 2000, 6))
    on_steps = Band.within(*edges) == edges
    return Frequency(centre, width, *(edges.n_and_m(1, edges.slots) if on_steps else (None, None)))
