"""Why CFP costs more than SBPP on a large network with few demands: the search, the bound or the scheme."""

import json
import tempfile
from pathlib import Path

from benchmarks.planning import compile_search, planned, table

MESH = Path(__file__).parent / "mesh100.json"

# Scheme, copies of each demand, seconds.
CASES = [("sbpp", 1, 120), ("cfp", 1, 20), ("cfp", 1, 180), ("cfp", 3, 90)]
COLUMNS = "Scheme | Copies of each demand | Limit, s | Total | Lower bound | Gap | Above SBPP"


def section() -> str:
    compile_search()
    network, rows, totals = json.loads(MESH.read_text()), [], []
    with tempfile.TemporaryDirectory() as folder:
        for scheme, copies, limit in CASES:
            path = Path(folder, "network.json")
            path.write_text(json.dumps(network | {"demands": network["demands"] * copies}))
            cost = planned(path, "--scheme", scheme, "--time-limit", limit)[0].cost
            totals.append(cost.total / copies)
            figures = [f"{totals[-1]:.0f}", f"{cost.lower_bound / copies:.0f}", f"{cost.gap:.1%}"]
            rows.append([scheme, copies, limit, *figures, f"{totals[-1] / totals[0] - 1:.1%}"])
    return f"""## A large network with few demands

`benchmarks/mesh100.json` has 100 nodes, 175 links and 500 two-way demands: one pair of nodes in ten. Totals
and bounds are for one copy of the demands. [The search](search.md#large-networks-with-few-demands) tells what
follows from them.

{table(COLUMNS, rows)}"""
