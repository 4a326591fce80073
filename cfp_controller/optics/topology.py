"""The network as GNPy's elements: the file's own spans and amplifiers, or else plain fibre."""

import base64
import json
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any, NamedTuple

from gnpy.core.elements import Fiber, RamanFiber, Roadm, Transceiver
from gnpy.tools.convert import xls_to_json_data
from gnpy.tools.convert_legacy_yang import yang_to_legacy
from gnpy.tools.json_io import network_from_json
from gnpy.tools.worker_utils import designed_network

from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Link
from cfp_controller.model.plan import Arc
from cfp_controller.optics.equipment import Json

FIBRE = "SSMF"
LOSS_DB_PER_KM = 0.2
LINE_VERSION = 1
_SHORTEST_KM = 0.001
"""GNPy divides by a fibre's length."""
_MOST_WORKBOOK_BYTES = 200_000_000

Chain = list[Any]
"""The amplifiers, fibres and splices between two ROADMs, in the order in which light meets them."""


class Elements(NamedTuple):
    """GNPy's elements, after its auto-design."""

    roadms: dict[str, Any]
    """By node."""
    ports: dict[str, str]
    """By node: the uid of the transceiver that adds and drops there."""
    chains: dict[Arc, Chain]
    graph: Any
    document: Json
    """The network file from which auto-design makes them."""


def read_line(line: str) -> Json:
    """`Network.line` as `nodes` (the uid of each node's ROADM), `elements` and `connections`."""
    record: Json = json.loads(line)
    if record["version"] != LINE_VERSION:
        raise InputError(
            f"its version is {record['version']}; this release reads {LINE_VERSION}", place="line"
        )
    if "workbook" in record:
        data = zlib.decompressobj().decompress(base64.b64decode(record.pop("workbook")), _MOST_WORKBOOK_BYTES)
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "line.xlsx" if data.startswith(b"PK") else "line.xls")
            file.write_bytes(data)
            document = xls_to_json_data(file)
        record["elements"] = [
            {key: value for key, value in element.items() if key != "metadata"}
            for element in document["elements"]
        ]
        record["connections"] = [[each["from_node"], each["to_node"]] for each in document["connections"]]
    return record


def design_elements(links: Sequence[Link], line: str | None, equipment: Json) -> Elements:
    """Whatever `line` lacks is added: a ROADM, a transceiver, or one direction of a link."""
    graph, uids = _graph(line, equipment)
    by_uid = {element.uid: element for element in graph}
    records = read_line(line)["elements"] if line else []

    def add(kind: str, uid: str, **fields: object) -> Any:
        records.append({"uid": uid, "type": kind, **fields})  # GNPy reads a file only with the uid first.
        (element,) = network_from_json({"elements": deepcopy(records[-1:]), "connections": []}, equipment)
        graph.add_node(element)
        return element

    roadms, ports = {}, {}
    for node in dict.fromkeys(end for link in links for end in (link.a, link.b)):
        roadm = roadms[node] = by_uid.get(uids.get(node)) or add("Roadm", f"roadm {node}")
        if not isinstance(roadm, Roadm):
            raise InputError("GNPy's network has a transceiver there but no ROADM", place=f"node {node}")
        attached = (
            e for e in graph.successors(roadm) if isinstance(e, Transceiver) and graph.has_edge(e, roadm)
        )
        port = next(attached, None) or add("Transceiver", f"add/drop {node}")
        graph.add_edges_from([(port, roadm), (roadm, port)])
        ports[node] = port.uid

    brought = _chains(graph, links, roadms)
    for link in links:
        for node in (link.a, link.b):
            if (link.id, node) not in brought:
                km = max(link.km or 0.0, _SHORTEST_KM)
                params = {"length": km, "length_units": "km", "loss_coef": LOSS_DB_PER_KM}
                fibre = add("Fiber", f"fibre {link.id} from {node}", type_variety=FIBRE, params=params)
                graph.add_edges_from([(roadms[node], fibre), (fibre, roadms[link.other(node)])])
    connections = [{"from_node": start.uid, "to_node": end.uid} for start, end in graph.edges]
    designed_network(equipment, graph)
    document = {"elements": records, "connections": connections}
    return Elements(roadms, ports, _chains(graph, links, roadms), graph, document)


def _graph(line: str | None, equipment: Json) -> tuple[Any, Mapping[str, str]]:
    if line is None:
        return network_from_json({"elements": [], "connections": []}, equipment), {}
    record = read_line(line)
    connections = [{"from_node": start, "to_node": end} for start, end in record["connections"]]
    document = yang_to_legacy({"elements": record["elements"], "connections": connections})
    graph = network_from_json(document, equipment)
    if raman := next((element for element in graph if isinstance(element, RamanFiber)), None):
        raise InputError(
            "Raman amplification needs simulation settings that a plan does not hold: use --reach",
            place=f"fibre {raman.uid!r}",
        )
    return graph, record["nodes"]


def _chains(graph: Any, links: Sequence[Link], roadms: Mapping[str, Any]) -> dict[Arc, Chain]:
    """The chain of each arc that has one. Parallel links are told apart by length, as the reader does."""
    parallel: dict[tuple[str, str], list[Link]] = defaultdict(list)
    for link in sorted(links, key=lambda link: link.km or 0.0):
        parallel[link.a, link.b].append(link)
        parallel[link.b, link.a].append(link)
    chains: dict[Arc, Chain] = {}
    for (start, end), between in parallel.items():
        walks = (_walk(graph, first) for first in graph.successors(roadms[start]))
        found = sorted((walk[:-1] for walk in walks if walk[-1] is roadms[end]), key=_km)
        while len(found) > len(between):  # The network was given without some of the file's links.
            found.remove(max(found, key=lambda chain: _misfit(chain, between)))
        chains |= {(link.id, start): chain for link, chain in zip(between, found, strict=False)}
    return chains


def _walk(graph: Any, element: Any) -> Chain:
    """From an element up to and including the next ROADM or transceiver, or to a loose end."""
    walk = [element]
    while not isinstance(element, Roadm | Transceiver):
        element = next(graph.successors(element), None)
        if element is None or element in walk:
            break
        walk.append(element)
    return walk


def _km(chain: Chain) -> float:
    return round(float(sum(e.params.length for e in chain if isinstance(e, Fiber))) / 1000, 6)


def _misfit(chain: Chain, links: Sequence[Link]) -> float:
    return min(abs(_km(chain) - (link.km or 0.0)) for link in links)
