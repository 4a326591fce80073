"""What the ROADMs and the receivers recorded after a failure, in milliseconds since it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from cfp_controller.model.table import Client, signal_lost
from emulation.dataplane.lanes import channel_in

if TYPE_CHECKING:
    from emulation.dataplane.server import FabricServer


def timeline(server: "FabricServer", failed_at: float, lightpaths: Iterable[str]) -> dict[str, Any]:
    """The fields of each `Event`, in order of time, and of a `Recovery` for each of these lightpaths.

    Under propagation a switch can be made before the next frame reaches it. Then none is lost, but the
    receiver still waits for the longer path: `pauses_ms` has that wait.
    """

    def ms(time: float | None) -> float | None:
        return None if time is None or time < failed_at else round((time - failed_at) * 1000, 3)

    events: list[tuple[Any, ...]] = [
        (ms(time), kind, node, sorted(map(str, subjects)))
        for node, roadm in server.roadms.items()
        for time, kind, subjects in roadm.history
        if time >= failed_at
    ]
    recoveries, pauses_ms, wanted = {}, {}, set(lightpaths)
    for (node, number), receiver in server.probes.receivers.items():
        if (lightpath := server.plane.lightpaths[number]) not in wanted:
            continue
        alarms = (
            time
            for time, kind, subjects in server.roadms[node].history
            if time >= failed_at and kind == "alarm" and signal_lost(lightpath) in subjects
        )
        first_frame = ms(receiver.gaps[-1].ended) if receiver.gaps else None
        paused = first_frame is None and server.flights_s and server.hops(node, number)
        if paused and (silence := server.probes.silences.get(number)):
            first_frame, pauses_ms[lightpath] = ms(silence.ended), round(silence.seconds * 1000, 3)
        recoveries[lightpath] = ms(next(alarms, None)), ms(_last_switch(server, node, number)), first_frame
        if first_frame is not None:
            events.append((first_frame, "first_frame", node, [lightpath]))
    return {"events": sorted(events), "recoveries": recoveries, "pauses_ms": pauses_ms}


def _last_switch(server: "FabricServer", destination: str, number: int) -> float | None:
    """When the path that a lightpath's light takes now was completed."""
    if not (hops := server.hops(destination, number)):
        return None
    drop = server.roadms[destination].switched_at[Client(server.plane.lightpaths[number])]
    switches = (server.roadms[node].switched_at.get(channel_in(link, lane), 0) for (link, node), lane in hops)
    return max(drop, *switches)
