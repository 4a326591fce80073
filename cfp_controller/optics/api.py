"""What the planner and the verifier ask of GNPy. Only these functions import it, and only when called."""

import json
import sys
from collections.abc import Iterable, Sequence
from functools import lru_cache
from importlib import import_module
from typing import TYPE_CHECKING, Protocol

from cfp_controller.model.errors import InputError, NoDesignError
from cfp_controller.model.network import Link
from cfp_controller.model.plan import Options
from cfp_controller.model.reach import Optics, Reach, lengths
from cfp_controller.optics.guard import blaming
from cfp_controller.optics.verdict import Segment, Verdict

if TYPE_CHECKING:
    from cfp_controller.optics.budget import Calibration
    from cfp_controller.optics.line import Line

_LONGEST_KM = 40_000
"""No mode comes near this, and GNPy would design a span for every 90 km of it."""
_LINE = "the network's line, with this equipment library"
_PLAIN_FIBRE = ". To plan on plain fibre instead, convert the network with `cfp inspect -o`"


class Fibres(Protocol):
    """A network or a plan."""

    @property
    def links(self) -> tuple[Link, ...]: ...
    @property
    def line(self) -> str | None: ...


def available() -> bool:
    """Whether GNPy is installed, in a release that we can use."""
    try:
        import_module("cfp_controller.optics.line")
    except ImportError:
        return False
    return True


def measure(network: Fibres, options: Options, *, refuse: bool = True, like: Optics | None = None) -> Optics:
    """The additive budget and the channel grid of the options' transceiver on this network.

    What the options do not name is taken from `like`. A link beyond reach is refused, if `refuse`.
    """
    _require_gnpy()
    transceiver = options.transceiver or (like and like.transceiver)
    mode = options.mode or (like and like.mode)
    if not transceiver or not mode:
        raise InputError("give both --transceiver and --mode, such as Voyager and 'mode 1'")
    if like and (transceiver, mode) == (like.transceiver, like.mode):
        library = like.equipment
    else:
        from cfp_controller.optics.equipment import record_library

        library = record_library(options.equipment, transceiver, mode)
    line, calibration = _calibrated(network.links, network.line, library, transceiver, mode)
    reach = Reach(dict(calibration.shares), 1.0, "share")
    if refuse:
        reach.require(network.links, f"{transceiver} in {mode!r}")
    return Optics(
        reach=reach,
        equipment=library,
        transceiver=transceiver,
        mode=mode,
        wavelengths=len(line.frequencies),
        first_thz=round(line.frequencies[0] / 1e12, 6),
        spacing_ghz=line.spacing / 1e9,
    )


def measure_modes(network: Fibres, options: Options, like: Sequence[Optics] = ()) -> list[Optics]:
    """`measure` for each mode of the options' transceiver, or else for each of those that are `like` it."""
    _require_gnpy()
    from cfp_controller.optics.equipment import mode_names

    if like:
        return [measure(network, Options(), refuse=False, like=each) for each in like]
    names = mode_names(options.equipment, options.transceiver or "")
    return [
        measure(
            network,
            Options(transceiver=options.transceiver, mode=name, equipment=options.equipment),
            refuse=False,
        )
        for name in names
    ]


def judge(network: Fibres, optics: Optics, segments: Iterable[Segment]) -> Verdict:
    """GNPy's verdict on these segments. It measures the links anew, and does not trust `optics.reach`."""
    _require_gnpy()
    from cfp_controller.optics.judgement import judge_segments

    measured = _calibrated(network.links, network.line, optics.equipment, optics.transceiver, optics.mode)
    with blaming(_LINE):
        return judge_segments(*measured, segments)


def margins(network: Fibres, optics: Optics, segments: Iterable[Segment]) -> dict[Segment, float]:
    """Each segment's margin in dB, as a `Verdict` means it. GNPy must be `available`."""
    from cfp_controller.optics.judgement import margins_of

    measured = _calibrated(network.links, network.line, optics.equipment, optics.transceiver, optics.mode)
    with blaming(_LINE):
        return margins_of(*measured, segments)


def portable_line(line: str | None) -> str | None:
    """`Network.line` as a plan keeps it: of a workbook only the elements, not the whole file."""
    if line is None:
        return None
    _require_gnpy()
    from cfp_controller.optics.topology import read_line

    with blaming(_LINE):
        return json.dumps(read_line(line), separators=(",", ":"))


@lru_cache(maxsize=32)
def _calibrated(
    links: tuple[Link, ...], brought: str | None, library: str, transceiver: str, mode: str
) -> tuple["Line", "Calibration"]:
    from cfp_controller.optics.budget import calibrate
    from cfp_controller.optics.line import Line

    if not links:
        raise InputError("there are no links")
    for (link, _), km in lengths(links, "--transceiver").items():
        if km > _LONGEST_KM:
            raise NoDesignError(f"link {link} is {km:g} km long, beyond the reach of any transceiver")
    with blaming(_LINE, remedy=_PLAIN_FIBRE) if brought else blaming("--equipment"):
        line = Line(links, brought, library, transceiver, mode)
        if not line.frequencies:
            raise InputError(
                "no channel of its band passes the amplifiers of every link", place="--transceiver"
            )
        return line, calibrate(line)


def _require_gnpy() -> None:
    if not available():
        remedy = (
            "which cannot be installed on Python 3.13 or later: use Python 3.12"
            if sys.version_info >= (3, 13)
            else "which is not installed: run `pip install gnpy`, or install our gnpy extra"
        )
        raise InputError(
            f"needs GNPy 3, {remedy}, or give the reach in km with --reach", place="--transceiver"
        )
