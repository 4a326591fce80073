"""The RESTCONF resources, with the methods and roles that each takes."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from aiohttp import web

from cfp_controller.control.serving.extensions import Endpoint
from cfp_controller.model.errors import CfpError
from cfp_controller.tapi import discovery, tree
from cfp_controller.tapi.adapter import Adapter
from cfp_controller.tapi.discovery import ROOT
from cfp_controller.tapi.errors import RestconfError, from_controller, not_found
from cfp_controller.tapi.feed import NotificationFeed
from cfp_controller.tapi.labels import Labels
from cfp_controller.tapi.messages import JSON_TYPES, encode, parameters, read_json, reply, require_accepted
from cfp_controller.tapi.stream import Streams
from cfp_controller.tapi.tree import PathStep
from cfp_controller.web.access import READERS, caller

SERVICES = f"{ROOT}/data/tapi-common:context/tapi-connectivity:connectivity-context/connectivity-service"
_SERVICES = tree.parse_path(SERVICES.removeprefix(f"{ROOT}/data"))
_SERVICES[-1] = _SERVICES[-1]._replace(module=_SERVICES[-2].module)
_POINT = "service-interface-point"

_ONOS_AGENT = "Jersey/"
"""ONOS's HTTP library, which is all that it can be known by. docs/tapi.md tells how it is treated apart."""

_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

log = logging.getLogger("cfp.tapi")


def mount(app: web.Application, endpoint: Endpoint) -> None:
    resources = _Resources(endpoint)
    app.router.add_get("/.well-known/host-meta", _host_meta)
    app.router.add_route("*", ROOT, resources.answer)
    app.router.add_route("*", ROOT + r"/{path:[\s\S]*}", resources.answer)
    app.on_shutdown.append(resources.close)


async def _host_meta(request: web.Request) -> web.Response:
    caller(request, *READERS)
    return web.Response(text=discovery.HOST_META, content_type="application/xrd+xml")


class _Resources:
    def __init__(self, endpoint: Endpoint) -> None:
        labels = Labels(endpoint.controller.store)
        self._adapter = Adapter(endpoint.controller, endpoint.config, labels)
        self._streams = Streams(NotificationFeed(endpoint.controller, labels))
        # Changes queue for one thread, so they take turns even when a client leaves, and hold up no reader.
        self._changes = ThreadPoolExecutor(1, "tapi")

    async def close(self, _: web.Application) -> None:
        self._streams.closing = True
        self._changes.shutdown(wait=False, cancel_futures=True)

    async def answer(self, request: web.Request) -> web.StreamResponse:
        allow = {}
        try:
            caller(request, *READERS)
            handlers = self._handlers(request.rel_url.raw_path.removeprefix(ROOT))
            if handler := handlers.get("GET" if request.method == "HEAD" else request.method):
                return await handler(request)
            allow = {"Allow": ", ".join(sorted([*handlers, "HEAD", "OPTIONS"]))}
            if request.method == "OPTIONS":
                return web.Response(headers=allow)
            refusal = RestconfError(405, "operation-not-supported", f"this resource takes {allow['Allow']}")
        except RestconfError as error:
            refusal = error
        except web.HTTPForbidden as error:
            refusal = RestconfError(403, "access-denied", error.text or "")
        except CfpError as error:
            refusal = from_controller(error)
        except Exception:
            log.exception("a request failed", extra={"path": request.path})
            refusal = RestconfError(500, "operation-failed", "the controller failed: see its log")
        response = reply(request, encode(refusal.body()), refusal.status)
        response.headers.update(allow)
        return response

    def _handlers(self, raw_path: str) -> dict[str, _Handler]:
        """By method."""
        match tree.parse_path(raw_path):
            case []:
                return {"GET": partial(_fixed, {"ietf-restconf:restconf": discovery.API})}
            case [PathStep(name="data", keys=None), *path]:
                return {"GET": partial(self._get, path), **self._changes_at(path)}
            case [PathStep(name=name, keys=None)] if name in discovery.API:
                return {"GET": partial(_fixed, {f"ietf-restconf:{name}": discovery.API[name]})}
            case [PathStep(name="streams"), PathStep(name=discovery.STREAM)]:
                return {"GET": self._streams.serve}
        raise not_found(f"resource {ROOT}{raw_path}")

    def _changes_at(self, path: list[PathStep]) -> dict[str, _Handler]:
        if len(path) not in (2, 3) or any(step.keys for step in path[:2]):
            return {}
        if any(
            s.name != to.name or s.module not in ("", to.module)
            for s, to in zip(path, _SERVICES, strict=False)
        ):
            return {}
        keys = path[-1].keys
        return {"DELETE": partial(self._delete, ",".join(keys))} if keys else {"POST": self._post}

    async def _get(self, path: list[PathStep], request: web.Request) -> web.Response:
        require_accepted(request, *JSON_TYPES)
        query, origin = (
            parameters(request, "content", "depth", "fields"),
            f"{request.scheme}://{request.host}",
        )

        def read() -> bytes:
            found = tree.select(discovery.datastore(self._adapter.context(), origin), path, query)
            if _is_onos(request) and len(path) == 2 and path[1].name == _POINT and path[1].keys:
                # ONOS looks for the point's members at the top, and not in RESTCONF's list of one.
                (found,) = found[f"tapi-common:{_POINT}"]
            return encode(found)

        return reply(request, await asyncio.to_thread(read))

    async def _post(self, request: web.Request) -> web.Response:
        user = caller(request, "admin")
        parameters(request)
        body = await read_json(request)
        order = await asyncio.to_thread(self._adapter.order, body, from_onos=_is_onos(request))
        await asyncio.wrap_future(self._changes.submit(self._adapter.create, order, user))
        return web.Response(
            status=201, headers={"Location": f"{request.scheme}://{request.host}{SERVICES}={order.uuid}"}
        )

    async def _delete(self, uuid: str, request: web.Request) -> web.Response:
        user = caller(request, "admin")
        parameters(request)
        await asyncio.wrap_future(
            self._changes.submit(self._adapter.delete, uuid, user, only_ordered=_is_onos(request))
        )
        return web.Response(status=204)


def _is_onos(request: web.Request) -> bool:
    return request.headers.get("User-Agent", "").startswith(_ONOS_AGENT)


async def _fixed(document: object, request: web.Request) -> web.Response:
    require_accepted(request, *JSON_TYPES)
    parameters(request)
    return reply(request, encode(document))
