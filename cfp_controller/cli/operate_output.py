"""The controller's answers, as text or JSON."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC
from typing import TYPE_CHECKING, Any

from cfp_controller.cli.output import note, say, say_json, say_table
from cfp_controller.model.text import counted, some, with_circuits

if TYPE_CHECKING:
    from google.protobuf.message import Message

    from cfp_controller.rpc.v1 import controller_pb2 as pb


def deployment(answer: "pb.DeployResponse", as_json: bool) -> None:
    done, difference = answer.HasField("deployment"), answer.difference
    if answer.dark:
        note(f"warning: no signal has arrived yet on {some(answer.dark)}")
    _warn(answer.warnings)
    if as_json:
        say_json({"ok": True, "dry_run": not done} | plain(answer))
        return
    for label, names in (
        ("kept off", answer.without),
        ("moved", answer.moved),
        ("unprotected", answer.unprotected),
    ):
        if names:
            say(f"{label}: {', '.join(names)}")
    if answer.modes:
        say(f"mode: {', '.join(dict.fromkeys(answer.modes))}")
    if answer.HasField("cost"):
        saved = answer.HasField("cost_before") and not answer.unchanged
        say(f"cost: {f'{answer.cost_before.total:.15g} before, now ' if saved else ''}{_cost(answer.cost)}")
    if answer.unchanged:
        held = f", with {some(answer.lightpaths)}" if answer.lightpaths else ""
        say(f"nothing to change: deployment {answer.deployment.id} stays in force{held}")
        return
    if not done:
        for node in difference.nodes:
            say(f"node {node.node}", *(f"  - {connection}" for connection in node.connections_removed))
            say(*(f"  + {connection}" for connection in node.connections_added))
            say(*(f"  - regenerator on {port}" for port in node.regenerators_removed))
            say(*(f"  + regenerator on {port}" for port in node.regenerators_added))
            say(*(f"  ~ when {alarm}" for alarm in node.rules_changed))
    for label, names in (
        ("added", difference.added),
        ("removed", difference.removed),
        ("hit", difference.hit),
    ):
        if names:
            say(f"{label}: {some(names) if done and not answer.moved else ', '.join(names)}")
    verdict = f"deployment {answer.deployment.id} is in force" if done else "dry run, nothing changed"
    say(
        f"{verdict}: {counted(len(difference.added), 'lightpath')} added, {len(difference.removed)} removed, "
        f"{len(difference.hit)} hit, {difference.untouched} untouched; "
        f"{counted(len(difference.nodes), 'new table')}"
    )


def maintenance(answer: "pb.MaintenanceResponse", started: bool, as_json: bool) -> None:
    _warn(answer.warnings)
    if as_json:
        say_json({"ok": True} | plain(answer))
        return
    state = "under maintenance" if started else "in service"
    if answer.unchanged:
        say(f"link {answer.link} is {state} already")
    else:
        names = f" ({some(answer.moved)})" if answer.moved else ""
        moved = f"{counted(len(answer.moved), 'lightpath')} moved {'off it' if started else 'back'}{names}"
        say(f"link {answer.link} is {state}: {moved}")


def reversion(answer: "pb.RevertLinksResponse", as_json: bool) -> None:
    if as_json:
        say_json({"ok": not answer.still_down} | plain(answer))
        return
    lines = [f"link {link} is reverted" for link in answer.reverted]
    lines += [f"link {link} is still down: its traffic stays on protection" for link in answer.still_down]
    say(*lines or ["nothing to revert"])


def status(answer: "pb.Status", everything: bool, as_json: bool) -> None:
    document = plain(answer)
    agents, links, lightpaths = document["agents"], document["links"], document["lightpaths"]
    states = Counter(lightpath["state"] for lightpath in lightpaths)
    counts = {state: states[state] for state in ("working", "protected", "lost", "unknown")}
    counts["exposed"] = sum(lightpath["exposed"] for lightpath in lightpaths)
    if as_json:
        say_json(document | {"counts": counts})
        return
    if answer.HasField("leadership"):
        _leadership(answer.leadership)
        if document["leadership"]["role"] == "standby":
            return
    if answer.fenced:
        say(f"FENCED: the agents obey another controller; this one has election id {answer.election_id}")
    if answer.behind:
        say(f"BEHIND: this controller changes nothing, because {answer.behind}")
    if answer.storage_fault:
        say(f"STORAGE FAULT: changes may be refused, and events wait in memory: {answer.storage_fault}")
    if plan := document["deployment"]:
        name = plan["plan_name"] or "unnamed"
        say(f"plan:       {name} ({plan['scheme']}), deployment {plan['id']} of {plan['time']}")
    elif not answer.behind:
        say("plan:       none yet; `cfp deploy` puts one in force")
    if answer.HasField("cost"):
        say(f"cost:       {_cost(answer.cost)}")
    if pending := document["pending"]:
        say(f"under way:  deployment {pending['id']} is {pending['phase']}")
    link_states = Counter(link["state"] for link in links)
    say(
        f"agents:     {sum(a['connected'] for a in agents)} of {len(agents)} connected, "
        f"{sum(a['in_sync'] for a in agents)} in sync",
        f"links:      {', '.join(f'{n} {state}' for state, n in link_states.most_common()) or 'none'}",
        f"lightpaths: {', '.join(f'{n} {state}' for state, n in counts.items() if n or state != 'unknown')}",
    )
    say(*(f"to do:      {advice}" for advice in answer.advice))
    say(*(f"warning:    node {a['node']}: {warning}" for a in agents for warning in a["warnings"]))
    _section(
        ("agent", "address", "state", "latched"),
        [
            (a["node"], a["address"], _agent_state(a), some(a["latched"]))
            for a in agents
            if everything or a["latched"] or _agent_state(a) != "in sync"
        ],
    )
    _section(
        ("link", "state", "reverts"),
        [(k["id"], k["state"], _revert_time(k)) for k in links if everything or k["state"] != "up"],
    )
    _section(
        ("lightpath", "state", "path", "exposed to a cut of"),
        [
            (
                with_circuits(lp["id"], lp["circuits"]),
                _lightpath_state(lp),
                " > ".join(lp["path"]) or lp["reason"],
                some(_exposure(lp)),
            )
            for lp in lightpaths
            if everything or lp["state"] != "working" or lp["exposed"] or lp["displaced"]
        ],
    )


def history(answer: "pb.History", as_json: bool) -> None:
    document = plain(answer)
    if as_json:
        say_json(document)
        return
    columns = ("id", "time", "phase", "plan_name", "scheme", "lightpaths", "user", "detail")
    rows = (d | {"phase": "in force"} if d["id"] == answer.in_force else d for d in document["deployments"])
    say_table([c.removesuffix("_name") for c in columns], ([row[c] for c in columns] for row in rows))
    _section(("time", "user", "action"), [(a["time"], a["user"], a["detail"]) for a in document["actions"]])


def events(stream: Iterable["pb.Event"], follow: bool, as_json: bool) -> None:
    if as_json and not follow:
        say_json({"events": [plain(event) for event in stream]})
        return
    for event in map(plain, stream):
        if as_json:
            say_json(event)
        else:
            subject = with_circuits(event["subject"], event["circuits"])
            what = f"{event['kind'].replace('_', ' ')} {subject}".rstrip()
            more = event["detail"] or " > ".join(event["path"])
            say(f"{event['id']}  {event['time']}  {what}" + (f": {more}" if more else ""))


def plain(message: "Message") -> dict[str, Any]:
    """Unlike protobuf's own JSON: every field is there, numbers are numbers, and enums are lower case."""

    def convert(field: Any, value: Any) -> Any:
        if field.enum_type:
            known = field.enum_type.values_by_number.get(value)
            return known.name.lower() if known else str(value)
        if field.message_type and field.message_type.name == "Timestamp":
            return value.ToDatetime(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        return plain(value) if field.message_type else value

    document: dict[str, Any] = {}
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if field.is_repeated:
            document[field.name] = [convert(field, item) for item in value]
        else:
            absent = field.has_presence and not message.HasField(field.name)
            document[field.name] = None if absent else convert(field, value)
    return document


def _section(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        say("")
        say_table(header, rows)


def _leadership(told: "pb.Leadership") -> None:
    if told.fault:
        say(f"NO CHANGES: the controller at {told.address} refuses them, because {told.fault}")
    active = f"{told.active} {'was' if told.fault else 'is'} active" if told.active else "none is active"
    say(f"controller: {active}; standby: {', '.join(told.standbys) or 'none'}")


def _cost(cost: "pb.PlanCost") -> str:
    return f"{cost.total:.15g}, with a lower bound of {cost.lower_bound:.15g}"


def _agent_state(agent: dict[str, Any]) -> str:
    return str(agent["problem"] or ("in sync" if agent["in_sync"] else "holds another table"))


def _lightpath_state(lightpath: dict[str, Any]) -> str:
    notes = {"class none": lightpath["protection"] == "none", "off its pinned route": lightpath["displaced"]}
    return ", ".join([lightpath["state"], *filter(notes.get, notes)])


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")


def _exposure(lightpath: dict[str, Any]) -> list[str]:
    return [
        *lightpath["exposed_to"],
        *(f"risk {risk}" for risk in lightpath["exposed_to_risks"]),
        *(f"node {node}" for node in lightpath["exposed_to_nodes"]),
    ]


def _revert_time(link: dict[str, Any]) -> str:
    if link["maintenance"]:
        return "on `cfp maintenance end`"
    if link["revert_in_s"] is not None:
        return f"in {link['revert_in_s']:.0f} s"
    return "on `cfp revert`" if link["state"] == "repaired" else ""
