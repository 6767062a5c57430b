"""Axes: their scales, and tick labels that need no mathematical text."""

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from fdrflow.compute.arrays import Vector
from fdrflow.prep.tails import log_p_from_z

LOG_P = "−log₁₀ p"
# Past this z or -log10 p, an axis is logarithmic, so that one huge signal does not flatten the rest.
LINEAR = 10
GENOME_WIDE = -np.log10(5e-8)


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
    positions = squeezed(values)
    shown = (positions >= low) & (positions <= high)
    axis.set_ticks(positions[shown], [f"{value:,.0f}".replace("-", "−") for value in values[shown]])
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
