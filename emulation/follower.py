"""Notices the plans that others deploy through the controller, such as by `cfp lightpath add`."""

from collections.abc import Iterable

from cfp_controller.formats.plan_file import parse_plan
from cfp_controller.model.errors import CfpError
from cfp_controller.model.plan import Plan
from cfp_controller.rpc.operator_client import OperatorClient
from emulation.services import Service

_TIMEOUT_S = 10.0


class Follower:
    """Goes by a deployment's time, so that the old plan of a restored backup is not taken for news."""

    def __init__(self) -> None:
        self._seen_ns = 0

    def newer_plan(self, controllers: Iterable[Service], *, fetch: bool = True) -> Plan | None:
        """The plan in force, if it was deployed since the last call and a controller answers."""
        if not (addresses := [each.address for each in controllers if each.running and not each.stopped]):
            return None
        try:
            with OperatorClient(addresses, timeout=_TIMEOUT_S) as operator:
                history = operator.history()
                times = (d.time.ToNanoseconds() for d in history.deployments if d.id == history.in_force)
                if (deployed_ns := next(times, 0)) <= self._seen_ns:
                    return None
                text = operator.pull().plan if fetch else None
        except CfpError:
            return None
        self._seen_ns = deployed_ns
        return parse_plan(text) if text else None
