"""The entry point: the one place where errors become messages and exit statuses."""

import io
import sys

from cfp_controller.cli.output import note
from cfp_controller.model.collector import collect_seldom
from cfp_controller.model.errors import CfpError, InputError


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # The terminal may lack a letter of some node's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None and sys.argv[1:2] == ["plan"]:
        collect_seldom()
    try:
        from cfp_controller.cli.commands import app

        app(arguments, prog_name="cfp")
    except KeyboardInterrupt:
        sys.exit(130)
    except CfpError as error:
        note(f"cfp: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
