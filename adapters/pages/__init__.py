"""HTML pages. Each is self-contained, escapes every value, and lets no script run but its own."""

import base64
import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from urllib.parse import urlencode

import jinja2

from podwave.adapters.terminal import printable


@dataclass(frozen=True)
class Link:
    """A table's cell that leads to the explanation of what it names."""

    warehouse: str
    name: str
    before: str = ""

    @property
    def url(self) -> str:
        return "explain?" + urlencode({"id": self.name, "warehouse": self.warehouse})

    @property
    def text(self) -> str:
        return printable(self.name)


@dataclass(frozen=True)
class Sentence:
    parts: list[str | Link]


@cache
def _text(name: str) -> str:
    return (files(__name__) / name).read_text(encoding="utf-8")


def _permit(script: str) -> str:
    """The part of a Content-Security-Policy that lets this script alone run, and ask its own server."""
    digest = base64.b64encode(hashlib.sha256(_text(script).encode()).digest()).decode()
    return f"script-src 'sha256-{digest}'; connect-src 'self'"


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FunctionLoader(_text)
    found = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    found.globals |= {"source": _text, "permit": _permit}
    return found


def render(template: str, **values: object) -> bytes:
    return _environment().get_template(template).render(values).encode()
