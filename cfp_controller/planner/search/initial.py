"""Lay a problem out in the search's arrays, as a state without any group."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cfp_controller.model.reach import SWITCHING_MS
from cfp_controller.planner.compiled.arrays import (
    BITS_A_WORD,
    LEAST_COST,
    ROUNDING,
    as_record,
    in_words,
    ranges,
    words_for,
)
from cfp_controller.planner.compiled.chance import seed_generator
from cfp_controller.planner.problem import UNREACHABLE, Problem, Request
from cfp_controller.planner.search import state as layout
from cfp_controller.planner.search.candidates import Candidates
from cfp_controller.planner.search.parameters import Parameters
from cfp_controller.planner.search.requests import RequestTables
from cfp_controller.planner.search.start import lay_out_start
from cfp_controller.planner.search.state import FREE, INFINITY, NO_REQUEST, NONE, State

_MOST_CELLS = 10_000_000


class Modes(NamedTuple):
    """The ways in which a lightpath may be switched."""

    cfp: bool
    head_end: bool


def new_state(
    problem: Problem,
    modes: Modes,
    candidates: Mapping[Request, Candidates],
    parameters: Parameters,
    seed: int,
) -> State:
    size, arc_count = len(problem.nodes), len(problem.cost)
    groups = min(problem.lightpath_count + 8, max(64, _MOST_CELLS // arc_count))
    wavelengths = None if modes.head_end else _binding_wavelengths(problem, groups)
    if wavelengths:  # Any layer may come to hold more than its share.
        groups = wavelengths * (2 + 2 * groups // wavelengths)
    failures, unit = problem.failures, problem.typical_cost
    tables = RequestTables(problem, candidates)
    words = words_for(len(failures.all)) if modes.head_end else 0
    slots = min(2 * arc_count, problem.lightpath_count + 8) if modes.head_end else 0
    state = State(
        tuning=as_record(parameters),
        rules=np.zeros(1, layout.RULES),
        schedule=np.zeros(1, layout.SCHEDULE),
        totals=np.zeros(1, layout.TOTALS),
        arcs=np.zeros(arc_count, layout.ARC),
        nodes=np.zeros(size, layout.NODE),
        leaving=np.array([arc for arcs in problem.leaving for arc in arcs], np.int32),
        distance=np.array(problem.distance) / unit,
        exact_distance=np.array(problem.distance, np.int64),
        requests=tables.requests,
        free_request=np.full((size, size), NO_REQUEST, np.int32),
        pinned_over=np.array([number for over in tables.pinned_over for number in over], np.int32),
        missing=np.arange(1, len(tables.requests), dtype=np.int32),
        routes=tables.routes,
        route_arcs=np.array(tables.route_arcs, np.int32),
        matchings=np.zeros(tables.matchings, layout.MATCHING),
        arc_failures=in_words([failures.of_link[arc >> 1] for arc in range(arc_count)], words),
        to_survive=in_words(tables.to_survive, words),
        excused=in_words(tables.excused, words),
        groups=np.zeros(groups, layout.GROUP),
        active=np.arange(groups, dtype=np.int32),
        cells=np.full((groups, arc_count), FREE, layout.CELL),
        regenerated=np.zeros((groups, arc_count), bool),
        exits=np.full((groups, size), NONE, np.int32),
        busy=np.zeros((wavelengths or groups, arc_count), np.int16),
        members=np.zeros((groups, slots), layout.MEMBER),
        claimed=np.zeros((groups, size, words), np.int64),
        broken=np.zeros((groups, size, words), np.int64),
        cfp_links=np.zeros((groups, words), np.int64),
        best_groups=np.zeros(groups, layout.GROUP),
        best_cells=np.zeros((groups, arc_count), layout.CELL),
        best_regenerated=np.zeros((groups, arc_count), bool),
        best_members=np.zeros((groups, slots), layout.MEMBER),
        log=np.zeros(64 * (arc_count + size) + 16 * size * parameters.partner_tries, layout.CHANGE),
        labels=np.zeros((2, size), layout.LABEL),
        reached=np.zeros((2, size), np.int32),
        reached_count=np.zeros(2, np.int32),
        queue=np.zeros(size + 2, np.int32),
        path=np.zeros(2 * size + 2, np.int32),
        detour=np.zeros(size + 1, np.int32),
        unusable=np.zeros(words, np.int64),
        sources=np.zeros(size, np.int32),
        choices=np.zeros(min(3 * size * size, 4096), layout.CHOICE),
    )
    _set_network(state, problem, unit)
    _set_rules(state, problem, modes, unit)
    _set_demands(state, problem, tables, parameters)
    state.cells["request"] = NO_REQUEST
    state.totals["best_cost"] = UNREACHABLE
    seed_generator(state, seed)
    state.labels["cost"] = INFINITY
    state.groups["active_index"] = state.active
    state.groups["layer"] = state.active % len(state.busy)
    # A wavelength that a link does not have is busy for good.
    state.busy[:] = (np.arange(len(state.busy))[:, None] if wavelengths else 0) >= state.arcs["capacity"]
    if problem.start:
        lay_out_start(state, problem, problem.start, tables)
    return state


def _binding_wavelengths(problem: Problem, groups: int) -> int | None:
    """How many wavelengths the groups must be fitted on as they are made, if that can bind at all."""
    limits = [limit for limit in problem.capacity if limit is not None and limit < groups]
    if not problem.no_conversion or not limits:
        return None
    return max(1, *limits) if len(limits) == len(problem.capacity) else groups


def _set_network(state: State, problem: Problem, unit: float) -> None:
    arcs, links = state.arcs, np.arange(len(problem.cost)) >> 1
    arcs["tail"], arcs["head"], arcs["exact_cost"] = problem.tail, problem.head, problem.cost
    arcs["cost"] = arcs["penalised_cost"] = np.maximum(arcs["exact_cost"] / unit, LEAST_COST)
    arcs["capacity"] = [2**30 if limit is None else min(limit, 2**30) for limit in problem.capacity]
    arcs["link_word"], arcs["link_bit"] = links // BITS_A_WORD, 1 << links % BITS_A_WORD
    shared = [link for risk in problem.shared_risks if len(risk.links) > 1 for link in risk.links]
    arcs["shares_risk"] = np.isin(links, shared)
    if problem.reach is not None:
        arcs["reach"] = np.array(problem.reach) / (1 + ROUNDING)
    if problem.max_recovery_ms is not None:
        arcs["delay"] = problem.delay_ms
    state.nodes["first"], state.nodes["last"] = ranges([len(leaving) for leaving in problem.leaving])


def _set_rules(state: State, problem: Problem, modes: Modes, unit: float) -> None:
    rules, groups = state.rules, len(state.groups)
    rules["max_cycle_cost"] = (
        UNREACHABLE if problem.max_cycle_cost is None else min(problem.max_cycle_cost, UNREACHABLE)
    )
    rules["max_groups"] = groups if problem.max_cycles is None else min(groups, problem.max_cycles)
    rules["shortest_routes"], rules["partners"] = problem.shortest_routes, problem.partners
    rules["cfp"], rules["head_end"] = modes.cfp and not state.arcs["shares_risk"].all(), modes.head_end
    rules["no_retuning"] = problem.no_retuning
    rules["free_routes"] = not all(request.route for request in problem.requests)
    rules["limited"] = problem.reach is not None or problem.max_recovery_ms is not None
    rules["regenerator_cost"] = rules["max_delay"] = INFINITY
    if problem.reach is not None and problem.regenerator_cost is not None:
        # Even a free regenerator must cost something, or they would stand everywhere.
        rules["regenerator_cost"] = max(problem.regenerator_cost / unit, 100 * LEAST_COST)
        rules["exact_regenerator_cost"] = problem.regenerator_cost
    if problem.max_recovery_ms is not None:
        rules["max_delay"] = problem.max_recovery_ms - SWITCHING_MS + ROUNDING


def _set_demands(state: State, problem: Problem, tables: RequestTables, parameters: Parameters) -> None:
    requests = state.requests
    requests["reward"] = -INFINITY
    requests["multiplier"] = parameters.first_multiplier * requests["distance"]
    requests["missing_index"][1:] = np.arange(len(state.missing))
    for (ends, route), number in tables.numbers.items():
        if not route:
            state.free_request[ends] = number
    by_source = np.bincount(requests["source"][1:], minlength=len(state.nodes))
    state.nodes["first_request"], state.nodes["last_request"] = ranges(by_source, first=1)
    state.arcs["first_pinned"], state.arcs["last_pinned"] = ranges(list(map(len, tables.pinned_over)))
    state.totals["violations"], state.totals["missing"] = problem.lightpath_count, len(state.missing)
