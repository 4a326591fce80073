"""Regenerators for a plan whose routes are already chosen."""

from cfp_controller.planner.reach.loops import with_open_loops
from cfp_controller.planner.reach.placement import ReachError, add_regenerators, drop_regenerators
from cfp_controller.planner.reach.sites import RouteKey, routes_of, unchanged_routes

__all__ = [
    "ReachError",
    "RouteKey",
    "add_regenerators",
    "drop_regenerators",
    "routes_of",
    "unchanged_routes",
    "with_open_loops",
]
