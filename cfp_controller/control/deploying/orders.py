"""Orders: the lightpaths that were added by command. No network file has them, so a new plan may lack them.

A plan marks its orders. Release 0.2 did not, so they are also looked for in the history, where each
addition has a line such as "lightpath add L7, L8: A <> C".
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from cfp_controller.control.network.desired import Revision
from cfp_controller.control.stored.store import Store
from cfp_controller.formats.plan_file import format_plan, parse_plan
from cfp_controller.model.errors import CfpError
from cfp_controller.model.plan import REVERSE_SUFFIX, Lightpath, Plan, wholes_of
from cfp_controller.model.text import some
from cfp_controller.rpc.v1.controller_pb2 import Deployment

_ADDITION = "lightpath add "

Identity = tuple[str, str, str]
"""An end-to-end lightpath's id, source and destination. With other ends, an id is another lightpath."""


def addition_detail(ids: Collection[str], source: str, destination: str, two_way: bool) -> str:
    return f"{_ADDITION}{some(ids)}: {source} {'<>' if two_way else '>'} {destination}"


def is_addition(deployment: Deployment) -> bool:
    return deployment.detail.startswith(_ADDITION)


def orders_of(plan: Plan) -> set[Identity]:
    return {identity for identity, segments in _wholes(plan).items() if segments[0].ordered}


def missing_orders(plan: Plan, other: Plan) -> list[str]:
    """The ids of the plan's orders that the other plan lacks."""
    return sorted(name for name, *_ in orders_of(plan) - _wholes(other).keys())


def check_orders(removed: Collection[str], brought_back: Collection[str]) -> None:
    """Refuse a plan that does either of these to an order, unasked."""
    if removed:
        raise CfpError(
            f"it would remove the ordered lightpath {some(removed)}. Plan with --keep from `cfp pull`, which "
            "keeps orders unless --drop names them, or use --force"
        )
    if brought_back:
        raise CfpError(
            f"it would bring back the ordered lightpath {some(brought_back)}, which is no longer in force. "
            "Order it with `cfp lightpath add`, or use --force"
        )


class OrderBook:
    """What the history tells of orders, as it stands when this is made."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._additions: dict[str, list[Deployment]] = defaultdict(list)
        """Newest first, by what their line ends in."""
        for deployment in store.history():
            if deployment.phase == Deployment.COMMITTED and is_addition(deployment):
                self._additions[_ending(deployment.detail)].append(deployment)

    def marked(self, plan: Plan, known: Collection[Identity] = (), added: Collection[str] = ()) -> Plan:
        """The plan with every order marked: those of the history, the `known` ones, and the `added` ids."""
        ids = {
            segment.id
            for identity, segments in _wholes(plan).items()
            if identity in known or segments[0].ordered or segments[0].id in added or self._addition(segments)
            for segment in segments
        }
        lightpaths = (replace(lp, ordered=True) if lp.id in ids else lp for lp in plan.lightpaths)
        return replace(plan, lightpaths=tuple(lightpaths))

    def other_direction(self, plan: Plan, name: str) -> str | None:
        """The id of the lightpath that forms a two-way pair with this one, if that is still there."""
        wholes = _wholes(plan)
        for (own, source, destination), segments in wholes.items():
            if own != name:
                continue
            addition = self._addition(segments)
            for (other, *ends), theirs in wholes.items():
                if ends == [destination, source] and (
                    name + REVERSE_SUFFIX == other
                    or other + REVERSE_SUFFIX == name
                    or segments[0].head_end == theirs[-1].id
                    or (addition and addition == self._addition(theirs))
                ):
                    return other
            return _planned_with(segments, wholes, plan.options.duplex)
        return None

    def _addition(self, segments: Sequence[Lightpath]) -> Deployment | None:
        """The latest deployment that added this lightpath."""
        first, source, destination = segments[0].id, segments[0].source, segments[-1].destination
        lines = f"{source} > {destination}", f"{source} <> {destination}", f"{destination} <> {source}"
        additions = (deployment for line in lines for deployment in self._additions.get(_ending(line), ()))
        return max((d for d in additions if self._lists(d, first)), key=lambda d: d.id, default=None)

    def _lists(self, addition: Deployment, segment: str) -> bool:
        listed = addition.detail.removeprefix(_ADDITION)
        if re.search(r" and [\d,]+ more: ", listed):  # Too many segments to list, so the plans must tell.
            stored = addition, self._store.committed(before=addition.id)
            if not all(self._store.has_plan(d) for d in stored if d):
                return False
            after, before = (
                {lp.id for lp in parse_plan(self._store.plan_text(d)).lightpaths} if d else set()
                for d in stored
            )
            return segment in after - before
        return any(f", {segment}{end} " in f", {listed}" for end in ",:")


def marked_text(revision: Revision, store: Store) -> str:
    """The text of a stored plan, with the orders of release 0.2 marked too."""
    marked = OrderBook(store).marked(revision.intent.plan)
    return revision.plan.text if marked == revision.intent.plan else format_plan(marked)


def _ending(line: str) -> str:
    return line.rpartition(": ")[2]


def _planned_with(
    segments: Sequence[Lightpath], wholes: Mapping[tuple[str, str, str], Sequence[Lightpath]], duplex: bool
) -> str | None:
    """The other half of a duplex on one route and frequency, or else the way back of the same circuits."""
    first, last = segments[0], segments[-1]
    opposite = {
        name: theirs[-1]
        for (name, *ends), theirs in wholes.items()
        if ends == [last.destination, first.source]
    }
    back = first.route.links[::-1], first.route.channels[::-1]
    exact = [name for name, lp in opposite.items() if (lp.route.links, lp.route.channels) == back]
    alike = [name for name, lp in opposite.items() if first.circuits and lp.circuits == first.circuits]
    return next((name for name in (*exact, *alike) if duplex or name in alike), None)


def _wholes(plan: Plan) -> dict[Identity, list[Lightpath]]:
    return {(name, parts[0].source, parts[-1].destination): parts for name, parts in wholes_of(plan).items()}
