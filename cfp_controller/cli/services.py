"""`cfp agent` and `cfp controller`."""

from pathlib import Path
from typing import Annotated

import typer

from cfp_controller.model.errors import InputError

DEFAULT_CONFIG = Path("cfp.toml")

ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        envvar="CFP_CONFIG",
        help=f"The configuration; else ./{DEFAULT_CONFIG}.",
    ),
]
AllowPlaintext = Annotated[
    bool, typer.Option("--allow-plaintext", help="Do without TLS beyond loopback too.")
]


def agent(
    node: Annotated[
        str, typer.Argument(metavar="NODE", help="Its name under [agents] in the configuration.")
    ],
    config: ConfigFile = None,
    allow_plaintext: AllowPlaintext = False,
) -> None:
    """Run the agent of one ROADM. It prints its address when ready, and logs JSON to standard error."""
    from cfp_controller.agent.server import running_agent
    from cfp_controller.service.process import run

    run(running_agent, _required(config), node, allow_plaintext=allow_plaintext)


def controller(config: ConfigFile = None, allow_plaintext: AllowPlaintext = False) -> None:
    """Run the controller. It prints its address when ready, and logs JSON to standard error."""
    from cfp_controller.control.serving.server import running_controller
    from cfp_controller.service.process import run

    run(running_controller, _required(config), allow_plaintext=allow_plaintext)


def find_config(given: Path | None) -> Path | None:
    return given or (DEFAULT_CONFIG if DEFAULT_CONFIG.exists() else None)


def _required(given: Path | None) -> Path:
    if path := find_config(given):
        return path
    example = Path(__file__).parent.parent / "examples" / "triangle.toml"
    raise InputError(
        f"there is no ./{DEFAULT_CONFIG}: name a configuration with --config. {example} is an example"
    )
