"""What all figures share: the style, the colours, and the way from a drawing to a file."""

import io
import warnings
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from fdrflow.arrays import Indices, Vector
from fdrflow.io.atomic import write_text
from fdrflow.prep.tails import log_p_from_z
from fdrflow.report.words import decimal

# Okabe and Ito's colours, which stay apart under the common forms of colour blindness.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
INK, DARK_GREY, GREY, LIGHT_GREY = "#1f2933", "#66717d", "#a3acb5", "#d3d8dd"
SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
METHOD_COLOURS = {"bonus": BLUE, "mash": GREEN, "hart": VERMILION, "npmle": PURPLE, "mlfdr": BLUE}
# Inches. A half-width figure is legible on a phone; a full-width one scrolls sideways there.
HALF, FULL, HEIGHT = 4.9, 10.2, 3.3
LOG_P = "−log₁₀ p"
# Past this z or -log10 p, an axis is logarithmic, so that one huge signal does not flatten the rest.
LINEAR = 10
# The smallest dot is three such cells wide.
_CELLS_PER_INCH = 80
_MOST_TICK_LABELS = 30
_MOST_WRITTEN_CELLS = 8
# Column names of up to this many letters in all fit side by side; more are slanted.
_MOST_LEVEL_LETTERS = 48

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
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most - 1) // 2 + 1 :]}"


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


def cloud(
    axes: Axes, x: Vector, y: Vector, colour: str, size: float = 3, marker: str = "o", name: str | None = None
) -> None:
    """Any number of points, as an image of those that can be told apart."""
    across = np.log(x) if axes.get_xscale() == "log" else x
    cells = int(_CELLS_PER_INCH * axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi)
    shown = thinned(across, y, (cells, int(_CELLS_PER_INCH * HEIGHT)))
    if len(shown):
        style: dict[str, Any] = {"color": colour, "markersize": size, "markeredgewidth": 0}
        axes.plot(x[shown], y[shown], marker, label=name, rasterized=True, **style)


def thinned(x: Vector, y: Vector, shape: tuple[int, int]) -> Indices:
    """One point from each occupied cell of a grid over them all, so that no outlier is lost."""
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if not len(known):
        return known
    cell = np.zeros(len(known), np.int32)
    for values, cells in zip((x[known], y[known]), shape, strict=True):
        cell *= cells
        cell += ((values - values.min()) * ((cells - 1) / (np.ptp(values) or 1))).astype(np.int32)
    chosen = np.full(shape[0] * shape[1], -1)
    chosen[cell] = known
    return chosen[chosen >= 0]


def minus_log10_p(z: Vector) -> Vector:
    return log_p_from_z(z) / -np.log(10).item()


def squeezed(values: ArrayLike) -> Vector:
    """The values up to LINEAR in size, and from there on their logarithm, joined smoothly."""
    size = np.abs(values)
    return np.copysign(np.minimum(size, LINEAR) + LINEAR * np.log(np.maximum(size / LINEAR, 1)), values)


def squeezed_ticks(axis: Axis, title: str) -> None:
    """Label an axis on which `squeezed` values have been drawn."""
    low, high = axis.get_view_interval()
    if max(-low, high) <= 1.05 * LINEAR:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_label_text(title)
        return
    sizes = np.outer(10.0 ** np.arange(12), [1, 2, 5] if high - low < 7 * LINEAR else [1]).ravel()
    sizes = sizes[sizes >= LINEAR / 2]
    values = np.concatenate([-sizes[::-1], [0], sizes])
    places = squeezed(values)
    shown = (places >= low) & (places <= high)
    axis.set_ticks(places[shown], [f"{value:,.0f}".replace("-", "−") for value in values[shown]])
    axis.set_label_text(f"{title} (log scale past {LINEAR})")


def count_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axis.set_major_formatter("{x:,.0f}")


def percent_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.4g}%"))


def log_ticks(axis: Axis) -> None:
    """Plain numbers on a logarithmic axis, whose own labels would need mathematical text."""
    low, high = axis.get_view_interval()
    subs = (1, 2, 5) if high / low < 60 else (1,)
    axis.set_major_locator(MaxNLocator(3) if high / low < 6 else LogLocator(subs=subs, numticks=5))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.6g}"))


def bars(names: list[str], values: list[float], texts: list[str], colours: list[str], title: str) -> Figure:
    """Horizontal bars from the top down, each with its value written beside it."""
    figure, axes = single(height=0.45 + 0.33 * len(names))
    drawn = axes.barh(range(len(names)), values, color=colours, height=0.65)
    axes.bar_label(drawn, texts, padding=3)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlim=(0, 1.15 * max(values) or 1), ylim=(len(names) - 0.4, -0.6), xticks=[], xlabel=title)
    axes.tick_params(left=False)
    axes.spines["bottom"].set_visible(False)
    return figure


def heatmap(
    axes: Axes, matrix: ArrayLike, rows: list[str], columns: list[str], limits: tuple[float, float]
) -> AxesImage:
    """Blue through white to vermilion if the limits lie about 0, else white to blue. Missing is grey."""
    values = np.array(matrix, dtype=float)
    shades = [BLUE, "#fafafa", VERMILION] if limits[0] < 0 else ["#fafafa", BLUE]
    colours = LinearSegmentedColormap.from_list("", shades, 255).with_extremes(bad=LIGHT_GREY)
    image = axes.imshow(values, colours, vmin=limits[0], vmax=limits[1], interpolation="none", aspect="auto")
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    level = len(columns) * (max(map(len, columns)) + 1) * len(axes.figure.axes) <= _MOST_LEVEL_LETTERS
    for axis, names, style in ((axes.yaxis, rows, {}), (axes.xaxis, columns, {} if level else slanted)):
        step = 1 if len(names) <= _MOST_TICK_LABELS else len(names) // 10
        size = 8.5 if len(names[::step]) <= _MOST_TICK_LABELS / 2 else 6.5
        axis.set_ticks(
            range(0, len(names), step), [label(name, 18) for name in names[::step]], size=size, **style
        )
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if rows and max(values.shape) <= _MOST_WRITTEN_CELLS:
        for (row, place), value in np.ndenumerate(values):
            if np.isfinite(value):
                ink = "white" if abs(value) > 0.75 * limits[1] else INK
                text = axes.text(place, row, decimal(value), ha="center", va="center", size=8, color=ink)
                text.set_in_layout(False)
    return image


def colour_key(image: AxesImage) -> None:
    """The scale of a heatmap, unless its cells have their values written in."""
    axes = image.axes
    if not axes.texts:
        key = axes.figure.colorbar(
            image, ax=axes.figure.axes, pad=0.02, ticks=MaxNLocator(4, steps=[1, 2, 5])
        )
        key.ax.spines[:].set_visible(False)
