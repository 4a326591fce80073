"""The page of the live map. It holds the map alone: its script asks the controller for the state."""

from cfp_controller.model.plan import Plan
from cfp_controller.report.assembly import map_page
from cfp_controller.report.map_data import Json


def render_live_page(plan: Plan, data: Json) -> str:
    """`data` is the plan's `MapData.document()`, with whatever the server adds for the script."""
    scripts = ["live-panel.js", "emulator.js", "live.js"]
    return map_page("live.html.j2", ["live.css"], scripts, __package__, plan=plan, data=data)
