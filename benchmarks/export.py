"""100 nodes and 10,000 lightpaths: the time to export them, and the size and speed of their report."""

import json
import tempfile
import time
from pathlib import Path

from benchmarks.planning import cfp, compile_search, table
from benchmarks.report import timed_click, worst
from benchmarks.scale import CASES, mesh
from cfp_controller import read_plan
from cfp_controller.report.parts import ChannelUse
from tests.report.support import CHROMIUM, chromium

BUSIEST_LINKS = 10
OUTPUTS = (
    ("`cfp export --format csv`", "sheets", ("export", "--format", "csv")),
    ("`cfp export --format xlsx`", "plan.xlsx", ("export", "--format", "xlsx")),
    ("`cfp report`", "report.html", ("report",)),
)


def written(plan: Path, folder: Path) -> str:
    rows = []
    for title, name, (command, *flags) in OUTPUTS:
        run = cfp(command, plan, "-o", output := folder / name, *flags)
        if not run.ok:
            raise RuntimeError(f"{title} failed")
        size = sum(file.stat().st_size for file in (output.iterdir() if output.is_dir() else [output]))
        rows.append([title, f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB", f"{size / 1e6:.1f} MB"])
    return table("Command | Time | Peak memory | Size written", rows)


def clicked(plan_file: Path, report: Path) -> str:
    if CHROMIUM is None:
        return "The report's clicks are not measured: that needs chromium on PATH.\n"
    plan = read_plan(plan_file)
    load = ChannelUse(plan).load
    with chromium() as browser:
        page, start = browser.new_page(viewport={"width": 1600, "height": 1000}), time.perf_counter()
        page.goto(report.as_uri())
        seconds = time.perf_counter() - start
        links, nodes = [], []
        for link in sorted(plan.links, key=lambda link: -load[link.id])[:BUSIEST_LINKS]:
            links.append(timed_click(page, f"Cut link {link.id}", f"Link {link.id} is cut", mouse=False))
            nodes.append(timed_click(page, f"Node {link.a}", f"Node {link.a}", mouse=False))
    rows = [
        ["Opening it", f"{seconds:.1f} s"],
        [f"Cutting a link, worst of the {BUSIEST_LINKS} busiest", worst(links)],
        ["Opening the table of one end of each", worst(nodes)],
    ]
    return table("The report in headless Chromium | Measured", rows)


def section() -> str:
    compile_search()
    size, lightpaths, limit = CASES[-1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        network, plan = folder / "network.json", folder / "plan.json"
        network.write_text(json.dumps(mesh(size, lightpaths)))
        if not cfp("plan", network, "--time-limit", limit, "-o", plan).ok:
            raise RuntimeError(f"no valid plan for {size} nodes and {lightpaths} lightpaths")
        return f"""## Exporting a large plan

The mesh of {size} nodes and {lightpaths:,} lightpaths from [Scale](#scale), planned for {limit} s.
Each time is that of the whole command, which reads and traces the plan too.

{written(plan, folder)}
{clicked(plan, folder / "report.html")}"""


if __name__ == "__main__":
    print(section())
