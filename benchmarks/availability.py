"""How long `cfp availability` takes on a large plan, and what sharing spare capacity costs in downtime."""

import tempfile
from pathlib import Path

from benchmarks.networks import backbone_plan
from benchmarks.planning import cfp, compile_search, table
from cfp_controller import write_plan
from cfp_controller.availability import availability, minutes_a_year

CASES = [
    ("germany50", "cfp"),
    *(("polska", scheme) for scheme in ("cfp", "hybrid", "sbpp", "p-cycle", "1+1")),
]
COLUMNS = (
    "Network | Scheme | Lightpaths | Total | Mean / worst / uncounted, minutes a year | Time | Peak memory"
)


def section() -> str:
    compile_search()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plan.json")
        for name, scheme in CASES:
            write_plan(plan := backbone_plan(name, scheme), path)
            if not (run := cfp("availability", path, "--json")).ok:
                raise RuntimeError(f"no availability for {scheme} on {name}")
            result = availability(plan)
            minutes = " / ".join(
                f"{minutes_a_year(u):.1f}" for u in (result.mean, result.worst, result.uncounted)
            )
            sizes = f"{len(plan.lightpaths):,}", plan.cost.total
            rows.append([name, scheme, *sizes, minutes, f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB"])
    return f"""## Availability

`cfp availability` at its default rates, on the plans of the tables above. Downtime is modelled.
Time and memory are those of the whole command.

{table(COLUMNS, rows)}"""


if __name__ == "__main__":
    print(section())
