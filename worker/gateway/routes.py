"""The routes, and the OpenAPI document that is made from them."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import APIRouter, Depends, FastAPI, Path, Query, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import AfterValidator, BaseModel
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from podwave.adapters import pages
from podwave.adapters.errors import PodwaveError
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.views.terminals import StationState
from podwave.adapters.wire import envelopes, schemas
from podwave.domain.contract.events import EVENTS
from podwave.domain.contract.values import read_id
from podwave.worker.clocks import wall_clock_us
from podwave.worker.gateway import intake, problems
from podwave.worker.gateway.answers import Answers, Messages, OrderState
from podwave.worker.gateway.problems import Limit, Problem
from podwave.worker.gateway.tokens import Grant, Tokens
from podwave.worker.gateway.waiting import Changes
from podwave.worker.health import Health

MOST_MESSAGES, LONGEST_WAIT_S = 1_000, 60
_BODY_PATIENCE_S, _KAFKA_PATIENCE_S = 10, 5


@dataclass
class Gateway:
    """What the routes work with."""

    database: Database
    tokens: Tokens
    sender: intake.Sender
    answers: Answers
    changes: Changes
    posts: Limit
    health: Health
    warehouses: Sequence[str]
    strict_fields: bool


class Accepted(BaseModel):
    accepted: int


async def _gateway(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


Own = Annotated[Gateway, Depends(_gateway)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


async def _grant(gateway: Own, bearer: _Bearer) -> Grant:
    return gateway.tokens.grant_of(bearer.credentials if bearer else None)


Granted = Annotated[Grant, Depends(_grant)]
Name = Annotated[str, Path(), AfterValidator(lambda text: read_id(unquote(text, errors="strict")))]
WaitS = Annotated[
    float, Query(ge=0, allow_inf_nan=False, description=f"Seconds. Over {LONGEST_WAIT_S} counts as that.")
]

router = APIRouter()
_JSON = "application/json"


@router.post("/events", status_code=202)
async def send_events(request: Request, gateway: Own, grant: Granted) -> Accepted:
    """One event or a list, as on Kafka. After a 503, send them again with the same ids."""
    with gateway.posts.held():
        attributes = [(name, unquote(value).encode()) for name, value in request.headers.items() if name[:3] == "ce-"]
        body = await _body_of(request)
        checked = intake.check(body, attributes, gateway.warehouses, strict_fields=gateway.strict_fields)
        if grant.station:
            await run_in_threadpool(intake.require_own, gateway.database, grant, checked)
        for event, _ in checked:
            grant.require(event.warehouse, grant.station)
        try:
            await asyncio.wait_for(asyncio.wrap_future(gateway.sender.send(checked)), _KAFKA_PATIENCE_S)
        except (PodwaveError, TimeoutError) as error:
            cause = str(error) or f"Kafka has not answered within {_KAFKA_PATIENCE_S} s"
            raise Problem(503, f"{cause}. Send the events again with the same ids, and none counts twice") from None
    return Accepted(accepted=len(checked))


async def _body_of(request: Request) -> bytes:
    too_large = Problem(413, f"the body has over {intake.MOST_BODY_BYTES:,} bytes: send shorter lists")
    if int(request.headers.get("content-length", 0)) > intake.MOST_BODY_BYTES:
        raise too_large
    if (coding := request.headers.get("content-encoding", "identity")) != "identity":
        raise Problem(415, f"the body is {coding[:20]!r}: send it uncompressed")
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_PATIENCE_S):
            async for part in request.stream():
                body += part
                if len(body) > intake.MOST_BODY_BYTES:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise Problem(408, f"the whole body has not come within {_BODY_PATIENCE_S} s") from None
    return bytes(body)


def _ends_s(wait_s: float) -> float:
    return asyncio.get_running_loop().time() + min(wait_s, LONGEST_WAIT_S)


@router.get("/warehouses/{warehouse}/messages", response_model=Messages)
async def read_messages(
    request: Request,
    gateway: Own,
    grant: Granted,
    warehouse: Name,
    after: Annotated[int, Query(ge=0, le=10**15, description="0, or the `next` of the last answer.")] = 0,
    limit: Annotated[int, Query(ge=1, description=f"Over {MOST_MESSAGES:,} counts as that.")] = 100,
    wait: WaitS = 0,
) -> Response:
    """Commands and notices in causal order, with none skipped. If there is none, it waits for `wait`."""
    grant.require(warehouse)
    ends_s = _ends_s(wait)
    while True:
        bodies = await run_in_threadpool(gateway.answers.messages, warehouse, after, min(limit, MOST_MESSAGES))
        if bodies or not await gateway.changes.until(request, warehouse, lambda now: now.outbox_serial > after, ends_s):
            return Response(f'{{"messages":[{",".join(bodies)}],"next":{after + len(bodies)}}}', media_type=_JSON)


@router.get("/warehouses/{warehouse}/stations/{station}", response_model=StationState)
async def read_station(
    request: Request,
    gateway: Own,
    grant: Granted,
    warehouse: Name,
    station: Name,
    unlike: Annotated[str, Query(description="The `digest` of the last answer.")] = "",
    wait: WaitS = 0,
) -> Response:
    """All that a terminal needs after a restart. While its digest is that of `unlike`, it waits for `wait`."""
    grant.require(warehouse, station)
    ends_s = _ends_s(wait)
    answer = await gateway.answers.station(warehouse, station)
    while answer.digest == unlike and await gateway.changes.until(request, warehouse, answer.is_outdated_by, ends_s):
        answer = await gateway.answers.station(warehouse, station)
    return Response(answer.body, media_type=_JSON)


@router.get("/warehouses/{warehouse}/orders/{order}")
async def read_order(gateway: Own, grant: Granted, warehouse: Name, order: Name) -> OrderState:
    """Where the order is, what holds it, and when it should be picked."""
    grant.require(warehouse)
    return await gateway.answers.order(warehouse, order)


@router.get("/warehouses/{warehouse}/stations/{station}/screen", response_class=HTMLResponse)
async def show_screen(warehouse: Name, station: Name) -> Response:
    """The picker's screen. The page holds no data, and asks for a token once."""
    return HTMLResponse(pages.render("screen.html"), headers={"Content-Security-Policy": "frame-ancestors 'self'"})


@router.get("/healthz", response_class=PlainTextResponse)
async def is_healthy(gateway: Own) -> str:
    """It is so in an outage too. Restart a gateway that is not."""
    if not gateway.sender.thread.is_alive():
        raise Problem(503, "not healthy: it can no longer send events")
    return "healthy\n"


@router.get("/readyz", response_class=PlainTextResponse)
def is_ready(gateway: Own) -> str:
    """Whether Kafka and the database answer. The log has the cause, since this route needs no token."""
    if not gateway.health.is_ready:
        raise Problem(503, "not ready: Kafka is out of reach")
    try:
        gateway.database.require_schema()
    except PodwaveError:
        raise Problem(503, "not ready: the database is out of reach, or has another schema") from None
    return "ready\n"


@router.get("/metrics", response_class=PlainTextResponse)
async def read_metrics(gateway: Own, grant: Granted) -> Response:
    grant.require(None)
    return Response(generate_latest(gateway.health.registry), media_type=CONTENT_TYPE_LATEST)


class _EveryRequest:
    """Routes by the path as it was sent, so that an id may hold a `/`. The screen sets its clock by the header."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = [(b"cache-control", b"no-store"), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message["headers"], *own, (b"podwave-time", b"%d" % (wall_clock_us() // 1_000))]
            await send(message)

        await self._app({**scope, "path": scope["raw_path"].decode(errors="replace")}, receive, with_headers)


def make_app(gateway: Gateway) -> FastAPI:
    app = FastAPI(title="podwave", version=version("podwave"), docs_url=None, redoc_url=None, redirect_slashes=False)
    app.state.gateway = gateway
    app.include_router(router)
    app.add_middleware(_EveryRequest)
    problems.install(app)
    _add_the_messages(app.openapi())
    return app


def _add_the_messages(document: dict[str, Any]) -> None:
    """The models of the events and messages are not the routes' own, since podwave reads looser forms too."""

    def reference(name: str) -> dict[str, str]:
        return {"$ref": f"#/components/schemas/{name}"}

    known, whole = document["components"]["schemas"], schemas.whole_schemas()
    problem = problems.ProblemDocument.model_json_schema(ref_template=reference("{model}")["$ref"])
    known |= whole | problem.pop("$defs") | {"Problem": problem}
    known["Event"] = {"anyOf": [reference(kind) for kind in EVENTS]}
    known["Messages"]["properties"]["messages"]["items"] = {"anyOf": [reference(x) for x in whole if x not in EVENTS]}
    del known["HTTPValidationError"], known["ValidationError"]
    listed = {"type": "array", "items": reference("Event"), "minItems": 1, "maxItems": envelopes.MAX_LISTED_EVENTS}
    content = {_JSON: {"schema": {"anyOf": [reference("Event"), listed]}}}
    document["paths"]["/events"]["post"]["requestBody"] = {"required": True, "content": content}
    failure = {
        "description": "An RFC 9457 problem.",
        "content": {problems.MEDIA_TYPE: {"schema": reference("Problem")}},
    }
    for operation in (each for path in document["paths"].values() for each in path.values()):
        operation["responses"].pop("422", None)
        operation["responses"] |= {"4XX": failure, "5XX": failure}
