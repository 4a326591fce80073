"""What protection costs on plain ROADMs and transceivers."""

from benchmarks.planning import compile_search, planned, planned_once, short_name, table
from benchmarks.sparse import MESH
from cfp_controller import verify
from cfp_controller.planner.problem.costs import objective

ALL_PAIRS = ("--all-pairs", 1)
POLSKA, NSFNET = "topohub:sndlib/polska", "example:nsfnet"

# Network, traffic, flags, seconds.
CASES = [
    (POLSKA, ALL_PAIRS, "--plain", 60),
    (NSFNET, ALL_PAIRS, "--plain", 60),
    ("topohub:sndlib/nobel-germany", ALL_PAIRS, "--plain", 60),
    ("topohub:sndlib/germany50", ("--line-rate", 1e9), "--plain --wavelengths 96", 300),
    (MESH, (), "--plain", 20),
    (NSFNET, ALL_PAIRS, "--plain --reach 4000", 60),
    (NSFNET, ALL_PAIRS, "--plain --scheme 1+1", 60),
    (NSFNET, ALL_PAIRS, "--plain --scheme sbpp", 20),
    (POLSKA, ALL_PAIRS, "--scheme hybrid --no-conversion --no-retuning --reach 1200", 60),
    (NSFNET, ALL_PAIRS, "--no-retuning --no-closed-loops", 20),
]
COLUMNS = (
    "Network | Flags | Total | Lower bound | Wavelengths | Worst recovery (modelled) | End / limit, s"
    " | Peak memory"
)


def section() -> str:
    compile_search()
    planned("example:cost239", *ALL_PAIRS, "--plain", "--iterations", 1)  # Compiles the search for trails.
    rows = []
    for source, traffic, flags, limit in CASES:
        plan, run = planned_once(source, *traffic, "--time-limit", limit, *flags.split())
        cost, verdict = plan.cost, verify(plan)
        parts = f" = {cost.total} + 10 × {cost.regenerators}" if cost.regenerators else ""
        figures = [f"**{objective(plan):g}**{parts}", cost.lower_bound, verdict.wavelengths]
        effort = [f"{run.seconds:.1f} / {limit}", f"{run.megabytes:.0f} MB"]
        rows.append(
            [short_name(source), f"`{flags}`", *figures, f"{verdict.worst_recovery_ms:.0f} ms", *effort]
        )
    return f"""## Plain equipment

Each total is channels plus ten for each regenerator, with the traffic of the tables above. The scheme is
`pxt` under `--plain` and else CFP, unless the flags name another. The bound is of the channels alone.

{table(COLUMNS, rows)}"""
