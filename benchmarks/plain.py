"""What protection costs on plain ROADMs and transceivers."""

from benchmarks.networks import ALL_PAIRS, backbone_run
from benchmarks.planning import compile_search, planned, planned_once, table
from benchmarks.sparse import MESH
from cfp_controller import verify
from cfp_controller.planner.problem.costs import objective

# Network, flags, seconds.
CASES = [
    ("polska", "--plain", 60),
    ("nsfnet", "--plain", 60),
    ("nobel-germany", "--plain", 60),
    ("germany50", "--plain --wavelengths 96", 300),
    (MESH.stem, "--plain", 20),
    ("nsfnet", "--plain --reach 4000", 60),
    ("nsfnet", "--plain --scheme 1+1", 60),
    ("nsfnet", "--plain --scheme sbpp", 20),
    ("polska", "--scheme hybrid --no-conversion --no-retuning --reach 1200", 60),
    ("nsfnet", "--no-retuning --no-closed-loops", 20),
]
COLUMNS = (
    "Network | Flags | Total | Lower bound | Wavelengths | Worst recovery (modelled) | End / limit, s"
    " | Peak memory"
)


def section() -> str:
    compile_search()
    planned("example:cost239", *ALL_PAIRS, "--plain", "--iterations", 1)  # Compiles the search for trails.
    rows = []
    for name, flags, limit in CASES:
        if name == MESH.stem:
            plan, run = planned_once(MESH, "--time-limit", limit, *flags.split())
        else:
            plan, run = backbone_run(name, *flags.split(), limit=limit)
        cost, verdict = plan.cost, verify(plan)
        parts = f" = {cost.total} + 10 × {cost.regenerators}" if cost.regenerators else ""
        figures = [f"**{objective(plan):g}**{parts}", cost.lower_bound, verdict.wavelengths]
        effort = [f"{run.seconds:.1f} / {limit}", f"{run.megabytes:.0f} MB"]
        rows.append([name, f"`{flags}`", *figures, f"{verdict.worst_recovery_ms:.0f} ms", *effort])
    return f"""## Plain equipment

Each total is channels plus ten for each regenerator, with the traffic of the tables above. The scheme is
`pxt` under `--plain` and else CFP, unless the flags name another. The bound is of the channels alone. It is
found within the limit, so on mesh100 it is lower here than after SBPP's longer run above.

{table(COLUMNS, rows)}"""
