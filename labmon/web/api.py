"""The routes of the HTTP API, which docs/http-api.md describes."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from aiohttp import web

from labmon.engine.actions import ACTIONS
from labmon.errors import InputError
from labmon.service.operations import AMEND
from labmon.service.service import Service
from labmon.web.guard import Guard
from labmon.web.memo import Memo
from labmon.web.metrics import CONTENT_TYPE, exposition
from labmon.web.replies import Refusal, encode
from labmon.web.reports import Reports
from labmon.web.stream import Broadcast
from labmon.web.views import failures, ledger, progress, station, tests, traces, units, weibull
from labmon.web.views.query import Query

MAX_REQUEST_BYTES = 256 * 1024
_BODY_SECONDS = 10.0

View = Callable[[Query], Awaitable[dict[str, Any]]]

VIEWS: dict[str, View] = {
    "/api/instruments": station.instruments,
    "/api/readings": traces.readings,
    "/api/events": ledger.events,
    "/api/failures": failures.listing,
    "/api/failures/{seq}": failures.detail,
    "/api/unit": units.by_serial,
    "/api/tests/{test}": tests.detail,
    "/api/tests/{test}/path": progress.path,
    "/api/tests/{test}/history": progress.history,
    "/api/tests/{test}/slots": units.slots,
    "/api/tests/{test}/units": units.listing,
    "/api/tests/{test}/gaps": tests.gaps,
    "/api/tests/{test}/entries": tests.entries,
    "/api/tests/{test}/environment": traces.environment,
    "/api/tests/{test}/weibull": weibull.plot,
}


def json_reply(body: bytes, status: int = 200) -> web.Response:
    return web.Response(body=body, status=status, content_type="application/json")


class Api:
    def __init__(self, service: Service, guard: Guard) -> None:
        self._service, self._guard = service, guard
        self._memo = Memo()
        self._broadcast = Broadcast(service)
        self._reports = Reports()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/access", self._access),
            web.get("/api/status", self._status),
            web.get("/api/stream", self._broadcast.follow, allow_head=False),
            *(web.get(path, partial(self._view, view)) for path, view in VIEWS.items()),
            web.get("/api/tests/{test}/report", self._report, allow_head=False),
            web.post("/api/actions/{action:.+}", self._act),
            web.get("/metrics", self._metrics),
        ]

    async def _access(self, request: web.Request) -> web.Response:
        return json_reply(encode({"signed_in": self._guard.signed_in(request)}))

    async def _status(self, _: web.Request) -> web.Response:
        return json_reply(encode(station.status(self._service)))

    async def _metrics(self, _: web.Request) -> web.Response:
        body = exposition(self._service).encode()
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE})

    def _query(self, request: web.Request) -> Query:
        return Query(self._service, {**request.query, **request.match_info})

    async def _view(self, view: View, request: web.Request) -> web.Response:
        async def answer() -> bytes:
            return encode(await view(self._query(request)))

        seq = self._service.feed.seq
        return json_reply(await self._memo.get(request.path_qs, seq, answer))

    async def _report(self, request: web.Request) -> web.Response:
        config, name = self._service.config, self._query(request).test.name
        return web.Response(
            body=await self._reports.make(config.path, name),
            content_type="text/html",
            charset="utf-8",
            headers={"Content-Disposition": f'attachment; filename="{config.name}-{name}.html"'},
        )

    async def _act(self, request: web.Request) -> web.Response:
        action, known = request.match_info["action"], [*ACTIONS, AMEND]
        if action not in known:
            raise Refusal(404, f"there is no such action; choose from {', '.join(known)}")
        arguments = await _arguments(request)
        try:
            # Once begun, an action is seen through even if its sender goes away.
            result = await asyncio.shield(self._service.perform(action, arguments))
        except InputError as error:
            raise Refusal(503 if self._service.saver.trouble else 400, str(error)) from None
        return json_reply(encode(result))


async def _arguments(request: web.Request) -> dict[str, Any]:
    if request.content_type != "application/json":
        raise Refusal(415, "send the arguments with Content-Type: application/json")
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            arguments = json.loads(await request.read())
    except TimeoutError:
        raise Refusal(408, f"the body did not arrive within {_BODY_SECONDS:g} s") from None
    except web.HTTPRequestEntityTooLarge:
        raise Refusal(413, f"the body is over the limit of {MAX_REQUEST_BYTES} bytes") from None
    except (ValueError, RecursionError, web.RequestPayloadError):
        raise InputError("the body is not JSON") from None
    if not isinstance(arguments, dict):
        raise InputError("the body must be a JSON object of the action's arguments")
    return arguments
