"""Plans that light can follow: under a reach in km, and for a transceiver as GNPy models it."""

import random
import tempfile
from itertools import combinations
from pathlib import Path

import gnpy

from benchmarks.networks import ONE_EACH_WAY, backbone_plan
from benchmarks.planning import compile_search, planned_once, table
from cfp_controller import Plan, read_network

KM = {"polska": 1200, "nsfnet": 4000, "nobel-germany": 1300}
SCHEMES = ("hybrid", "1+1")
AT_100G = ("--transceiver", "Voyager", "--mode", "mode 1")
CONUS = Path(gnpy.__file__).parent / "example-data" / "CORONET_CONUS_Topology.json"


def priced(plan: Plan | None) -> str:
    if plan is None:
        return "none found"
    cost = plan.cost
    return f"**{cost.total + 10 * cost.regenerators}** = {cost.total} + 10 × {cost.regenerators}"


def write_demands(path: Path) -> None:
    pairs = list(combinations(sorted(node.id for node in read_network(CONUS).nodes), 2))
    rows = (f"{a},{b},1,yes\n" for a, b in random.Random(0).sample(pairs, 150))
    path.write_text("source,destination,lightpaths,bidirectional\n" + "".join(rows))


def section() -> str:
    compile_search()
    by_km = [
        [name, f"{km:,}", *(priced(backbone_plan(name, scheme, "--reach", km)) for scheme in SCHEMES)]
        for name, km in KM.items()
    ]
    by_gnpy = []
    with tempfile.TemporaryDirectory() as folder:
        write_demands(demands := Path(folder, "demands.csv"))
        for name, source, traffic, limit in (
            ("germany50, its 662 pairs", "topohub:sndlib/germany50", ONE_EACH_WAY, 120),
            ("CORONET CONUS, 150 seeded two-way demands", CONUS, ("--demands", demands), 60),
        ):
            plan, run = planned_once(source, *traffic, *AT_100G, "--time-limit", limit, "--scheme", "hybrid")
            spent = f"{run.seconds:.0f} / {limit}", f"{run.megabytes:.0f} MB"
            by_gnpy.append([name, priced(plan), *spent])
    return f"""## Reach

Each figure is channels plus ten for each regenerator, with `--all-pairs 1 --time-limit 60 --reach KM`.

{table(" | ".join(("Network", "Reach, km", *SCHEMES)), by_km)}
At 100 Gb/s by GNPy: `--transceiver Voyager --mode "mode 1"`, from GNPy's own library, whose grid also limits
the wavelengths. CORONET is GNPy's own file, with its spans.

{table("Network | hybrid | End / limit, s | Peak memory", by_gnpy)}"""
