"""The planner as the controller's child process, so that its memory and its crashes are its own.

`python -m cfp_controller.planner.worker` reads one JSON request a line and writes one JSON reply a line,
until its input ends. A request has "plan", the text of a plan file, perhaps a "time_limit" in seconds, and
one of:

    "add": {"source": NODE, "destination": NODE, "id": ID or null, "two_way": BOOL, "gbps": RATE or null}
    "remove": ID
    "without": [LINK, ...]      all the links to keep off from now on
    "optimise": {"move": BOOL}  the reply has the same plan if no cheaper one is found

The reply has the new "plan" and the lightpath ids that are "added", "removed", "moved" and "unprotected";
or else "error", with its "kind" and its "message". Only what changed is traced here: whoever deploys the
plan traces all of it.
"""

import json
import signal
import sys
from contextlib import redirect_stdout
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, PositiveFloat, ValidationError, model_validator

from cfp_controller.formats.plan_file import format_plan, parse_plan
from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.model.plan import Plan
from cfp_controller.planner import changes
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.optimising import optimise
from cfp_controller.switching.channels import assign_channels


class _Addition(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    source: str
    destination: str
    id: str | None = None
    two_way: bool = False
    gbps: float | None = None


class _Optimisation(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    move: bool = False


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    plan: str
    add: _Addition | None = None
    remove: str | None = None
    without: list[str] | None = None
    optimise: _Optimisation | None = None
    time_limit: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_change(self) -> Self:
        if [self.add, self.remove, self.without, self.optimise].count(None) != 3:
            raise ValueError("it needs exactly one of add, remove, without and optimise")
        return self


class Worker:
    def __init__(self) -> None:
        self._recent: dict[str, Plan] = {}
        """The last request's two plans, by their text. The next request most likely brings one of them."""

    def answer(self, line: str | bytes) -> dict[str, Any]:
        try:
            return self._change(_parse(line))
        except CfpError as error:
            kind = next(kind for kind in type(error).__mro__ if kind.__module__ == CfpError.__module__)
            return {"error": {"kind": kind.__name__, "message": str(error)}}

    def _change(self, request: _Request) -> dict[str, Any]:
        budget = Budget.of(request.time_limit or 60.0)
        old = self._recent.get(request.plan) or assign_channels(parse_plan(request.plan))
        self._recent = {request.plan: old}
        if add := request.add:
            new = changes.add(old, add.source, add.destination, add.id, add.two_way, add.gbps)
        elif request.remove is not None:
            new = changes.remove(old, request.remove)
        elif request.optimise:
            new = optimise(old, budget, move=request.optimise.move)
        else:
            new = changes.keep_off(old, request.without or (), budget)
        text = request.plan if new is old else format_plan(new)
        self._recent[text] = new
        before, after = (
            {lightpath.id: lightpath.route for lightpath in plan.lightpaths} for plan in (old, new)
        )
        return {
            "plan": text,
            "added": [name for name in after if name not in before],
            "removed": [name for name in before if name not in after],
            "moved": [name for name, route in after.items() if before.get(name, route) != route],
            "unprotected": [lp.id for lp in new.lightpaths if lp.lacks_protection],
        }


def _parse(line: str | bytes) -> _Request:
    try:
        return _Request.model_validate_json(line)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(first["msg"], place=".".join(map(str, ("request", *first["loc"])))) from None


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which then ends the input.
    worker, replies = Worker(), sys.stdout
    with redirect_stdout(sys.stderr):  # Whatever a library prints must not pass for a reply.
        for line in sys.stdin.buffer:
            if line.strip():
                print(json.dumps(worker.answer(line)), file=replies, flush=True)


if __name__ == "__main__":
    main()
