"""The state of the search for trails: the arrays that the kernels work on, and what each field holds.

The search places *duplexes*: a lightpath with its reverse, on one working route and one backup route. So it
takes links and not arcs. A *layer* is a set of duplexes that fit on one frequency. Where wavelengths are
limited, the layers are those wavelengths.

A `cost` is a float, in units of a typical link. An `exact_cost` is the problem's integer, both ways.
"""

from dataclasses import fields
from typing import NamedTuple

from cfp_controller.planner.compiled.arrays import FLAG, INT, LONG, REAL, Array, record
from cfp_controller.planner.trails.parameters import Parameters

NO_ROUTE = 0
"""Route 0 is empty, and so stands in no backup's way."""

TUNING = record(**{field.name: LONG if field.type is int else REAL for field in fields(Parameters)})
RULES = record(
    regenerator_cost=REAL,  # For one direction; INFINITY where regenerators are not allowed.
    exact_regenerator_cost=LONG,
    shares=FLAG,  # Whether backups may share a link.
    unbranched=FLAG,  # Whether the links that they share must form trails.
    scarce=FLAG,  # Whether wavelengths are limited.
)
SCHEDULE = record(
    temperature=REAL,
    halted=FLAG,  # Set by another thread, to end the sweep under way.
)
TOTALS = record(
    energy=REAL,  # The change since the step began.
    exact_cost=LONG,
    regenerators=LONG,
    best_cost=LONG,
    random=LONG,
    stamp=LONG,  # Tells the marks of one path search from those of the last.
    unplaced=INT,  # The duplexes that have no layer.
    top=INT,  # No layer from here on has ever been used.
    removed=INT,  # The duplexes that this step has taken out.
)
ARC = record(
    cost=REAL,
    exact_cost=LONG,
    reach=REAL,  # The link's share of the reach, in its worse direction.
    delay=REAL,
    tail=INT,
    head=INT,
    word=INT,  # The link's place in a set of links.
    bit=LONG,
)
NODE = record(
    mark=LONG,  # The stamp of the last partial path that passed it.
    first=INT,  # Its range in `leaving`,
    last=INT,
    first_duplex=INT,  # and in `ending`.
    last_duplex=INT,
)
PAIR = record(
    alone=REAL,  # The least that a duplex has cost on an empty layer, or INFINITY.
    least=REAL,  # Its cheapest working route.
    penalty=REAL,  # What it costs to leave a duplex out. It grows while one is.
    source=INT,
    destination=INT,
    first_route=INT,
    last_route=INT,
)
ROUTE = record(
    cost=REAL,  # With its regenerators.
    exact_cost=LONG,
    regenerators=INT,
    time_left=REAL,  # The most ms that light may take over its backup.
)
LAYER = record(
    members=INT,
    stale=FLAG,  # Whether its row of `near` is out of date.
)
PLACE = record(
    pair=INT,
    layer=INT,  # NONE while it is unplaced.
    route=INT,
    hops=INT,  # Of its backup.
)
HOP = record(
    arc=INT,
    regenerated=FLAG,  # Whether the backup relies on regenerators at the arc's tail.
)
CELL = record(
    onward=INT,  # The arc that it is joined to at its head,
    turns="i2",  # and by how many backups.
    regenerators="i2",  # The backups that rely on a regenerator at its head.
    users="i2",  # The backups on its link, kept at the even arc.
)
LABEL = record(
    cost=REAL,
    least=REAL,  # That and a bound on what lies ahead.
    used=REAL,  # Of the reach, since the last regenerator.
    delay=REAL,
    arc=INT,
    parent=INT,
    regenerated=FLAG,
)
SETTLED = record(stamp=LONG, used=REAL, delay=REAL)


class State(NamedTuple):
    # One record each.
    tuning: Array
    rules: Array
    schedule: Array
    totals: Array

    # The network and the demands.
    arcs: Array
    nodes: Array
    leaving: Array
    ending: Array
    """The duplexes that end at each node."""
    distance: Array
    reach_ahead: Array
    """By two nodes: the cost of a cheapest route, and the least share of the reach that any takes."""
    pairs: Array
    routes: Array
    """The candidate working routes of each pair, cheapest first."""
    links_of: Array
    closed: Array
    """By route: the set of its links, and that of the links which its backup must keep off."""
    hitting: Array
    """By route: the failures that hit it. Empty without shared risks, since no cut hits two of a layer."""

    # The layers.
    layers: Array
    members: Array
    taken: Array
    """By layer: the links that are working or spare on it, or that lack that wavelength."""
    cells: Array
    """By layer and arc."""
    called_on: Array
    """By layer and link: the failures in which a backup needs it."""
    near: Array
    """By layer and node: the cost of a cheapest route to any of its spare links."""

    # The duplexes. One more row, the last, is for the best place found so far for the one being inserted.
    places: Array
    backups: Array
    best_places: Array
    best_backups: Array

    # Scratch.
    removed: Array
    old_places: Array
    old_backups: Array
    """The duplexes that the step has taken out, and where they were."""
    order: Array
    """For each of those, a number by which they are put back, the highest first."""
    labels: Array
    queue: Array
    settled: Array
    """By arc, and then by node."""
