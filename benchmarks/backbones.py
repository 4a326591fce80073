"""CFP on real backbones, with p-cycles and 1+1 beside it."""

from benchmarks.networks import BACKBONES, backbone_run
from benchmarks.planning import compile_search, table, total
from cfp_controller import verify

COST_COLUMNS = (
    "Network | Lightpaths | CFP | Lower bound | Gap | First plan / end / limit, s | p-cycle"
    " | CFP against p-cycle | 1+1"
)
OTHER_COLUMNS = "Network | Wavelengths | Conversions | Mean backup hops | Worst recovery (modelled), ms"


def section() -> str:
    compile_search()
    costs, qualities = [], []
    for name, (_, _, limit) in BACKBONES.items():
        runs = [backbone_run(name, "--scheme", scheme) for scheme in ("cfp", "p-cycle", "1+1")]
        (cfp, run), (p_cycle, _), (dedicated, _) = runs
        margin = f"{cfp.cost.total / p_cycle.cost.total - 1:+.1%}" if p_cycle else ""
        figures = [f"**{cfp.cost.total}**", cfp.cost.lower_bound, f"{cfp.cost.gap:.1%}"]
        times = f"{run.first_plan_seconds:.1f} / {run.seconds:.1f} / {limit}"
        costs.append([name, len(cfp.lightpaths), *figures, times, total(p_cycle), margin, total(dedicated)])
        traces = [verify(plan) for plan, _ in runs if plan]
        columns = (
            ("wavelengths", "d"),
            ("conversions", "d"),
            ("mean_backup_hops", ".1f"),
            ("worst_recovery_ms", ".0f"),
        )
        qualities.append(
            [name, *(" / ".join(format(getattr(t, k), form) for t in traces) for k, form in columns)]
        )
    return f"""## Backbones

`cfp plan NETWORK --all-pairs 1 --time-limit LIMIT --scheme SCHEME`, with hop costs and seed 0; germany50 has
one lightpath each way for its own 662 pairs. One run each, with the search already compiled. A run by the
clock varies by a few units. Times are of the whole command. A total that is not proven optimal shows its
proven bound. A positive margin is a row that CFP loses. Wherever a later section names one of these networks,
it has this traffic and this limit, and without further flags this very plan, unless it says otherwise.

{table(COST_COLUMNS, costs)}
The same plans beyond their cost, each as CFP / p-cycle / 1+1. Recovery is modelled, with 10 ms to switch
and 5 µs a km.

{table(OTHER_COLUMNS, qualities)}"""
