"""The operator's commands for daily work and for recovery. Each is one call of the controller's API."""

from pathlib import Path
from typing import Annotated

import typer

from cfp_controller.cli import operate_output as show
from cfp_controller.cli.operate import DryRun
from cfp_controller.cli.output import say, say_json
from cfp_controller.cli.remote import Remote, operator_command
from cfp_controller.cli.services import find_config
from cfp_controller.formats.atomic import check_writable, write_atomically
from cfp_controller.model.errors import InputError
from cfp_controller.model.options import Options
from cfp_controller.model.text import counted
from cfp_controller.service.config import read_config

lightpath = typer.Typer(help="Add or remove one lightpath, and touch no other.", no_args_is_help=True)
maintenance = typer.Typer(help="Take a link out of service, or put it back.", no_args_is_help=True)

LinkId = Annotated[str, typer.Argument(metavar="LINK", help="Its id in the plan.")]
OnProtection = Annotated[bool, typer.Option("--force", help="Go ahead even while traffic is on protection.")]


@operator_command
def pull(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PLAN", help="Where to write it.")],
    *,
    remote: Remote,
) -> None:
    """Get the plan in force."""
    with remote.connect() as client:
        answer = client.pull()
        write_atomically(output, answer.plan)
    deployment = answer.deployment
    if remote.as_json:
        say_json({"ok": True, "file": str(output), "deployment": show.plain(deployment)})
    else:
        say(f"wrote {output}: deployment {deployment.id}, {counted(deployment.lightpaths, 'lightpath')}")


@lightpath.command()
@operator_command
def add(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="The node where it starts.")],
    destination: Annotated[str, typer.Argument(metavar="DESTINATION", help="The node where it ends.")],
    name: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="Its id, which makes the command safe to repeat.")
    ] = None,
    two_way: Annotated[bool, typer.Option("--two-way", help="Add its reverse too.")] = False,
    gbps: Annotated[
        float | None,
        typer.Option(
            metavar="RATE", help="The rate that it must carry. On the flexible grid that picks its mode."
        ),
    ] = None,
    dry_run: DryRun = False,
    force: OnProtection = False,
    *,
    remote: Remote,
) -> None:
    """Plan, trace and deploy one more lightpath. Exits 1 if there is no room."""
    if name == "":
        raise InputError("must not be empty", place="--id")
    with remote.connect() as client:
        answer = client.add_lightpath(
            source, destination, id=name, two_way=two_way, gbps=gbps, dry_run=dry_run, force=force
        )
    show.deployment(answer, remote.as_json)


@lightpath.command()
@operator_command
def remove(
    name: Annotated[str, typer.Argument(metavar="ID", help="As `cfp status --all` lists it.")],
    two_way: Annotated[bool, typer.Option("--two-way", help="Remove its other direction too.")] = False,
    dry_run: DryRun = False,
    force: OnProtection = False,
    *,
    remote: Remote,
) -> None:
    """Take a lightpath down, and free what no other needs."""
    with remote.connect() as client:
        show.deployment(
            client.remove_lightpath(name, two_way=two_way, dry_run=dry_run, force=force), remote.as_json
        )


@maintenance.command()
@operator_command
def start(link: LinkId, *, remote: Remote) -> None:
    """Move traffic off a link and keep it off. Exits 1 if that would lose any."""
    with remote.connect() as client:
        show.maintenance(client.start_maintenance(link), True, remote.as_json)


@maintenance.command()
@operator_command
def end(link: LinkId, *, remote: Remote) -> None:
    """Put a link back in service, and return its traffic to it."""
    with remote.connect() as client:
        show.maintenance(client.end_maintenance(link), False, remote.as_json)


@operator_command
def reprotect(dry_run: DryRun = False, *, remote: Remote) -> None:
    """After a cut, plan and deploy protection on the links that are left."""
    with remote.connect() as client:
        show.deployment(client.reprotect(dry_run=dry_run), remote.as_json)


@operator_command
def optimise(
    move: Annotated[
        bool,
        typer.Option("--move", help="Move working routes too, making before breaking where there is room."),
    ] = False,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to plan.")
    ] = Options.time_limit,
    dry_run: DryRun = False,
    *,
    remote: Remote,
) -> None:
    """Win back capacity by planning the protection again. Without --move, no frame is lost."""
    with remote.connect() as client:
        show.deployment(client.optimise(move=move, time_limit=time_limit, dry_run=dry_run), remote.as_json)


@operator_command
def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write the copy.")], *, remote: Remote
) -> None:
    """Copy the database of the running controller, with T-API's labels."""
    with remote.connect() as client:
        check_writable(file)
        path = find_config(remote.config)
        if path and file.resolve() == (read_config(path).state_dir / "controller.sqlite").resolve():
            raise InputError("this is the controller's own database: name another file", file=file)
        write_atomically(file, data := client.backup())
    if remote.as_json:
        say_json({"ok": True, "file": str(file), "bytes": len(data)})
    else:
        say(f"wrote {file}: {len(data):,} bytes")


@operator_command
def adopt(
    force: Annotated[
        bool, typer.Option("--force", help="Even if the agents disagree, or obey a higher election id.")
    ] = False,
    *,
    remote: Remote,
) -> None:
    """Take what the agents hold as the plan in force. It is for a lost or restored database."""
    with remote.connect() as client:
        show.deployment(client.adopt(force=force), remote.as_json)
