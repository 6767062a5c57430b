"""What figures are made of: clouds of points, bars and heatmaps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.report.figures.canvas import BLUE, HEIGHT, INK, LIGHT_GREY, VERMILION, label, single
from fdrflow.report.words import decimal

# The smallest dot is three such cells wide.
_CELLS_PER_INCH = 80
_MOST_TICK_LABELS = 30
_MOST_WRITTEN_CELLS = 8
# A tick label's letters times their size: the smaller the type, the less of a name is cut.
_LABEL_POINTS = 170
# Column names of up to this many letters in all fit side by side; more are slanted.
_MOST_LEVEL_LETTERS = 48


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


def shades(*, signed: bool) -> Colormap:
    """Blue through white to vermilion, or else white to blue. Missing is grey."""
    colours = [BLUE, "#fafafa", VERMILION] if signed else ["#fafafa", BLUE]
    return LinearSegmentedColormap.from_list("", colours, 255).with_extremes(bad=LIGHT_GREY)


def heatmap(
    axes: Axes, matrix: ArrayLike, rows: list[str], columns: list[str], limits: tuple[float, float]
) -> AxesImage:
    values = np.array(matrix, dtype=float)
    colours = shades(signed=limits[0] < 0)
    image = axes.imshow(values, colours, vmin=limits[0], vmax=limits[1], interpolation="none", aspect="auto")
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    level = len(columns) * (max(map(len, columns)) + 1) * len(axes.figure.axes) <= _MOST_LEVEL_LETTERS
    for axis, names, style in ((axes.yaxis, rows, {}), (axes.xaxis, columns, {} if level else slanted)):
        step = 1 if len(names) <= _MOST_TICK_LABELS else len(names) // 10
        size = 8.5 if len(names[::step]) <= _MOST_TICK_LABELS / 2 else 6.5
        axis.set_ticks(
            range(0, len(names), step),
            [label(name, int(_LABEL_POINTS / size)) for name in names[::step]],
            size=size,
            **style,
        )
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if max(values.shape) <= _MOST_WRITTEN_CELLS:
        for (row, column), value in np.ndenumerate(values):
            if np.isfinite(value):
                ink = "white" if abs(value) > 0.75 * limits[1] else INK
                text = axes.text(column, row, decimal(value), ha="center", va="center", size=8, color=ink)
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
