"""germany50 in Chromium: the report's size and its answer to a click, and how soon the live map follows."""

import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.networks import backbone_plan
from cfp_controller import verify
from cfp_controller.report import render_page
from emulation import Testbed
from emulation.live import CONTROLLER_SETTINGS
from tests.report.support import CHROMIUM, chromium, spot_on

LIVE_CUTS = 5

# A task posted from an animation frame runs once that frame has been laid out and painted.
TIME_NEXT_CLICK = """() => {
  window.answered = new Promise((done) => addEventListener("click", ({timeStamp}) => {
    requestAnimationFrame(() => setTimeout(() => done(performance.now() - timeStamp)));
  }, {once: true}));
}"""


# Resolves, by the machine's clock, once a frame is painted in which each element has the wanted text.
TIME_TEXTS = """([name, wanted]) => {
  const fits = ([id, pattern]) => new RegExp(`^${pattern}$`).test(document.getElementById(id).textContent);
  window[name] = new Promise((done, fail) => {
    const look = () => Object.entries(wanted).every(fits) ?
      setTimeout(() => done(Date.now())) : requestAnimationFrame(look);
    requestAnimationFrame(look);
    setTimeout(() => fail(new Error(`the live map never showed ${JSON.stringify(wanted)}`)), 60000);
  });
}"""


def timed_click(page, label: str, heading: str, mouse: bool = True) -> float:
    """The keyboard reaches also a link that a crowded map hides under its nodes."""
    page.evaluate(TIME_NEXT_CLICK)
    if mouse:
        page.mouse.click(*spot_on(page, label))
    else:
        page.locator(f'#map [aria-label="{label}"]').press("Enter")
    milliseconds = page.evaluate("() => window.answered")
    if page.text_content("#details h2") != heading:
        raise RuntimeError(f"the page did not answer the click on {label!r}")
    return milliseconds


def click_times(plan, file: Path) -> tuple[list[float], list[float], list[float]]:
    """Milliseconds for each link, for each node while one of its links is cut, and to fail each node."""
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1600, "height": 1000})
        page.goto(file.as_uri())
        links, nodes = [], {}
        for link in plan.links:
            links.append(timed_click(page, f"Cut link {link.id}", f"Link {link.id} is cut"))
            for node in (link.a, link.b):
                if node not in nodes:
                    nodes[node] = timed_click(page, f"Node {node}", f"Node {node}")
        page.keyboard.down("Shift")
        deaths = [timed_click(page, f"Node {node}", f"Node {node} is dead") for node in nodes]
        return links, list(nodes.values()), deaths


def live_times(plan) -> dict[str, list[float]]:
    """Milliseconds from the call that cuts or repairs each of the busiest links until the map shows it."""
    traces = sorted(verify(plan).cuts, key=lambda trace: -len(trace.outcomes))[:LIVE_CUTS]
    times, total = {"cut": [], "exposure": [], "repair": []}, len(plan.links)
    with Testbed(plan, "udp", controller_settings=CONTROLLER_SETTINGS) as net, chromium() as browser:
        page = browser.new_page(viewport={"width": 1600, "height": 1000})
        page.goto(f"http://{net.controller.announced['http']}/")

        def timed(change, link: str, **awaited: dict[str, str]) -> None:
            for name, wanted in awaited.items():
                page.evaluate(TIME_TEXTS, [name, wanted])
            start = time.time() * 1000
            change(link)
            for name in awaited:
                times[name].append(page.evaluate("(name) => window[name]", name) - start)

        for trace in traces:
            page.wait_for_selector("text=All is well")
            page.wait_for_selector("#count-exposed:text-is('0')")
            cut = {"count-links": f"{total - 1} of {total}", "count-protected": f"{len(trace.outcomes):,}"}
            timed(net.cut, trace.links[0], cut=cut, exposure=cut | {"count-exposed": "[0-9,]+"})
            timed(net.repair, trace.links[0], repair={"count-links": f"{total} of {total}"})
            net.revert()
    return times


def worst(times: list[float]) -> str:
    return f"{max(times):.0f} ms (median {median(times):.0f})"


def section() -> str:
    if CHROMIUM is None:
        return "## The report\n\nNot measured: it needs chromium on PATH.\n"
    plan = backbone_plan("germany50")
    with tempfile.TemporaryDirectory() as folder:
        file, start = Path(folder, "report.html"), time.perf_counter()
        size = file.write_bytes(render_page(plan).encode())
        seconds = time.perf_counter() - start
        links, nodes, deaths = click_times(plan, file)
    live = live_times(plan)
    return f"""## The report

The page of germany50 ({len(plan.lightpaths):,} lightpaths, {len(plan.cycles)} cycles), \
in headless Chromium without a GPU.
The mouse clicks every link, and every node while one of its links is cut. A click is timed from the input \
event until the next frame is painted.

| Measure | Measured |
|---|---|
| Size of the page | {size / 1e6:.2f} MB |
| Click on a link, worst of {len(links)} | {worst(links)} |
| Click on a node, worst of {len(nodes)} | {worst(nodes)} |
| Click that fails a node, worst of {len(deaths)} | {worst(deaths)} |
| Tracing and writing the page, with availability | {seconds:.1f} s |

The live map of the same plan, with its controller, its agents and the browser on one machine. Each of the \
{LIVE_CUTS} busiest links is cut and repaired, and timed from that call until the map is painted.

| The map shows | Measured, worst |
|---|---|
| The cut, and all its switched lightpaths | {worst(live["cut"])} |
| The lightpaths that the cut leaves exposed | {worst(live["exposure"])} |
| The repair | {worst(live["repair"])} |
"""


if __name__ == "__main__":
    print(section())
