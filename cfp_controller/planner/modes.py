"""The modes and the band of a plan on the flexible grid: from a file, from GNPy, or from the kept plan."""

import math
from collections.abc import Callable
from dataclasses import replace

from cfp_controller import optics
from cfp_controller.model.errors import InputError
from cfp_controller.model.modes import SLOT_GHZ, Band, Mode
from cfp_controller.model.network import Network
from cfp_controller.model.plan import Plan
from cfp_controller.model.reach import lengths
from cfp_controller.model.text import some
from cfp_controller.planner.problem.costs import usual_mode_cost


def with_modes(plan: Plan, network: Network, like: Plan | None, tell: Callable[[str], None]) -> Plan:
    """The plan with its modes, which are those of `like` if that is given, and with its band written out."""
    options = plan.options
    if options.transceiver:
        plan = _measured(replace(plan, line=optics.portable_line(network.line)), like, tell)
    else:
        from cfp_controller.formats.modes_file import read_modes

        lengths(plan.links, "--modes")
        modes = (
            like.modes
            if like
            else read_modes(options.modes or "", warn=lambda text: tell(f"warning: {text}"))
        )
        plan = replace(plan, modes=modes)
    band = plan.options.spectrum
    if wide := [mode.name for mode in plan.modes if mode.slots > band.slots]:
        if len(wide) == len(plan.modes):
            raise InputError(f"its {band.slots} slots are too few for any mode", place="--band")
        tell(f"warning: the band is too narrow for the modes {some(wide)}")
    if network.lightpath_count and not network.line_rate:
        tell(
            "warning: demands that count lightpaths have no rate, so each gets the cheapest mode that "
            "reaches. --line-rate gives them one"
        )
    modes = tuple(mode for mode in plan.modes if mode.name not in wide)
    return replace(plan, modes=modes, options=replace(plan.options, band=str(band)))


def _measured(plan: Plan, like: Plan | None, tell: Callable[[str], None]) -> Plan:
    """The band is at most that which the amplifiers pass, and GNPy has therefore measured."""
    options = plan.options
    tell(f"measuring the links with GNPy, for the modes of {options.transceiver}")
    cost = usual_mode_cost(plan.links, options.cost) if options.mode_cost is None else options.mode_cost
    modes: list[Mode] = []
    for own in optics.measure_modes(plan, options, list(like.optics_by_mode.values()) if like else ()):
        if not own.gbps:
            raise InputError(
                f"the mode {own.mode!r} has no bit_rate", file=options.equipment, place="--transceiver"
            )
        modes.append(Mode(own.mode, own.gbps, math.ceil(own.spacing_ghz / SLOT_GHZ - 1e-9), cost, optics=own))
    edges = [mode.optics.edges_thz for mode in modes if mode.optics]
    low, high = min(low for low, _ in edges), max(high for _, high in edges)
    asked = options.spectrum
    if options.band and not low <= asked.low_thz < asked.high_thz <= high:
        cause = f"{options.transceiver} and the amplifiers have only {Band(low, high)} THz in common"
        raise InputError(cause, place="--band")
    # A band outside the usual one, such as the L band, is taken whole.
    overlaps = low < asked.high_thz and asked.low_thz < high
    band = (
        Band.within(max(low, asked.low_thz), min(high, asked.high_thz))
        if overlaps
        else Band.within(low, high)
    )
    return replace(plan, modes=tuple(modes), options=replace(options, band=str(band)))
