"""What the report's script draws from: the map, the nodes' tables, the spectrum, and the failures.

The bulk of it is packed, field by field as `packed.js` reads it.
"""

from collections.abc import Iterable, Iterator

from cfp_controller.availability import Availability, minutes_a_year
from cfp_controller.model.table import Client, Connection, Port, Table
from cfp_controller.model.text import printable
from cfp_controller.report.failure_data import FailureData, alarm_number
from cfp_controller.report.map_data import Json, MapData
from cfp_controller.report.measurements import Emulation
from cfp_controller.report.packing import packed, records, sized
from cfp_controller.report.spectrum import Block
from cfp_controller.report.survey import Survey
from cfp_controller.switching.compiler import grid_of


class PageData:
    def __init__(self, survey: Survey, emulation: Emulation | None, uptime: Availability | None) -> None:
        self._survey, self._uptime = survey, uptime
        self.map = MapData(survey.plan, survey.use)
        self._failures = FailureData(survey, self.map, emulation)
        self.failures = self._failures.indices
        self._degrees: dict[str, dict[str, int]] = {node.id: {} for node in survey.plan.nodes}
        """By node: the place of each of its links among them."""
        for link in survey.plan.links:
            for end in (link.a, link.b):
                self._degrees[end][link.id] = len(self._degrees[end])

    def document(self) -> Json:
        survey, plan, document = self._survey, self._survey.plan, self.map.document()
        for node, record in zip(plan.nodes, document["nodes"], strict=True):
            record["table"] = packed(self._table(survey.tables[node.id]))
        cycles = dict(zip(survey.cycles, document["cycles"], strict=True))
        for cycle, record in cycles.items():
            record["protects"] = [self.map.lightpaths[path.id] for path in survey.protected_by(cycle)]
            record["lenders"] = []
        for i, (path, record) in enumerate(zip(plan.lit, document["lightpaths"], strict=True)):
            record["channels"] = list(dict.fromkeys(path.route.channels))
            if path.stub_cycle and path.stub_cycle != path.cycle:
                cycles[path.stub_cycle]["lenders"].append(i)
            if path.mode:
                record |= {"mode": plan.modes.index(plan.mode_of(path)), "slots": path.route.slots}
            if self._uptime and i < len(plan.lightpaths):
                minutes = minutes_a_year(self._uptime.lightpaths[path.segment_of or path.id])
                record["minutes"] = float(f"{minutes:.3g}")
        grid = grid_of(plan)
        return {
            **document,
            **self._failures.document(),
            "signalled": survey.signalled,
            "limited": bool(plan.reaches or plan.options.max_recovery),
            "modes": [{"name": printable(mode.name), "gbps": mode.gbps} for mode in plan.modes],
            "grid": grid and {"firstThz": grid.first_thz, "spacingGhz": grid.spacing_ghz},
            "spectrum": packed(records(records(map(self._block, each)) for each in survey.spectrum.values())),
        }

    def _block(self, block: Block) -> tuple[int, ...]:
        sharers = block.lightpaths if block.holder.role in ("shared", "trail") else ()
        users = [self.map.lightpaths[name] for name in sharers]
        return block.channel, block.slots, *self.map.holder(block.holder), *sized(users)

    def _table(self, table: Table) -> Iterator[int]:
        degrees = self._degrees[table.node]

        def port(port: Port) -> int:
            """Odd for a client, and even for a channel of one of the node's links."""
            if isinstance(port, Client):
                return 2 * self.map.lightpaths[port.lightpath] + 1
            return 2 * (port.channel * len(degrees) + degrees[port.link])

        def connections(entries: Iterable[Connection]) -> Iterator[int]:
            return records((port(source), port(target)) for source, target in entries)

        yield from connections(table.connections)
        yield from records((alarm_number(self.map, when), *connections(then)) for when, then in table.rules)
        yield from sized(list(map(port, table.regenerators)))
