"""Arguments that several commands share."""

from collections.abc import Callable, Collection
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan file, as `cfp plan` writes it.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for other programs.")]
KeepBackhauls = Annotated[
    bool,
    typer.Option(
        "--keep-backhauls",
        help="Take the partner's stub wherever that works, as the paper does, even if longer.",
    ),
]
NetworkSource = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK", help="A network file, example:smallnet, or topohub:sndlib/polska and the like."
    ),
]
Demands = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE", help="Take the demands or circuits from this list or matrix. Several add up."
    ),
]
AllPairs = Annotated[
    int | None,
    typer.Option(metavar="N", help="Replace the demands by N lightpaths for each ordered pair of nodes."),
]
LineRate = Annotated[
    float | None,
    typer.Option(metavar="GBPS", help="Gb/s of one lightpath: turns traffic into lightpaths, rounding up."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=HEADER",
        help="Say what a column holds, as in km='Route length'. May be repeated. The roles: source, "
        "destination, km, cost, wavelengths, risk, status, lightpaths, gbps, id, rate, quantity, "
        "bidirectional, protection, route, route_links, max_latency_ms, unit, node, lat, lon, regenerators, "
        "ignore.",
    ),
]

Command = Callable[..., None]


def flag_group(
    name: str, flags: Collection[Parameter], make: Callable[..., object]
) -> Callable[[Command], Command]:
    """Give a command these flags in place of its parameter `name`, which gets what `make` makes of them."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            group = make(**{flag.name: given.pop(flag.name) for flag in flags})
            command(**{name: group}, **given)

        parameters = [
            parameter.replace(kind=Parameter.KEYWORD_ONLY)
            for own in signature(command).parameters.values()
            for parameter in (flags if own.name == name else [own])
        ]
        vars(run)["__signature__"] = Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
