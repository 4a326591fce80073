"""All six schemes side by side, and what ducts and dead nodes add."""

from pathlib import Path

from benchmarks.networks import ALL_PAIRS, backbone_plan
from benchmarks.planning import compile_search, planned_once, table, total
from cfp_controller import verify

NETWORKS = ("polska", "nsfnet", "nobel-germany")
SCHEMES = ("cfp", "hybrid", "fipp", "sbpp", "p-cycle", "1+1")
DUCTS = Path(__file__).parent / "nsfnet-ducts.json"


def section() -> str:
    compile_search()
    plans = {name: [backbone_plan(name, scheme) for scheme in SCHEMES] for name in NETWORKS}
    costs = [[name, *map(total, row)] for name, row in plans.items()]
    backups = [
        [name, *(f"{t.longest_backup_km:,.0f} / {t.loopbacks}" for t in map(verify, row))]
        for name, row in plans.items()
    ]
    ducts, _ = planned_once(DUCTS, *ALL_PAIRS, "--time-limit", 60, "--scheme", "hybrid", "--protect", "risks")
    failures = [[DUCTS.stem, "`risks`", total(ducts)]]
    failures += [
        [name, "`nodes`", total(backbone_plan(name, "hybrid", "--protect", "nodes"))] for name in NETWORKS
    ]
    header = " | ".join(("Network", *SCHEMES))
    return f"""## Schemes

Channels against single cuts, with `--all-pairs 1 --time-limit 60`. Trails are under
[plain equipment](#plain-equipment).

{table(header, costs)}
The longest backup path of each of those plans in km / its loopback cross-connects:

{table(header, backups)}
`hybrid` with `--protect`. `benchmarks/nsfnet-ducts.json` is NSFNET with four ducts that we made up.

{table("Network | `--protect` | hybrid", failures)}"""
