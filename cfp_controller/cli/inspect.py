"""`cfp inspect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cfp_controller.cli.arguments import AllPairs, Columns, Demands, Json, LineRate, NetworkSource
from cfp_controller.cli.output import note, say, say_json
from cfp_controller.cli.planning import load_network
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import counted, some

if TYPE_CHECKING:
    from cfp_controller.model.network import Network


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
        "notes": network.notes,
        "warnings": network.warnings,
    }


def _say_summary(network: "Network", summary: dict[str, Any]) -> None:
    counts = ", ".join(counted(summary[f"{noun}s"], noun) for noun in ("node", "link", "demand"))
    lightpaths = f", {counted(summary['lightpaths'], 'lightpath')}" if network.demands else ""
    say(f"{network.name}: {counts}{lightpaths}")
    if network.traffic:
        say(f"traffic: {summary['traffic_gbps']:,.10g} Gb/s; give --line-rate to turn it into lightpaths")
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
    say(*(f"note: {text}" for text in network.notes))
