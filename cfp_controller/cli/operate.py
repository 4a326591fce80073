"""The operator's commands. Each is one call of the controller's API."""

from contextlib import suppress
from typing import Annotated

import typer

from cfp_controller.cli import operate_output as show
from cfp_controller.cli.arguments import PlanFile
from cfp_controller.cli.remote import Remote, operator_command


def _an_id(number: int | None) -> int | None:
    if number is not None and number >= 2**63:
        raise typer.BadParameter("no id is that large")
    return number


DryRun = Annotated[
    bool,
    typer.Option("--dry-run", help="Change nothing: show the difference, and the lightpaths it would hit."),
]
Force = Annotated[
    bool,
    typer.Option(
        "--force",
        help="Go ahead even if traffic is on protection, an agent is unreachable, or orders or later "
        "changes are lost.",
    ),
]


@operator_command
def deploy(plan_file: PlanFile, dry_run: DryRun = False, force: Force = False, *, remote: Remote) -> None:
    """Put a plan in force on every agent, or on none. Exits 1 if it is refused."""
    from cfp_controller.formats.plan_file import format_plan, read_plan

    text = format_plan(read_plan(plan_file))
    with remote.connect() as client:
        show.deployment(client.deploy(text, dry_run=dry_run, force=force), remote.as_json)


@operator_command
def rollback(
    deployment: Annotated[
        int | None,
        typer.Argument(
            metavar="DEPLOYMENT",
            min=1,
            callback=_an_id,
            help="Its number in `cfp history`; else the plan before this one.",
        ),
    ] = None,
    dry_run: DryRun = False,
    force: Force = False,
    *,
    remote: Remote,
) -> None:
    """Deploy an earlier plan again."""
    with remote.connect() as client:
        show.deployment(client.rollback(deployment or 0, dry_run=dry_run, force=force), remote.as_json)


@operator_command
def revert(
    links: Annotated[
        list[str] | None, typer.Argument(metavar="LINK", help="The links to revert; else every repaired one.")
    ] = None,
    *,
    remote: Remote,
) -> None:
    """Return traffic to its working routes now. Exits 1 if a link is still down."""
    with remote.connect() as client:
        answer = client.revert(links or ())
    show.reversion(answer, remote.as_json)
    raise typer.Exit(1 if answer.still_down else 0)


@operator_command
def status(
    everything: Annotated[bool, typer.Option("--all", help="Also list what needs no attention.")] = False,
    *,
    remote: Remote,
) -> None:
    """Show which lightpaths are working, protected, lost or exposed, with the agents and links."""
    with remote.connect() as client:
        show.status(client.status(), everything, remote.as_json)


@operator_command
def history(
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=1_000_000, help="Show the latest N.")] = 20,
    *,
    remote: Remote,
) -> None:
    """List deployments, maintenance and backups, newest first."""
    with remote.connect() as client:
        show.history(client.history(limit), remote.as_json)


@operator_command
def events(
    after: Annotated[
        int, typer.Option(metavar="ID", min=0, callback=_an_id, help="Resume after this event.")
    ] = 0,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Wait for more. With --json, each is a line of its own.")
    ] = False,
    *,
    remote: Remote,
) -> None:
    """List cuts, switches, repairs, deployments and the agents' troubles."""
    with remote.connect() as client, suppress(KeyboardInterrupt):
        show.events(client.events(after, follow=follow), follow, remote.as_json)
