"""The files with which `gnpy-path-request` judges a plan: the network, the library, and service files."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from cfp_controller.export.csv_text import csv_text
from cfp_controller.export.gnpy_requests import Request, grouped, requests_of
from cfp_controller.export.sheet import Cell, Sheet, chain_of, list_of, shown
from cfp_controller.export.traced import Traced
from cfp_controller.model.text import counted
from cfp_controller.switching.traces import nodes_of

if TYPE_CHECKING:
    from cfp_controller.optics.handover import Handover

NUMBERED = tuple(
    f"{stem}-{'[0-9]' * digits}.json" for stem in ("services", "amplifier") for digits in (1, 2, 3)
)
_HEADER = ("File", "Request", "Lightpath", "Path", "Taken after", "Route", "N", "M", "Covers")


class GnpyFiles(NamedTuple):
    files: Mapping[str, str]
    contents: str
    command: str
    warnings: list[str]


def gnpy_files(traced: Traced) -> GnpyFiles:
    from cfp_controller.optics.handover import Handover

    network = Handover(traced.plan)
    requests = requests_of(traced, network)
    groups = {
        f"services-{number}.json" if number > 1 else "services.json": group
        for number, group in enumerate(grouped(requests, network) or [[]], 1)
    }
    documents = {"network.json": network.topology, "equipment.json": network.library, **network.amplifiers}
    for name, group in groups.items():
        documents[name] = {"path-request": [_request(traced, network, request) for request in group]}
    # The index is written first, since it marks the folder as an export's.
    files = {"requests.csv": csv_text(Sheet("requests", _HEADER, list(_index(groups))))}
    files |= {name: json.dumps(document, indent=1) + "\n" for name, document in documents.items()}
    first, *further = groups.values()
    contents = f"network.json, equipment.json, and {counted(len(first), 'request')} in services.json"
    command = "gnpy-path-request network.json services.json -e equipment.json"
    if network.amplifiers:
        command += f" --extra-config {' '.join(network.amplifiers)}"
    if further:
        more = counted(len(further), "further service file")
        contents += f"; {sum(map(len, further))} that GNPy cannot light with those are in {more}"
        command = f"for each in services*.json; do {command.replace('services.json', '$each')}; done"
    return GnpyFiles(files, f"{contents}; requests.csv lists them all", command, list(_warnings(requests)))


def _request(traced: Traced, network: "Handover", request: Request) -> dict[str, Any]:
    hops, mode = request.light.hops, request.light.mode
    optics = traced.plan.optics_by_mode[mode]
    n, m = request.slot or (None, None)
    source, destination = network.port(hops[0].source), network.port(hops[-1].target)
    route = [
        {
            "index": index,
            "explicit-route-usage": "route-include-ero",
            "num-unnum-hop": {"node-id": uid, "link-tp-id": "link-tp-id is not used", "hop-type": "STRICT"},
        }
        for index, uid in enumerate(network.route([(hop.link, hop.source) for hop in hops]))
    ]
    bandwidth = {
        "technology": "flexi-grid",
        "trx_type": optics.transceiver,
        "trx_mode": optics.mode,
        "spacing": optics.spacing_ghz * 1e9,
        "path_bandwidth": optics.gbps * 1e9,
        "effective-freq-slot": [{"N": n, "M": m}],
    }
    return {
        "request-id": shown(request.id),
        "source": source,
        "destination": destination,
        "src-tp-id": source,
        "dst-tp-id": destination,
        "bidirectional": len(request.ways) > 1,
        "path-constraints": {"te-bandwidth": bandwidth},
        "explicit-route-objects": {"route-object-include-exclude": route},
    }


def _index(groups: Mapping[str, Sequence[Request]]) -> Iterator[tuple[Cell, ...]]:
    for file, requests in groups.items():
        for request in requests:
            for light, users in request.ways:
                for (lightpath, working, whole), failures in users.items():
                    yield (
                        *(file, request.id, lightpath, "working" if working else "backup"),
                        *(list_of(filter(None, failures)), chain_of(nodes_of(light.hops))),
                        *(request.slot or (None, None)),
                        "a whole transparent segment" if whole else "a piece of one",
                    )


def _warnings(requests: Sequence[Request]) -> Iterator[str]:
    users = (user for request in requests for _, users in request.ways for user in users)
    if split := {user.lightpath for user in users if not user.whole}:
        yield (
            "GNPy cannot take a path that passes a node twice or changes its slot. Such paths, of "
            f"{counted(len(split), 'lightpath')}, are given in pieces; only `cfp verify` judges them whole"
        )
    if unplaced := sum(not request.slot for request in requests):
        yield (
            f"GNPy chooses the slot of {counted(unplaced, 'request')}, since it assigns none that is off "
            "its grid or within 25 GHz of the edge of an amplifier's band"
        )
