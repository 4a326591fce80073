"""What a standby prepares, so that it takes its first order as quickly as any later one."""

import threading
from contextlib import suppress

from cfp_controller.control.deploying.planner_process import PlannerProcess
from cfp_controller.control.network.desired import Revision
from cfp_controller.control.standby.replica import Replica
from cfp_controller.control.stored.store import text_of
from cfp_controller.model.errors import CfpError
from cfp_controller.service.config import Config

_IN_FORCE = """
    SELECT id, text FROM deployments JOIN plans ON digest = plan_digest
    WHERE id = (SELECT max(id) FROM deployments WHERE phase = 'COMMITTED') AND digest != ?"""


class Readiness:
    """The plan in force, compiled, and a planner that has read it. A thread of its own keeps them current."""

    def __init__(self, config: Config, replica: Replica) -> None:
        self._agents, self._replica = tuple(config.agents), replica
        self.planner = PlannerProcess()
        self.compiled: Revision | None = None
        self.prepared = threading.Event()
        """Set after the first `update` has been seen to."""
        self._wanted, self._stopped = threading.Event(), False
        threading.Thread(target=self._run, name="readiness", daemon=True).start()

    def update(self) -> None:
        self._wanted.set()

    def stop(self) -> None:
        """The planner stays, for its new owner to close."""
        self._stopped = True
        self._wanted.set()

    def _run(self) -> None:
        while self._wanted.wait() and not self._stopped:
            self._wanted.clear()
            with suppress(CfpError):  # It only saves time. A takeover meets the same fault, and tells of it.
                self._prepare()
            self.prepared.set()

    def _prepare(self) -> None:
        for row in self._replica.read(_IN_FORCE, self.compiled.plan.digest if self.compiled else ""):
            self.planner.start()
            text = text_of(row["text"])
            self.compiled = Revision.of(text, row["id"], self._agents)
            for known in self.compiled.intent.plan.lightpaths[:1]:
                # An order that is only planned, so that the planner has loaded all that a real one needs.
                if not self._stopped:
                    self.planner.amend(
                        {"plan": text, "add": {"source": known.source, "destination": known.destination}}
                    )
