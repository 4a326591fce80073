"""The flags that `cfp plan` and `cfp compare` share, and how both read their input."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import Parameter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cfp_controller.cli.arguments import flag_group
from cfp_controller.cli.output import note
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Network
from cfp_controller.model.options import OPTIONS, Option, Options

if TYPE_CHECKING:
    from cfp_controller.planner.budget import Budget


Keep = Annotated[
    Path | None,
    typer.Option(
        metavar="PLAN", help="Leave this plan's lightpaths as they are, where they are still wanted."
    ),
]
Without = Annotated[
    list[str] | None, typer.Option(metavar="LINK", help="Keep off this link. May be repeated.")
]


def with_options(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command a flag for each named option, or else for all, in place of its parameter `options`."""
    flags = [_parameter(option) for option in OPTIONS if option.name in names or not names]
    return flag_group(
        "options", flags, lambda **given: Options(**{k: v for k, v in given.items() if v is not None})
    )


def _parameter(option: Option) -> Parameter:
    """Typer repeats a flag whose type is a list. `Options` checks the values."""
    kind, default = (list[str] | None, None) if option.default == () else (option.type, option.default)
    annotation = Annotated[kind, typer.Option(option.flag, metavar=option.metavar, help=option.help)]  # type: ignore[valid-type]
    return Parameter(option.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def load_network(
    source: str,
    demands: list[Path] | None,
    all_pairs: int | None,
    line_rate: float | None,
    columns: list[str] | None,
) -> Network:
    from cfp_controller import read_network

    roles: dict[str, list[str]] = {}
    for column in columns or ():
        role, _, header = column.partition("=")
        if not header.strip():
            raise InputError(
                f"expected ROLE=HEADER, such as km=Length, but found {column!r}", place="--column"
            )
        roles.setdefault(role.strip(), []).append(header)
    network = read_network(source, demands=demands, all_pairs=all_pairs, line_rate=line_rate, columns=roles)
    for warning in network.warnings:
        note(f"warning: {warning}")
    return network


def budget_from(started: float, options: Options) -> "Budget":
    from cfp_controller.planner.budget import Budget

    def progress(message: str) -> None:
        timed = not message.startswith(("warning:", "hint:"))
        note(f"{time.monotonic() - started:5.1f} s  {message}" if timed else message)

    return Budget(started + options.time_limit, options.seed, progress)


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """The planner knows no files, so name the network in what it finds wrong with it."""
    try:
        yield
    except InputError as error:
        if error.file is None and not (error.place or "").startswith("--"):
            error.file = source
        raise


def amount(value: float) -> str:
    return f"{value:.15g}"
