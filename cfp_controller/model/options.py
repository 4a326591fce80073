"""The planning options. Each is declared once, here: flags, keywords and the plan file's record follow."""

# ruff: noqa: RUF009  (`_option` returns a dataclass field)

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeVar, get_args

from cfp_controller.model.errors import InputError
from cfp_controller.model.failure import FailureKind
from cfp_controller.model.modes import SLOTS_A_WAVELENGTH, Band
from cfp_controller.model.network import Link

Method = Literal["auto", "exact", "search", "ilp"]
CostMetric = Literal["hops", "km", "file"]

_PLAIN = ("no_conversion", "no_loopback", "no_retuning", "duplex", "no_closed_loops")
"""The options of `equipment.NEEDS`, which imports this module. A test holds the two alike."""

_EXCLUSIVE = (
    ("reach", "transceiver"),
    ("regenerator_cost", "no_regenerators"),
    ("modes", "reach"),
    ("modes", "transceiver"),
    ("mode_cost", "mode"),
    ("band", "mode"),
    ("band", "reach"),
)
_DEPENDENT = (("mode", "transceiver"), ("equipment", "transceiver"), ("mode_cost", "transceiver"))

_T = TypeVar("_T")
_Check = Callable[[Any], Any]
"""Returns the value in its normal form, or raises `ValueError` with the cause."""


def _positive(value: float) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"must be a positive number, not {value}")
    return value


def _not_negative(value: float) -> float:
    if not 0 <= value < math.inf:
        raise ValueError(f"must be zero or more, not {value}")
    return value


def _one_of(choices: Any) -> _Check:
    def check(value: str) -> str:
        if value not in get_args(choices):
            raise ValueError(f"must be one of {', '.join(get_args(choices))}, not {value!r}")
        return value

    return check


def _failure_kinds(given: Any) -> tuple[FailureKind, ...]:
    """In a fixed order, and without single links, which every plan survives."""
    kinds = set(map(_one_of(FailureKind), [given] if isinstance(given, str) else given))
    return tuple(kind for kind in get_args(FailureKind) if kind in kinds and kind != "links")


def _ids(given: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(str, [given] if isinstance(given, str) else given)))


def _band(given: Any) -> str:
    return str(Band.parse(given if isinstance(given, str) else "-".join(map(str, given))))


def _option(
    default: _T,
    help: str,
    metavar: str | None = None,
    check: _Check | None = None,
    *,
    limit: bool = False,
    version: int = 1,
) -> _T:
    return field(
        default=default,
        metadata={"help": help, "metavar": metavar, "check": check, "limit": limit, "version": version},
    )


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the planner was asked for; the names are those of the flags of `cfp plan`."""

    method: Method = _option(
        "auto",
        "How CFP is planned: exact proves the optimum of small inputs, search scales to backbones, "
        "ilp is the paper's model, and auto picks one of the first two.",
        check=_one_of(Method),
    )
    cost: CostMetric = _option(
        "hops", "What a channel on a link costs: 1, its km, or its 'cost'.", check=_one_of(CostMetric)
    )
    time_limit: float = _option(
        60.0, "Wall time. Ctrl-C also keeps the best plan so far.", "SECONDS", _positive
    )
    seed: int = _option(0, "Seed of the search.", "N")
    iterations: int | None = _option(
        None, "Search for N sweeps and not by the clock, so that a seed gives one plan.", "N", _positive
    )
    wavelengths: int | None = _option(
        None, "Channels on each fibre; on the flexible grid, of 50 GHz.", "W", _positive, limit=True
    )
    max_cycle_cost: float | None = _option(
        None, "No cycle may cost more than this.", "C", _positive, limit=True
    )
    max_cycles: int | None = _option(None, "At most this many cycles.", "J", _positive, limit=True)
    no_conversion: bool = _option(False, "No ROADM changes the wavelength of a channel.", limit=True)
    shortest_routes: bool = _option(
        False, "Keep to cheapest working routes, and plan only spare capacity.", limit=True
    )
    allow_unprotected: bool = _option(
        False, "Accept the failures that no route can avoid, such as a bridge's, and protect all the rest."
    )
    keep_backhauls: bool = _option(
        False, "Take the partner's stub wherever that works, as the paper does, even if longer."
    )
    solver: str = _option("HiGHS", "The PuLP solver of --method ilp.", "NAME")
    reach: float | None = _option(
        None, "Light goes this far before it must be regenerated.", "KM", _positive, limit=True, version=2
    )
    transceiver: str | None = _option(
        None, "Take the reach from GNPy, for this transceiver of its library.", "NAME", version=2
    )
    mode: str | None = _option(
        None,
        "The mode of --transceiver. Only planning can do without: it then chooses among them all, on the "
        "flexible grid.",
        "NAME",
        version=2,
    )
    equipment: str | None = _option(
        None,
        "A GNPy equipment library, or transceivers to add to the default. [default: GNPy's eqpt_config.json]",
        "FILE",
        os.fspath,
        version=2,
    )
    regenerator_cost: float | None = _option(
        None,
        "What a regenerator costs, in the unit of --cost. "
        "[default: its mode's cost, or else ten average links]",
        "C",
        _not_negative,
        version=2,
    )
    no_regenerators: bool = _option(False, "Keep within reach without regenerators.", limit=True, version=2)
    max_recovery: float | None = _option(
        None, "No modelled recovery may take longer.", "MS", _positive, limit=True, version=2
    )
    protect: tuple[FailureKind, ...] = _option(
        (),
        "Survive these failures: links (always), risks (shared risk groups) or nodes. May be repeated.",
        "KIND",
        _failure_kinds,
        version=2,
    )
    drop: tuple[str, ...] = _option(
        (),
        "With --keep, remove this lightpath although it was ordered. May be repeated.",
        "ID",
        _ids,
        version=3,
    )
    no_loopback: bool = _option(
        False, "No ROADM sends a channel back on the link by which it came.", limit=True, version=3
    )
    no_retuning: bool = _option(
        False, "A transceiver keeps its frequency when its lightpath is switched.", limit=True, version=3
    )
    duplex: bool = _option(
        False,
        "The two directions of a two-way demand have one route and one frequency.",
        limit=True,
        version=3,
    )
    no_closed_loops: bool = _option(
        False, "No ring of cross-connects is closed without a regenerator on it.", limit=True, version=3
    )
    plain: bool = _option(
        False,
        "Plain ROADMs and transceivers: --no-conversion, --no-loopback, --no-retuning, --duplex and "
        "--no-closed-loops together.",
        version=3,
    )
    modes: str | None = _option(
        None,
        "Plan on the flexible grid, with the modes of this table: mode, gbps, ghz, km and cost.",
        "FILE",
        os.fspath,
        limit=True,
        version=3,
    )
    band: str | None = _option(
        None,
        f"The spectrum of the flexible grid, in THz. [default: {Band()}]",
        "FROM-TO",
        _band,
        version=3,
    )
    mode_cost: float | None = _option(
        None,
        "What a one-way lightpath costs in any mode of --transceiver, in the unit of --cost. "
        "[default: 50 GHz over ten average links]",
        "C",
        _not_negative,
        version=3,
    )

    def __post_init__(self) -> None:
        for name in _PLAIN if self.plain else ():
            object.__setattr__(self, name, True)
        for option in OPTIONS:
            if option.check and (value := getattr(self, option.name)) is not None:
                try:
                    object.__setattr__(self, option.name, option.check(value))
                except (ValueError, TypeError) as error:
                    raise InputError(str(error), place=option.flag) from None
        for one, other in _EXCLUSIVE:
            if self.given(one) and self.given(other):
                raise InputError(f"give either this or {flag_of(other)}, not both", place=flag_of(one))
        for one, other in _DEPENDENT:
            if self.given(one) and not self.given(other):
                raise InputError(f"it needs {flag_of(other)} too", place=flag_of(one))

    def given(self, name: str) -> bool:
        """Whether an option differs from its default."""
        return bool(getattr(self, name) != getattr(Options, name))

    def wavelengths_of(self, link: Link) -> int | None:
        """The lower of the link's own limit and `--wavelengths`."""
        return min(
            (limit for limit in (link.wavelengths, self.wavelengths) if limit is not None), default=None
        )

    def slots_of(self, link: Link) -> int | None:
        """How many each fibre of the link has. On the fixed grid a slot is a wavelength."""
        wavelengths = self.wavelengths_of(link)
        if not self.flexible:
            return wavelengths
        return min(
            self.spectrum.slots,
            SLOTS_A_WAVELENGTH * (self.spectrum.slots if wavelengths is None else wavelengths),
        )

    @property
    def flexible(self) -> bool:
        """Whether the plan is on the flexible grid, with a mode for each lightpath."""
        return self.modes is not None or (self.transceiver is not None and self.mode is None)

    @cached_property
    def spectrum(self) -> Band:
        """That of the flexible grid."""
        return Band.parse(self.band) if self.band else Band()

    @property
    def has_reach(self) -> bool:
        return self.reach is not None or self.transceiver is not None or self.modes is not None

    @property
    def has_regenerators(self) -> bool:
        """Whether a plan may come to need any, be they allowed or not."""
        return self.has_reach or self.no_closed_loops

    @property
    def keeps_wavelengths(self) -> bool:
        """Whether a lightpath and its protection are planned on one wavelength.

        That is more than --no-retuning asks for, since a converter could also spare a transceiver that.
        """
        return self.no_conversion or self.no_retuning

    @property
    def limits(self) -> list[str]:
        """The names of the limits in force. A transceiver counts as `reach`, and alone as `modes` too."""
        names = [option.name for option in OPTIONS if option.limit and self.given(option.name)]
        if not self.has_reach:
            return [name for name in names if name != "no_regenerators"]
        return list(dict.fromkeys([*names, *["modes"] * self.flexible, "reach"]))

    def flags(self, limits: Iterable[str]) -> list[str]:
        """Some of the `limits` as the user has asked for them."""
        asked = dict.fromkeys(_PLAIN if self.plain else (), "plain")
        if self.flexible:
            asked |= dict.fromkeys(("modes", "reach"), "modes" if self.modes else "transceiver")
        return list(dict.fromkeys(flag_of(asked.get(name, name)) for name in limits))


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


class Option(NamedTuple):
    """The declaration of one field of `Options`."""

    name: str
    type: Any
    default: Any
    help: str
    metavar: str | None
    check: _Check | None
    limit: bool
    """It rules designs out, so a scheme has to declare that it honours it."""
    version: int
    """The first version of the plan file that can hold it."""

    @property
    def flag(self) -> str:
        return flag_of(self.name)


OPTIONS = tuple(Option(each.name, each.type, each.default, **each.metadata) for each in fields(Options))
