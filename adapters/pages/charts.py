"""Charts as SVG for a page, narrow enough to be read on a phone."""

import io
import re
import warnings
from collections.abc import Callable
from typing import NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, GREY, ORANGE = "#14609e", "#a9b2bd", "#d9730d"
_LONGEST_LABEL = 22


class Chart(NamedTuple):
    title: str
    svg: str
    note: str


def chart(title: str, note: str, draw: Callable[[Axes], object], height_in: float = 3.0) -> Chart:
    with matplotlib.rc_context(), warnings.catch_warnings():
        settings = matplotlib.rcParams
        settings["svg.fonttype"], settings["svg.hashsalt"], settings["font.size"] = "none", title, 9.5
        settings["text.parse_math"] = False  # a pod may be called $x$
        settings["axes.spines.top"] = settings["axes.spines.right"] = settings["legend.frameon"] = False
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        figure, text = Figure(figsize=(4.8, height_in), layout="constrained"), io.StringIO()
        draw(figure.subplots())
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    return Chart(title, svg[svg.index("<svg") :], note)


def label(text: str) -> str:
    """Users' text, short enough for an axis."""
    text = re.sub(r"\s", " ", "".join(char if char.isprintable() else "?" for char in text))
    return text if len(text) <= _LONGEST_LABEL else f"{text[:10]}…{text[-11:]}"
