"""Mixed rates on the flexible grid, and the same task given to GNPy's own planner."""

import json
import random
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from itertools import combinations
from pathlib import Path

import gnpy
import networkx as nx

from benchmarks.fibre import CONUS
from benchmarks.planning import compile_search, planned, planned_once, table
from cfp_controller import read_network, verify
from cfp_controller.planner.problem.costs import objective

CASES = Path(__file__).parent.parent / "tests" / "data" / "mixed"
WIDE = " --band 191.3-199.3"
FLAGS = {
    "polska": ("--plain", "--plain --scheme 1+1", "--scheme hybrid --no-conversion", "--no-conversion"),
    "nobel-germany": (
        "--plain",
        f"--plain --scheme 1+1{WIDE}",
        "--scheme hybrid --no-conversion",
        f"--no-conversion{WIDE}",
    ),
}
EXAMPLES = Path(gnpy.__file__).parent / "example-data"
SWEDEN = EXAMPLES / "Sweden_OpenROADMv5_example_network.json"
LIBRARY, TRANSCEIVER = EXAMPLES / "eqpt_config_openroadm_ver5.json", "OpenROADM MSA ver. 5.0"
COLUMNS = "Total | Slot-hops | Their lower bound | Highest slot | End / limit, s | Peak memory"


def figures(limit: int, *arguments: object) -> list[object]:
    plan, run = planned_once(*arguments, "--time-limit", limit)
    effort = [f"{run.seconds:.1f} / {limit}", f"{run.megabytes:.0f} MB"]
    if plan is None:
        return ["none found", "", "", "", *effort]
    regenerators = f" with {plan.cost.regenerators} regenerators" if plan.cost.regenerators else ""
    highest = verify(plan, end_to_end=False).highest_channel
    return [
        f"**{objective(plan):g}**{regenerators}",
        plan.cost.total,
        plan.cost.lower_bound,
        highest,
        *effort,
    ]


def write_demands(path: Path, rows: list[tuple[str, str, int]]) -> Path:
    path.write_text(
        "source,destination,gbps,bidirectional\n" + "".join(f"{a},{b},{n},yes\n" for a, b, n in rows)
    )
    return path


def requests_for(pairs: list[tuple[str, str]]) -> dict:
    """Two requests for each pair, on routes without a common link. GNPy chooses the mode."""
    ports = {e["uid"].removeprefix("trx_"): e["uid"] for e in json.loads(SWEDEN.read_text())["elements"]}
    bandwidth = {"technology": "flexi-grid", "trx_type": TRANSCEIVER, "trx_mode": None, "spacing": 50e9}
    requests = [
        {
            "request-id": f"{number}{copy}",
            "source": ports[a],
            "destination": ports[b],
            "src-tp-id": ports[a],
            "dst-tp-id": ports[b],
            "bidirectional": True,
            "path-constraints": {"te-bandwidth": bandwidth | {"path_bandwidth": 100e9}},
        }
        for number, (a, b) in enumerate(pairs)
        for copy in "ab"
    ]
    disjoint = [
        {
            "synchronization-id": str(number),
            "svec": {
                "relaxable": False,
                "disjointness": "link",
                "request-id-number": [f"{number}a", f"{number}b"],
            },
        }
        for number in range(len(pairs))
    ]
    return {"path-request": requests, "synchronization": disjoint}


def by_gnpy(pairs: list[tuple[str, str]], folder: Path) -> tuple[list[object], list[tuple[str, str]]]:
    """Its row, and the pairs that it serves."""
    (services := folder / "services.json").write_text(json.dumps(requests_for(pairs)))
    command = [Path(sys.executable).with_name("gnpy-path-request"), SWEDEN, services, "-e", LIBRARY]
    started = time.monotonic()
    subprocess.run([*command, "-o", answers := folder / "answers.json"], check=True, capture_output=True)
    seconds, document = time.monotonic() - started, json.loads(answers.read_text())
    document = document.get("gnpy-path-computation:responses", document)
    roadms = {e["uid"] for e in json.loads(SWEDEN.read_text())["elements"] if e["type"] == "Roadm"}
    slot_hops, edges = {}, []
    for answer in (answer for answer in document["response"] if "no-path" not in answer):
        route = [each["path-route-object"] for each in answer["path-properties"]["path-route-objects"]]
        [slot] = next(each["label-hop"] for each in route if "label-hop" in each)
        hops = sum(each.get("num-unnum-hop", {}).get("node-id") in roadms for each in route) - 1
        slot_hops[answer["response-id"]] = 2 * hops * slot["M"]
        edges += slot["N"] - slot["M"], slot["N"] + slot["M"]
    served = [number for number in range(len(pairs)) if {f"{number}a", f"{number}b"} <= slot_hops.keys()]
    used = sum(slot_hops[f"{number}{copy}"] for number in served for copy in "ab")
    figures = f"{seconds:.1f}", f"{len(served)} of {len(pairs)}", used, (max(edges) - min(edges)) // 2, 0
    return ["`gnpy-path-request`", *figures], [pairs[number] for number in served]


def by_us(pairs: list[tuple[str, str]], folder: Path, flags: str) -> list[object]:
    demands = write_demands(folder / "sweden.csv", [(a, b, 100) for a, b in pairs])
    gear = ("--transceiver", TRANSCEIVER, "--equipment", LIBRARY)
    plan, run = planned(SWEDEN, "--demands", demands, *gear, *flags.split())
    served = f"{len(plan.lightpaths) // 2} of {len(pairs)}"
    highest = verify(plan, end_to_end=False).highest_channel
    return [
        f"`cfp plan {flags}`",
        f"{run.seconds:.1f}",
        served,
        plan.cost.total,
        highest,
        plan.cost.regenerators,
    ]


def beside_gnpy(folder: Path) -> str:
    graph = nx.Graph((link.a, link.b) for link in read_network(SWEDEN).links)
    pairs = sorted(pair for part in nx.k_edge_components(graph, 2) for pair in combinations(sorted(part), 2))
    row, served = by_gnpy(pairs, folder)
    rows = [row] + [
        by_us(own, folder, flags)
        for own in (pairs, served)
        for flags in ("--scheme 1+1", "--scheme pxt --time-limit 20")
    ]
    return f"""Beside GNPy {version("gnpy")}'s own planner, in one run: its Sweden network with its OpenROADM
v5 library, and 100 Gb/s both ways for each of the {len(pairs)} pairs that have two routes without a common
link. Both tools choose the modes. GNPy is given two disjoint requests a pair, at a spacing of 50 GHz, and
serves a demand if neither is blocked. It places no regenerators. The last two rows plan just those that it
serves. Our time for 1+1 goes mostly on loading libraries, and on measuring all six modes.

{table("Tool | Time, s | Demands served | Slot-hops | Highest slot | Regenerators", rows)}"""


def section() -> str:
    compile_search()
    planned(
        "example:cost239", "--all-pairs", 1, "--plain", "--iterations", 1
    )  # Compiles the search for trails.
    rows = []
    for name, cases in FLAGS.items():
        given = (
            f"topohub:sndlib/{name}",
            "--demands",
            CASES / f"{name}-mixed.csv",
            "--modes",
            CASES / "modes.csv",
        )
        rows += (
            [name, f"`{flags}`", *figures(60, *given, "--no-regenerators", *flags.split())] for flags in cases
        )
    with tempfile.TemporaryDirectory() as name:
        compared = beside_gnpy(folder := Path(name))
        chance, nodes = random.Random(0), sorted(node.id for node in read_network(CONUS).nodes)
        pairs = chance.sample(list(combinations(nodes, 2)), 150)
        demands = write_demands(
            folder / "conus.csv", [(*pair, chance.choice((100, 100, 200, 400))) for pair in pairs]
        )
        conus = figures(240, CONUS, "--demands", demands, "--transceiver", "Voyager", "--plain")
    return f"""## Mixed rates

The demands and the six modes are made up, and stand in `tests/data/mixed/`. Each total is slot-hops plus the
costs of the modes, with `--no-regenerators` and in the usual band of 384 slots. The scheme is `pxt` under
`--plain` and else CFP, unless the flags name another. On nobel-germany, 1+1 and CFP found no plan within the
usual band. CFP's backups are long, so without regenerators it needs slower or wider modes.

{table(f"Network | Flags | {COLUMNS}", rows)}
CORONET CONUS with its own spans, and 150 seeded two-way demands of 100, 200 or 400 Gb/s:
`--transceiver Voyager --plain`, with GNPy's four modes and with regenerators.

{table(COLUMNS, [conus])}
{compared}"""
