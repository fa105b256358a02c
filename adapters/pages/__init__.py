"""HTML pages. Each is self-contained, runs no script, and escapes every value."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from urllib.parse import urlencode

import jinja2


@dataclass(frozen=True)
class Link:
    """A table's cell that leads to the explanation of what it names."""

    warehouse: str
    name: str
    before: str = ""

    @property
    def url(self) -> str:
        return "explain?" + urlencode({"id": self.name, "warehouse": self.warehouse})


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FunctionLoader(lambda name: (files(__name__) / name).read_text(encoding="utf-8"))
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)


def render(template: str, **values: object) -> bytes:
    return _environment().get_template(template).render(values).encode()
