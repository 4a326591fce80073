"""The search's state: the arrays that the kernels work on, and what each field holds.

A *group* is a cycle with the lightpaths that it protects, none of them lent. Every group is valid between
moves. What may be wrong is the whole: a request can have too few lightpaths or too many, an arc too many
channels, and a head-end lightpath can lack its reverse. Those are the *violations*, and a state without
any is a design.

A `cost` is a float, in units of a typical link. An `exact_cost` is the problem's integer.
"""

from typing import NamedTuple

from cfp_controller.planner.compiled.arrays import FLAG, INT, LONG, REAL, record
from cfp_controller.planner.compiled.arrays import INFINITY as INFINITY
from cfp_controller.planner.compiled.arrays import NONE as NONE
from cfp_controller.planner.compiled.arrays import Array as Array

LONG_ROUTE = 4.0
"""In typical links. What is tuned for shorter routes grows in proportion beyond this."""

NO_REQUEST = 0
"""Request 0 stands for every pair of nodes without one. It has no demand, and a reward of minus infinity."""

NO_MATCHING = 0
"""Matchings 0 and 1 are those of the routes that bring their own reverse. They never change."""

# A cell's owner is one of these, or else the first arc of the CFP lightpath that is on it.
FREE = -1
CYCLE = -2

# The kinds of change in the log.
CELL_CHANGED, REGENERATOR_TOGGLED, MEMBER_ADDED, MEMBER_REMOVED = range(4)

# The ways to insert a lightpath: switched as in CFP, the same together with its reverse, or at its head end.
ALONE, TWIN, HEAD_END = range(3)

# Path searches run with the arcs or against them.
FORWARD, BACKWARD = range(2)


RULES = record(
    regenerator_cost=REAL,  # INFINITY where regenerators are not allowed.
    exact_regenerator_cost=LONG,
    max_delay=REAL,  # The ms that are left of the recovery time after switching.
    max_cycle_cost=LONG,
    max_groups=INT,
    shortest_routes=FLAG,
    partners=FLAG,  # Whether a CFP lightpath may leave its cycle.
    cfp=FLAG,  # Whether lightpaths may be switched as in CFP.
    head_end=FLAG,  # Whether they may be switched at the head end.
    no_retuning=FLAG,  # Whether a head-end lightpath is on its cycle's wavelength, and so needs free arcs.
    free_routes=FLAG,  # Whether the search chooses the route of any request.
    limited=FLAG,  # Whether there is a limit on reach or on recovery time.
)
SCHEDULE = record(
    temperature=REAL,
    penalty_weight=REAL,
    surplus_factor=REAL,
    most_loss=REAL,  # A move that has lost more energy than this is given up before the refilling.
    step=REAL,  # Of the subgradient method.
    turnover=REAL,  # Multiplies the rates at which groups are born and dissolved.
    closing=FLAG,  # The anneal is over, and the last violations are being removed.
    halted=FLAG,  # Set by another thread, to end the sweep under way.
)
TOTALS = record(
    energy=REAL,  # The change since the move began.
    exact_cost=LONG,  # Channels and regenerators.
    best_cost=LONG,
    random=LONG,  # The random generator's state.
    violations=INT,
    logged=INT,  # The entries of `log` in use.
    missing=INT,  # The entries of `missing` in use.
    active=INT,  # The groups that have a cycle.
    best_groups=INT,
    starting_groups=INT,  # Those of a design to start from, which wait in the arrays of the best.
)
ARC = record(
    cost=REAL,
    multiplier=REAL,  # The Lagrange multiplier of its capacity.
    penalised_cost=REAL,  # What one more channel adds to the energy.
    reach=REAL,  # Its share of the reach.
    delay=REAL,
    exact_cost=LONG,
    link_bit=LONG,  # Its link's bit in a set of failures,
    link_word=INT,  # and the word that has it.
    tail=INT,
    head=INT,
    load=INT,
    capacity=INT,
    first_pinned=INT,  # The requests `pinned_over[first_pinned:last_pinned]` are pinned to routes over it.
    last_pinned=INT,
    shares_risk=FLAG,  # It can fail together with another link, so it takes no CFP lightpath.
    marked=FLAG,  # Scratch for opening a cycle.
)
NODE = record(
    first=INT,  # The arcs `leaving[first:last]` leave it.
    last=INT,
    first_request=INT,  # It is the source of `requests[first_request:last_request]`.
    last_request=INT,
    wanted=INT,  # Its requests whose reward is above their distance.
    mark=INT,  # Scratch for reshaping a cycle.
    position=INT,  # Scratch: the hops along a cycle from some node.
    target=INT,  # Scratch for refilling: where a search from here need lead, or NONE for anywhere,
    limit=REAL,  # and the cost beyond which no route from here can gain.
)
REQUEST = record(
    distance=REAL,  # The cost of its cheapest route, or of the one that it is pinned to.
    reward=REAL,  # What one more lightpath takes off the energy.
    multiplier=REAL,  # The Lagrange multiplier of its demand.
    source=INT,
    destination=INT,
    demand=INT,
    served=INT,
    missing_index=INT,  # Its place in `missing`, while it has one.
    reverse=INT,  # The request that the reverse of its lightpath would serve.
    first_route=INT,  # Its candidates are `routes[first_route:last_route]`.
    last_route=INT,
    first_arc=INT,  # The cycle `route_arcs[first_arc:last_arc]` can protect one of them.
    last_arc=INT,
    pinned=FLAG,  # It must keep to the arcs of its first candidate.
)
ROUTE = record(
    cost=REAL,  # With its regenerators, and its idle reverse.
    regenerator_cost=REAL,
    source_delay=REAL,  # The most ms until the source hears of a cut.
    exact_regenerator_cost=LONG,
    request=INT,
    reverse_request=INT,  # The one that a lightpath on its reverse would serve.
    source=INT,
    destination=INT,
    first_arc=INT,  # It runs over `route_arcs[first_arc:last_arc]`.
    last_arc=INT,
    matching=INT,  # Shared by all routes over the same arcs. That of their reverse is `matching ^ 1`.
    idle_reverse=FLAG,  # A member on it lights its own reverse, which carries no traffic.
)
MATCHING = record(
    multiplier=REAL,  # The Lagrange multiplier of `unmatched <= 0`.
    unmatched=INT,  # The head-end lightpaths on a path, less all the lightpaths on its reverse.
)
GROUP = record(
    cycle_cost=LONG,
    hops=INT,  # Of its cycle.
    members=INT,  # Its head-end lightpaths.
    layer=INT,
    active_index=INT,  # Its place in `active`.
)
CELL = record(
    owner=INT,
    next_arc=INT,  # Of the CFP lightpath on it,
    destination=INT,  # where that ends,
    request=INT,  # which request it serves,
    route=INT,  # and which candidate its route is, if any.
)
MEMBER = record(
    route=INT,
    last_stop=INT,  # The node of the cycle before its destination.
)
CHANGE = record(
    kind=INT,
    group=INT,
    index=INT,  # An arc, or a place in `members`.
    owner=INT,  # The fields of the cell or the member, as they were.
    next_arc=INT,
    request=INT,
    route=INT,
)
LABEL = record(
    cost=REAL,
    via=INT,  # The arc by which the node was reached.
    queued=FLAG,
    strays=FLAG,  # Whether the way there leaves the cycle.
)
CHOICE = record(score=REAL, request=INT, way=INT)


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
    distance: Array
    """By source and destination: the cost of a cheapest route."""
    exact_distance: Array
    requests: Array
    """In the order of their sources."""
    free_request: Array
    """By source and destination: the request that may take any route."""
    pinned_over: Array
    missing: Array
    """The requests that lack a lightpath."""

    # The routes of head-end and pinned lightpaths. A set of failures is a row of words, with a bit each.
    routes: Array
    route_arcs: Array
    matchings: Array
    arc_failures: Array
    """By arc: the failures that cut it."""
    to_survive: Array
    """By route: the failures that cut it and leave its ends connected."""
    excused: Array
    """By route: the failures that separate its ends. It is lost, but its living ends still switch."""

    # The groups.
    groups: Array
    active: Array
    """A permutation of the groups, those with a cycle first."""
    cells: Array
    """By group and arc: the group's own channel on that arc."""
    regenerated: Array
    """By group and arc: whether that channel ends in a regenerator."""
    exits: Array
    """By group and node: the arc on which the cycle leaves the node, or NONE."""
    busy: Array
    """By layer and arc: what keeps a cycle or a CFP lightpath off it. Groups on one wavelength share a
    layer; where wavelengths cannot bind, each has its own."""
    members: Array
    """By group: its head-end lightpaths."""
    claimed: Array
    """By group and node: the failures in which a member needs the cycle's arc out of that node."""
    broken: Array
    """Likewise: the failures in which that arc is of no use, because a member that need not survive them
    still switches one of its ports."""
    cfp_links: Array
    """By group: the links that its CFP lightpaths cross. When one is cut, they may need the whole cycle."""

    # The best design so far, with its groups numbered from 0.
    best_groups: Array
    best_cells: Array
    best_regenerated: Array
    best_members: Array

    # Scratch.
    log: Array
    """The changes since the move began, for undoing it."""
    labels: Array
    """By direction of search and node."""
    reached: Array
    """By direction: the nodes that have a label; `reached_count` tells how many."""
    reached_count: Array
    queue: Array
    path: Array
    """The arcs of the route under construction."""
    detour: Array
    """The arcs of a cycle's new stretch."""
    unusable: Array
    """The failures in which the stretch under consideration is cut or taken."""
    sources: Array
    """The nodes from which a lightpath might be added to a group."""
    choices: Array
    """The lightpaths that could be added to a group."""
