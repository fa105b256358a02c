"""Every error as an RFC 9457 problem document."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from podwave.adapters import secrets
from podwave.adapters.errors import PodwaveError
from podwave.adapters.wire.encoding import as_it_came
from podwave.worker.logs import log

MEDIA_TYPE = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


class Fault(BaseModel):
    index: int | None = Field(None, description="Of the event in the list, from 0.")
    id: str | None = Field(None, description="Of the event.")
    detail: str = Field(description="The field and the cause.")


class ProblemDocument(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Fault] | None = None
    next: int | None = Field(None, description="With 410: the `after` with which the feed goes on.")


class Problem(Exception):
    def __init__(self, status: int, detail: str, **more: Any) -> None:
        self.document = ProblemDocument(title=HTTPStatus(status).phrase, status=status, detail="", **more)
        self.document.detail = detail  # which may quote a lone surrogate

    def response(self, headers: Mapping[str, str] | None = None) -> Response:
        status, body = self.document.status, as_it_came(self.document.model_dump(exclude_none=True))
        return Response(body, status, {**_HEADERS.get(status, {}), **(headers or {})}, MEDIA_TYPE)


class Limit:
    """On the requests of one kind that are under way. Only the event loop's thread uses it."""

    def __init__(self, most: int, what: str) -> None:
        self._most, self._what, self.count = most, what, 0

    @contextmanager
    def held(self) -> Iterator[None]:
        if self.count >= self._most:
            raise Problem(503, f"this gateway already has {self._most:,} {self._what}: try again, or run another")
        self.count += 1
        try:
            yield
        finally:
            self.count -= 1


def install(app: FastAPI) -> None:
    for kind in Problem, PodwaveError, RequestValidationError, HTTPException, Exception:
        app.add_exception_handler(kind, _respond)


async def _respond(request: Request, error: Exception) -> Response:
    if isinstance(error, Problem):
        return error.response()
    if isinstance(error, PodwaveError):
        return Problem(503, secrets.scrub(str(error))).response()
    if isinstance(error, RequestValidationError):
        causes = [f"{each['loc'][-1]}: {each['msg'].removeprefix('Value error, ')}" for each in error.errors()]
        return Problem(400, "; ".join(causes)).response()
    if isinstance(error, HTTPException):
        return Problem(error.status_code, "/openapi.json lists the routes and their methods").response(error.headers)
    log.error("gateway.failed", exc_info=error)
    return Problem(500, "the gateway's log has the cause").response()
