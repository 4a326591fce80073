"""The state of the search for trails: the arrays that the kernels work on, and what each field holds.

The search places *duplexes*: a lightpath with its reverse, on one working route and one backup route. So it
takes links and not arcs. A *layer* is a set of duplexes that fit on one frequency. Where wavelengths are
limited, the layers are those wavelengths.

On the flexible grid a layer has the width of its members, and gets its place in the band afterwards. Where
the band is scarce, the layers are *positioned*: there is one for each width at each multiple of it, and a
link that one takes is blocked on those that overlap it. The fixed grid is the case of one mode, of width 1.

A `cost` is a float, in units of a typical link at a typical width.
An `exact_cost` is the problem's integer, both ways.
"""

from typing import NamedTuple

from cfp_controller.planner.compiled.arrays import FLAG, INT, LONG, REAL, Array, record

NO_ROUTE = 0
"""Route 0 is empty, and so stands in no backup's way."""

ROOT = 0
"""The label of the empty path, which costs nothing."""

RULES = record(
    shares=FLAG,  # Whether backups may share a link.
    unbranched=FLAG,  # Whether the links that they share must form trails.
    scarce=FLAG,  # Whether wavelengths or slots are limited.
    positioned=FLAG,
    bars_regenerators=FLAG,  # Whether some node allows none.
)
MODE = record(
    scale=REAL,  # Its width, as a multiple of the typical one.
    regenerator_cost=REAL,  # For one direction, before `scale`; INFINITY where they are not allowed.
    exact_regenerator_cost=LONG,
    token=LONG,  # n tokens add up to n times this only if all are this.
    slots=INT,
)
SCHEDULE = record(
    temperature=REAL,
    halted=FLAG,  # Set by another thread, to end the sweep under way.
)
TOTALS = record(
    energy=REAL,  # The change since the step began.
    exact_cost=LONG,
    exact_regenerator_cost=LONG,  # The part of that which is theirs.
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
    barred=FLAG,  # Whether it allows no regenerator.
)
PAIR = record(
    least=REAL,  # Its cheapest working route.
    penalty=REAL,  # What it costs to leave a duplex out. It grows while one is.
    source=INT,
    destination=INT,
    first_choice=INT,
    last_choice=INT,
)
CHOICE = record(  # A pair in one of the modes that it may have.
    alone=REAL,  # The least that a duplex has cost on an empty layer, or INFINITY.
    least=REAL,
    source=INT,
    destination=INT,
    mode=INT,
    first_route=INT,
    last_route=INT,
    has_backup=FLAG,
    shares=FLAG,
)
ROUTE = record(
    cost=REAL,  # With its regenerators and its transceivers.
    exact_cost=LONG,
    exact_regenerator_cost=LONG,
    choice=INT,
    first_link=INT,  # Its range in `route_links`.
    last_link=INT,
    time_left=REAL,  # The most ms that light may take over its backup.
)
LAYER = record(
    members=INT,
    slots=INT,
    first_slot=INT,  # Where it is positioned.
    first_overlap=INT,  # Its range in `overlaps`.
    last_overlap=INT,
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
    tokens=LONG,  # The sum over the modes of its `users`.
    onward=INT,  # The arc that it is joined to at its head,
    turns="i2",  # and by how many backups.
    regenerators="i2",  # The backups that rely on a regenerator at its head.
    blockers="i2",  # The overlapping layers that take its link, kept at the even arc.
    users="i2",  # The backups that share its link, kept at the even arc.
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
    """By two nodes: the cost of a cheapest route."""
    modes: Array
    reach: Array
    """By mode and arc: the link's share of the reach, in its worse direction."""
    reach_ahead: Array
    """By mode and two nodes: the least share that any route takes."""
    pairs: Array
    choices: Array
    routes: Array
    """The candidate working routes of each choice, cheapest first."""
    route_links: Array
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
    overlaps: Array
    """The layers of other widths that have a slot in common with each."""
    blocked: Array
    """By layer: the links that some of those take."""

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
