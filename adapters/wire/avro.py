"""Records in Confluent's wire format: a zero byte, the id of a schema in the registry, and then Avro or JSON."""

import base64
import io
import json
from datetime import date, time
from typing import Any, NamedTuple
from urllib.parse import quote
from uuid import UUID

import fastavro

from podwave.adapters import secrets
from podwave.adapters.errors import Unavailable
from podwave.adapters.http import client
from podwave.adapters.wire.encoding import as_it_came

_PREFIX_BYTES = 5
_PATIENCE_S = 10
_NOT_FOUND = range(40_400, 40_500)  # the registry's own error codes, which a proxy's 404 does not have


class RegistrySettings(NamedTuple):
    url: str
    username: str | None = None
    password: str | None = None


class _Schema(NamedTuple):
    kind: str
    parsed: Any = None


class Registry:
    """A schema never changes, so each is fetched once. Any answer but the schema or "not found" is an outage."""

    def __init__(self, settings: RegistrySettings) -> None:
        self._settings = settings
        self._schemas: dict[int, _Schema] = {}
        self._awaited_path: str | None = None

    def as_json(self, value: bytes) -> bytes:
        """A value in another format stays as it is. Raises ValueError for one that can never be read."""
        if len(value) < _PREFIX_BYTES or value[0]:
            return value
        schema_id, rest = int.from_bytes(value[1:_PREFIX_BYTES]), io.BytesIO(value[_PREFIX_BYTES:])
        schema = self._schema(schema_id)
        if schema.kind == "JSON":
            return rest.read()
        if schema.kind != "AVRO":
            raise ValueError(f"schema {schema_id} is {schema.kind}, and podwave reads only Avro and JSON")
        try:
            document = _plain(fastavro.schemaless_reader(rest, schema.parsed))
        except Exception as error:  # wrong bytes raise nearly any kind
            raise ValueError(f"the record is not Avro of schema {schema_id}: {_cause(error)}") from None
        if left := len(rest.read()):
            raise ValueError(f"the record is not Avro of schema {schema_id}: {left:,} bytes are left over")
        if isinstance(document, dict) and document.keys() - {"data"} == {"attribute"}:  # CloudEvents' own Avro format
            document = document.pop("attribute") | document if isinstance(document["attribute"], dict) else document
        return as_it_came(document)

    def require_an_answer(self) -> None:
        """Ask again what was asked last, if that failed. So an outage lasts until the registry is back."""
        if self._awaited_path:
            self._get(self._awaited_path)

    def _schema(self, schema_id: int) -> _Schema:
        if schema_id not in self._schemas:
            if not (entry := self._get(f"/schemas/ids/{schema_id}")):
                raise ValueError(f"the schema registry has no schema {schema_id}")
            kind = entry.get("schemaType") or "AVRO"
            self._schemas[schema_id] = _Schema(kind, self._parsed(entry, {}, set()) if kind == "AVRO" else None)
        return self._schemas[schema_id]

    def _parsed(self, entry: dict[str, Any], named: dict[str, Any], seen: set[str]) -> Any:
        """What it refers to is parsed first, into `named`."""
        for reference in entry.get("references") or ():
            subject, version = reference["subject"], reference["version"]
            if (path := f"/subjects/{quote(subject, safe='')}/versions/{version}") not in seen:
                seen.add(path)
                if not (other := self._get(path) or self._get(f"{path}?deleted=true")):
                    raise ValueError(f"the schema registry has no version {version} of the subject {subject!r}")
                self._parsed(other, named, seen)
        try:
            # A reader needs no defaults, and Kafka Connect writes some that Avro does not allow.
            return fastavro.parse_schema(json.loads(entry["schema"]), named, _ignore_default_error=True)
        except Exception as error:
            raise ValueError(f"its schema is not valid Avro: {_cause(error)}") from None

    def _get(self, path: str) -> dict[str, Any] | None:
        url, username, password = self._settings
        headers = {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        if username:
            secrets.remember(password := secrets.current(password or ""))
            headers["Authorization"] = "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()
        self._awaited_path = path
        status, body = client.request("GET", url + path, None, headers, _PATIENCE_S)
        try:
            answer = json.loads(body)
            is_missing = status == 404 and answer["error_code"] in _NOT_FOUND
            is_usable = is_missing or (status == 200 and "schema" in answer)
        except (ValueError, LookupError, TypeError):
            is_usable = False
        if not is_usable:
            hint = ": check --schema-registry-username and its password" * (status in (401, 403))
            raise Unavailable(f"the schema registry {url}{client.route_to(url)} answers {status} and no schema{hint}")
        self._awaited_path = None
        return None if is_missing else dict(answer)


def _plain(value: Any) -> Any:
    """Avro cannot leave a field out, so null stands for that. A decimal keeps its digits."""
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items() if each is not None}
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    return str(value) if isinstance(value, UUID) else value


def _cause(error: Exception) -> str:
    return "it ends too soon" if isinstance(error, EOFError) else f"{type(error).__name__}: {str(error)[:200]}"
