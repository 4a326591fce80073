"""`cfp inspect`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cfp_controller.cli.arguments import AllPairs, Columns, Demands, Json, LineRate, NetworkSource
from cfp_controller.cli.output import note, say, say_json
from cfp_controller.cli.planning import load_network
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import counted, some

if TYPE_CHECKING:
    from cfp_controller.model.network import Demand, Network, Traffic

_MOST_CIRCUITS = 20


def inspect(
    source: NetworkSource,
    demands: Demands = None,
    all_pairs: AllPairs = None,
    line_rate: LineRate = None,
    columns: Columns = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write it as our own format: .json or .yaml."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what was understood of a network and its demands, and what was assumed or left out."""
    from cfp_controller.formats.atomic import write_atomically
    from cfp_controller.formats.readers.network_file import format_network

    if output and output.suffix.lower() not in ("", ".json", ".yaml", ".yml"):
        raise InputError("-o writes our own format, in a file that ends in .json or .yaml", file=output)
    network = load_network(source, demands, all_pairs, line_rate, columns)
    if output:
        write_atomically(output, format_network(network, as_yaml=output.suffix.lower() in (".yaml", ".yml")))
        note(f"wrote {output}")
        if network.line:
            note("warning: our format keeps no spans or amplifiers: plan --transceiver from the GNPy file")
    summary = _summary(network)
    if as_json:
        say_json(summary)
    else:
        _say_summary(network, summary)


def _summary(network: "Network") -> dict[str, Any]:
    from cfp_controller.planner.problem.blocks import Blocks

    blocks = Blocks(network.links)
    linked = {end for link in network.links for end in (link.a, link.b)}
    lengths = [link.km for link in network.links if link.km is not None]
    return {
        "name": network.name,
        "nodes": len(network.nodes),
        "links": len(network.links),
        "demands": len(network.demands) + len(network.traffic),
        "lightpaths": network.lightpath_count,
        "traffic_gbps": round(sum(flow.gbps for flow in network.traffic), 6),
        "km": round(sum(lengths), 3),
        "links_without_km": len(network.links) - len(lengths),
        "parts": len(network.parts()),
        "risks": [{"id": risk.id, "links": risk.links} for risk in network.risks],
        "bridges": blocks.bridges,
        "cut_nodes": tuple(node.id for node in network.nodes if node.id in blocks.cut_nodes),
        "isolated_nodes": [node.id for node in network.nodes if node.id not in linked],
        "circuits": _circuits(network),
        "no_regenerators": [node.id for node in network.nodes if not node.regenerators],
        "notes": network.notes,
        "warnings": network.warnings,
    }


def _circuits(network: "Network") -> list[dict[str, Any]]:
    """The rows that have an id, a rate or terms. The two directions of a row are one entry."""
    from cfp_controller.formats.readers.network_file import demand_record

    rows: dict[object, dict[str, Any]] = {}
    entries: list[Demand | Traffic] = [*network.demands, *network.traffic]
    for entry in entries:
        if entry.place:  # The readers note it only for such rows.
            record = demand_record(entry) | {"protection": entry.terms.protection, "bidirectional": False}
            first = rows.setdefault(entry.id or entry.place, record)
            first["bidirectional"] |= first["source"] != entry.source
    return list(rows.values())


def _say_circuits(circuits: list[dict[str, Any]]) -> None:
    classes = Counter(row["protection"] for row in circuits)
    protection = ", ".join(f"{count} {name}" for name, count in classes.items())
    say(f"circuits: {counted(len(circuits), 'row')}; protection: {protection}")
    say(*(f"  {_circuit_line(row)}" for row in circuits[:_MOST_CIRCUITS]))
    if len(circuits) > _MOST_CIRCUITS:
        say(f"  and {len(circuits) - _MOST_CIRCUITS:,} more: --json lists them all")


def _circuit_line(row: dict[str, Any]) -> str:
    parts = [f"{row['source']} to {row['destination']}" + (" and back" if row["bidirectional"] else "")]
    if "rate" in row:
        parts.append(f"{row['quantity']} x {row['rate']:g} Gb/s")
    else:
        parts.append(f"{row['gbps']:g} Gb/s" if "gbps" in row else counted(row["lightpaths"], "lightpath"))
    parts.append("unprotected" if row["protection"] == "none" else row["protection"])
    if "route" in row:
        parts.append(f"route {' > '.join(row.get('route_links') or row['route'])}")
    if "max_latency_ms" in row:
        parts.append(f"at most {row['max_latency_ms']:g} ms")
    return (f"{row['id']}: " if "id" in row else "") + ", ".join(parts)


def _say_summary(network: "Network", summary: dict[str, Any]) -> None:
    counts = ", ".join(counted(summary[f"{noun}s"], noun) for noun in ("node", "link", "demand"))
    lightpaths = f", {counted(summary['lightpaths'], 'lightpath')}" if network.demands else ""
    say(f"{network.name}: {counts}{lightpaths}")
    if network.traffic:
        say(f"traffic: {summary['traffic_gbps']:,.10g} Gb/s; give --line-rate or --modes to plan it")
    elif not network.demands:
        say("traffic: none; give --demands or --all-pairs to plan")
    if (unknown := summary["links_without_km"]) < summary["links"]:
        say(
            f"length: {summary['km']:,.1f} km"
            + (f", and {counted(unknown, 'link')} unknown" if unknown else "")
        )
    else:
        say("length: unknown")
    if summary["parts"] > 1:
        say(f"parts: {summary['parts']}, with no link between them")
    if network.risks:
        groups = (f"{risk.id} ({some(risk.links, 3)})" for risk in network.risks)
        say(f"risk groups: {len(network.risks)} (see --protect risks): {some(groups)}")
    for key, meaning in (
        ("bridges", "no protection can cover them: see --allow-unprotected"),
        ("cut_nodes", "lightpaths are protected separately on each side"),
    ):
        names = f"{len(summary[key])} ({meaning}): {some(summary[key], 10)}" if summary[key] else "none"
        say(f"{key.replace('_', ' ')}: {names}")
    if network.links and summary["isolated_nodes"]:
        say(f"nodes without a link: {some(summary['isolated_nodes'], 10)}")
    if barred := summary["no_regenerators"]:
        say(f"nodes that allow no regenerator: {len(barred)}: {some(barred, 10)}")
    if summary["circuits"]:
        _say_circuits(summary["circuits"])
    say(*(f"note: {text}" for text in network.notes))
