"""What all the operator's commands share: how they reach the controller, and `--json`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from inspect import signature
from typing import TYPE_CHECKING, Annotated

import typer

from cfp_controller.cli.arguments import Json, flag_group
from cfp_controller.cli.output import say_json
from cfp_controller.cli.services import AllowPlaintext, ConfigFile, find_config
from cfp_controller.model.errors import CfpError
from cfp_controller.service.config import DEFAULT_ADDRESS, Config, read_config, split_addresses

if TYPE_CHECKING:
    from cfp_controller.rpc.operator_client import OperatorClient

Address = Annotated[
    str | None,
    typer.Option(
        "--controller",
        metavar="HOST:PORT[,...]",
        envvar="CFP_CONTROLLER",
        help="The controller, or several, of which any that answers leads to the active one; "
        f"else the configuration's, else {DEFAULT_ADDRESS}.",
    ),
]


@dataclass(frozen=True)
class Remote:
    """Each field is a flag of every command that is decorated with `operator_command`."""

    address: Address = None
    config: ConfigFile = None
    allow_plaintext: AllowPlaintext = False
    as_json: Json = False

    @contextmanager
    def connect(self) -> Iterator["OperatorClient"]:
        from cfp_controller.rpc.operator_client import OperatorClient
        from cfp_controller.rpc.security import configured_tls

        given = self.address and split_addresses(self.address, "--controller")
        config = read_config(path) if (path := find_config(self.config)) else Config()
        with OperatorClient(
            given or config.operator.controllers or config.controller.address,
            tls=configured_tls(config, config.operator, "operator"),
            allow_plaintext=self.allow_plaintext or config.allow_plaintext,
        ) as client:
            try:
                yield client
            except CfpError as error:
                if self.as_json:
                    say_json({"ok": False, "error": str(error)})
                raise


operator_command = flag_group("remote", signature(Remote).parameters.values(), Remote)
