"""What all figures share: the style, the colours, and the way from a drawing to a file."""

import io
import warnings
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from fdrflow.io.atomic import write_text
from fdrflow.methods.catalogue import CATALOGUE

# Okabe and Ito's colours, which stay apart under the common forms of colour blindness.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
INK, DARK_GREY, GREY, LIGHT_GREY = "#1f2933", "#66717d", "#a3acb5", "#d3d8dd"
SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
METHOD_COLOURS = dict(zip(CATALOGUE, cycle([BLUE, GREEN, VERMILION, PURPLE])))
# Inches. A half-width figure is legible on a phone; a full-width one scrolls sideways there.
HALF, FULL, HEIGHT = 4.9, 10.2, 3.3

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a trait may be called $x^
    "svg.fonttype": "none",  # text stays text, to search and to edit
    "svg.hashsalt": "fdrflow",  # the same results give the same bytes
    "savefig.dpi": 200,  # of the clouds of points, which alone are not vectors
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 9.5,
    "axes.titley": 1,
    "axes.labelcolor": INK,
    "axes.edgecolor": DARK_GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": DARK_GREY,
    "ytick.color": DARK_GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
}


@dataclass(frozen=True)
class Drawing:
    name: str  # of its file
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Picture:
    """A saved drawing, as the page shows it."""

    file: str
    title: str
    caption: str
    source: str
    wide: bool


@contextmanager
def house_style() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        # The reader's browser sets the text, in fonts that may well have the glyph.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def save(drawing: Drawing, folder: Path) -> Picture:
    # Laid out here and not by savefig, which would draw everything twice.
    FigureCanvasSVG(drawing.figure)
    ConstrainedLayoutEngine().execute(drawing.figure)
    drawing.figure.set_layout_engine(None)
    text = io.StringIO()
    drawing.figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    file = f"{drawing.name}.svg"
    write_text(folder / file, text.getvalue())
    source = "data:image/svg+xml;base64," + b64encode(text.getvalue().encode()).decode()
    return Picture(file, drawing.title, drawing.caption, source, wide=drawing.figure.get_figwidth() > HALF)


def blank(width: float = HALF, height: float = HEIGHT) -> Figure:
    return Figure(figsize=(width, height), dpi=72, layout="constrained")  # an SVG's unit is the point


def single(width: float = HALF, height: float = HEIGHT) -> tuple[Figure, Axes]:
    figure = blank(width, height)
    return figure, figure.add_subplot()


def panels(count: int, height: float = HEIGHT) -> tuple[Figure, list[Axes]]:
    """Axes side by side: one fills half of the page's width, and more fill all of it."""
    figure = blank(HALF if count == 1 else FULL, height)
    return figure, [figure.add_subplot(1, count, at + 1) for at in range(count)]


def label(name: str, most: int = 22) -> str:
    """A user's name for something, without what XML cannot hold, and shortened in the middle to fit."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-((most - 1) // 2) :]}"


def legend_above(figure: Figure, columns: int, entries: Sequence[tuple[Any, str]] = ()) -> None:
    """A legend that hides no data. `entries` are artists with their labels; by default, all that have one."""
    if not entries:
        named = {
            name: artist
            for axes in figure.axes
            for artist, name in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        entries = [(artist, name) for name, artist in named.items()]
    if entries:
        figure.legend(*zip(*entries, strict=True), loc="outside upper center", ncols=columns)
