"""T-API's reads and changes, as calls of the controller. Methods block."""

import threading
from collections.abc import Mapping
from contextlib import suppress

from cfp_controller.control.controller import Controller
from cfp_controller.control.network.mandate import MandateError
from cfp_controller.model.errors import CfpError
from cfp_controller.model.plan import REVERSE_SUFFIX
from cfp_controller.model.schemes import is_two_way
from cfp_controller.rpc.v1.controller_pb2 import Event, LightpathStatus, Status
from cfp_controller.service.config import Config
from cfp_controller.tapi.context import Detours, context
from cfp_controller.tapi.errors import RestconfError, conflict, not_found
from cfp_controller.tapi.holders import Holders, Tenancy, still_needed
from cfp_controller.tapi.identifiers import uuid_of
from cfp_controller.tapi.inventory import EMPTY, Inventory, ServiceConnection
from cfp_controller.tapi.labels import Labels
from cfp_controller.tapi.notifications import HELD_BY
from cfp_controller.tapi.orders import ServiceOrder, read_order
from cfp_controller.tapi.terms import Json

_ATTEMPTS = 20


class Adapter:
    """Any thread may read, and one at a time may create or delete."""

    def __init__(self, controller: Controller, config: Config, labels: Labels) -> None:
        self._controller, self._protection = controller, config.protection
        self._labels, self._events_kept = labels, config.controller.events_kept
        self._inventory = EMPTY
        self._building = threading.Lock()
        self._latest: tuple[object, Json] = None, {}

    def context(self) -> Json:
        """Shared between callers, who must not change it. A client may ask for thousands of its parts."""
        with self._building:
            inventory, status, detours = self._snapshot()
            labels = self._labels.by_uuid
            shown = (
                [(agent.node, agent.connected) for agent in status.agents],
                [(link.state, link.maintenance) for link in status.links],
                [lightpath.state for lightpath in status.lightpaths],
            )
            if (key := (inventory, shown, detours, labels)) != self._latest[0]:
                self._latest = key, context(inventory, status, detours, self._protection, labels)
            return self._latest[1]

    def order(self, body: object, *, from_onos: bool) -> ServiceOrder:
        if (inventory := self._in_force()[1]) is EMPTY:
            raise conflict("resource-denied", "no plan is in force: deploy one first")
        return read_order(body, inventory, self._protection, from_onos=from_onos)

    def create(self, order: ServiceOrder, user: str) -> None:
        _, inventory = self._in_force()
        if order.uuid in inventory.services:
            raise conflict("data-exists", f"the service {order.uuid} exists already, and nothing changed")
        for free in inventory.free:
            fits = free.ends == (order.source, order.destination) and not order.two_way
            carries = all(inventory.plan.mode_of(lp).carries(order.gbps) for lp in free.segments if lp.mode)
            if fits and carries and (free.protected or not order.must_be_protected):
                self._require_in_charge()
                self._store(inventory, {free.id: order.uuid}, {order.uuid: order.labels})
                self._tell(Event.DIRECTION_TAKEN, free, order.uuid, user)
                return
        self._add(order, inventory, user)

    def delete(self, uuid: str, user: str, *, only_ordered: bool = False) -> None:
        _, inventory = self._in_force()
        if (service := inventory.services.get(uuid)) is None:
            raise not_found(f"connectivity-service {uuid}")
        if only_ordered and not service.ordered:
            raise RestconfError(
                403,
                "access-denied",
                f"lightpath {service.id} was not ordered over T-API, and ONOS deletes every service that it "
                "finds when it connects. Use `cfp lightpath remove`",
            )
        connections = service.connections
        if not service.two_way and (other := inventory.opposite(own := connections[0])):
            if other not in inventory.free:
                self._require_in_charge()
                self._store(inventory, {own.id: None}, {})
                self._tell(Event.DIRECTION_RELEASED, own, uuid, user)
                return
            connections = own, other
        self._controller.remove_lightpath(*(connection.id for connection in connections), user=user)

    def _add(self, order: ServiceOrder, inventory: Inventory, user: str) -> None:
        """Serve the order by a new lightpath: a duplex one, if the scheme has no other."""
        duplex, name = order.two_way or is_two_way(inventory.plan), order.lightpath
        # The lightpath of an earlier service with this UUID may live on, for the opposite one.
        while any(
            each in inventory.holders and each in inventory.connections
            for each in (name, name + REVERSE_SUFFIX)
        ):
            name = uuid_of("lightpath", name)
        if (back := name + REVERSE_SUFFIX) in inventory.connections and not order.two_way:
            raise conflict(
                "data-exists", f"the lightpath {back} is left of an earlier service with this uuid"
            )

        def add(*, dry_run: bool) -> bool:
            """Whether all that it adds is protected."""
            return not self._controller.add_lightpath(
                order.source,
                order.destination,
                id=name,
                two_way=duplex,
                gbps=order.gbps,
                user=user,
                dry_run=dry_run,
            ).unprotected

        may_be_unprotected = inventory.plan.options.allow_unprotected or inventory.plan.without
        if order.must_be_protected and may_be_unprotected and not add(dry_run=True):
            cause = f"a failure can separate {order.source} from {order.destination}"
            raise conflict("resource-denied", f"the resilience-type cannot be honoured: {cause}")
        holders = {name: order.uuid, back: order.uuid if order.two_way else None}
        id_says_all = name == order.lightpath and duplex == order.two_way and name not in inventory.holders
        # First, so that a full disk refuses the whole order.
        self._store(inventory, {} if id_says_all else holders, {order.uuid: order.labels})
        add(dry_run=False)

    def _require_in_charge(self) -> None:
        """A change that deploys nothing would not otherwise find out that our plan may be out of date."""
        status = self._controller.status()
        if why := "the agents obey another controller" if status.fenced else status.behind:
            raise conflict("resource-denied", f"this controller changes nothing, because {why}")

    def _store(self, inventory: Inventory, holders: Holders, labels: Mapping[str, Json]) -> None:
        """Add these, and forget what is no longer needed."""
        now = self._controller.store.last_event
        tenancies = still_needed(inventory.tenancies, inventory.connections, now, self._events_kept)
        tenancies += [Tenancy(name, uuid, since=now) for name, uuid in holders.items()]
        kept = {uuid: old for uuid, old in self._labels.by_uuid.items() if uuid in inventory.services}
        try:
            self._labels.write({**kept, **labels}, tenancies)
        except MandateError as error:
            raise conflict("resource-denied", f"the change is not confirmed, because {error}") from None
        except CfpError as error:
            raise RestconfError(500, "operation-failed", f"nothing changed: {error}") from None

    def _tell(self, kind: Event.Kind.ValueType, connection: ServiceConnection, uuid: str, user: str) -> None:
        """Record a change that needed no deployment, for the history and the notifications."""
        what = Event.Kind.Name(kind).lower().replace("_", " ")
        self._controller.store.note_action(user, f"{what}: {connection.id}, {HELD_BY}{uuid}")
        self._controller.store.record(Event(kind=kind, subject=connection.id, detail=HELD_BY + uuid))

    def _in_force(self) -> tuple[int, Inventory]:
        number, plan = self._controller.plan() or (0, EMPTY.plan)
        inventory, tenancies = self._inventory, self._labels.tenancies
        if inventory.plan is not plan or inventory.tenancies is not tenancies:
            self._inventory = inventory = Inventory(plan, tenancies) if number else EMPTY
        return number, inventory

    def _snapshot(self) -> tuple[Inventory, Status, Detours]:
        """The three are read one after another, so read again if the network changed in between."""
        for _ in range(_ATTEMPTS):
            number, inventory = self._in_force()
            status = self._controller.observer.status(exposure=False)
            paths = {
                lp.id: tuple(lp.path) for lp in status.lightpaths if lp.state == LightpathStatus.PROTECTED
            }
            lights = self._controller.lights() if paths else {}
            with suppress(KeyError):
                if status.deployment.id == number and all(
                    lights[n].nodes == path for n, path in paths.items()
                ):
                    return inventory, status, {name: lights[name].hops for name in paths}
        raise conflict("in-use", "the network is changing too fast to be described: ask again")
