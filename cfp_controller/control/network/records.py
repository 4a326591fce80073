"""Recover a plan from the copies that agents keep with their tables."""

import hashlib
import zlib
from collections import Counter
from collections.abc import Iterator

from cfp_controller.control.network.desired import Revision
from cfp_controller.control.network.fleet import Fleet
from cfp_controller.control.network.intent import Intent
from cfp_controller.control.stored.store import PlanText
from cfp_controller.formats.parsing.limits import MAX_PLAN_BYTES
from cfp_controller.formats.plan_file import parse_plan
from cfp_controller.model.errors import CfpError
from cfp_controller.model.text import some
from cfp_controller.rpc.values import DeploymentRecord


def recorded_revision(fleet: Fleet, *, force: bool = False) -> Revision | None:
    """The latest plan that an agent keeps, if any keeps one. Unless forced, most of them must agree."""
    records = {node: status.record for node, status in fleet.view.connected.items() if status.record.number}
    if not records:
        return None
    latest = max(records.values(), key=lambda record: record.number)
    votes = Counter(record.plan_digest for record in records.values())
    holders = sorted(node for node, record in records.items() if record.plan_digest == latest.plan_digest)
    # A deployment that was undone lives on in the agents that missed the undoing.
    if 2 * votes[latest.plan_digest] <= len(records) and not force:
        raise CfpError(
            f"the agents disagree: only {some(holders)} of {len(records)} hold deployment {latest.number}, "
            "which may have been undone. Use --force to take it, or stop those agents to take the other"
        )
    for text in _copies(fleet, holders, latest):
        return Revision(Intent.of(parse_plan(text.text), fleet.clients), latest.number, text)
    raise CfpError(f"no agent can give a sound copy of the plan of deployment {latest.number}")


def _copies(fleet: Fleet, holders: list[str], record: DeploymentRecord) -> Iterator[PlanText]:
    for node in holders:
        try:
            compressed = fleet.clients[node].stored_plan()
            data = zlib.decompressobj().decompress(compressed, MAX_PLAN_BYTES)
        except (CfpError, zlib.error):
            continue
        if hashlib.sha256(data).hexdigest() == record.plan_digest:
            yield PlanText(record.plan_digest, compressed)
